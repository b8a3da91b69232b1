/* SPDX-License-Identifier: Apache-2.0
 *
 * Tiles of a fused sum. The state holds each accumulator's integer T (as a float, if it fits one)
 * and its biased exponent t.
 */
#ifndef LMUL_VECTOR_FUSED_H
#define LMUL_VECTOR_FUSED_H

#include "lanes.h"
#include "pack.h"

/* An exponent above all others, which marks a NaN. With T not zero, it stays. */
enum { POISONED = 1 << 14 };

/* Adds a group's sum to an accumulator, and returns the new T, which may be out of range. */
INLINE vf add_group(uint32_t *totals, uint32_t *exponents, vf sum, vu exponent) {
    vf total = (vf)load(totals);
    /* A zero has no say in the exponent. Any other integer's pattern is above every exponent. */
    vu group_exponent = min_u(exponent, (vu)sum);
    vu total_exponent = min_u(load(exponents), (vu)total);
    vu higher = max_u(group_exponent, total_exponent);
    vu base = higher - F32_BIAS;
    vf anchor = anchor_of(0);
    sum = fused_multiply_add(sum, (vf)(excess(group_exponent, base) << F32_POINT), anchor);
    total = fused_multiply_add(total, (vf)(excess(total_exponent, base) << F32_POINT), -anchor);
    total += sum;
    store(totals, (vu)total);
    store(exponents, higher);
    return total;
}

INLINE vi halve_overflow(vi total, int bits, uint32_t *exponent) {
    vi overflowed = ((vu)total + (1U << (bits - 1))) >> bits != 0;
    store(exponent, load(exponent) - (vu)overflowed);
    return (vi)choose(overflowed, (vu)(total >> 1), (vu)total);
}

NOINLINE void halve_overflows(uint32_t *state, size_t words, int bits) {
    for (size_t i = 0; i < words; i += LANES) {
        vi total = __builtin_convertvector((vf)load(state + i), vi);
        total = halve_overflow(total, bits, state + TILE_WORDS + i);
        store(state + i, (vu) __builtin_convertvector(total, vf));
    }
}

/* `rows` rows of the tile, from `row` on. */
INLINE void float_rows(const lmul_plan *plan, const lmul_strip *strip, const lmul_panel *panel,
                       size_t depth, bool fresh, uint32_t *state, lmul_lane_kind kind, size_t row,
                       int rows) {
    const lmul_config *config = &plan->arithmetic.config;
    const vf anchor = anchor_of(config->guard_bits);
    const int bits = lmul_fused_bits(config);
    const size_t dot = (size_t)config->dot;
    const size_t stride = strip->stride;
    group_words at = {strip->words + row * stride, panel->words, stride, panel->stride};
    const uint32_t *left_scales = strip->extras + row * stride;
    const uint32_t *right_scales = panel->scales;
    state += row * TILE_COLS;
    for (const uint32_t *end = at.left + depth; at.left != end;) {
        vf sums[TILE_ROWS * TILE_VECTORS];
        sum_lanes(plan, kind, at, dot, anchor, rows, sums);
        at.left += dot;
        at.right += dot * at.right_stride;

        vu largest = {0};
        UNROLLED for (int i = 0; i < rows * TILE_VECTORS; i++) {
            vu exponent = broadcast(left_scales + i / TILE_VECTORS * stride) +
                          load(right_scales + i % TILE_VECTORS * LANES);
            if (fresh) {
                store(state + i * LANES, (vu)(sums[i] - anchor));
                store(state + i * LANES + TILE_WORDS, exponent);
            } else {
                vf total = add_group(state + i * LANES, state + i * LANES + TILE_WORDS,
                                     sums[i] - anchor, exponent);
                largest = max_u(largest, (vu)total & F32_MAGNITUDE);
            }
        }
        if (__builtin_expect(any(~below(largest, lmul_power_pattern(bits - 1))), 0)) {
            halve_overflows(state, rows * TILE_COLS, bits);
        }
        fresh = false;
        left_scales++;
        right_scales += TILE_COLS;
    }
}

NOINLINE void look_up_tile(const lmul_plan *plan, const lmul_strip *strip, const lmul_panel *panel,
                           size_t depth, bool fresh, uint32_t *state) {
    if (strip->rows == 1) {
        float_rows(plan, strip, panel, depth, fresh, state, LMUL_LANE_LOOK_UP, 0, 1);
        return;
    }
    for (size_t row = 0; row < strip->rows; row += LOOK_UP_ROWS) {
        float_rows(plan, strip, panel, depth, fresh, state, LMUL_LANE_LOOK_UP, row, LOOK_UP_ROWS);
    }
}

INLINE vi shift_nearest_even(vi x, vu shift) {
    shift = min_u(shift, splat(31));
    vu magnitude = (vu)negate_where(x < 0, x);
    vu increment = (((1U << shift) >> 1) - 1) + ((magnitude >> shift) & 1);
    return negate_where(x < 0, (vi)((magnitude + unless(shift == 0, increment)) >> shift));
}

/* An exact product of up to 32 bits, in units of the lane's last bit. */
INLINE vi exact_lane(vu a, vu b, int lane_bits) {
    enum { POINT = 15 };
    vu product = (((a & F32_FRACTION) | F32_LEAST_NORMAL) >> (F32_POINT - POINT)) *
                 (((b & F32_FRACTION) | F32_LEAST_NORMAL) >> (F32_POINT - POINT));
    vu exponents = ((a & F32_INFINITY) + (b & F32_INFINITY)) >> F32_POINT;
    vu shift = (uint32_t)(2 * POINT + 1 - lane_bits + 2 * F32_BIAS) - exponents;
    vu halves = unless(above(shift, 31), product >> (shift & 31));
    return negate_where((vi)(a ^ b) < 0, (vi)((halves + 1) >> 1));
}

