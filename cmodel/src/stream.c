/* SPDX-License-Identifier: Apache-2.0 */
#include "stream.h"

#include <string.h>

#include "elementwise.h"

enum { RESULT_BYTES = 4, MAX_SIDE = 256, MAX_HEAD_DIM = 4096 };

lmul_status lmul_default_geometry(lmul_module module, lmul_geometry *geometry) {
    static const lmul_geometry defaults[] = {
        [LMUL_MODULE_ARRAY] = {.rows = 8, .cols = 8},
        [LMUL_MODULE_ATTENTION] = {.rows = 4, .cols = 4, .max_head_dim = 128},
        [LMUL_MODULE_ENCODER] = {.rows = 1, .cols = LMUL_BLOCK},
    };
    if (geometry == NULL || (size_t)module >= LMUL_COUNT(defaults) || defaults[module].cols == 0) {
        return LMUL_ERROR_ARGUMENT;
    }
    *geometry = defaults[module];
    return LMUL_OK;
}

static int out_rows_of(const lmul_geometry *geometry) {
    return geometry->out_rows == 0 ? 1 : geometry->out_rows;
}

lmul_status lmul_check_geometry(const lmul_geometry *geometry, lmul_module module) {
    if (geometry == NULL || !LMUL_RESERVED_IS_ZERO(geometry) || (geometry->borrows & ~1) != 0) {
        return LMUL_ERROR_ARGUMENT;
    }
    int out_rows = out_rows_of(geometry);
    bool legal = geometry->cols >= 1 && geometry->cols <= MAX_SIDE &&
                 (module == LMUL_MODULE_ARRAY ? out_rows >= 1 : out_rows == 1);
    if (module == LMUL_MODULE_ENCODER) {
        legal = legal && LMUL_BLOCK % geometry->cols == 0;
    } else {
        legal = legal && geometry->rows >= 1 && geometry->rows <= MAX_SIDE &&
                geometry->rows % out_rows == 0;
    }
    if (module == LMUL_MODULE_ATTENTION) {
        legal = legal && geometry->max_head_dim >= 1 && geometry->max_head_dim <= MAX_HEAD_DIM;
    }
    return legal ? LMUL_OK : LMUL_ERROR_GEOMETRY;
}

bool lmul_codes_create(const lmul_config *config, const lmul_tensor *x, bool borrow,
                       lmul_codes *codes) {
    *codes = (lmul_codes){.batch = x->batch, .rows = x->rows, .cols = x->cols};
    if (borrow && lmul_is_coded(x)) {
        size_t bytes = x->type == LMUL_TYPE_PACKED ? sizeof codes->packed : sizeof codes->blocks;
        codes->borrowed = *x;
        codes->borrowed.data = memcpy(&codes->blocks, x->data, bytes);
        return true;
    }
    size_t count = lmul_tensor_count(x);
    size_t scales = lmul_is_packed(config) ? x->batch * x->rows * lmul_blocks_in(x->cols) : 0;
    codes->codes = lmul_allocate(count * sizeof(uint32_t) + scales, 1);
    if (codes->codes == NULL) {
        return false;
    }
    if (lmul_is_packed(config)) {
        codes->scales = (uint8_t *)(codes->codes + count);
        lmul_plain_pack(config, x,
                        (lmul_pack_outputs){.wide_codes = codes->codes, .scales = codes->scales});
    } else {
        lmul_plain_cast(config, x, codes->codes, NULL, NULL);
    }
    return true;
}

static size_t row_number(const lmul_codes *codes, size_t batch, size_t row) {
    return (codes->batch == 1 ? 0 : batch) * codes->rows + row;
}

uint32_t lmul_code_at(const lmul_codes *codes, size_t batch, size_t row, size_t col) {
    if (row >= codes->rows || col >= codes->cols) {
        return 0;
    }
    if (codes->codes == NULL) {
        lmul_coded_rows rows = lmul_coded_rows_of(&codes->borrowed, batch);
        size_t lane = col % LMUL_BLOCK;
        return lmul_coded_block(&rows, row, col / LMUL_BLOCK, lane + 1).codes[lane];
    }
    return codes->codes[row_number(codes, batch, row) * codes->cols + col];
}

uint8_t lmul_scale_at(const lmul_codes *codes, size_t batch, size_t row, size_t col) {
    size_t blocks = lmul_blocks_in(codes->cols);
    if (row >= codes->rows || col / LMUL_BLOCK >= blocks) {
        return 0;
    }
    if (codes->codes == NULL) {
        lmul_coded_rows rows = lmul_coded_rows_of(&codes->borrowed, batch);
        return rows.scales[row * rows.scale_stride + col / LMUL_BLOCK * rows.scale_step];
    }
    return codes->scales == NULL
               ? 0
               : codes->scales[row_number(codes, batch, row) * blocks + col / LMUL_BLOCK];
}

static size_t group_bits(const lmul_config *config) {
    return (size_t)(config->dot * lmul_format_bits(config->input)) +
           (lmul_is_packed(config) ? LMUL_SCALE_BITS : 0);
}

void lmul_stream_init(lmul_stream *stream, const lmul_stream_methods *methods,
                      const lmul_config *config, const lmul_geometry *geometry, size_t groups) {
    size_t out_rows = (size_t)out_rows_of(geometry);
    *stream = (lmul_stream){
        .methods = methods,
        .size = {.input_bytes = lmul_ceil_div(groups * group_bits(config), 8),
                 .output_bytes = RESULT_BYTES * out_rows * (size_t)geometry->cols},
        .config = *config,
        .borrows = geometry->borrows != 0,
        .rows = (size_t)geometry->rows,
        .cols = (size_t)geometry->cols,
        .out_rows = out_rows,
    };
}

