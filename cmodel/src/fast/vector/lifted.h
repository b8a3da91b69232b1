/* SPDX-License-Identifier: Apache-2.0
 *
 * The paper's product into fp32 in two instructions: an integer add of patterns and a float add.
 *
 * The add knows nothing of zeros: zero times x gives x's word back. So the strip's exponents are
 * lifted until every true product is far above any such word, which then vanishes in the rounding
 * of any sum that is not zero. That works while the operands' range leaves room in fp32's.
 */
#ifndef LMUL_VECTOR_LIFTED_H
#define LMUL_VECTOR_LIFTED_H

#include "types.h"

/* Sets strip->lift and strip->noise if there is room. */
static void choose_lift(const lmul_plan *plan, lmul_strip *strip, const lmul_range ranges[2],
                        size_t length) {
    enum { CARRIES = 3, VANISHES = F32_POINT + 4, LONGEST_RUN = 9, HIGHEST = F32_BIAS - 1 };
    _Static_assert(LMUL_MAX_CHUNK <= 1 << LONGEST_RUN, "zeros in a row must not add up to much");
    int man_bits = plan->arithmetic.config.input.man_bits;
    int left_top = lmul_highest_exponent(ranges[0]);
    int right_top = lmul_highest_exponent(ranges[1]);
    int least_product = lmul_lowest_exponent(ranges[0]) + lmul_lowest_exponent(ranges[1]);
    int last_bit = least_product - man_bits; /* every sum is a multiple of this power of two */

    int lift = HIGHEST - (left_top + right_top + CARRIES + lmul_clog2(length));
    lift = lift < HIGHEST ? lift : HIGHEST;
    int left_word = left_top + CARRIES + lift - F32_BIAS;
    int zero_product = left_word > right_top ? left_word : right_top;
    int margin = VANISHES + (man_bits > LONGEST_RUN ? man_bits : LONGEST_RUN);
    bool finite = !ranges[0].non_finite && !ranges[1].non_finite;
    if (finite && lift > 0 && last_bit >= -HIGHEST &&
        zero_product + margin <= least_product + lift) {
        strip->lift = lift;
        strip->noise = lmul_power_pattern(last_bit + lift);
    }
}

static void lift_row(const lmul_plan *plan, uint32_t *words, size_t depth, int lift) {
    uint32_t change = lmul_power_pattern(lift) - 2 * F32_ONE + plan->offset;
    for (size_t k = 0; k < depth; k += LANES) {
        vu x = load(words + k);
        store(words + k, unless((x & F32_MAGNITUDE) == 0, x + change));
    }
}

INLINE void lifted_tile(const lmul_strip *strip, const lmul_panel *panel, size_t depth,
                        uint32_t *state, int rows) {
    const size_t stride = strip->stride;
    const size_t panel_stride = panel->stride;
    const uint32_t *right = panel->words;
    vf sums[TILE_ROWS * TILE_VECTORS];
    UNROLLED for (int i = 0; i < rows * TILE_VECTORS; i++) {
        sums[i] = (vf)load(state + i * LANES) * power(strip->lift);
    }
    const uint32_t *left = strip->words;
#pragma GCC unroll 4
    for (const uint32_t *end = left + depth; left != end; left++) {
        UNROLLED for (int i = 0; i < rows * TILE_VECTORS; i++) {
            sums[i] += (vf)(broadcast(left + i / TILE_VECTORS * stride) +
                            load(right + i % TILE_VECTORS * LANES));
        }
        right += panel_stride;
    }
    const uint32_t noise = strip->noise;
    const vf lowering = power(-strip->lift);
    UNROLLED for (int i = 0; i < rows * TILE_VECTORS; i++) {
        vu sum = unless(below((vu)sums[i] & F32_MAGNITUDE, noise), (vu)sums[i]);
        store(state + i * LANES, (vu)((vf)sum * lowering));
    }
}

#endif
