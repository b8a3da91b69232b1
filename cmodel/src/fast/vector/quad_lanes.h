/* SPDX-License-Identifier: Apache-2.0
 *
 * log8's lanes from tables of 16 bytes. A lane is a fraction times a power of two. In the first
 * five octaves that is exact. Below them the fraction is first rounded to the lane's last bit, and
 * the products are summed apart, in 64ths.
 */
#ifndef LMUL_VECTOR_QUAD_LANES_H
#define LMUL_VECTOR_QUAD_LANES_H

#include "bytes.h"

/* Each byte of x times a sign of 1 or -1. */
INLINE vb with_signs(vb x, vb signs);
/* The sums of neighbouring products of bytes below 128 and signed bytes. */
INLINE vh multiply_pairs(vb factors, vb x);

/* What A's levels gain, and its signs. A zero is the level 255, on either side. */
enum { LEFT_BIAS = -1, LEFT_POSITIVE = 0, LEFT_NEGATIVE = 0xfe };

#define BIASED_FRACTION(x) ((x) == 15 ? FRACTION(0) / 2 : FRACTION((x) + 1))

INLINE vb right_levels(vb codes) {
    vb levels = codes & (LMUL_LOG8_SIGN - 1);
    return levels | (vb)(levels == 0);
}

INLINE vb right_signs(vb codes) {
    return (vb)((vsb)codes < 0) | 1;
}

/* For a codebook whose zero point is 0. */
typedef struct centred_tables {
    vb headroom, zeros, signs;
} centred_tables;

INLINE centred_tables centred_tables_of(vb entries) {
    vb headroom = splat_byte(LARGEST_ENTRY_LOGARITHM) - logarithms_of(magnitudes_of(entries));
    return (centred_tables){headroom, (vb)(entries == 0), right_signs(entries)};
}

/* `flags` has the second byte of each index's header. */
INLINE void look_up_centred(const centred_tables *tables, vb flags, vb indices, vb *levels,
                            vb *signs) {
    vb loss =
        splat_byte(2 * LMUL_Q4_TOP - LARGEST_ENTRY_LOGARITHM) - (flags & splat_byte(LMUL_Q4_GAIN));
    *levels = average(pick(tables->headroom, indices), loss) | pick(tables->zeros, indices);
    *signs = pick(tables->signs, indices) ^ (right_signs(flags) ^ splat_byte(1));
}

/* `start` plus each column's sum of 32 lanes. */
INLINE vi sum_block(const lmul_left_block *a, const vb *levels, const vb *signs, vi start) {
    /* With the bias, an octave runs from a sum of 1 to one of 16, and so no fraction is 64. */
    static const uint8_t fractions[] = {SIXTEEN_OF(BIASED_FRACTION, 0)};
    static const uint8_t halves[16] = {0, 0, 0, 0, 0, 0, 1, 3, 7, 15, 31};
    static const int8_t kept[16] = {-1, -1, -1, -1, -1, -2, -4, -8, -16, -32, -64};
    static const uint8_t upper[16] = {16, 8, 4, 2, 1};
    static const uint8_t lower[16] = {0, 0, 0, 0, 0, 32, 16, 8, 4, 2, 1};
    vh wholes = {0};
    vh sixty_fourths = {0};
    UNROLLED for (int i = 0; i < LMUL_QUADS; i++) {
        vb sum = add_saturating(levels[i], (vb)broadcast(a->levels + i));
        vb octaves = high_nibbles(sum);
        vb fraction = pick(repeat_quad(fractions), sum & 15) + pick(repeat_quad(halves), octaves);
        fraction = with_signs(fraction & pick(repeat_quad(kept), octaves),
                              signs[i] ^ (vb)broadcast(a->signs + i));
        wholes += multiply_pairs(pick(repeat_quad(upper), octaves), fraction);
        sixty_fourths += multiply_pairs(pick(repeat_quad(lower), octaves), fraction);
    }
    vu pairs = (vu)(wholes + (sixty_fourths >> 6));
    return start + ((vi)pairs >> 16) + ((vi)(pairs << 16) >> 16);
}

#endif
