/* SPDX-License-Identifier: Apache-2.0
 *
 * Rounding words to the input format, and what the array's edge makes of them.
 */
#ifndef LMUL_VECTOR_CAST_H
#define LMUL_VECTOR_CAST_H

#include "lookup.h"

/* An lmul_grid in every lane. Loops keep one as a local, which no store can change. */
typedef struct grid_lanes {
    vu dropped, increment, tie, fraction, least_normal, largest, overflow, last_number, truncates;
    vf subnormal;
    bool narrow;
} grid_lanes;

INLINE grid_lanes grid_lanes_of(lmul_grid grid) {
    return (grid_lanes){.dropped = lane_shift(grid.dropped),
                        .increment = splat(grid.increment),
                        .tie = splat(grid.tie),
                        .fraction = splat(UINT32_MAX << grid.dropped),
                        .least_normal = splat(grid.least_normal),
                        .largest = splat(grid.largest),
                        .overflow = splat(grid.overflow),
                        .last_number = splat(grid.last_number),
                        .truncates = splat(grid.truncates),
                        .subnormal = (vf)splat(grid.subnormal),
                        .narrow = grid.narrow};
}

/* As if the exponent had no limits. */
INLINE vu round_fraction(const grid_lanes *grid, vu x) {
    return (x + grid->increment + ((x >> grid->dropped) & grid->tie)) & grid->fraction;
}

INLINE vu cast_magnitude(const grid_lanes *grid, vu magnitude) {
    vu rounded = round_fraction(grid, magnitude);
    if (grid->narrow) {
        vf anchored = (vf)magnitude + grid->subnormal;
        vi rose = anchored - grid->subnormal > (vf)magnitude;
        vf subnormal = (vf)((vu)anchored - ((vu)rose & grid->truncates)) - grid->subnormal;
        rounded = choose((vi)magnitude < (vi)grid->least_normal, (vu)subnormal, rounded);
        rounded = choose((vi)rounded > (vi)grid->largest, grid->overflow, rounded);
        rounded = choose(magnitude == F32_INFINITY, magnitude, rounded);
    }
    return choose((vi)magnitude > (vi)grid->last_number, splat(F32_NAN), rounded);
}

typedef struct edge {
    grid_lanes grid;
    vu least, kept;
    bool corrected;
    const lmul_table *logs;
    int log_vectors;
    vu index_shift, log_shift;
} edge;

INLINE edge edge_of(const lmul_plan *plan) {
    bool corrected = plan->arithmetic.config.product == LMUL_PRODUCT_CORRECTED;
    const lmul_log_table *log = &plan->arithmetic.log;
    return (edge){.grid = grid_lanes_of(plan->input),
                  .least = splat(plan->least_operand),
                  .kept = splat(plan->kept),
                  .corrected = corrected,
                  .logs = &plan->logs,
                  .log_vectors = corrected ? plan->logs.vectors : 0,
                  .index_shift = lane_shift(corrected ? F32_POINT - log->index_bits : 0),
                  .log_shift = lane_shift(corrected ? F32_POINT - log->log_bits : 0)};
}

/* The magnitude of lmul_operand(). A corrected product's NaN may come out as infinity. */
INLINE vu operand_magnitude(const edge *at, vu word) {
    vu x = cast_magnitude(&at->grid, word & F32_MAGNITUDE);
    vi zero = (vi)x < (vi)at->least;
    if (at->corrected) {
        vu log = look_up(at->logs, at->log_vectors, (x & F32_FRACTION) >> at->index_shift);
        x = (x & F32_INFINITY) | log << at->log_shift;
    } else {
        x &= at->kept;
    }
    return unless(zero, x);
}

/* The code of a result of cast_magnitude(). */
INLINE vu magnitude_code(const grid_lanes *grid, lmul_format format, vu x) {
    if (!grid->narrow) {
        return x >> grid->dropped;
    }
    vu normal = (x - (grid->least_normal - F32_LEAST_NORMAL)) >> grid->dropped;
    vu subnormal = (vu)((vf)x + grid->subnormal) - (vu)grid->subnormal;
    vu special =
        splat((uint32_t)lmul_format_largest(format) + 1) | ((x & F32_FRACTION) >> grid->dropped);
    return choose(is_non_finite(x), special, choose(x < grid->least_normal, subnormal, normal));
}

static lmul_cast_counts cast_words(const lmul_plan *plan, const uint32_t *words, size_t count,
                                   lmul_cast_outputs outputs) {
    const grid_lanes grid = grid_lanes_of(plan->input);
    const lmul_format format = plan->arithmetic.config.input;
    vu saturated = {0};
    vu flushed = {0};
    for (size_t i = 0; i < count; i += LANES) {
        vu word = (vu)(lane_numbers() < (int32_t)(count - i)) & load(words + i);
        vu magnitude = word & F32_MAGNITUDE;
        vu sign = word & F32_SIGN;
        vu x = cast_magnitude(&grid, magnitude);
        saturated -=
            unless(is_non_finite(word), (vu)(round_fraction(&grid, magnitude) > grid.largest));
        flushed -= unless(magnitude == 0, (vu)below(x, plan->least_operand));
        if (outputs.codes != NULL) {
            vu code = magnitude_code(&grid, format, x) | sign >> (32 - lmul_format_bits(format));
            store_some(outputs.codes + i, code, count - i);
        }
        vu value = canonical(x | sign);
        if (outputs.values != NULL) {
            store_some(outputs.values + i, value, count - i);
        }
        for (size_t lane = 0; outputs.halves != NULL && lane < LANES && i + lane < count; lane++) {
            outputs.halves[i + lane] = (uint16_t)(value[lane] >> 16);
        }
    }
    return (lmul_cast_counts){lane_sum(saturated), lane_sum(flushed)};
}

#endif
