/* SPDX-License-Identifier: Apache-2.0
 *
 * From words to codes and scale bytes, as encoder.c defines them. A code takes its word's place.
 */
#ifndef LMUL_VECTOR_ENCODE_H
#define LMUL_VECTOR_ENCODE_H

#include "lookup.h"

/* An lmul_encoder in every lane. Integers are a float format with only subnormals. */
typedef struct encoder_lanes {
    lmul_code_kind kind;
    const lmul_table *logs;
    vu dropped, half, least_normal, sign;
    vi top, largest, below_top, fits;
    vf subnormal;
} encoder_lanes;

INLINE encoder_lanes encoder_lanes_of(const lmul_plan *plan, const lmul_encoder *encoder,
                                      lmul_code_kind kind) {
    const lmul_format code = encoder->format.code;
    const int dropped = F32_POINT - code.man_bits;
    const int least_exponent = kind == LMUL_CODE_FLOAT ? 1 - lmul_format_bias(code) : 1;
    return (encoder_lanes){.kind = kind,
                           .logs = &plan->logs,
                           .dropped = lane_shift(dropped),
                           .half = splat((1U << (dropped - 1)) - 1),
                           .least_normal = (vu)power(least_exponent),
                           .sign = splat((uint32_t)lmul_format_sign(code)),
                           .top = splat_i(encoder->format.top_exponent),
                           .largest = splat_i((int32_t)encoder->format.largest),
                           .below_top = splat_i((int32_t)lmul_below_top_octave(&encoder->format)),
                           .fits = splat_i(-(encoder->rule == LMUL_SCALE_FIT)),
                           .subnormal = power(least_exponent + dropped)};
}

/* Where a magnitude ranks among those of a block with this scale. It may be above the largest. */
INLINE vi rank_of(const encoder_lanes *at, vu magnitude, vi scale) {
    if (at->kind == LMUL_CODE_LOGARITHM) {
        enum { VECTORS = (LMUL_LOG8_SPANS + VECTOR_BYTES - 1) / VECTOR_BYTES };
        vu index = magnitude >> (F32_POINT - LMUL_LOG8_INDEX_BITS);
        index += look_up(at->logs, VECTORS, index / LMUL_LOG8_SPAN % LMUL_LOG8_SPANS);
        vi rank = (vi)(index / LMUL_LOG8_STEP) + (LMUL_LOG8_ONE - scale * LMUL_LOG8_STEPS);
        vi zero = (rank < -LMUL_LOG8_STEPS) | below(magnitude, F32_LEAST_NORMAL);
        return ~zero & max_i(rank, splat_i(1));
    }
    vu x = (vu)scale_integer((vf)magnitude, LMUL_SCALE_BIAS - scale);
    vu subnormal = (vu)((vf)x + at->subnormal) - (vu)at->subnormal;
    if (at->kind == LMUL_CODE_INTEGER) {
        return (vi)subnormal;
    }
    vu rounded = x + at->half + ((x >> at->dropped) & 1);
    vu normal = (rounded - (at->least_normal - F32_LEAST_NORMAL)) >> at->dropped;
    return (vi)choose((vi)x < (vi)at->least_normal, subnormal, normal);
}

INLINE vi scale_of(const encoder_lanes *at, vu largest) {
    vi scale = max_i((vi)(largest >> F32_POINT) - at->top, splat_i(0));
    scale -= at->fits & (rank_of(at, largest, scale) > at->largest);
    return min_i(scale, splat_i(LMUL_NAN_SCALE - 1)) | (is_non_finite(largest) & LMUL_NAN_SCALE);
}

typedef struct count_lanes {
    vi saturated, flushed;
} count_lanes;

