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

/* Elements in row-major order and the host's byte order, each with exactly the stored value. */
typedef struct lmul_data {
    void *elements;
    lmul_type type;
    lmul_shape shape;
    /* Of a packed file, whose `elements` are the codes' values; else zero. It is one matrix, with a
     * row for each index of the leading dimensions. */
    lmul_packed packed;
    char stored_as[160]; /* for people: "npy, float16, Fortran order" */
    char warnings[4096]; /* a line for each thing passed over that might have been data */
} lmul_data;

/* Each is one value, or a list with a value for each text or hex file: "yes,no", "4x8,8x3". */
typedef struct lmul_read_options {
    const char *separator;  /* text: "comma", "semicolon", "tab", "space" or one character */
    const char *decimal;    /* text: "point" or "comma" */
    const char *header;     /* text: "yes" or "no" */
    const char *index;      /* text: "yes" or "no" */
    const char *hex_format; /* hex: "bf16" */
    const char *hex_shape;  /* hex: "4x8" */
} lmul_read_options;

/* `path` may be "file.safetensors:tensor", or "index.json:tensor" for a sharded model. `options`
 * may be NULL. */
bool lmul_file_read(const char *path, const lmul_read_options *options, lmul_data *data,
                    lmul_error *error);
/* Reads `count` files, or none. A path that is not given leaves its `data` zeroed. */
bool lmul_file_read_all(const char *const *paths, size_t count, const lmul_read_options *options,
                        lmul_data *data, lmul_error *error);
/* Element `index`. Only 64-bit integers above 2^53 are rounded. */
double lmul_data_value(const lmul_data *data, size_t index);
/* Prints data->warnings. */
void lmul_data_warn(const char *path, const lmul_data *data, FILE *out);
void lmul_data_free(lmul_data *data);

/* If `path` is an index, or a safetensors file that does not hold exactly one tensor, prints a
 * line for each tensor and sets `*listed`. */
bool lmul_file_list(const char *path, FILE *out, bool *listed, lmul_error *error);

/* Finds a bad extension or folder before a long job, not after it. Creates nothing. */
bool lmul_file_check_output(const char *path, lmul_error *error);
/* Writes the whole file or leaves `path` as it was. The extension picks the format. */
bool lmul_file_write(const char *path, const float *values, const lmul_shape *shape,
                     lmul_error *error);

/* The same for a packed tensor of this shape, as safetensors. */
bool lmul_file_write_packed(const char *path, const lmul_packed *packed, const lmul_shape *shape,
                            lmul_error *error);

#ifdef __cplusplus
}
#endif

#endif
