/* SPDX-License-Identifier: Apache-2.0
 *
 * Files that appear whole or not at all: each is written under a temporary name beside its target,
 * and renamed once all of them are safely on disk.
 */
#ifndef LMUL_OUTPUT_H
#define LMUL_OUTPUT_H

#include "lmul_files.h"

#define LMUL_MAX_OUTPUTS 4

/* Writes to one stream for each path. It need not report their errors, but should return
 * soon after lmul_output_stopped(). */
typedef bool lmul_output_writer(FILE *const *streams, const void *context, lmul_error *error);

/* Whether writing to `out` has failed, or the user has interrupted it. */
bool lmul_output_stopped(FILE *out);
/* fwrite(), which gives up on that. */
void lmul_output_bytes(FILE *out, const void *bytes, size_t size);

/* Whether `path` could be written. Creates nothing. */
bool lmul_output_check(const char *path, lmul_error *error);
bool lmul_output_write(const char *const *paths, size_t count, lmul_output_writer *writer,
                       const void *context, lmul_error *error);

#endif
