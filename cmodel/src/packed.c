/* SPDX-License-Identifier: Apache-2.0 */
#include "packed.h"

#include <string.h>

#include "decoder.h"
#include "encoder.h"

lmul_tensor lmul_tensor_packed(const lmul_packed *packed) {
    lmul_packed shape = packed != NULL ? *packed : (lmul_packed){0};
    return lmul_tensor_contiguous(packed, LMUL_TYPE_PACKED, shape.batch, shape.rows, shape.cols);
}

static lmul_status check_packed(const lmul_packed *packed) {
    if (packed == NULL || !LMUL_RESERVED_IS_ZERO(packed) ||
        lmul_block_format_of(packed->packing) == NULL) {
        return LMUL_ERROR_ARGUMENT;
    }
    if (!lmul_count_fits(packed->batch, packed->rows, packed->cols)) {
        return LMUL_ERROR_TOO_LARGE;
    }
    bool empty = packed->batch * packed->rows * packed->cols == 0;
    return empty || (packed->codes != NULL && packed->scales != NULL) ? LMUL_OK
                                                                      : LMUL_ERROR_ARGUMENT;
}

/* Takes from `room` the rows that one axis of a view steps over. False if it leaves the tensor. */
static bool steps_over_rows(size_t count, ptrdiff_t stride, size_t cols, size_t *room) {
    if (count == 1) {
        return true;
    }
    if (stride < 0 || (size_t)stride % cols != 0 || (size_t)stride / cols > *room / (count - 1)) {
        return false;
    }
    *room -= (size_t)stride / cols * (count - 1);
    return true;
}

static bool views_whole_rows(const lmul_tensor *x, const lmul_packed *packed) {
    size_t rows = packed->batch * packed->rows;
    size_t room = rows - 1;
    return rows != 0 && x->cols == packed->cols && (x->col_stride == 1 || x->cols == 1) &&
           steps_over_rows(x->batch, x->batch_stride, x->cols, &room) &&
           steps_over_rows(x->rows, x->row_stride, x->cols, &room);
}

static bool codes_are_legal(const lmul_tensor *x, const lmul_block_format *format) {
    bool legal[LMUL_CODES];
    for (unsigned code = 0; code < LMUL_CODES; code++) {
        legal[code] = lmul_code_is_legal(format, code);
    }
    for (size_t row = 0; row < x->batch * x->rows; row++) {
        lmul_coded_rows rows = lmul_coded_rows_of(x, row / x->rows);
        const uint8_t *codes = rows.codes + row % x->rows * rows.code_stride;
        for (size_t col = 0; col < x->cols; col++) {
            if (!legal[codes[col]]) {
                return false;
            }
        }
    }
    return true;
}

lmul_status lmul_check_operand(const lmul_config *config, const lmul_tensor *x) {
    if (x == NULL || !lmul_is_coded(x)) {
        return lmul_check_values(config, x);
    }
    if (x->type == LMUL_TYPE_BLOCKS) {
        return lmul_check_blocks(config, x);
    }
    const lmul_packed *packed = x->data;
    lmul_status status = check_packed(packed);
    if (status != LMUL_OK) {
        return status;
    }
    if (!lmul_count_fits(x->batch, x->rows, x->cols)) {
        return LMUL_ERROR_TOO_LARGE;
    }
    if (packed->packing != config->packing) {
        return LMUL_ERROR_PACKED;
    }
    if (lmul_tensor_count(x) == 0) {
        return LMUL_OK;
    }
    /* Every byte is a log8 code. */
    bool legal =
        views_whole_rows(x, packed) && (packed->packing == LMUL_PACKING_LOG8 ||
                                        codes_are_legal(x, lmul_block_format_of(packed->packing)));
    return legal ? LMUL_OK : LMUL_ERROR_PACKED;
}

lmul_status lmul_check_right_operand(const lmul_config *config, const lmul_tensor *b) {
    if (b == NULL || !lmul_is_coded(b)) {
        return lmul_check_values(config, b);
    }
    lmul_tensor columns = lmul_tensor_transposed(*b);
    return lmul_check_operand(config, &columns);
}

static lmul_coded_rows rows_of_blocks(const lmul_tensor *x, size_t batch) {
    const lmul_blocks *blocks = x->data;
    bool q4 = blocks->kind == LMUL_BLOCKS_Q4;
    const uint8_t *first = blocks->data + (x->batch_stride == 0 ? 0 : batch * blocks->batch_stride);
    size_t stride = x->rows == 1 || x->row_stride == 0 ? 0 : blocks->row_stride;
    size_t step = q4 ? LMUL_Q4_BYTES : LMUL_LOG8_BYTES;
    return (lmul_coded_rows){first, first + (q4 ? 0 : LMUL_BLOCK), stride, stride, step,
                             step,  q4 ? blocks->codebook : NULL};
}

