/* SPDX-License-Identifier: Apache-2.0
 *
 * A tensor as packets for rtl/lmul_encoder.v: one for each row.
 */
#include <stdlib.h>

#include "stream.h"

typedef struct encoder_stream {
    lmul_stream base;
    lmul_codes x; /* in its own format */
    int value_bits;
    size_t row_beats, row_blocks;
} encoder_stream;

static void pack(const lmul_stream *base, size_t beat, uint8_t *tdata, lmul_sideband *sideband) {
    const encoder_stream *stream = (const encoder_stream *)base;
    size_t row = beat / stream->row_beats;
    size_t step = beat % stream->row_beats;
    for (size_t lane = 0; lane < base->cols; lane++) {
        uint32_t code = lmul_code_at(&stream->x, row / stream->x.rows, row % stream->x.rows,
                                     step * base->cols + lane);
        lmul_put_bits(tdata, lane * (size_t)stream->value_bits, code, stream->value_bits);
    }
    sideband->tlast = step + 1 == stream->row_beats;
}

static lmul_beat_place place(const lmul_stream *base, size_t beat) {
    const encoder_stream *stream = (const encoder_stream *)base;
    size_t col = beat % stream->row_blocks * LMUL_BLOCK;
    return (lmul_beat_place){beat / stream->row_blocks * stream->x.cols + col,
                             lmul_min_size(LMUL_BLOCK, stream->x.cols - col),
                             (beat + 1) % stream->row_blocks == 0};
}

static void release(lmul_stream *base) {
    free(((encoder_stream *)base)->x.codes);
    free(base);
}

static const lmul_stream_methods methods = {pack, place, release};

lmul_status lmul_stream_encoder(const lmul_config *config, const lmul_geometry *geometry,
                                const lmul_tensor *x, lmul_stream **stream) {
    lmul_status status = stream == NULL ? LMUL_ERROR_ARGUMENT : lmul_check_config(config);
    status = status != LMUL_OK ? status : lmul_check_operand(config, x);
    status = status != LMUL_OK ? status : lmul_check_geometry(geometry, LMUL_MODULE_ENCODER);
    if (status != LMUL_OK) {
        return status;
    }
    if (config->packing != LMUL_PACKING_LOG8 ||
        (x->type != LMUL_TYPE_BF16 && x->type != LMUL_TYPE_F32)) {
        return LMUL_ERROR_NOT_IN_HARDWARE;
    }
    lmul_config source = {.input = x->type == LMUL_TYPE_F32 ? LMUL_FP32 : LMUL_BF16};
    encoder_stream *made = lmul_allocate(1, sizeof *made);
    if (made == NULL || !lmul_codes_create(&source, x, false, &made->x)) {
        free(made);
        return LMUL_ERROR_MEMORY;
    }
    lmul_stream *base = &made->base;
    lmul_stream_init(base, &methods, config, geometry, 0);
    base->gives_blocks = true;
    made->value_bits = lmul_format_bits(source.input);
    made->row_beats = lmul_ceil_div(x->cols, base->cols);
    made->row_blocks = lmul_blocks_in(x->cols);
    base->size = (lmul_stream_size){.input_beats = x->batch * x->rows * made->row_beats,
                                    .output_beats = x->batch * x->rows * made->row_blocks,
                                    .input_bytes = base->cols * lmul_type_size(x->type),
                                    .output_bytes = LMUL_BLOCK + 1};
    *stream = base;
    return LMUL_OK;
}
