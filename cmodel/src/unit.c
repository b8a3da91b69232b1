/* SPDX-License-Identifier: Apache-2.0 */
#include "unit.h"

#include "product.h"

static lmul_number unit_operand(const lmul_config *config, uint64_t code) {
    lmul_number x = lmul_unpack(config->input, code);
    return lmul_cut(config->subnormals ? x : lmul_flush(config->input, x), lmul_kept_bits(config));
}

/* Rounds to the format's precision, as if its exponent had no limits. */
static lmul_number round_fraction(lmul_format format, lmul_number x) {
    if (x.kind != LMUL_FINITE) {
        return x;
    }
    uint64_t kept = lmul_shift_nearest_even(x.significand, LMUL_POINT - format.man_bits);
    return lmul_number_make(x.negative, kept, x.exponent - format.man_bits);
}

uint64_t lmul_unit_code(const lmul_config *config, bool exact, uint64_t a, uint64_t b) {
    lmul_format format = config->input;
    lmul_number left = unit_operand(config, a);
    lmul_number right = unit_operand(config, b);
    lmul_number product = exact ? lmul_number_multiply(left, right)
                                : lmul_add_logarithms(left, right, lmul_offset_exp(config));
    if (!config->subnormals) {
        product = lmul_flush(format, round_fraction(format, product));
    }
    if (config->saturate && lmul_overflows(format, LMUL_ROUND_NEAREST_EVEN, product)) {
        return (product.negative ? lmul_format_sign(format) : 0) | lmul_format_largest(format);
    }
    return lmul_pack(format, LMUL_ROUND_NEAREST_EVEN, product);
}

static lmul_status check(const lmul_config *config, uint64_t a, uint64_t b, const uint64_t *y) {
    lmul_status status = lmul_check_scalar_config(config);
    if (status != LMUL_OK) {
        return status;
    }
    bool codes_fit = (a | b) <= lmul_low_bits(lmul_format_bits(config->input));
    return y != NULL && codes_fit ? LMUL_OK : LMUL_ERROR_ARGUMENT;
}

lmul_status lmul_core(const lmul_config *config, uint64_t a, uint64_t b, uint64_t *y) {
    lmul_status status = check(config, a, b, y);
    if (status != LMUL_OK) {
        return status;
    }
    int man_bits = config->input.man_bits;
    int offset_exp = lmul_offset_exp(config);
    uint64_t sign = lmul_format_sign(config->input);
    uint64_t kept = (sign - 1) & ~lmul_low_bits(man_bits - lmul_kept_bits(config));
    uint64_t bias = (uint64_t)lmul_format_bias(config->input) << man_bits;
    uint64_t offset = offset_exp == 0 ? 0 : (uint64_t)1 << (man_bits - offset_exp);
    *y = ((a ^ b) & sign) | (((a & kept) + (b & kept) - bias + offset) & (sign - 1));
    return LMUL_OK;
}

lmul_status lmul_unit(const lmul_config *config, uint64_t a, uint64_t b, uint64_t *y) {
    lmul_status status = check(config, a, b, y);
    if (status == LMUL_OK) {
        *y = lmul_unit_code(config, false, a, b);
    }
    return status;
}

lmul_status lmul_exact_unit(const lmul_config *config, uint64_t a, uint64_t b, uint64_t *y) {
    lmul_status status = check(config, a, b, y);
    if (status != LMUL_OK) {
        return status;
    }
    if (config->input.man_bits > LMUL_FP32.man_bits) {
        return LMUL_ERROR_CONFIG;
    }
    *y = lmul_unit_code(config, true, a, b);
    return LMUL_OK;
}
