/* SPDX-License-Identifier: Apache-2.0
 *
 * Where operands lie: in the caller's tensors, and as strips and panels in scratch memory.
 */
#ifndef LMUL_LAYOUT_H
#define LMUL_LAYOUT_H

#include "kernels.h"

static inline size_t lmul_bytes_of(const lmul_tensor *x) {
    return lmul_tensor_count(x) * lmul_element_bytes(x);
}

/* These make one matrix of the batch, or one row of each matrix, if the strides allow. */
bool lmul_join_batches(lmul_tensor *x);
bool lmul_join_rows(lmul_tensor *x);

/* The cache lines of a block that is about to be read, as runs of consecutive lines. */
typedef struct lmul_prefetch {
    uintptr_t run; /* an address, which may pass the tensor's end */
    uintptr_t run_stride;
    size_t run_lines, line, lines;
} lmul_prefetch;

lmul_prefetch lmul_prefetch_of(const lmul_tensor *x, lmul_block block);
void lmul_prefetch_some(lmul_prefetch *ahead, size_t lines);

/* Hands out pieces of `memory`. With no memory it only adds up their sizes. */
typedef struct lmul_arena {
    char *memory;
    size_t used;
} lmul_arena;

/* Aligned to a cache line, and followed by LMUL_SLACK words. */
void *lmul_take(lmul_arena *arena, size_t count, size_t size);

static inline uint32_t *lmul_take_words(lmul_arena *arena, size_t count) {
    return lmul_take(arena, count, sizeof(uint32_t));
}

/* `depth` rounded up to whole groups, and with a packing to whole blocks. */
static inline size_t lmul_whole_groups(const lmul_plan *plan, size_t depth) {
    return lmul_round_up(depth, plan->packed ? LMUL_BLOCK : (size_t)plan->arithmetic.config.dot);
}

lmul_strip lmul_take_strip(lmul_arena *arena, const lmul_plan *plan, size_t depth);
/* `count` panels of one depth. */
lmul_panel *lmul_take_panels(lmul_arena *arena, const lmul_plan *plan, size_t count, size_t depth);

/* Rows of whole blocks, with a word for each code and each scale byte. */
typedef struct lmul_code_rows {
    uint32_t *codes;
    size_t stride;
    uint32_t *scales;
    size_t scale_stride, scale_step; /* between rows, and between the blocks of a row */
} lmul_code_rows;

/* Copies or encodes a rectangle that starts at a block's first column. */
lmul_cast_counts lmul_read_codes(const lmul_plan *plan, const lmul_tensor *x, lmul_block block,
                                 lmul_code_rows to);

/* `count` blocks of a row that was read so, as LMUL_LOG8_BYTES each. */
void lmul_store_blocks(const uint32_t *codes, const uint32_t *scales, size_t count, uint8_t *out);

/* Reads a block into rows of a strip, from `row` on. */
void lmul_read_strip(const lmul_plan *plan, const lmul_tensor *x, lmul_block block,
                     const lmul_strip *strip, size_t row);
/* Reads and packs a block as consecutive panels. */
void lmul_pack_panels(const lmul_plan *plan, const lmul_tensor *x, lmul_block block,
                      lmul_panel *panels);

#endif
