/* SPDX-License-Identifier: Apache-2.0 */
#include "blocks.h"

#include <string.h>

size_t lmul_blocks_row_bytes(lmul_block_kind kind, size_t cols) {
    size_t count = lmul_ceil_div(cols, LMUL_BLOCK);
    if (kind == LMUL_BLOCKS_Q4) {
        return count * LMUL_Q4_BYTES;
    }
    return kind == LMUL_BLOCKS_LOG8 ? count * LMUL_LOG8_BYTES : 0;
}

lmul_tensor lmul_tensor_blocks(const lmul_blocks *blocks) {
    lmul_blocks shape = blocks != NULL ? *blocks : (lmul_blocks){0};
    return lmul_tensor_contiguous(blocks, LMUL_TYPE_BLOCKS, shape.batch, shape.rows, shape.cols);
}

lmul_blocks lmul_blocks_in_rows(const uint8_t *data, lmul_block_kind kind, const int8_t *codebook,
                                size_t batch, size_t rows, size_t cols) {
    size_t bytes = lmul_blocks_row_bytes(kind, cols);
    lmul_blocks blocks = {data, batch, rows, cols, rows * bytes, bytes, kind, {0}, {0}};
    if (codebook != NULL) {
        memcpy(blocks.codebook, codebook, sizeof blocks.codebook);
    }
    return blocks;
}

static bool can_address(size_t count, size_t stride) {
    return count <= 1 || stride <= PTRDIFF_MAX / 4 / (count - 1);
}

/* A view keeps its tensor's strides, or repeats one matrix or one row. */
static bool steps_as(size_t count, ptrdiff_t stride, size_t limit, size_t own_stride) {
    return limit != 0 &&
           (count == 1 || stride == 0 || (count <= limit && (size_t)stride == own_stride));
}

lmul_status lmul_check_blocks(const lmul_config *config, const lmul_tensor *x) {
    const lmul_blocks *blocks = x->data;
    if (blocks == NULL || !LMUL_RESERVED_IS_ZERO(blocks) ||
        lmul_blocks_row_bytes(blocks->kind, 1) == 0) {
        return LMUL_ERROR_ARGUMENT;
    }
    if (!lmul_count_fits(blocks->batch, blocks->rows, blocks->cols) ||
        !lmul_count_fits(x->batch, x->rows, x->cols) ||
        !can_address(blocks->batch, blocks->batch_stride) ||
        !can_address(blocks->rows, blocks->row_stride)) {
        return LMUL_ERROR_TOO_LARGE;
    }
    if (config->packing != LMUL_PACKING_LOG8) {
        return LMUL_ERROR_PACKED;
    }
    if (lmul_tensor_count(x) == 0) {
        return LMUL_OK;
    }
    if (blocks->data == NULL) {
        return LMUL_ERROR_ARGUMENT;
    }
    bool whole_rows =
        x->cols == blocks->cols && (x->col_stride == 1 || x->cols == 1) &&
        steps_as(x->rows, x->row_stride, blocks->rows, blocks->cols) &&
        steps_as(x->batch, x->batch_stride, blocks->batch, blocks->rows * blocks->cols);
    return whole_rows ? LMUL_OK : LMUL_ERROR_PACKED;
}
