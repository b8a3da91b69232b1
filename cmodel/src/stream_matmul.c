/* SPDX-License-Identifier: Apache-2.0
 *
 * A matmul as packets for rtl/lmul_array.v: one for each tile of the result, in row-major order.
 */
#include <stdlib.h>

#include "matmul.h"
#include "stream.h"

typedef struct matmul_stream {
    lmul_stream base;
    lmul_codes a, b_columns;
    int result_exp;
    size_t row_tiles, col_tiles, tile_beats;
} matmul_stream;

typedef struct tile {
    size_t batch, row, col;
} tile;

static tile find_tile(const matmul_stream *stream, size_t packet) {
    size_t band = packet / stream->col_tiles;
    return (tile){band / stream->row_tiles, band % stream->row_tiles * stream->base.rows,
                  packet % stream->col_tiles * stream->base.cols};
}

static void pack(const lmul_stream *base, size_t beat, uint8_t *tdata, lmul_sideband *sideband) {
    const matmul_stream *stream = (const matmul_stream *)base;
    tile at = find_tile(stream, beat / stream->tile_beats);
    size_t step = beat % stream->tile_beats;
    size_t dot = (size_t)base->config.dot;
    for (size_t group = 0; group < base->rows + base->cols; group++) {
        bool left = group < base->rows;
        const lmul_codes *codes = left ? &stream->a : &stream->b_columns;
        size_t row = left ? at.row + group : at.col + group - base->rows;
        for (size_t lane = 0; lane < dot; lane++) {
            lmul_put_code(base, tdata, group, lane,
                          lmul_code_at(codes, at.batch, row, step * dot + lane));
        }
        lmul_put_scale(base, tdata, group, lmul_scale_at(codes, at.batch, row, step * dot));
    }
    sideband->tuser = (uint8_t)stream->result_exp;
    sideband->tlast = step + 1 == stream->tile_beats;
}

static lmul_beat_place place(const lmul_stream *base, size_t beat) {
    const matmul_stream *stream = (const matmul_stream *)base;
    tile at = find_tile(stream, beat / base->rows);
    size_t row = at.row + beat % base->rows;
    size_t rows = stream->a.rows;
    size_t cols = stream->b_columns.rows;
    return (lmul_beat_place){(at.batch * rows + row) * cols + at.col,
                             row < rows ? lmul_min_size(base->cols, cols - at.col) : 0,
                             (beat + 1) % base->rows == 0};
}

static void release(lmul_stream *base) {
    matmul_stream *stream = (matmul_stream *)base;
    free(stream->a.codes);
    free(stream->b_columns.codes);
    free(stream);
}

static const lmul_stream_methods methods = {pack, place, release};

lmul_status lmul_stream_matmul(const lmul_config *config, const lmul_geometry *geometry,
                               const lmul_tensor *a, const lmul_tensor *b, int result_exp,
                               lmul_stream **stream) {
    lmul_status status =
        stream == NULL ? LMUL_ERROR_ARGUMENT : lmul_check_matmul(config, a, b, result_exp);
    status = status != LMUL_OK ? status : lmul_check_geometry(geometry, LMUL_MODULE_ARRAY);
    if (status != LMUL_OK) {
        return status;
    }
    matmul_stream *made = lmul_allocate(1, sizeof *made);
    if (made == NULL) {
        return LMUL_ERROR_MEMORY;
    }
    lmul_stream *base = &made->base;
    lmul_stream_init(base, &methods, config, geometry,
                     (size_t)geometry->rows + (size_t)geometry->cols);
    made->result_exp = result_exp;
    made->row_tiles = lmul_ceil_div(a->rows, base->rows);
    made->col_tiles = lmul_ceil_div(b->cols, base->cols);
    made->tile_beats = a->cols == 0 ? 1 : lmul_ceil_div(a->cols, (size_t)config->dot);
    size_t packets = lmul_matmul_batch(a, b) * made->row_tiles * made->col_tiles;
    base->size.input_beats = packets * made->tile_beats;
    base->size.output_beats = packets * base->rows / base->out_rows;
    lmul_tensor b_columns = lmul_tensor_transposed(*b);
    if (!lmul_count_fits(1, packets, made->tile_beats + base->rows)) {
        status = LMUL_ERROR_TOO_LARGE;
    } else if (!lmul_codes_create(config, a, base->borrows, &made->a) ||
               !lmul_codes_create(config, &b_columns, base->borrows, &made->b_columns)) {
        status = LMUL_ERROR_MEMORY;
    }
    if (status != LMUL_OK) {
        release(base);
        return status;
    }
    *stream = base;
    return LMUL_OK;
}