INLINE vu code_of(const encoder_lanes *at, vu word, vi scale, count_lanes *counts) {
    word = unless(scale == LMUL_NAN_SCALE, word);
    vi rank = rank_of(at, word & F32_MAGNITUDE, scale);
    vi largest = at->largest;
    if (at->kind == LMUL_CODE_FLOAT) {
        largest = (vi)choose(scale + at->top >= LMUL_NAN_SCALE, (vu)at->below_top, (vu)largest);
    }
    counts->saturated -= rank > largest;
    counts->flushed -= (rank == 0) & above(word & F32_MAGNITUDE, 0);
    rank = min_i(rank, largest);
    vi negative = (vi)word >> 31;
    if (at->kind == LMUL_CODE_INTEGER) {
        return (vu)negate_where(negative, rank) & (2 * at->sign - 1);
    }
    vu sign = (vu)negative & at->sign;
    return at->kind == LMUL_CODE_FLOAT ? sign | (vu)rank
                                       : unless(rank == 0, sign | (at->sign - (vu)rank));
}

INLINE lmul_cast_counts encode_blocks(encoder_lanes at, uint32_t *words, size_t count,
                                      uint32_t *scales, size_t scale_step) {
    count_lanes counts = {0};
    for (uint32_t *end = words + count; words != end; words += LMUL_BLOCK, scales += scale_step) {
        vu largest = {0};
        UNROLLED for (int i = 0; i < LMUL_BLOCK; i += LANES) {
            largest = max_u(largest, load(words + i) & F32_MAGNITUDE);
        }
        vi scale = scale_of(&at, splat(largest_lane(largest)));
        UNROLLED for (int i = 0; i < LMUL_BLOCK; i += LANES) {
            store(words + i, code_of(&at, load(words + i), scale, &counts));
        }
        *scales = (uint32_t)scale[0];
    }
    return (lmul_cast_counts){lane_sum((vu)counts.saturated), lane_sum((vu)counts.flushed)};
}

NOINLINE lmul_cast_counts encode_row(const lmul_plan *plan, const lmul_encoder *encoder,
                                     uint32_t *words, size_t count, uint32_t *scales,
                                     size_t scale_step) {
    /* As a constant, the kind takes the branches out of the loop. */
    switch (encoder->format.kind) {
    case LMUL_CODE_LOGARITHM:
        return encode_blocks(encoder_lanes_of(plan, encoder, LMUL_CODE_LOGARITHM), words, count,
                             scales, scale_step);
    case LMUL_CODE_FLOAT:
        return encode_blocks(encoder_lanes_of(plan, encoder, LMUL_CODE_FLOAT), words, count, scales,
                             scale_step);
    default:
        return encode_blocks(encoder_lanes_of(plan, encoder, LMUL_CODE_INTEGER), words, count,
                             scales, scale_step);
    }
}

static void encode_panel(const lmul_plan *plan, const lmul_panel *panel, size_t depth) {
    const encoder_lanes at = encoder_lanes_of(plan, &plan->encoder, plan->encoder.format.kind);
    count_lanes unused = {0};
    for (size_t block = 0; block < depth / LMUL_BLOCK; block++) {
        for (size_t col = 0; col < TILE_COLS; col += LANES) {
            uint32_t *words = panel->words + block * LMUL_BLOCK * TILE_COLS + col;
            vu largest = {0};
            for (size_t i = 0; i < LMUL_BLOCK * TILE_COLS; i += TILE_COLS) {
                largest = max_u(largest, load(words + i) & F32_MAGNITUDE);
            }
            vi scale = scale_of(&at, largest);
            for (size_t i = 0; i < LMUL_BLOCK * TILE_COLS; i += TILE_COLS) {
                store(words + i, code_of(&at, load(words + i), scale, &unused));
            }
            store(panel->scales + block * TILE_COLS + col, (vu)scale);
        }
    }
}

/* From codes to the words of a strip or a panel. */
static void translate(const uint32_t *table, uint32_t *words, size_t count) {
    for (size_t i = 0; i < count; i += LANES) {
        store(words + i, gather(table, load(words + i)));
    }
}

#endif
