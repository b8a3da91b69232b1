/* SPDX-License-Identifier: Apache-2.0 */
#include "random.h"

/* How often a block has a scale of 0 or 255, and a far zero point. */
typedef struct block_style {
    int centre, odd_scales, far;
    bool centred;
} block_style;

static void fill_block(lmul_block_kind kind, block_style style, uint8_t *block) {
    for (size_t i = 0; i < lmul_blocks_row_bytes(kind, 1); i++) {
        block[i] = (uint8_t)random_bits();
    }
    int scale = one_in(style.odd_scales) ? 255 * one_in(2) : style.centre + random_between(-1, 1);
    block[kind == LMUL_BLOCKS_Q4 ? 0 : LMUL_BLOCK] = (uint8_t)scale;
    if (kind == LMUL_BLOCKS_Q4) {
        block[1] &= one_in(style.far) ? 0xff : 0xbf;
        block[2] = style.centred ? 0 : block[2];
    }
}

lmul_tensor random_blocks(size_t batch, size_t rows, size_t cols) {
    enum { NEVER = 1 << 30 };
    lmul_block_kind kind = one_in(3) ? LMUL_BLOCKS_LOG8 : LMUL_BLOCKS_Q4;
    size_t size = lmul_blocks_row_bytes(kind, 1);
    size_t row_bytes = lmul_blocks_row_bytes(kind, cols);
    lmul_blocks *blocks = allocate(1, sizeof *blocks);
    *blocks = (lmul_blocks){.batch = batch, .rows = rows, .cols = cols, .kind = kind};
    blocks->row_stride = row_bytes + (size_t)random_between(0, 5);
    blocks->batch_stride = rows * blocks->row_stride + (size_t)random_between(0, 5);
    for (size_t i = 0; i < LMUL_CODEBOOK_ENTRIES; i++) {
        blocks->codebook[i] = (int8_t)(one_in(8) ? 0 : random_between(INT8_MIN, INT8_MAX));
    }
    block_style style = {.centre = one_in(3) ? random_between(2, 253) : 127};
    style.odd_scales = one_in(4) ? random_between(2, 200) : NEVER;
    style.far = one_in(2) ? random_between(1, 40) : NEVER;
    style.centred = one_in(2);

    /* No byte follows the last block, so that a sanitizer sees a read past it. */
    size_t last_row = (batch - 1) * blocks->batch_stride + (rows - 1) * blocks->row_stride;
    uint8_t *data = allocate(batch * rows == 0 ? 0 : last_row + row_bytes, 1);
    for (size_t row = 0; row < batch * rows; row++) {
        size_t first = row / rows * blocks->batch_stride + row % rows * blocks->row_stride;
        for (size_t at = 0; at < row_bytes; at += size) {
            fill_block(kind, style, data + first + at);
        }
    }
    blocks->data = data;
    note("blocks of kind %d [%zu, %zu, %zu], scales near %d", (int)kind, batch, rows, cols,
         style.centre);
    return lmul_tensor_blocks(blocks);
}
