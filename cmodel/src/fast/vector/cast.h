/* SPDX-License-Identifier: Apache-2.0
 *
 * Rounding words to the input format, and what the array's edge makes of them.
 */
#ifndef LMUL_VECTOR_CAST_H
#define LMUL_VECTOR_CAST_H

#include "types.h"

/* As if the exponent had no limits. */
INLINE vu round_fraction(const lmul_grid *grid, vu x) {
    vu tie = (x >> grid->dropped) & grid->tie;
    return (x + grid->increment + tie) & (UINT32_MAX << grid->dropped);
}

INLINE vu cast_magnitude(const lmul_grid *grid, vu magnitude) {
    vu rounded = round_fraction(grid, magnitude);
    if (grid->narrow) {
        vf anchor = (vf)splat(grid->subnormal);
        vu anchored = (vu)((vf)magnitude + anchor);
        if (grid->truncates) {
            anchored += (vu)((vf)anchored - anchor > (vf)magnitude);
        }
        rounded =
            choose(below(magnitude, grid->least_normal), (vu)((vf)anchored - anchor), rounded);
        rounded = choose(above(rounded, grid->largest), splat(grid->overflow), rounded);
        rounded = choose(magnitude == F32_INFINITY, magnitude, rounded);
    }
    return choose(above(magnitude, grid->last_number), splat(F32_NAN), rounded);
}

/* The constants of a loop over operands. As a local copy, no store can change them. */
typedef struct edge {
    lmul_grid grid;
    uint32_t least, kept;
    const uint32_t *logs; /* NULL unless the product is corrected */
    int index_shift;
} edge;

INLINE edge edge_of(const lmul_plan *plan) {
    bool corrected = plan->arithmetic.config.product == LMUL_PRODUCT_CORRECTED;
    return (edge){plan->input, plan->least_operand, plan->kept, corrected ? plan->logs : NULL,
                  corrected ? F32_POINT - plan->arithmetic.log.index_bits : 0};
}

/* The magnitude of lmul_operand(). A corrected product's NaN may come out as infinity. */
INLINE vu operand_magnitude(const edge *at, vu word) {
    vu x = cast_magnitude(&at->grid, word & F32_MAGNITUDE);
    vi zero = below(x, at->least);
    if (at->logs != NULL) {
        x = (x & F32_INFINITY) | look_up(at->logs, (x & F32_FRACTION) >> at->index_shift);
    } else {
        x &= at->kept;
    }
    return unless(zero, x);
}

/* The code of a result of cast_magnitude(). */
INLINE vu magnitude_code(const lmul_grid *grid, lmul_format format, vu x) {
    if (!grid->narrow) {
        return x >> grid->dropped;
    }
    vu normal = (x - (grid->least_normal - F32_LEAST_NORMAL)) >> grid->dropped;
    vu subnormal = (vu)((vf)x + (vf)splat(grid->subnormal)) - grid->subnormal;
    vu special =
        splat((uint32_t)lmul_format_largest(format) + 1) | ((x & F32_FRACTION) >> grid->dropped);
    return choose(is_non_finite(x), special,
                  choose(below(x, grid->least_normal), subnormal, normal));
}

static lmul_cast_counts cast_words(const lmul_plan *plan, const uint32_t *words, size_t count,
                                   lmul_cast_outputs outputs) {
    const lmul_grid grid = plan->input;
    const lmul_format format = plan->arithmetic.config.input;
    vu saturated = {0};
    vu flushed = {0};
    for (size_t i = 0; i < count; i += LANES) {
        vu word = (vu)(lane_numbers() < (int32_t)(count - i)) & load(words + i);
        vu magnitude = word & F32_MAGNITUDE;
        vu sign = word & F32_SIGN;
        vu x = cast_magnitude(&grid, magnitude);
        saturated -=
            unless(is_non_finite(word), (vu)above(round_fraction(&grid, magnitude), grid.largest));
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