void lmul_put_bits(uint8_t *tdata, size_t position, uint64_t value, int count) {
    uint64_t rest = (value & lmul_low_bits(count)) << (position % 8);
    for (size_t byte = position / 8; rest != 0; byte++, rest >>= 8) {
        tdata[byte] |= (uint8_t)rest;
    }
}

void lmul_put_code(const lmul_stream *stream, uint8_t *tdata, size_t group, size_t lane,
                   uint32_t code) {
    int bits = lmul_format_bits(stream->config.input);
    lmul_put_bits(tdata, group * group_bits(&stream->config) + lane * (size_t)bits, code, bits);
}

void lmul_put_scale(const lmul_stream *stream, uint8_t *tdata, size_t group, uint8_t scale) {
    if (lmul_is_packed(&stream->config)) {
        size_t end = (group + 1) * group_bits(&stream->config);
        lmul_put_bits(tdata, end - LMUL_SCALE_BITS, scale, LMUL_SCALE_BITS);
    }
}

lmul_stream_size lmul_stream_measure(const lmul_stream *stream) {
    return stream != NULL ? stream->size : (lmul_stream_size){0};
}

lmul_status lmul_stream_pack(const lmul_stream *stream, size_t beat, uint8_t *tdata,
                             lmul_sideband *sideband) {
    if (stream == NULL || tdata == NULL || sideband == NULL || beat >= stream->size.input_beats) {
        return LMUL_ERROR_ARGUMENT;
    }
    memset(tdata, 0, stream->size.input_bytes);
    *sideband = (lmul_sideband){0};
    stream->methods->pack(stream, beat, tdata, sideband);
    return LMUL_OK;
}

static lmul_beat_place place_of(const lmul_stream *stream, size_t beat, size_t row) {
    return stream->methods->place(stream, beat * stream->out_rows + row);
}

static bool ends_packet(const lmul_stream *stream, size_t beat) {
    return place_of(stream, beat, stream->out_rows - 1).tlast;
}

static void read_results(const lmul_stream *stream, const uint8_t *bytes, size_t count,
                         float *results) {
    for (size_t lane = 0; lane < count; lane++) {
        if (stream->gives_blocks) {
            lmul_group block = lmul_group_from_bytes(bytes, LMUL_BLOCK, bytes[LMUL_BLOCK]);
            results[lane] =
                lmul_group_value(lmul_block_format_of(stream->config.packing), &block, lane);
            continue;
        }
        uint32_t code = 0;
        for (size_t byte = 0; byte < RESULT_BYTES; byte++) {
            code |= (uint32_t)bytes[lane * RESULT_BYTES + byte] << (8 * byte);
        }
        memcpy(&results[lane], &code, sizeof code);
    }
}

/* Returns how many of the bytes matter. */
static size_t write_results(const lmul_stream *stream, const float *results, size_t count,
                            uint8_t *bytes) {
    if (stream->gives_blocks) {
        /* The values of a block that the encoder made encode to that block again. */
        lmul_tensor values = lmul_tensor_contiguous(results, LMUL_TYPE_F32, 1, 1, count);
        lmul_plain_pack(&stream->config, &values,
                        (lmul_pack_outputs){.codes = bytes, .scales = bytes + LMUL_BLOCK});
        return LMUL_BLOCK + 1;
    }
    for (size_t lane = 0; lane < count; lane++) {
        uint32_t code = 0;
        memcpy(&code, &results[lane], sizeof code);
        lmul_put_bits(bytes + lane * RESULT_BYTES, 0, code, 8 * RESULT_BYTES);
    }
    return count * RESULT_BYTES;
}

lmul_status lmul_stream_unpack(const lmul_stream *stream, size_t beat, const uint8_t *tdata,
                               lmul_sideband sideband, float *result) {
    if (stream == NULL || tdata == NULL || result == NULL || beat >= stream->size.output_beats) {
        return LMUL_ERROR_ARGUMENT;
    }
    if (sideband.tlast != ends_packet(stream, beat) || sideband.tuser != 0) {
        return LMUL_ERROR_STREAM;
    }
    for (size_t row = 0; row < stream->out_rows; row++) {
        lmul_beat_place place = place_of(stream, beat, row);
        if (place.count != 0) {
            read_results(stream, tdata + row * stream->cols * RESULT_BYTES, place.count,
                         result + place.first);
        }
    }
    return LMUL_OK;
}

lmul_status lmul_stream_expect(const lmul_stream *stream, size_t beat, const float *result,
                               uint8_t *tdata, uint8_t *care, lmul_sideband *sideband) {
    if (stream == NULL || result == NULL || tdata == NULL || sideband == NULL ||
        beat >= stream->size.output_beats) {
        return LMUL_ERROR_ARGUMENT;
    }
    memset(tdata, 0, stream->size.output_bytes);
    if (care != NULL) {
        memset(care, 0, stream->size.output_bytes);
    }
    for (size_t row = 0; row < stream->out_rows; row++) {
        lmul_beat_place place = place_of(stream, beat, row);
        size_t offset = row * stream->cols * RESULT_BYTES;
        size_t bytes = place.count == 0 ? 0
                                        : write_results(stream, result + place.first, place.count,
                                                        tdata + offset);
        if (care != NULL) {
            memset(care + offset, UINT8_MAX, bytes);
        }
    }
    *sideband = (lmul_sideband){.tlast = ends_packet(stream, beat)};
    return LMUL_OK;
}

void lmul_stream_free(lmul_stream *stream) {
    if (stream != NULL) {
        stream->methods->release(stream);
    }
}
