/* SPDX-License-Identifier: Apache-2.0 */
#include "softmax.h"

enum { BITS = LMUL_LOGIT_FRACTION_BITS, STEPS = 1 << BITS };

void lmul_softmax_init(lmul_softmax *softmax, const lmul_config *config) {
    enum { POINT = 30, ROOT = 1076653033 }; /* 2^(1/256) in units of 2^-30 */
    lmul_arithmetic_init(&softmax->arithmetic, config);
    lmul_log_table_init(&softmax->log, LMUL_FP32.man_bits, BITS, BITS, 0);
    uint64_t power = (uint64_t)1 << POINT;
    for (int i = 0; i < STEPS; i++) {
        softmax->antilog[i] = (uint8_t)(lmul_shift_nearest_even(power, POINT - BITS) - STEPS);
        power = (power * ROOT) >> POINT;
    }
}

static uint64_t fraction_of(int64_t logarithm) {
    return (uint64_t)logarithm % STEPS;
}

static uint64_t keep_top(uint64_t fraction, int bits) {
    return bits >= BITS ? fraction : fraction & ~lmul_low_bits(BITS - bits);
}

lmul_weight lmul_weigh(const lmul_softmax *softmax, int64_t logit, int64_t maximum) {
    const lmul_config *config = &softmax->arithmetic.config;
    int64_t depth = maximum - lmul_shift_floor(logit, BITS);
    if (depth > LMUL_DEEPEST_WEIGHT) {
        return (lmul_weight){lmul_special(LMUL_ZERO, false), 0};
    }
    uint64_t fraction = 0;
    uint64_t mantissa = 0;
    if (config->product == LMUL_PRODUCT_CORRECTED) {
        /* The lanes take logarithms, and a logit already is one. */
        fraction = keep_top(fraction_of(logit), config->log_bits);
        mantissa = softmax->antilog[fraction];
    } else {
        mantissa = keep_top(softmax->antilog[fraction_of(logit)], lmul_kept_bits(config));
        fraction = mantissa;
    }
    return (lmul_weight){
        lmul_number_make(false, STEPS + fraction, -BITS - (int)depth),
        lmul_shift_right((STEPS + mantissa) << (LMUL_TOTAL_FRACTION_BITS - BITS), depth)};
}

lmul_number lmul_merge(lmul_number sum, int64_t rise, lmul_number partial) {
    enum { NEGLIGIBLE = 511 }; /* any larger rise gives the same bits */
    int shift = rise < NEGLIGIBLE ? (int)rise : NEGLIGIBLE;
    lmul_number rescaled = lmul_scaled(lmul_flush(LMUL_FP32, sum), -shift);
    return lmul_round(LMUL_FP32, lmul_number_add(lmul_round(LMUL_FP32, partial), rescaled));
}

static int64_t logarithm_of(const lmul_softmax *softmax, lmul_number x) {
    return (int64_t)x.exponent * STEPS + (int64_t)lmul_log_fraction(&softmax->log, x);
}

float lmul_normalise(const lmul_softmax *softmax, lmul_number sum, uint64_t total, int result_exp) {
    sum = lmul_flush(LMUL_FP32, sum);
    if (total == 0 || sum.kind == LMUL_ZERO) {
        return 0.0F;
    }
    if (!lmul_is_finite(sum)) {
        return lmul_number_to_float(sum);
    }
    lmul_number divisor = lmul_number_make(false, total, -LMUL_TOTAL_FRACTION_BITS);
    int64_t quotient = logarithm_of(softmax, sum) - logarithm_of(softmax, divisor);
    if (softmax->arithmetic.config.product == LMUL_PRODUCT_CORRECTED) {
        quotient -= LMUL_EDGE_CORRECTION >> (16 - BITS); /* the weights did not give up theirs */
    }
    int exponent = (int)lmul_shift_floor(quotient, BITS) - BITS + result_exp;
    uint64_t mantissa = STEPS + softmax->antilog[fraction_of(quotient)];
    return lmul_number_to_float(lmul_number_make(sum.negative, mantissa, exponent));
}
