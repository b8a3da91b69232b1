/* SPDX-License-Identifier: Apache-2.0
 *
 * Tiles of a sequential sum. The state is the accumulators' values.
 *
 * A step is one fused multiply-add, which gives the product its unlimited exponent and IEEE 754's
 * special values. For the paper's product, the left operand's fraction is added to the right
 * operand's pattern, and the multiplier is the left operand's power of two.
 */
#ifndef LMUL_VECTOR_SEQUENTIAL_H
#define LMUL_VECTOR_SEQUENTIAL_H

#include "cast.h"
#include "lifted.h"

typedef struct step_kind {
    bool paper, careful;
    lmul_narrowing narrowing;
} step_kind;

typedef struct accumulator {
    grid_lanes grid;
    vf limit, spacing, up, down;
} accumulator;

INLINE accumulator accumulator_of(const lmul_plan *plan) {
    lmul_grid grid = plan->accumulator;
    int top = (int)(grid.largest >> F32_POINT) - F32_BIAS;
    int headroom = F32_BIAS - top < F32_BIAS ? F32_BIAS - top : 0;
    bool saturates = plan->narrowing == LMUL_NARROW_SATURATING;
    return (accumulator){grid_lanes_of(grid), saturates ? (vf)splat(grid.largest) : power(top + 1),
                         power(grid.dropped), power(headroom), power(-headroom)};
}

INLINE vf narrow_sum(const accumulator *format, lmul_narrowing narrowing, vf sum) {
    if (narrowing == LMUL_NARROW_NOTHING) {
        return sum;
    }
    if (narrowing == LMUL_NARROW_FRACTION) {
        return (vf)round_fraction(&format->grid, (vu)sum);
    }
    vf magnitude = at_most((vf)((vu)sum & F32_MAGNITUDE), format->limit);
    vf octave = (vf)max_u((vu)magnitude & F32_INFINITY, format->grid.least_normal);
    magnitude = fused_multiply_add(octave, format->spacing, magnitude);
    magnitude = fused_multiply_add(-octave, format->spacing, magnitude);
    if (narrowing == LMUL_NARROW_OVERFLOWING) {
        magnitude = magnitude * format->up * format->down; /* overflows where the format does */
    }
    return (vf)((vu)magnitude | ((vu)sum & F32_SIGN));
}

/* Knuth's two-sum finds the error of the rounded sum. */
INLINE vf add_to_odd(vf a, vf b) {
    vf sum = a + b;
    vf from_b = sum - a;
    vf error = (a - (sum - from_b)) + (b - from_b);
    vi inexact = (vf)((vu)error & F32_MAGNITUDE) > 0;
    vi overshot = inexact & ((vi)((vu)error ^ (vu)sum) < 0);
    return (vf)(((vu)sum + (vu)overshot) | ((vu)inexact & 1));
}

INLINE void sequential_rows(const lmul_plan *plan, const lmul_strip *strip, const lmul_panel *panel,
                            size_t depth, uint32_t *state, step_kind kind, int rows) {
    const accumulator format = accumulator_of(plan);
    const size_t stride = strip->stride;
    for (size_t row = 0; row < strip->rows; row += rows, state += rows * TILE_COLS) {
        const uint32_t *left = strip->words + row * stride;
        const uint32_t *left_powers = strip->extras + row * stride;
        vf sums[TILE_ROWS * TILE_VECTORS];
        UNROLLED for (int i = 0; i < rows * TILE_VECTORS; i++) {
            sums[i] = (vf)load(state + i * LANES);
        }
        for (size_t k = 0; k < depth; k++) {
            UNROLLED for (int i = 0; i < rows * TILE_VECTORS; i++) {
                vu a = broadcast(left + i / TILE_VECTORS * stride + k);
                vu b = load(panel->words + k * panel->stride + i % TILE_VECTORS * LANES);
                if (kind.paper) {
                    /* Zeros, infinities and NaNs, whose exponent fields end the range, take none.
                     */
                    vi ordinary =
                        ((b + F32_LEAST_NORMAL) & (F32_INFINITY << 1 & F32_INFINITY)) != 0;
                    vu fraction = (vu)ordinary & F32_FRACTION;
                    b = (b + (fraction & plan->offset)) + (fraction & a);
                    a = broadcast(left_powers + i / TILE_VECTORS * stride + k);
                }
                vf sum = kind.careful ? add_to_odd(sums[i], (vf)a * (vf)b)
                                      : fused_multiply_add((vf)a, (vf)b, sums[i]);
                sums[i] = narrow_sum(&format, kind.narrowing, sum);
            }
        }
        UNROLLED for (int i = 0; i < rows * TILE_VECTORS; i++) {
            store(state + i * LANES, (vu)sums[i]);
        }
    }
}

