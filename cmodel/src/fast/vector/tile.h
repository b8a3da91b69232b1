/* SPDX-License-Identifier: Apache-2.0
 *
 * One tile of a product, in either kind of sum.
 */
#ifndef LMUL_VECTOR_TILE_H
#define LMUL_VECTOR_TILE_H

#include "fused.h"
#include "sequential.h"

static void prepare_strip(const lmul_plan *plan, lmul_strip *strip, size_t depth,
                          const lmul_range ranges[2], size_t length) {
    bool paper = plan->arithmetic.config.product == LMUL_PRODUCT_PAPER;
    strip->lift = 0;
    if (paper && ranges != NULL && plan->narrowing == LMUL_NARROW_NOTHING) {
        choose_lift(plan, strip, ranges, length);
    }
    for (size_t row = 0; row < TILE_ROWS; row++) {
        uint32_t *words = strip->words + row * strip->stride;
        uint32_t *extras = strip->extras + row * strip->stride;
        if (row >= strip->rows) {
            memset(words, 0, depth * sizeof *words);
            memset(extras, 0, depth * sizeof *extras);
        } else if (strip->lift != 0) {
            lift_row(plan, words, depth, strip->lift);
        } else if (paper) {
            split_powers(words, extras, depth);
        }
    }
}

static void multiply_tile(const lmul_plan *plan, const lmul_strip *strip, const lmul_panel *panel,
                          size_t depth, uint32_t *state) {
    (plan->fused ? fused_tile : sequential_tile)(plan, strip, panel, depth, state);
}

static void finish_tile(const lmul_plan *plan, const uint32_t *state, size_t rows, size_t cols,
                        int result_exp, void *out, size_t stride) {
    /* The lowest scales are subnormal. */
    const vf scale = result_exp > -F32_BIAS
                         ? power(result_exp)
                         : (vf)splat(F32_LEAST_NORMAL >> (1 - F32_BIAS - result_exp));
    for (size_t row = 0; row < rows; row++) {
        for (size_t col = 0; col < cols; col += LANES) {
            const uint32_t *at = state + row * TILE_COLS + col;
            vu result = plan->fused ? fused_result(plan, at, result_exp)
                                    : canonical((vu)((vf)load(at) * scale));
            store_some((uint32_t *)out + row * stride + col, result, cols - col);
        }
    }
}

#endif
