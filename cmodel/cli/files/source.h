/* SPDX-License-Identifier: Apache-2.0
 *
 * An input file of known size. A pipe is read into memory first.
 */
#ifndef LMUL_SOURCE_H
#define LMUL_SOURCE_H

#include "lmul_files.h"

typedef struct lmul_source {
    char *path;
    const char *tensor; /* what followed "path:", or NULL */
    size_t size;
    int descriptor;
    char *memory; /* the content, if the descriptor cannot seek */
} lmul_source;

bool lmul_source_open(const char *argument, lmul_source *source, lmul_error *error);
void lmul_source_close(lmul_source *source);

/* The range must lie inside the file. */
bool lmul_source_read(const lmul_source *source, size_t offset, size_t size, void *out,
                      lmul_error *error);
/* The same, into a new buffer that ends with one more, zero byte. */
bool lmul_source_load(const lmul_source *source, size_t offset, size_t size, char **out,
                      lmul_error *error);
/* Refuses a file that ends before `offset + size`. `what` is what should be there. */
bool lmul_source_holds(const lmul_source *source, uint64_t offset, uint64_t size, const char *what,
                       lmul_error *error);

/* `extension` includes the dot. Letter case does not matter. */
bool lmul_has_extension(const char *path, const char *extension);
/* The colon of "file.safetensors:tensor", or NULL. */
const char *lmul_tensor_colon(const char *argument);

#endif
