/* SPDX-License-Identifier: Apache-2.0
 *
 * The safetensors format: the length of a JSON header, the header, then every tensor's bytes.
 */
#ifndef LMUL_SAFETENSORS_H
#define LMUL_SAFETENSORS_H

#include "catalogue.h"

/* The elements of one entry, as they are stored. */
bool lmul_safetensors_read(const lmul_source *source, const lmul_catalogue *file,
                           const lmul_entry *entry, lmul_data *data, lmul_error *error);

/* The header's length is known only once it is written, so `out` must be able to seek. If it
 * cannot, closing the header is false, with errno set. */
void lmul_header_open(FILE *out);
void lmul_header_entry(FILE *out, const char *name, const char *dtype, const lmul_shape *shape,
                       size_t begin, size_t size);
bool lmul_header_close(FILE *out);

bool lmul_safetensors_write(FILE *out, const char *tensor, const float *values,
                            const lmul_shape *shape);

#endif
