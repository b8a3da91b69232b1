/* SPDX-License-Identifier: Apache-2.0
 *
 * One product with a wide exponent, as rtl/lmul_product.v.
 */
#ifndef LMUL_PRODUCT_H
#define LMUL_PRODUCT_H

#include "config.h"

/* L-Mul: adds exponents and fractions, and 2^-offset_exp unless offset_exp is 0. */
lmul_number lmul_add_logarithms(lmul_number a, lmul_number b, int offset_exp);

/* The configuration's product of two results of lmul_operand(). */
lmul_number lmul_wide_product(const lmul_config *config, lmul_number a, lmul_number b);

#endif