INLINE void narrow_tile(const lmul_plan *plan, const lmul_strip *strip, const lmul_panel *panel,
                        size_t depth, uint32_t *state, bool paper) {
    if (plan->method == LMUL_METHOD_CAREFUL) {
        step_kind kind = {paper, true, plan->narrowing};
        sequential_rows(plan, strip, panel, depth, state, kind, 2);
    } else if (plan->narrowing == LMUL_NARROW_FRACTION) {
        step_kind kind = {paper, false, LMUL_NARROW_FRACTION};
        sequential_rows(plan, strip, panel, depth, state, kind, TILE_ROWS);
    } else if (plan->narrowing == LMUL_NARROW_SATURATING) {
        step_kind kind = {paper, false, LMUL_NARROW_SATURATING};
        sequential_rows(plan, strip, panel, depth, state, kind, TILE_ROWS);
    } else {
        step_kind kind = {paper, false, LMUL_NARROW_OVERFLOWING};
        sequential_rows(plan, strip, panel, depth, state, kind, TILE_ROWS);
    }
}

static bool needs_scalar(const lmul_plan *plan, lmul_range left, lmul_range right) {
    enum { HIGHEST = F32_BIAS - 2 }; /* leaves room for two carries */
    bool paper = plan->arithmetic.config.product == LMUL_PRODUCT_PAPER;
    if (plan->method == LMUL_METHOD_SCALAR || (paper && lmul_highest_exponent(right) > HIGHEST)) {
        return true;
    }
    /* A careful step holds the product in a float. */
    return plan->method == LMUL_METHOD_CAREFUL &&
           (lmul_highest_exponent(left) + lmul_highest_exponent(right) > HIGHEST ||
            lmul_lowest_exponent(left) + lmul_lowest_exponent(right) < -HIGHEST);
}

static void sequential_tile(const lmul_plan *plan, const lmul_strip *strip, const lmul_panel *panel,
                            size_t depth, uint32_t *state) {
    bool paper = plan->arithmetic.config.product == LMUL_PRODUCT_PAPER;
    if (strip->lift != 0 && strip->rows == 1) {
        lifted_tile(strip, panel, depth, state, 1);
    } else if (strip->lift != 0) {
        lifted_tile(strip, panel, depth, state, TILE_ROWS);
    } else if (needs_scalar(plan, strip->range, panel->range)) {
        lmul_scalar_multiply(plan, strip, panel, depth, state);
    } else if (plan->narrowing == LMUL_NARROW_NOTHING && paper) {
        sequential_rows(plan, strip, panel, depth, state, (step_kind){.paper = true}, TILE_ROWS);
    } else if (plan->narrowing == LMUL_NARROW_NOTHING) {
        sequential_rows(plan, strip, panel, depth, state, (step_kind){.paper = false}, TILE_ROWS);
    } else if (paper) {
        narrow_tile(plan, strip, panel, depth, state, true);
    } else {
        narrow_tile(plan, strip, panel, depth, state, false);
    }
}

static void split_powers(const uint32_t *words, uint32_t *signed_powers, size_t depth) {
    for (size_t k = 0; k < depth; k += LANES) {
        vu x = load(words + k);
        store(signed_powers + k, choose(is_non_finite(x), x, x & ~F32_FRACTION));
    }
}

#endif