/* One vector of results, for accumulators or products too wide for a float. */
static void integer_vector(const lmul_config *config, const lmul_strip *strip,
                           const lmul_panel *panel, size_t depth, uint32_t *state, size_t row,
                           size_t col) {
    const uint32_t *left = strip->words + row * strip->stride;
    const vf anchor = anchor_of(config->guard_bits);
    const size_t dot = (size_t)config->dot;
    for (size_t group = 0; group * dot < depth; group++) {
        vu sum = {0};
        for (size_t k = group * dot; k < (group + 1) * dot; k++) {
            vu a = broadcast(left + k);
            vu b = load(panel->words + k * panel->stride + col);
            sum += config->product == LMUL_PRODUCT_EXACT ? (vu)exact_lane(a, b, config->lane_bits)
                                                         : (vu)(anchor + (vf)(a + b)) - (vu)anchor;
        }
        sum <<= config->guard_bits;
        vu exponent = strip->extras[row * strip->stride + group] +
                      load(panel->scales + group * TILE_COLS + col);
        vu group_exponent = unless(sum == 0, exponent);
        vu total_exponent = unless(load(state) == 0, load(state + TILE_WORDS));
        vu higher = max_u(group_exponent, total_exponent);
        vi total = shift_nearest_even((vi)sum, higher - group_exponent) +
                   shift_nearest_even((vi)load(state), higher - total_exponent);
        store(state + TILE_WORDS, higher);
        store(state, (vu)halve_overflow(total, lmul_fused_bits(config), state + TILE_WORDS));
    }
}

static void poison(const lmul_plan *plan, const lmul_strip *strip, const lmul_panel *panel,
                   size_t depth, uint32_t *state) {
    size_t groups = depth / (size_t)plan->arithmetic.config.dot;
    vu one = splat(plan->method == LMUL_METHOD_FLOAT ? F32_ONE : 1);
    for (size_t row = 0; row < strip->rows; row++) {
        for (size_t col = 0; col < TILE_COLS; col += LANES) {
            vi hit = {0};
            for (size_t group = 0; group < groups; group++) {
                hit |= broadcast(strip->extras + row * strip->stride + group) ==
                       STRIP_SCALE_BIAS + NON_FINITE_EXPONENT;
                hit |= load(panel->scales + group * TILE_COLS + col) ==
                       PANEL_SCALE_BIAS + NON_FINITE_EXPONENT;
            }
            uint32_t *at = state + row * TILE_COLS + col;
            store(at, choose(hit, one, load(at)));
            store(at + TILE_WORDS, choose(hit, splat(POISONED), load(at + TILE_WORDS)));
        }
    }
}

static void fused_tile(const lmul_plan *plan, const lmul_strip *strip, const lmul_panel *panel,
                       size_t depth, bool fresh, uint32_t *state) {
    const lmul_config *config = &plan->arithmetic.config;
    if (plan->method != LMUL_METHOD_FLOAT) {
        memset(state, 0, fresh ? 2 * TILE_WORDS * sizeof *state : 0);
        for (size_t i = 0; i < strip->rows * TILE_COLS; i += LANES) {
            integer_vector(config, strip, panel, depth, state + i, i / TILE_COLS, i % TILE_COLS);
        }
    } else if (plan->lane == LMUL_LANE_MULTIPLY) {
        float_rows(plan, strip, panel, depth, fresh, state, LMUL_LANE_MULTIPLY, 0, TILE_ROWS);
    } else if (plan->lane == LMUL_LANE_DIGITS) {
        float_rows(plan, strip, panel, depth, fresh, state, LMUL_LANE_DIGITS, 0, TILE_ROWS);
    } else if (plan->lane == LMUL_LANE_LOOK_UP) {
        look_up_tile(plan, strip, panel, depth, fresh, state);
    } else if (strip->rows == 1) {
        float_rows(plan, strip, panel, depth, fresh, state, LMUL_LANE_ADD, 0, 1);
    } else {
        float_rows(plan, strip, panel, depth, fresh, state, LMUL_LANE_ADD, 0, TILE_ROWS);
    }
    if (strip->range.non_finite || panel->range.non_finite) {
        poison(plan, strip, panel, depth, state);
    }
}

/* What a result's exponent is above the state's. */
static int fused_result_bias(const lmul_config *config, int result_exp) {
    int unit = lmul_is_packed(config) ? lmul_packed_unit(config) : 2 - config->lane_bits;
    return result_exp + unit - config->guard_bits - STRIP_SCALE_BIAS - PANEL_SCALE_BIAS;
}

INLINE vu fused_result(const uint32_t *state, bool is_float, int bias) {
    vi exponent = (vi)load(state + TILE_WORDS);
    vf result;
    if (is_float) {
        result = scale_integer((vf)load(state), exponent + bias);
    } else {
        vd scale = DOUBLE_POWERS(min_i(exponent + bias, splat_i(F64_BIAS / 2)));
        result = __builtin_convertvector(__builtin_convertvector((vi)load(state), vd) * scale, vf);
    }
    return choose(exponent > POISONED - 1, splat(F32_NAN), (vu)result);
}

#endif
