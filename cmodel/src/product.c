/* SPDX-License-Identifier: Apache-2.0 */
#include "product.h"

lmul_number lmul_add_logarithms(lmul_number a, lmul_number b, int offset_exp) {
    lmul_number product = lmul_product_kind(a, b);
    if (product.kind != LMUL_FINITE) {
        return product;
    }
    uint64_t offset = offset_exp == 0 ? 0 : LMUL_ONE >> offset_exp;
    uint64_t fractions = (a.significand - LMUL_ONE) + (b.significand - LMUL_ONE) + offset;
    product.exponent = a.exponent + b.exponent + (int)(fractions / LMUL_ONE);
    product.significand = LMUL_ONE + fractions % LMUL_ONE;
    return product;
}

lmul_number lmul_wide_product(const lmul_config *config, lmul_number a, lmul_number b) {
    if (config->product == LMUL_PRODUCT_EXACT) {
        return lmul_number_multiply(a, b);
    }
    bool paper = config->product == LMUL_PRODUCT_PAPER;
    return lmul_add_logarithms(a, b, paper ? lmul_offset_exp(config) : 0);
}
