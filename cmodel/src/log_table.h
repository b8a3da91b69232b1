/* SPDX-License-Identifier: Apache-2.0
 *
 * A mantissa's logarithm by table, as rtl/lmul_log_table.v.
 */
#ifndef LMUL_LOG_TABLE_H
#define LMUL_LOG_TABLE_H

#include "config.h"

/* In units of 2^-16: half the mean error of reading 2^f as 1 + f. Each operand gives it up. */
#define LMUL_EDGE_CORRECTION 1881

typedef struct lmul_log_table {
    int index_bits; /* the mantissa's top bits */
    int log_bits;
    uint8_t entries[1 << (LMUL_MAX_LOG_BITS + 2)];
} lmul_log_table;

void lmul_log_table_init(lmul_log_table *table, int man_bits, int index_bits, int log_bits,
                         int correction);

static inline uint64_t lmul_log_fraction(const lmul_log_table *table, lmul_number x) {
    return table->entries[lmul_fraction(x, table->index_bits)];
}

#endif
