/* SPDX-License-Identifier: Apache-2.0
 *
 * From a q4 block to log8 codes: the specification of rtl/lmul_decoder.v. docs/q4.md has the bits.
 */
#ifndef LMUL_DECODER_H
#define LMUL_DECODER_H

#include "packing.h"

#define LMUL_Q4_HEADER_BYTES 3
#define LMUL_Q4_NEGATIVE 0x80 /* these three share the header's second byte */
#define LMUL_Q4_FAR 0x40
#define LMUL_Q4_GAIN 0x3f

#define LMUL_Q4_STEPS 32 /* of a logarithm or a gain, in an octave */
#define LMUL_Q4_TOP 144  /* a level is this, less half of a logarithm and the gain */
#define LMUL_Q4_CONSTANT_SHIFT 8

/* min(round(32 log2(m)), 255), and 0 for 0. */
extern const uint8_t lmul_q4_logarithms[LMUL_CODES];

/* A codebook entry is shifted right, and then `value` is subtracted from it. */
typedef struct lmul_zero_point {
    int shift, value;
} lmul_zero_point;

lmul_zero_point lmul_q4_zero_point(bool far, uint8_t byte);

static inline int lmul_q4_difference(lmul_zero_point zero, int8_t entry) {
    int rounded_down = ((entry - INT8_MIN) >> zero.shift) - (-INT8_MIN >> zero.shift);
    return (zero.shift == LMUL_Q4_CONSTANT_SHIFT ? 0 : rounded_down) - zero.value;
}

/* The log8 code of each index, under a block's header. */
void lmul_q4_codes(const uint8_t *header, const int8_t *codebook,
                   uint8_t codes[LMUL_CODEBOOK_ENTRIES]);
void lmul_q4_decode(const uint8_t *block, const int8_t *codebook, uint8_t codes[LMUL_BLOCK]);

#endif
