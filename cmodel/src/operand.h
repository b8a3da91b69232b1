/* SPDX-License-Identifier: Apache-2.0
 *
 * What the array's edge makes of an input code, as rtl/lmul_operand.v.
 */
#ifndef LMUL_OPERAND_H
#define LMUL_OPERAND_H

#include "log_table.h"

/* A configuration with the table that follows from it. */
typedef struct lmul_arithmetic {
    lmul_config config;
    lmul_log_table log; /* corrected product only */
} lmul_arithmetic;

void lmul_arithmetic_init(lmul_arithmetic *arithmetic, const lmul_config *config);

static inline bool lmul_normalises_subnormals(lmul_format format) {
    return format.exp_bits <= 5;
}

/* The value that a matmul reads from a code. */
lmul_number lmul_operand_value(lmul_format format, uint64_t code);

/* That value with its fraction cut, or replaced by its corrected logarithm. */
lmul_number lmul_operand(const lmul_arithmetic *arithmetic, uint64_t code);

#endif
