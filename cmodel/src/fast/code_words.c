/* SPDX-License-Identifier: Apache-2.0 */
#include "code_words.h"

#include <string.h>

#include "lanes.h"
#include "plan.h"

lmul_lane_kind lmul_lane_kind_of(const lmul_config *config) {
    if (config->product == LMUL_PRODUCT_EXACT) {
        return LMUL_LANE_MULTIPLY;
    }
    if (lmul_cuts_integers(config)) {
        return LMUL_LANE_DIGITS;
    }
    return lmul_is_packed(config) ? LMUL_LANE_LOOK_UP : LMUL_LANE_ADD;
}

static uint32_t pattern_of(lmul_number x) {
    return (uint32_t)lmul_pack(LMUL_FP32, LMUL_ROUND_TRUNCATE, x);
}

/* In a strip, this makes a lane's last bit worth 2^guard_bits. */
static int strip_exponent(const lmul_config *config) {
    return config->guard_bits - lmul_packed_unit(config);
}

static void multiply_words(lmul_code_words *words, const lmul_config *config, unsigned code) {
    lmul_number x = lmul_code_value(lmul_block_format_of(config->packing), code);
    uint32_t ties_away = x.kind != LMUL_ZERO;
    words->strip[code] = pattern_of(lmul_scaled(x, strip_exponent(config))) + ties_away;
    words->panel[code] = pattern_of(x);
}

/* Which row and column of the table of mantissas a code takes. */
static unsigned mantissa_of(const lmul_config *config, unsigned code, lmul_number value) {
    return config->packing == LMUL_PACKING_LOG8
               ? (0 - code) % LMUL_LOG8_STEPS
               : (unsigned)lmul_fraction(value, config->input.man_bits);
}

/* Each word is a signed power of two, with the mantissa's number in bits too low to move a
 * rounding. They do break its ties: away from zero, unless a strip's word is lowered. So that they
 * always do, a strip numbers the mantissa 0 as LMUL_MANTISSAS. */
static void look_up_words(lmul_code_words *words, const lmul_config *config, unsigned code) {
    enum { NEGLIGIBLE = -60, LOWERED = 1 << 8 };
    lmul_number x = lmul_code_value(lmul_block_format_of(config->packing), code);
    if (x.kind == LMUL_ZERO) {
        words->panel[code] = lmul_power_pattern(NEGLIGIBLE);
        return;
    }
    unsigned mantissa = mantissa_of(config, code, x);
    unsigned row = mantissa != 0 ? mantissa : LMUL_MANTISSAS;
    uint32_t sign = x.negative ? F32_SIGN : 0;
    words->panel[code] = sign | lmul_power_pattern(x.exponent) | mantissa;
    words->strip[code] = (sign | lmul_power_pattern(x.exponent + strip_exponent(config))) +
                         row * (LMUL_MANTISSAS / LMUL_MANTISSA_STEP) -
                         (config->packing == LMUL_PACKING_LOG8 ? LOWERED : 0);
}

/* From the products of the codes whose values lie in [1, 2). */
static void fill_mantissas(lmul_code_words *words, const lmul_config *config) {
    unsigned codes[LMUL_MANTISSAS] = {0};
    for (unsigned code = 0; code < LMUL_CODES; code++) {
        if (words->panel[code] - F32_ONE < LMUL_MANTISSAS) {
            codes[words->panel[code] - F32_ONE] = code;
        }
    }
    for (size_t i = 0; i < sizeof words->mantissas; i++) {
        lmul_number product = lmul_code_product(config, codes[i / LMUL_MANTISSAS % LMUL_MANTISSAS],
                                                codes[i % LMUL_MANTISSAS]);
        words->mantissas[i] = (uint8_t)((pattern_of(product) - F32_ONE) >> 16);
    }
}

/* A row of a cut product is floor((a + 1/4) * digit * 2^shift), plus an amount that depends on b
 * alone. A panel's word has the digits, and above them that amount together with b's loss. */
static void digit_words(lmul_code_words *words, const lmul_config *config, unsigned code) {
    int value = lmul_code_integer(lmul_block_format_of(config->packing), code);
    int columns = lmul_cut_columns(config);
    int64_t rest = lmul_cut_loss(value, columns);
    for (int place = 0; place < LMUL_CUT_DIGITS; place++) {
        int digit = lmul_cut_digit(value, place);
        int64_t weight = 1 << (2 * place);
        rest += (lmul_shift_floor(digit < 0 ? -weight : 0, columns) -
                 lmul_shift_floor(digit * weight, columns + 2)) *
                (2 << columns);
        words->panel[code] |= (uint32_t)digit % (1 << LMUL_DIGIT_BITS) << (LMUL_DIGIT_BITS * place);
    }
    words->panel[code] |= (uint32_t)rest << LMUL_LOSS_SHIFT;
    words->strip[code] = pattern_of(lmul_number_from_int(4 * value + 1, -2));
}

void lmul_code_words_init(lmul_code_words *words, const lmul_config *config) {
    lmul_lane_kind kind = lmul_lane_kind_of(config);
    memset(words, 0, sizeof *words);
    for (unsigned code = 0; code < 1U << lmul_format_bits(config->input); code++) {
        if (kind == LMUL_LANE_MULTIPLY) {
            multiply_words(words, config, code);
        } else if (kind == LMUL_LANE_LOOK_UP) {
            look_up_words(words, config, code);
        } else {
            digit_words(words, config, code);
        }
    }
    if (kind == LMUL_LANE_LOOK_UP) {
        fill_mantissas(words, config);
    }
}
