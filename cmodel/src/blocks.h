/* SPDX-License-Identifier: Apache-2.0
 *
 * Operands that lie in memory as the accelerator reads them.
 */
#ifndef LMUL_BLOCKS_H
#define LMUL_BLOCKS_H

#include "tensor.h"

/* For an `x` of LMUL_TYPE_BLOCKS. */
lmul_status lmul_check_blocks(const lmul_config *config, const lmul_tensor *x);

/* Describes rows with no gaps between them. `codebook` may be NULL for log8. */
lmul_blocks lmul_blocks_in_rows(const uint8_t *data, lmul_block_kind kind, const int8_t *codebook,
                                size_t batch, size_t rows, size_t cols);

#endif
