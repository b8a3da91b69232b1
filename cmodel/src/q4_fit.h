/* SPDX-License-Identifier: Apache-2.0
 *
 * Choosing a q4 block's header.
 */
#ifndef LMUL_Q4_FIT_H
#define LMUL_Q4_FIT_H

#include "decoder.h"

/* The block for the weights step * codebook[index] + centre, which lie in fp32's range or are not
 * finite. It needs the default floating-point state. */
void lmul_q4_fit(const int8_t *codebook, double step, double centre,
                 const uint8_t indices[LMUL_BLOCK], uint8_t block[LMUL_Q4_BYTES]);

#endif
