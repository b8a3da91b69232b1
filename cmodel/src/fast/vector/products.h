/* SPDX-License-Identifier: Apache-2.0
 *
 * Element-wise products. Magnitudes are multiplied as words with a 9-bit exponent and twice the
 * bias, which neither overflow nor underflow. Subnormals go to the scalar code one by one.
 */
#ifndef LMUL_VECTOR_PRODUCTS_H
#define LMUL_VECTOR_PRODUCTS_H

#include "cast.h"

typedef struct products {
    vu words;
    vi left_out;
} products;

INLINE products corrected_products(const lmul_config *config, const edge *at, vu a, vu b) {
    vu left = operand_magnitude(at, a);
    vu right = operand_magnitude(at, b);
    vu product = left + right;
    if (config->lane_bits == config->log_bits + 1) {
        /* The narrowest lane lacks the last bit of a product that does not carry. */
        vi carried = above((left & F32_FRACTION) + (right & F32_FRACTION), F32_FRACTION);
        product += unless(carried, product & (F32_LEAST_NORMAL >> config->log_bits));
    }
    vi zero = (left == 0) | (right == 0);
    vi subnormal = product < F32_ONE + F32_LEAST_NORMAL;
    product = min_u(product - F32_ONE, splat(F32_INFINITY)) | ((a ^ b) & F32_SIGN);
    product = choose(is_non_finite(max_u(left, right)), splat(F32_NAN), unless(zero, product));
    return (products){product, subnormal & ~zero};
}

INLINE products unit_products(const lmul_plan *plan, const edge *at, const grid_lanes *result, vu a,
                              vu b) {
    const lmul_config *config = &plan->arithmetic.config;
    vu left = cast_magnitude(&at->grid, a & F32_MAGNITUDE);
    vu right = cast_magnitude(&at->grid, b & F32_MAGNITUDE);
    vu smaller = min_u(left, right);
    vu larger = max_u(left, right);
    left &= at->kept;
    right &= at->kept;
    vu product = left + right + plan->offset;
    if (config->product == LMUL_PRODUCT_EXACT) {
        vf fractions =
            (vf)((left & F32_FRACTION) | F32_ONE) * (vf)((right & F32_FRACTION) | F32_ONE);
        product = (left & F32_INFINITY) + (right & F32_INFINITY) + ((vu)fractions - F32_ONE);
    }
    vu least = result->least_normal + F32_ONE;
    vi zero = smaller < result->least_normal;
    vi left_out = config->subnormals ? (zero | (product < least)) & (smaller != 0) : (vi){0};
    product = round_fraction(result, product);
    vi vanishes = zero | (product < least);
    vu overflow = config->saturate ? result->largest : result->overflow;
    product = choose(product > result->largest + F32_ONE, overflow, product - F32_ONE);
    product = choose(is_non_finite(larger), larger, unless(vanishes, product));
    vi nan = above(larger, F32_INFINITY) | (zero & (larger == F32_INFINITY));
    return (products){choose(nan, splat(F32_NAN), product | ((a ^ b) & F32_SIGN)), left_out};
}

static void multiply_elements(const lmul_plan *plan, const uint32_t *a, const uint32_t *b,
                              size_t count, float *y) {
    const lmul_config *config = &plan->arithmetic.config;
    const edge at = edge_of(plan);
    const grid_lanes result = grid_lanes_of(lmul_grid_of(config->input, LMUL_ROUND_NEAREST_EVEN));
    const bool rounds_twice = config->product == LMUL_PRODUCT_EXACT && plan->input.dropped != 0 &&
                              2 * lmul_kept_bits(config) >= F32_POINT;
    for (size_t i = 0; i < count; i += LANES) {
        products some = at.corrected ? corrected_products(config, &at, load(a + i), load(b + i))
                                     : unit_products(plan, &at, &result, load(a + i), load(b + i));
        store_some(y + i, some.words, count - i);
        if (rounds_twice || any(some.left_out)) {
            uint32_t left_out[LANES];
            store(left_out, (vu)some.left_out);
            for (size_t j = i; j < i + LANES && j < count; j++) {
                if (rounds_twice || left_out[j - i] != 0) {
                    y[j] = lmul_scalar_multiply_elements(plan, a[j], b[j]);
                }
            }
        }
    }
}

#endif
