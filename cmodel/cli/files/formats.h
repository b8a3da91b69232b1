/* SPDX-License-Identifier: Apache-2.0
 *
 * The reader and the writer of each format.
 *
 * A reader gets zeroed `data`, which its caller frees on failure. A writer's caller finds write
 * errors on the stream afterwards.
 */
#ifndef LMUL_FORMATS_H
#define LMUL_FORMATS_H

#include "source.h"

/* The comment that records what a text or hex file cannot say itself. 1 is its format version. */
#define LMUL_MARK "lmul tensor "
#define LMUL_MARK_VERSION "1"

#define LMUL_NPY_MAGIC "\x93NUMPY"

bool lmul_npy_read(const lmul_source *source, lmul_data *data, lmul_error *error);
void lmul_npy_write(FILE *out, const float *values, const lmul_shape *shape);

/* `start` is the file's first `size` bytes. */
bool lmul_looks_like_safetensors(const unsigned char *start, size_t size);
bool lmul_safetensors_read(const lmul_source *source, lmul_data *data, lmul_error *error);
bool lmul_safetensors_list(const lmul_source *source, FILE *out, bool *listed, lmul_error *error);
/* Whether the file is readable and holds no tensor but `tensor`. */
bool lmul_safetensors_holds_only(const lmul_source *source, const char *tensor);
/* False if memory ran out. */
bool lmul_safetensors_write(FILE *out, const char *tensor, const float *values,
                            const lmul_shape *shape);

bool lmul_text_read(const lmul_source *source, const lmul_read_options *options, lmul_data *data,
                    lmul_error *error);
void lmul_text_write(FILE *out, char separator, const float *values, const lmul_shape *shape);

bool lmul_has_hex_extension(const char *path);
bool lmul_hex_read(const lmul_source *source, const lmul_read_options *options, lmul_data *data,
                   lmul_error *error);
void lmul_hex_write(FILE *out, const float *values, const lmul_shape *shape);

/* Parses a first line of `comment`, LMUL_MARK, the version, `fields` and a shape, if it is there.
 */
bool lmul_read_mark(const char *path, const char *text, const char *comment, const char *fields,
                    bool *found, lmul_shape *shape, lmul_error *error);

#endif
