/* SPDX-License-Identifier: Apache-2.0 */
#include "lanes.h"

#include <stdlib.h>

int64_t lmul_lane(const lmul_config *config, lmul_number product, int unit) {
    if (product.kind == LMUL_ZERO) {
        return 0;
    }
    uint64_t ties_down = config->packing == LMUL_PACKING_LOG8;
    uint64_t halves =
        lmul_shift_right(product.significand - ties_down, LMUL_POINT - 1 + unit - product.exponent);
    int64_t magnitude = (int64_t)((halves + 1) / 2);
    return product.negative ? -magnitude : magnitude;
}

/* Depths add. A straight line stands for the antilogarithm, lowered in the middle of the octave. */
static lmul_number log8_product(unsigned a, unsigned b) {
    enum { POINT = 6, MIDDLE_BEGIN = 4, MIDDLE_END = 12 };
    int left = (int)(a % LMUL_LOG8_SIGN);
    int right = (int)(b % LMUL_LOG8_SIGN);
    int octaves = (left + right) / LMUL_LOG8_STEPS;
    int steps = (left + right) % LMUL_LOG8_STEPS;
    int fraction = (1 << POINT) - 2 * steps - (steps >= MIDDLE_BEGIN && steps < MIDDLE_END);
    uint64_t magnitude = left == 0 || right == 0 ? 0 : (uint64_t)fraction;
    return lmul_number_make((a ^ b) >= LMUL_LOG8_SIGN, magnitude, 2 - octaves - POINT);
}

/* The product of the significands, without the partial products of its lowest columns: two in e4m3,
 * and three in e3m4, where a constant stands for their mean. */
static lmul_number cut_float_product(lmul_number a, lmul_number b, int man_bits) {
    lmul_number product = lmul_product_kind(a, b);
    if (product.kind != LMUL_FINITE) {
        return product;
    }
    uint64_t x = a.significand >> (LMUL_POINT - man_bits);
    uint64_t y = b.significand >> (LMUL_POINT - man_bits);
    int columns = man_bits - 1;
    uint64_t kept = columns == 3 ? 4 : 0;
    for (int row = 0; row <= man_bits; row++) {
        kept += (x * (y & (1U << row))) & ~lmul_low_bits(columns);
    }
    return lmul_number_make(product.negative, kept, a.exponent + b.exponent - 2 * man_bits);
}

lmul_number lmul_code_product(const lmul_config *config, unsigned a, unsigned b) {
    const lmul_block_format *format = lmul_block_format_of(config->packing);
    if (format->kind == LMUL_CODE_LOGARITHM) {
        return log8_product(a, b);
    }
    lmul_number left = lmul_code_value(format, a);
    lmul_number right = lmul_code_value(format, b);
    return config->product == LMUL_PRODUCT_CUT
               ? cut_float_product(left, right, format->code.man_bits)
               : lmul_number_multiply(left, right);
}

int lmul_cut_columns(const lmul_config *config) {
    return 2 * config->input.man_bits - config->lane_bits;
}

int lmul_cut_digit(int b, int place) {
    enum { LOW_ONES = 1 + 4 + 16 }; /* makes each low digit's range start at 0 */
    int64_t rest = lmul_shift_floor(b + LOW_ONES, 2 * place);
    return (int)(place == LMUL_CUT_DIGITS - 1 ? rest : (int64_t)((uint64_t)rest % 4) - 1);
}

int lmul_cut_loss(int b, int columns) {
    int loss = 0;
    for (int place = 0; place < LMUL_CUT_DIGITS; place++) {
        int digit = lmul_cut_digit(b, place);
        int last_bit = 1 << (columns > 2 * place ? columns : 2 * place);
        int step = abs(digit) << (2 * place);
        step = step < last_bit ? step : last_bit;
        if (digit != 0) {
            loss += digit > 0 ? last_bit - step : last_bit + step;
        }
    }
    return loss;
}

/* Each digit of b gives a row, in one's complement if negative, which drops its lowest columns.
 * What the group loses on average is added back once. */
static int64_t cut_integer_lanes(const lmul_config *config, const uint8_t *a, const uint8_t *b) {
    const lmul_block_format *format = lmul_block_format_of(config->packing);
    int columns = lmul_cut_columns(config);
    int64_t sum = 0;
    int loss = 0;
    for (int lane = 0; lane < config->dot; lane++) {
        int right = lmul_code_integer(format, b[lane]);
        for (int place = 0; place < LMUL_CUT_DIGITS; place++) {
            int digit = lmul_cut_digit(right, place);
            int64_t row = digit * lmul_code_integer(format, a[lane]) - (digit < 0);
            sum += lmul_shift_floor(row * (1 << (2 * place)), columns);
        }
        loss += lmul_cut_loss(right, columns);
    }
    return sum + ((loss + (1 << columns)) >> (columns + 1));
}

int lmul_packed_unit(const lmul_config *config) {
    return 2 * lmul_block_format_of(config->packing)->top_exponent + 2 - config->lane_bits;
}

int64_t lmul_packed_lanes(const lmul_config *config, const uint8_t *a, const uint8_t *b) {
    if (lmul_cuts_integers(config)) {
        return cut_integer_lanes(config, a, b);
    }
    int unit = lmul_packed_unit(config);
    int64_t sum = 0;
    for (int lane = 0; lane < config->dot; lane++) {
        sum += lmul_lane(config, lmul_code_product(config, a[lane], b[lane]), unit);
    }
    return sum;
}