lmul_coded_rows lmul_coded_rows_of(const lmul_tensor *x, size_t batch) {
    batch = x->batch == 1 ? 0 : batch;
    if (x->type == LMUL_TYPE_BLOCKS) {
        return rows_of_blocks(x, batch);
    }
    const lmul_packed *packed = x->data;
    size_t first = batch * (size_t)x->batch_stride;
    size_t stride = x->rows == 1 ? 0 : (size_t)x->row_stride;
    size_t blocks = lmul_blocks_in(x->cols);
    return (lmul_coded_rows){.codes = packed->codes + first,
                             .scales = packed->scales + first / x->cols * blocks,
                             .code_stride = stride,
                             .scale_stride = stride / x->cols * blocks,
                             .code_step = LMUL_BLOCK,
                             .scale_step = 1};
}

lmul_group lmul_coded_block(const lmul_coded_rows *rows, size_t row, size_t index, size_t count) {
    const uint8_t *codes = rows->codes + row * rows->code_stride + index * rows->code_step;
    uint8_t scale = rows->scales[row * rows->scale_stride + index * rows->scale_step];
    uint8_t decoded[LMUL_BLOCK];
    if (rows->codebook != NULL) {
        lmul_q4_decode(codes, rows->codebook, decoded);
        codes = decoded;
    }
    return lmul_group_from_bytes(codes, count, scale);
}

lmul_group lmul_tensor_block(const lmul_config *config, const lmul_tensor *x, size_t batch,
                             size_t row, size_t index, lmul_cast_counts *counts) {
    size_t first = index * LMUL_BLOCK;
    size_t count = lmul_min_size(LMUL_BLOCK, x->cols - first);
    if (lmul_is_coded(x)) {
        lmul_coded_rows rows = lmul_coded_rows_of(x, batch);
        return lmul_coded_block(&rows, row, index, count);
    }
    lmul_number values[LMUL_BLOCK];
    for (size_t i = 0; i < count; i++) {
        values[i] = lmul_tensor_at(x, batch, row, first + i);
    }
    return lmul_encode_block(lmul_encoder_of(config), values, count, counts);
}

void lmul_tensor_groups(const lmul_config *config, const lmul_tensor *x, size_t batch, size_t row,
                        lmul_group *groups) {
    size_t dot = (size_t)config->dot;
    lmul_group block = {0};
    for (size_t col = 0; col < x->cols; col += dot) {
        if (col % LMUL_BLOCK == 0) {
            block = lmul_tensor_block(config, x, batch, row, col / LMUL_BLOCK, NULL);
        }
        *groups++ =
            lmul_group_from_bytes(block.codes + col % LMUL_BLOCK, dot, lmul_scale_byte(&block));
    }
}

static void store_block(const lmul_block_format *format, const lmul_group *block, size_t first,
                        size_t count, lmul_pack_outputs outputs) {
    if (outputs.codes != NULL) {
        memcpy(outputs.codes + first, block->codes, count);
    }
    for (size_t i = 0; outputs.wide_codes != NULL && i < count; i++) {
        outputs.wide_codes[first + i] = block->codes[i];
    }
    for (size_t i = 0; outputs.values != NULL && i < count; i++) {
        outputs.values[first + i] = lmul_group_value(format, block, i);
    }
}

lmul_cast_counts lmul_plain_pack(const lmul_config *config, const lmul_tensor *x,
                                 lmul_pack_outputs outputs) {
    lmul_cast_counts counts = {0, 0};
    size_t blocks = lmul_blocks_in(x->cols);
    for (size_t row = 0; blocks > 0 && row < x->batch * x->rows; row++) {
        for (size_t col = 0; col < x->cols; col += LMUL_BLOCK) {
            size_t index = col / LMUL_BLOCK;
            lmul_group block =
                lmul_tensor_block(config, x, row / x->rows, row % x->rows, index, &counts);
            store_block(lmul_block_format_of(config->packing), &block, row * x->cols + col,
                        lmul_min_size(LMUL_BLOCK, x->cols - col), outputs);
            if (outputs.scales != NULL) {
                outputs.scales[row * blocks + index] = lmul_scale_byte(&block);
            }
            if (outputs.blocks != NULL) {
                uint8_t *bytes = outputs.blocks + (row * blocks + index) * LMUL_LOG8_BYTES;
                memcpy(bytes, block.codes, LMUL_BLOCK);
                bytes[LMUL_BLOCK] = lmul_scale_byte(&block);
            }
        }
    }
    return counts;
}

size_t lmul_packed_bytes(const lmul_tensor *x) {
    return x->batch * x->rows * (x->cols + lmul_blocks_in(x->cols));
}

lmul_packed lmul_packed_in(const uint8_t *bytes, const lmul_config *config, const lmul_tensor *x) {
    return (lmul_packed){.codes = bytes,
                         .scales = bytes + lmul_tensor_count(x),
                         .batch = x->batch,
                         .rows = x->rows,
                         .cols = x->cols,
                         .packing = config->packing};
}
