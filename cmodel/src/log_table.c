/* SPDX-License-Identifier: Apache-2.0 */
#include "log_table.h"

enum { POINT = 30, LOG_POINT = 16 };

/* floor(2^16 log2(x / 2^30)) for a quotient in [1, 2): each squaring brings out one bit. */
static int fixed_log2(uint64_t x) {
    int logarithm = 0;
    for (int bit = 0; bit < LOG_POINT; bit++) {
        x = (x * x) >> POINT;
        int carry = (int)(x >> (POINT + 1));
        logarithm = 2 * logarithm + carry;
        x >>= carry;
    }
    return logarithm;
}

void lmul_log_table_init(lmul_log_table *table, int man_bits, int index_bits, int log_bits,
                         int correction) {
    table->index_bits = index_bits;
    table->log_bits = log_bits;
    int step = 1 << (LOG_POINT - log_bits);
    int last = (1 << log_bits) - 1;
    uint64_t width = (uint64_t)1 << (POINT - index_bits);
    /* An entry stands for the mean of the mantissas that share its index. */
    uint64_t middle = (width - ((uint64_t)1 << (POINT - man_bits))) / 2;
    for (uint64_t index = 0; index < (uint64_t)1 << index_bits; index++) {
        int logarithm = fixed_log2(((uint64_t)1 << POINT) + index * width + middle);
        int entry = (logarithm - correction + step / 2) / step;
        entry = entry < 0 ? 0 : entry;
        table->entries[index] = (uint8_t)(entry > last ? last : entry);
    }
}
