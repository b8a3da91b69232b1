/* SPDX-License-Identifier: Apache-2.0
 *
 * The reader and the writer of each format.
 *
 * A reader gets zeroed `data`, in `skips` for text, which its caller frees on failure. A writer's
 * caller finds write errors on the stream afterwards.
 */
#ifndef LMUL_FORMATS_H
#define LMUL_FORMATS_H

#include "skipped.h"
#include "source.h"

#define LMUL_NPY_MAGIC "\x93NUMPY"
#define LMUL_RAW_CODES                                                                             \
    "these look like raw codes, which --hex-format and --hex-shape read from a file of "           \
    "hexadecimal words"

bool lmul_npy_read(const lmul_source *source, lmul_data *data, lmul_error *error);
void lmul_npy_write(FILE *out, const float *values, const lmul_shape *shape);

bool lmul_checkpoint_read(const lmul_source *source, lmul_data *data, lmul_error *error);
bool lmul_sharded_read(const lmul_source *index, lmul_data *data, lmul_error *error);
bool lmul_gguf_read(const lmul_source *source, lmul_data *data, lmul_error *error);

bool lmul_text_read(const char *text, const lmul_read_options *options, lmul_skips *skips,
                    lmul_error *error);
void lmul_text_write(FILE *out, char separator, const float *values, const lmul_shape *shape);

bool lmul_has_hex_extension(const char *path);
/* Whether the start of a file holds hexadecimal words alone, and cannot be decimal numbers. */
bool lmul_looks_like_codes(const char *start);
bool lmul_hex_read(const char *text, const lmul_read_options *options, lmul_skips *skips,
                   lmul_error *error);
void lmul_hex_write(FILE *out, const float *values, const lmul_shape *shape);

#endif
