/* SPDX-License-Identifier: Apache-2.0 */
#include "encoder.h"

enum { HIGHEST_SCALE = LMUL_NAN_SCALE - 1 - LMUL_SCALE_BIAS, LOWEST_SCALE = -LMUL_SCALE_BIAS };

unsigned lmul_log8_threshold(int step) {
    /* ceil(1024 (2^((step + 1/2) / 16 + 1/50) - 1)) */
    static const uint16_t thresholds[LMUL_LOG8_STEPS] = {38,  85,  134, 185, 238, 294, 352, 413,
                                                         477, 543, 613, 685, 761, 840, 922, 1009};
    return thresholds[step];
}

int lmul_log8_fraction(unsigned index) {
    int fraction = 0;
    while (fraction < LMUL_LOG8_STEPS && index >= lmul_log8_threshold(fraction)) {
        fraction++;
    }
    return fraction;
}

/* The nearest logarithm of a finite number, in steps. */
static int logarithm_of(lmul_number x) {
    return x.exponent * LMUL_LOG8_STEPS +
           lmul_log8_fraction((unsigned)lmul_fraction(x, LMUL_LOG8_INDEX_BITS));
}

/* Where |x| ranks among the magnitudes of a block whose scale is 1. It may be above the largest. */
static uint64_t magnitude_code(const lmul_block_format *format, lmul_number x) {
    if (x.kind == LMUL_ZERO) {
        return 0;
    }
    if (format->kind == LMUL_CODE_FLOAT) {
        return lmul_round_magnitude(format->code, LMUL_ROUND_NEAREST_EVEN, x);
    }
    if (format->kind == LMUL_CODE_INTEGER) {
        int below_point = format->code.man_bits - 1;
        return lmul_shift_nearest_even(x.significand, LMUL_POINT - below_point - x.exponent);
    }
    /* Within an octave below the smallest code, that code is nearer than zero. */
    int code = logarithm_of(x) + LMUL_LOG8_ONE;
    return code >= 1 ? (uint64_t)code : code >= -LMUL_LOG8_STEPS;
}

static uint8_t signed_code(const lmul_block_format *format, bool negative, uint64_t magnitude) {
    uint64_t sign = lmul_format_sign(format->code);
    if (magnitude == 0 && format->kind != LMUL_CODE_FLOAT) {
        return 0;
    }
    if (format->kind == LMUL_CODE_INTEGER) {
        return (uint8_t)(negative ? 2 * sign - magnitude : magnitude);
    }
    uint64_t field = format->kind == LMUL_CODE_LOGARITHM ? sign - magnitude : magnitude;
    return (uint8_t)(negative ? sign | field : field);
}

/* The scale that a finite number would take in a block of its own. */
static int scale_for(lmul_encoder encoder, lmul_number x) {
    const lmul_block_format *format = &encoder.format;
    int scale = x.exponent - format->top_exponent;
    bool saturates = magnitude_code(format, lmul_scaled(x, -scale)) > format->largest;
    return scale + (saturates && encoder.rule == LMUL_SCALE_FIT);
}

/* Encoders work within fp32's range, and log8's within its normal values. */
static lmul_number within_range(const lmul_block_format *format, lmul_number x) {
    if (x.kind == LMUL_FINITE && x.exponent > HIGHEST_SCALE) {
        x.exponent = HIGHEST_SCALE;
        x.significand = 2 * LMUL_ONE - 1;
    }
    return format->kind == LMUL_CODE_LOGARITHM ? lmul_flush(LMUL_FP32, x) : x;
}

/* The largest magnitude that fp32 holds at this scale. Only `fit` gives a scale that limits it. */
static uint64_t largest_at(const lmul_block_format *format, int scale) {
    return scale + format->top_exponent > HIGHEST_SCALE ? lmul_below_top_octave(format)
                                                        : format->largest;
}

lmul_group lmul_encode_block(lmul_encoder encoder, const lmul_number *values, size_t count,
                             lmul_cast_counts *counts) {
    const lmul_block_format *format = &encoder.format;
    lmul_group block = {.scale = LOWEST_SCALE};
    for (size_t i = 0; i < count; i++) {
        lmul_number x = within_range(format, values[i]);
        if (!lmul_is_finite(x)) {
            return (lmul_group){.spoilt = true};
        }
        int scale = x.kind == LMUL_ZERO ? LOWEST_SCALE : scale_for(encoder, x);
        block.scale = scale > block.scale ? scale : block.scale;
    }
    block.scale = block.scale < HIGHEST_SCALE ? block.scale : HIGHEST_SCALE;

    uint64_t largest = largest_at(format, block.scale);
    for (size_t i = 0; i < count; i++) {
        lmul_number x = lmul_scaled(within_range(format, values[i]), -block.scale);
        uint64_t magnitude = magnitude_code(format, x);
        block.codes[i] = signed_code(format, x.negative, magnitude > largest ? largest : magnitude);
        if (counts != NULL) {
            counts->saturated += magnitude > largest;
            counts->flushed += magnitude == 0 && values[i].kind != LMUL_ZERO;
        }
    }
    return block;
}
