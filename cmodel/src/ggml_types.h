/* SPDX-License-Identifier: Apache-2.0
 *
 * ggml's block types. The layouts are those of llama.cpp's ggml-common.h and ggml-quants.c.
 */
#ifndef LMUL_GGML_TYPES_H
#define LMUL_GGML_TYPES_H

#include "decoder.h"

/* These need the default floating-point state. `index` counts a row's weights in LMUL_BLOCKs. */
void lmul_ggml_block_values(const lmul_ggml_type *type, const uint8_t *row, size_t index,
                            float values[LMUL_BLOCK]);
/* For a type of kind q4. */
void lmul_ggml_block_q4(const lmul_ggml_type *type, const uint8_t *row, size_t index,
                        uint8_t block[LMUL_Q4_BYTES]);

#endif
