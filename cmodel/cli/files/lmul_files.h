/* SPDX-License-Identifier: Apache-2.0
 *
 * Tensor files, for the command, the simulation harness and Python.
 * docs/files.md describes the formats.
 *
 * A function that can fail returns false, leaves one line in `error`, and holds on to nothing.
 * Options are text as the user typed it; NULL and "" both mean "not given".
 */
#ifndef LMUL_FILES_H
#define LMUL_FILES_H

#include <stdio.h>

#include "lmul.h"

#ifdef __cplusplus
extern "C" {
#endif

#define LMUL_MAX_RANK 32

typedef struct lmul_error {
    char text[8192]; /* room for a long path and the cause */
} lmul_error;

typedef struct lmul_shape {
    size_t rank;
    size_t dims[LMUL_MAX_RANK];
} lmul_shape;

typedef struct lmul_shape_text {
    char text[LMUL_MAX_RANK * 21];
} lmul_shape_text;

size_t lmul_shape_count(const lmul_shape *shape);
/* "2x3x4", or "scalar". */
lmul_shape_text lmul_shape_to_text(const lmul_shape *shape);

typedef enum lmul_file_format {
    FORMAT_NPY,
    FORMAT_SAFETENSORS,
    FORMAT_TEXT,
    FORMAT_HEX,
    FORMAT_INDEX,
    FORMAT_GGUF,
    FORMAT_COUNT
} lmul_file_format;

/* A tensor, kept in the form in which it was stored. */
typedef struct lmul_data {
    lmul_shape shape;
    lmul_type type;
    void *elements; /* in row-major order and the host's byte order; NULL if it is packed */
    /* If not NULL, `elements` are these little-endian integers until lmul_data_widen(). */
    const struct lmul_element_type *narrow;
    /* For LMUL_TYPE_PACKED, and for LMUL_TYPE_BLOCKS, which is q4. Each is one matrix, with a row
     * for each index of the leading dimensions. */
    lmul_packed packed;
    lmul_blocks blocks;
    lmul_file_format format;
    char stored_as[320]; /* for people: "npy, float16, Fortran order" */
    char warnings[4096]; /* a line for each thing passed over that might have been data */
} lmul_data;

static inline bool lmul_data_is_packed(const lmul_data *data) {
    return data->type == LMUL_TYPE_PACKED || data->type == LMUL_TYPE_BLOCKS;
}

/* "q4", "log8" and so on, or NULL if it is not packed. */
const char *lmul_data_packing_name(const lmul_data *data);
/* Element `index` of a tensor that is not packed. Only 64-bit integers above 2^53 are rounded. */
double lmul_data_value(const lmul_data *data, size_t index);
/* Turns narrow integers or packed codes into floats, exactly. */
bool lmul_data_widen(const char *path, lmul_data *data, lmul_error *error);

/* What the view of a packed tensor points to. */
typedef union lmul_room {
    lmul_packed packed;
    lmul_blocks blocks;
} lmul_room;

/* A view of `batch` matrices of `rows` rows, from row `first` on. The data must not be narrow. */
lmul_tensor lmul_data_rows(const lmul_data *data, size_t first, size_t batch, size_t rows,
                           lmul_room *room);

#define LMUL_WINDOW_VALUES ((size_t)16384)

/* The values of any tensor, packed or not. Zero it and set `data`; check `status` after use. */
typedef struct lmul_window {
    const lmul_data *data;
    lmul_status status;
    size_t first, count;
    float values[LMUL_WINDOW_VALUES];
} lmul_window;

double lmul_window_value(lmul_window *window, size_t index);

/* Each is one value, or a list with a value for each text or hex file: "yes,no", "4x8,8x3". */
typedef struct lmul_read_options {
    const char *separator;  /* text: "comma", "semicolon", "tab", "space" or one character */
    const char *decimal;    /* text: "point" or "comma" */
    const char *header;     /* text: "yes" or "no" */
    const char *index;      /* text: "yes" or "no" */
    const char *hex_format; /* hex: "bf16" */
    const char *hex_shape;  /* hex: "4x8" */
} lmul_read_options;

/* `path` may be "file:tensor" for safetensors, a sharded model's index and GGUF. `options` may be
 * NULL. One that is not for this file's format has no effect. */
bool lmul_file_read(const char *path, const lmul_read_options *options, lmul_data *data,
                    lmul_error *error);
/* Refuses an option that none of the files can use. `files` counts those of each format. */
bool lmul_check_read_options(const lmul_read_options *options, const size_t files[FORMAT_COUNT],
                             lmul_error *error);

#define LMUL_MAX_INPUTS 6

/* Makes that check, and reads `count` files, or none. A path that is not given leaves its `data`
 * zeroed. */
bool lmul_file_read_all(const char *const *paths, size_t count, const lmul_read_options *options,
                        lmul_data *data, lmul_error *error);
/* Prints data->warnings. */
void lmul_data_warn(const char *path, const lmul_data *data, FILE *out);
void lmul_data_free(lmul_data *data);

/* If `path` is an index, or a safetensors or GGUF file that does not hold exactly one tensor,
 * prints a line for each tensor and sets `*listed`. */
bool lmul_file_list(const char *path, FILE *out, bool *listed, lmul_error *error);

/* Finds a bad extension or folder before a long job, not after it. Creates nothing. */
bool lmul_file_check_output(const char *path, lmul_error *error);
/* For programs: until a file is written, a signal that ends the program first names `path`. */
void lmul_file_name_on_interrupt(const char *path);
/* Writes the whole file or leaves `path` as it was. The extension picks the format. */
bool lmul_file_write(const char *path, const float *values, const lmul_shape *shape,
                     lmul_error *error);

/* The same for a packed tensor of this shape, as safetensors. */
bool lmul_file_write_packed(const char *path, const lmul_packed *packed, const lmul_shape *shape,
                            lmul_error *error);
bool lmul_file_write_q4(const char *path, const lmul_blocks *blocks, const lmul_shape *shape,
                        lmul_error *error);

#ifdef __cplusplus
}
#endif

#endif
