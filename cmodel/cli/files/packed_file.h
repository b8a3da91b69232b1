/* SPDX-License-Identifier: Apache-2.0
 *
 * A packed tensor as a safetensors file: two entries, and metadata that names their format.
 * Block formats have "codes" and "scales", and q4 has "blocks" and "codebook".
 */
#ifndef LMUL_PACKED_FILE_H
#define LMUL_PACKED_FILE_H

#include "catalogue.h"

/* Room for a tensor of data->shape, with `packed` or `blocks` filled in. NULL if there is none. */
uint8_t *lmul_allocate_packed(lmul_packing packing, lmul_data *data);
uint8_t *lmul_allocate_q4(lmul_data *data);

bool lmul_packed_read(const lmul_source *source, const lmul_catalogue *file, lmul_data *data,
                      lmul_error *error);
/* These two are false, with errno set, if `out` cannot seek. */
bool lmul_packed_write(FILE *out, const lmul_packed *packed, const lmul_shape *shape);
bool lmul_q4_write(FILE *out, const lmul_blocks *blocks, const lmul_shape *shape);

#endif
