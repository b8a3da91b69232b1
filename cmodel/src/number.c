/* SPDX-License-Identifier: Apache-2.0 */
#include "number.h"

static int leading_one(uint64_t value) {
#if defined(__GNUC__)
    return 63 - __builtin_clzll(value);
#else
    int position = 0;
    while ((value >>= 1) != 0) {
        position++;
    }
    return position;
#endif
}

static uint64_t shift_sticky(uint64_t value, int shift) {
    return lmul_shift_right(value, shift) | ((value & lmul_low_bits(shift)) != 0);
}

int lmul_clog2(uint64_t value) {
    return value <= 1 ? 0 : leading_one(value - 1) + 1;
}

uint64_t lmul_shift_nearest_even(uint64_t value, int shift) {
    if (shift == 0) {
        return value;
    }
    uint64_t kept = lmul_shift_right(value, shift);
    bool half = (lmul_shift_right(value, shift - 1) & 1) != 0;
    bool beyond_half = (value & lmul_low_bits(shift - 1)) != 0;
    return kept + (half && (beyond_half || (kept & 1) != 0));
}

int64_t lmul_shift_floor(int64_t value, int shift) {
    return value < 0 ? ~(~value >> shift) : value >> shift;
}

lmul_number lmul_number_make(bool negative, uint64_t magnitude, int exponent) {
    if (magnitude == 0) {
        return lmul_special(LMUL_ZERO, negative);
    }
    int top = leading_one(magnitude);
    uint64_t significand = top > LMUL_POINT ? shift_sticky(magnitude, top - LMUL_POINT)
                                            : magnitude << (LMUL_POINT - top);
    return (lmul_number){LMUL_FINITE, negative, exponent + top, significand};
}

lmul_number lmul_number_from_int(int64_t value, int exponent) {
    return lmul_number_make(value < 0, value < 0 ? 0 - (uint64_t)value : (uint64_t)value, exponent);
}

static lmul_number add_finite(lmul_number large, lmul_number small) {
    uint64_t aligned = shift_sticky(small.significand, large.exponent - small.exponent);
    uint64_t magnitude = large.negative == small.negative ? large.significand + aligned
                                                          : large.significand - aligned;
    return lmul_number_make(large.negative && magnitude != 0, magnitude,
                            large.exponent - LMUL_POINT);
}

lmul_number lmul_number_add(lmul_number a, lmul_number b) {
    if (a.kind != b.kind) {
        return a.kind > b.kind ? a : b; /* lmul_kind lists each kind after those it absorbs */
    }
    if (a.kind == LMUL_FINITE) {
        bool a_larger =
            a.exponent != b.exponent ? a.exponent > b.exponent : a.significand > b.significand;
        return a_larger ? add_finite(a, b) : add_finite(b, a);
    }
    if (a.kind == LMUL_INFINITE && a.negative != b.negative) {
        return lmul_special(LMUL_NAN, false);
    }
    return lmul_special(a.kind, a.negative && b.negative);
}

lmul_number lmul_product_kind(lmul_number a, lmul_number b) {
    bool negative = a.negative != b.negative;
    bool zero = a.kind == LMUL_ZERO || b.kind == LMUL_ZERO;
    bool infinite = a.kind == LMUL_INFINITE || b.kind == LMUL_INFINITE;
    if (a.kind == LMUL_NAN || b.kind == LMUL_NAN || (zero && infinite)) {
        return lmul_special(LMUL_NAN, negative);
    }
    if (infinite) {
        return lmul_special(LMUL_INFINITE, negative);
    }
    return lmul_special(zero ? LMUL_ZERO : LMUL_FINITE, negative);
}

lmul_number lmul_number_multiply(lmul_number a, lmul_number b) {
    enum { KEPT = 31, DROPPED = LMUL_POINT - KEPT };
    lmul_number product = lmul_product_kind(a, b);
    if (product.kind != LMUL_FINITE) {
        return product;
    }
    uint64_t magnitude = (a.significand >> DROPPED) * (b.significand >> DROPPED);
    return lmul_number_make(product.negative, magnitude, a.exponent + b.exponent - 2 * KEPT);
}
