/* SPDX-License-Identifier: Apache-2.0 */
#include "stream.h"

#include <string.h>

#include "elementwise.h"

enum { RESULT_BYTES = 4, MAX_SIDE = 256, MAX_HEAD_DIM = 4096 };

lmul_status lmul_default_geometry(lmul_module module, lmul_geometry *geometry) {
    if (geometry == NULL || (module != LMUL_MODULE_ARRAY && module != LMUL_MODULE_ATTENTION)) {
        return LMUL_ERROR_ARGUMENT;
    }
    *geometry = module == LMUL_MODULE_ARRAY
                    ? (lmul_geometry){.rows = 8, .cols = 8}
                    : (lmul_geometry){.rows = 4, .cols = 4, .max_head_dim = 128};
    return LMUL_OK;
}

lmul_status lmul_check_geometry(const lmul_geometry *geometry, lmul_module module) {
    if (geometry == NULL || !LMUL_RESERVED_IS_ZERO(geometry)) {
        return LMUL_ERROR_ARGUMENT;
    }
    bool legal = geometry->rows >= 1 && geometry->rows <= MAX_SIDE && geometry->cols >= 1 &&
                 geometry->cols <= MAX_SIDE;
    if (module == LMUL_MODULE_ATTENTION) {
        legal = legal && geometry->max_head_dim >= 1 && geometry->max_head_dim <= MAX_HEAD_DIM;
    }
    return legal ? LMUL_OK : LMUL_ERROR_GEOMETRY;
}

bool lmul_codes_create(const lmul_config *config, const lmul_tensor *x, lmul_codes *codes) {
    *codes = (lmul_codes){lmul_allocate(lmul_tensor_count(x), sizeof(uint32_t)), x->batch, x->rows,
                          x->cols};
    if (codes->codes != NULL) {
        lmul_plain_cast(config, x, codes->codes, NULL, NULL);
    }
    return codes->codes != NULL;
}

uint32_t lmul_code_at(const lmul_codes *codes, size_t batch, size_t row, size_t col) {
    if (row >= codes->rows || col >= codes->cols) {
        return 0;
    }
    return codes->codes[((codes->batch == 1 ? 0 : batch) * codes->rows + row) * codes->cols + col];
}

void lmul_stream_init(lmul_stream *stream, const lmul_stream_methods *methods,
                      const lmul_config *config, const lmul_geometry *geometry, size_t groups) {
    size_t bits = groups * (size_t)config->dot * (size_t)lmul_format_bits(config->input);
    *stream = (lmul_stream){
        .methods = methods,
        .size = {.input_bytes = lmul_ceil_div(bits, 8),
                 .output_bytes = RESULT_BYTES * (size_t)geometry->cols},
        .config = *config,
        .rows = (size_t)geometry->rows,
        .cols = (size_t)geometry->cols,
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
    lmul_put_bits(tdata, (group * (size_t)stream->config.dot + lane) * (size_t)bits, code, bits);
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

lmul_status lmul_stream_unpack(const lmul_stream *stream, size_t beat, const uint8_t *tdata,
                               lmul_sideband sideband, float *result) {
    if (stream == NULL || tdata == NULL || result == NULL || beat >= stream->size.output_beats) {
        return LMUL_ERROR_ARGUMENT;
    }
    lmul_beat_place place = stream->methods->place(stream, beat);
    if (sideband.tlast != place.tlast || sideband.tuser != 0) {
        return LMUL_ERROR_STREAM;
    }
    for (size_t lane = 0; lane < place.count; lane++) {
        uint32_t code = 0;
        for (size_t byte = 0; byte < RESULT_BYTES; byte++) {
            code |= (uint32_t)tdata[lane * RESULT_BYTES + byte] << (8 * byte);
        }
        memcpy(&result[place.first + lane], &code, sizeof code);
    }
    return LMUL_OK;
}

lmul_status lmul_stream_expect(const lmul_stream *stream, size_t beat, const float *result,
                               uint8_t *tdata, uint8_t *care, lmul_sideband *sideband) {
    if (stream == NULL || result == NULL || tdata == NULL || sideband == NULL ||
        beat >= stream->size.output_beats) {
        return LMUL_ERROR_ARGUMENT;
    }
    lmul_beat_place place = stream->methods->place(stream, beat);
    memset(tdata, 0, stream->size.output_bytes);
    for (size_t lane = 0; lane < place.count; lane++) {
        uint32_t code = 0;
        memcpy(&code, &result[place.first + lane], sizeof code);
        lmul_put_bits(tdata + lane * RESULT_BYTES, 0, code, 8 * RESULT_BYTES);
    }
    if (care != NULL) {
        memset(care, 0, stream->size.output_bytes);
        memset(care, UINT8_MAX, place.count * RESULT_BYTES);
    }
    *sideband = (lmul_sideband){.tlast = place.tlast};
    return LMUL_OK;
}

void lmul_stream_free(lmul_stream *stream) {
    if (stream != NULL) {
        stream->methods->release(stream);
    }
}
