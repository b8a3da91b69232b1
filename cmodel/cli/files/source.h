/* SPDX-License-Identifier: Apache-2.0
 *
 * An input file of known size. A pipe is read into memory first.
 */
#ifndef LMUL_SOURCE_H
#define LMUL_SOURCE_H

#include <limits.h>

#include "lmul_files.h"

typedef struct lmul_source {
    char *path;
    const char *tensor; /* what followed "path:", or NULL */
    size_t size;
    int descriptor;
    char *memory; /* the content, if the descriptor cannot seek */
} lmul_source;

/* A source that failed to open may be closed all the same. */
bool lmul_source_open(const char *argument, lmul_source *source, lmul_error *error);
void lmul_source_close(lmul_source *source);

/* Refuses a file that ends before `offset + size`. `what` is what should be there. */
bool lmul_source_holds(const lmul_source *source, uint64_t offset, uint64_t size, const char *what,
                       lmul_error *error);
/* Makes that check, and reads the bytes. */
bool lmul_source_read(const lmul_source *source, size_t offset, size_t size, const char *what,
                      void *out, lmul_error *error);
/* The same, into a new buffer that ends with one more, zero byte. The caller frees it, even on
 * failure. */
bool lmul_source_load(const lmul_source *source, size_t offset, size_t size, const char *what,
                      char **out, lmul_error *error);

bool lmul_ends_with(const char *text, const char *ending);
/* `extension` includes the dot. Letter case does not matter. */
bool lmul_has_extension(const char *path, const char *extension);
/* The colon of "file.safetensors:tensor" or "file.gguf:tensor", or NULL. */
const char *lmul_tensor_colon(const char *argument);
/* The path of `name` in the folder of `path`, unless it is too long. `out` may be `path`. */
bool lmul_beside(const char *path, const char *name, char out[PATH_MAX]);

#endif
