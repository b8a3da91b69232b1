/* SPDX-License-Identifier: Apache-2.0
 *
 * Tables of bytes. Gathering from memory is slow, so a short table is held in a few vectors. An
 * index's low bits pick the lane, the next two the byte, and the rest the vector.
 */
#ifndef LMUL_VECTOR_LOOKUP_H
#define LMUL_VECTOR_LOOKUP_H

#include "types.h"

enum { VECTOR_BYTES = 4 * LANES };

INLINE vu pick_from_pair(const uint32_t *packed, vu index, vi second) {
    return choose(second, permute(load(packed + LANES), index), permute(load(packed), index));
}

INLINE vu look_up(const lmul_table *table, int vectors, vu index) {
    _Static_assert(LMUL_TABLE_VECTORS == 4, "two pairs");
    if (vectors == 0) {
        return gather(table->words, index);
    }
    vu word = permute(load(table->packed), index);
    if (vectors > 1) {
        vi odd = (index & VECTOR_BYTES) == VECTOR_BYTES;
        word = pick_from_pair(table->packed, index, odd);
        if (vectors > 2) {
            word = choose(below(index, 2 * VECTOR_BYTES), word,
                          pick_from_pair(table->packed + 2 * LANES, index, odd));
        }
    }
    return (word >> (index / LANES % 4 * 8)) & UINT8_MAX;
}

#endif
