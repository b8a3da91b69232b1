/* SPDX-License-Identifier: Apache-2.0
 *
 * The values of a tensor that has been read. It stays in its stored form, which is the smallest.
 */
#include <stdlib.h>

#include "elements.h"
#include "error.h"
#include "shape.h"

static double decode(int exp_bits, int man_bits, uint64_t code) {
    double value = 0;
    (void)lmul_decode((lmul_format){exp_bits, man_bits}, code, &value);
    return value;
}

static double integer_at(const lmul_element_type *type, const unsigned char *bytes, size_t index) {
    const int64_t range = (int64_t)1 << type->bits;
    const size_t size = type->bits / 8;
    const int64_t value = (int64_t)lmul_little_endian(bytes + index * size, size);
    if (type->storage == LMUL_STORED_BOOL)
        return value != 0;
    return (double)(type->storage == LMUL_STORED_SIGNED && value >= range / 2 ? value - range
                                                                              : value);
}

double lmul_data_value(const lmul_data *data, size_t index) {
    if (data->narrow != NULL)
        return integer_at(data->narrow, data->elements, index);
    switch (data->type) {
    case LMUL_TYPE_F32:
        return ((const float *)data->elements)[index];
    case LMUL_TYPE_F16:
        return decode(5, 10, ((const uint16_t *)data->elements)[index]);
    case LMUL_TYPE_BF16:
        return decode(8, 7, ((const uint16_t *)data->elements)[index]);
    case LMUL_TYPE_E4M3:
        return decode(4, 3, ((const uint8_t *)data->elements)[index]);
    case LMUL_TYPE_E5M2:
        return decode(5, 2, ((const uint8_t *)data->elements)[index]);
    case LMUL_TYPE_I64:
        return (double)((const int64_t *)data->elements)[index];
    case LMUL_TYPE_U64:
        return (double)((const uint64_t *)data->elements)[index];
    default:
        return ((const double *)data->elements)[index];
    }
}

const char *lmul_data_packing_name(const lmul_data *data) {
    return data->type == LMUL_TYPE_BLOCKS ? "q4" : lmul_packing_name(data->packed.packing);
}

/* `col` starts a block. */
static lmul_tensor packed_piece(const lmul_data *data, size_t row, size_t col, size_t batch,
                                size_t rows, size_t cols, lmul_room *room) {
    const size_t width = lmul_shape_from_end(&data->shape, 0);
    const size_t block = row * lmul_blocks_along(width) + col / LMUL_BLOCK;
    if (data->type == LMUL_TYPE_PACKED) {
        room->packed = (lmul_packed){.codes = data->packed.codes + row * width + col,
                                     .scales = data->packed.scales + block,
                                     .batch = batch,
                                     .rows = rows,
                                     .cols = cols,
                                     .packing = data->packed.packing};
        return lmul_tensor_packed(&room->packed);
    }
    lmul_blocks *blocks = &room->blocks;
    *blocks = data->blocks;
    blocks->data += block * LMUL_Q4_BYTES;
    blocks->batch = batch;
    blocks->rows = rows;
    blocks->cols = cols;
    blocks->batch_stride = rows * blocks->row_stride;
    return lmul_tensor_blocks(blocks);
}

lmul_tensor lmul_data_rows(const lmul_data *data, size_t first, size_t batch, size_t rows,
                           lmul_room *room) {
    const size_t cols = lmul_shape_from_end(&data->shape, 0);
    if (lmul_data_is_packed(data))
        return packed_piece(data, first, 0, batch, rows, cols, room);
    return lmul_tensor_contiguous((const char *)data->elements +
                                      first * cols * lmul_type_size(data->type),
                                  data->type, batch, rows, cols);
}

static lmul_status decode_piece(lmul_tensor piece, float *values) {
    const lmul_options one_thread = {.threads = 1};
    lmul_config log8;
    if (piece.type == LMUL_TYPE_PACKED)
        return lmul_packed_values(piece.data, values, &one_thread);
    (void)lmul_config_from_name(lmul_packed_config_name(0), &log8);
    return lmul_cast(&log8, &piece, NULL, values, NULL, &one_thread);
}

/* Whole rows, or part of one row that is longer than the window. */
static void move_window(lmul_window *window, size_t index) {
    const lmul_data *data = window->data;
    const size_t width = lmul_shape_from_end(&data->shape, 0);
    const size_t row = index / width;
    const size_t col = index % width / LMUL_WINDOW_VALUES * LMUL_WINDOW_VALUES;
    const size_t cols = lmul_smaller(width - col, LMUL_WINDOW_VALUES);
    const size_t rows =
        cols < width ? 1
                     : lmul_smaller(lmul_shape_rows(&data->shape) - row, LMUL_WINDOW_VALUES / cols);
    lmul_room room;
    window->first = row * width + col;
    window->count = rows * cols;
    if (window->status == LMUL_OK)
        window->status =
            decode_piece(packed_piece(data, row, col, 1, rows, cols, &room), window->values);
}

double lmul_window_value(lmul_window *window, size_t index) {
    if (!lmul_data_is_packed(window->data))
        return lmul_data_value(window->data, index);
    if (index < window->first || index - window->first >= window->count)
        move_window(window, index);
    return window->values[index - window->first];
}

static bool unpack(const char *path, lmul_data *data, lmul_error *error) {
    lmul_data stored = *data;
    lmul_room room;
    data->packed = (lmul_packed){0};
    data->blocks = (lmul_blocks){0};
    const lmul_tensor all = lmul_data_rows(&stored, 0, 1, lmul_shape_rows(&stored.shape), &room);
    const bool ok = lmul_elements_allocate(path, LMUL_TYPE_F32, data, error) &&
                    lmul_check(decode_piece(all, data->elements), path, error);
    lmul_data_free(&stored);
    return ok;
}

bool lmul_data_widen(const char *path, lmul_data *data, lmul_error *error) {
    if (data->narrow == NULL)
        return !lmul_data_is_packed(data) || unpack(path, data, error);
    const size_t count = lmul_shape_count(&data->shape);
    void *grown = realloc(data->elements, (count + 1) * lmul_type_size(data->type));
    if (grown == NULL)
        return FAIL_MEMORY(error, path);
    for (size_t i = count; i-- > 0;) { /* in place, so the last one first */
        const double value = integer_at(data->narrow, grown, i);
        if (data->type == LMUL_TYPE_F32)
            ((float *)grown)[i] = (float)value;
        else
            ((double *)grown)[i] = value;
    }
    data->elements = grown;
    data->narrow = NULL;
    return true;
}

void lmul_data_free(lmul_data *data) {
    free(data->elements);
    free((void *)data->packed.codes); /* the scales follow them */
    free((void *)data->blocks.data);
    *data = (lmul_data){0};
}
