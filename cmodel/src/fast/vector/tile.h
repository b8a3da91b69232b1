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
    if (paper && plan->narrowing == LMUL_NARROW_NOTHING && depth <= LMUL_MAX_CHUNK) {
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
                          size_t depth, bool fresh, uint32_t *state) {
    if (plan->fused) {
        fused_tile(plan, strip, panel, depth, fresh, state);
        return;
    }
    for (size_t i = 0; fresh && i < TILE_WORDS; i += LANES) {
        store(state + i, (vu){0});
    }
    sequential_tile(plan, strip, panel, depth, state);
}

INLINE void finish_rows(const lmul_plan *plan, const uint32_t *state, size_t rows, size_t cols,
                        int result_exp, uint32_t *out, size_t stride, bool fused, bool is_float) {
    /* The lowest scales are subnormal. */
    const vf scale = result_exp > -F32_BIAS
                         ? power(result_exp)
                         : (vf)splat(F32_LEAST_NORMAL >> (1 - F32_BIAS - result_exp));
    const int bias = fused_result_bias(&plan->arithmetic.config, result_exp);
    for (size_t row = 0; row < rows; row++, state += TILE_COLS, out += stride) {
        uint32_t ragged[TILE_COLS];
        uint32_t *to = cols == TILE_COLS ? out : ragged;
        UNROLLED for (size_t col = 0; col < TILE_COLS; col += LANES) {
            store(to + col, fused ? fused_result(state + col, is_float, bias)
                                  : canonical((vu)((vf)load(state + col) * scale)));
        }
        if (__builtin_expect(to == ragged, 0)) {
            memcpy(out, ragged, cols * sizeof *out);
        }
    }
}

static void finish_tile(const lmul_plan *plan, const uint32_t *state, size_t rows, size_t cols,
                        int result_exp, void *out, size_t stride) {
    if (!plan->fused) {
        finish_rows(plan, state, rows, cols, result_exp, out, stride, false, true);
    } else if (plan->method == LMUL_METHOD_FLOAT) {
        finish_rows(plan, state, rows, cols, result_exp, out, stride, true, true);
    } else {
        finish_rows(plan, state, rows, cols, result_exp, out, stride, true, false);
    }
}

#endif
