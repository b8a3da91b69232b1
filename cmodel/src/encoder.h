/* SPDX-License-Identifier: Apache-2.0
 *
 * From values to a block of codes and its scale, as rtl/lmul_encoder.v does for log8.
 */
#ifndef LMUL_ENCODER_H
#define LMUL_ENCODER_H

#include "packing.h"

#define LMUL_LOG8_INDEX_BITS 10 /* the top bits of a fraction, which decide its logarithm */
/* Magnitudes rise from 1 to 127 as depths fall. This is the magnitude of a block's scale. */
#define LMUL_LOG8_ONE (LMUL_LOG8_SIGN - LMUL_LOG8_STEPS)

/* round(16 (log2(1 + index / 1024) - 1/50)), from 0 to 16. The 1/50 is each operand's half of the
 * mean error of the lanes' antilogarithm. */
int lmul_log8_fraction(unsigned index);
/* The least index whose fraction is above `step`, for steps 0 to 15. */
unsigned lmul_log8_threshold(int step);

typedef struct lmul_encoder {
    lmul_block_format format;
    lmul_scale_rule rule;
} lmul_encoder;

static inline lmul_encoder lmul_encoder_of(const lmul_config *config) {
    return (lmul_encoder){*lmul_block_format_of(config->packing), config->scale_rule};
}

/* The largest magnitude of a float format that lies below 2^top_exponent. */
static inline unsigned lmul_below_top_octave(const lmul_block_format *format) {
    return (format->largest >> format->code.man_bits << format->code.man_bits) - 1;
}

/* Encodes at most LMUL_BLOCK values, and adds to `counts` unless that is NULL. */
lmul_group lmul_encode_block(lmul_encoder encoder, const lmul_number *values, size_t count,
                             lmul_cast_counts *counts);

#endif
