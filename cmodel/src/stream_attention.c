/* SPDX-License-Identifier: Apache-2.0
 *
 * Attention as beats for rtl/lmul_attention.v: one packet for each pass.
 */
#include <stdlib.h>
#include <string.h>

#include "attention.h"
#include "attention_plan.h"
#include "dot.h"

enum { PASS_HEADER_BITS = 49, COUNT_BITS = 15, BLOCK_FIELD_BITS = 16 };

static uint64_t pass_header(const attention_stream *stream) {
    uint64_t header = 0;
    for (int i = LMUL_SCALE_TERMS - 1; i >= 0; i--) {
        lmul_scale_term term = stream->scale.terms[i];
        header = header << 5 | (uint64_t)term.negative << 4 | (uint64_t)term.shift;
    }
    header = header << 1 | stream->scale.negative;
    header = header << 9 | ((uint64_t)stream->scale.exponent & lmul_low_bits(9));
    header = header << 8 | (uint8_t)stream->job.result_exp;
    return header << 16 | stream->q.cols;
}

/* The largest exponent of a key's values, biased as rtl/lmul_operand.v gives it; 0 for none. */
static uint8_t value_scale(const attention_stream *stream, size_t kv_head, size_t key) {
    lmul_format format = stream->base.config.input;
    int largest = LMUL_NO_EXPONENT;
    for (size_t j = 0; j < stream->v.cols; j++) {
        lmul_number value = lmul_operand_value(format, lmul_code_at(&stream->v, kv_head, key, j));
        int exponent = lmul_largest_exponent(&value, 1);
        largest = exponent > largest ? exponent : largest;
    }
    int bias =
        lmul_format_bias(format) + (lmul_normalises_subnormals(format) ? format.man_bits : 0);
    return (uint8_t)(largest == LMUL_NO_EXPONENT ? 0 : largest + bias);
}

static size_t mask_bytes(const lmul_stream *base) {
    return lmul_ceil_div(base->rows * (size_t)base->config.key_block, 8);
}

static size_t block_header_bytes(const lmul_stream *base) {
    bool scaled = base->config.sum == LMUL_SUM_FUSED && !lmul_is_packed(&base->config);
    return BLOCK_FIELD_BITS / 8 + mask_bytes(base) + (scaled ? (size_t)base->config.key_block : 0);
}

static uint8_t block_header_byte(const attention_stream *stream, const segment *part, size_t byte) {
    const lmul_stream *base = &stream->base;
    size_t block = (size_t)base->config.key_block;
    if (byte < BLOCK_FIELD_BITS / 8) {
        return (uint8_t)((part->keys | (unsigned)part->last_block << COUNT_BITS) >> (8 * byte));
    }
    byte -= BLOCK_FIELD_BITS / 8;
    if (byte >= mask_bytes(base)) {
        size_t key = byte - mask_bytes(base);
        size_t kv_head = part->pass / stream->head_passes;
        return key < part->keys ? value_scale(stream, kv_head, part->first_key + key) : 0;
    }
    unsigned visible = 0;
    for (size_t bit = 0; bit < 8; bit++) {
        size_t row = (8 * byte + bit) / block;
        size_t key = (8 * byte + bit) % block;
        if (row < base->rows && key < part->keys) {
            visible |= (unsigned)lmul_plan_sees(stream, part->pass, row, part->first_key + key)
                       << bit;
        }
    }
    return (uint8_t)visible;
}

static void pack_header(const attention_stream *stream, const segment *part, size_t step,
                        uint8_t *tdata) {
    size_t width = stream->base.size.input_bytes;
    size_t length =
        part->kind == KEYS ? block_header_bytes(&stream->base) : lmul_ceil_div(PASS_HEADER_BITS, 8);
    for (size_t byte = step * width; byte < lmul_min_size(length, (step + 1) * width); byte++) {
        *tdata++ = part->kind == KEYS ? block_header_byte(stream, part, byte)
                                      : (uint8_t)(pass_header(stream) >> (8 * byte));
    }
}

/* Step `step` of one token, as group `group` of the beat. */
static void put_token(const lmul_stream *base, uint8_t *tdata, size_t group, const lmul_codes *x,
                      query_row at, size_t step) {
    size_t dot = (size_t)base->config.dot;
    for (size_t lane = 0; lane < dot; lane++) {
        lmul_put_code(base, tdata, group, lane,
                      lmul_code_at(x, at.head, at.query, step * dot + lane));
    }
    lmul_put_scale(base, tdata, group, lmul_scale_at(x, at.head, at.query, step * dot));
}

/* Packed, the beat ends with the scales that these keys' values have in the same dimensions. */
static void pack_keys(const attention_stream *stream, const segment *part, size_t beat,
                      uint8_t *tdata) {
    const lmul_stream *base = &stream->base;
    size_t step = beat % stream->dim_beats;
    size_t first = beat / stream->dim_beats * base->cols;
    for (size_t group = 0; group < base->cols && first + group < part->keys; group++) {
        query_row at = {part->pass / stream->head_passes, part->first_key + first + group};
        put_token(base, tdata, group, &stream->k, at, step);
        if (lmul_is_packed(&base->config)) {
            tdata[base->size.input_bytes - base->cols + group] =
                lmul_scale_at(&stream->v, at.head, at.query, step * (size_t)base->config.dot);
        }
    }
}

static void pack_values(const attention_stream *stream, const segment *part, size_t beat,
                        uint8_t *tdata) {
    const lmul_stream *base = &stream->base;
    size_t dot = (size_t)base->config.dot;
    size_t steps = lmul_ceil_div(part->keys, dot);
    size_t first = beat % steps * dot;
    for (size_t group = 0; group < base->cols; group++) {
        for (size_t lane = 0; lane < dot && first + lane < part->keys; lane++) {
            lmul_put_code(base, tdata, group, lane,
                          lmul_code_at(&stream->v, part->pass / stream->head_passes,
                                       part->first_key + first + lane,
                                       beat / steps * base->cols + group));
        }
        lmul_put_scale(base, tdata, group, LMUL_SCALE_BIAS);
    }
}

static void pack(const lmul_stream *base, size_t beat, uint8_t *tdata, lmul_sideband *sideband) {
    const attention_stream *stream = (const attention_stream *)base;
    const segment *part = lmul_plan_segment(stream, beat);
    size_t step = beat - part->first_beat;
    size_t header_beats[] = {
        [QUERIES] = stream->pass_header_beats, [KEYS] = stream->block_header_beats, [VALUES] = 0};
    if (step < header_beats[part->kind]) {
        pack_header(stream, part, step, tdata);
    } else if (part->kind == QUERIES) {
        for (size_t row = 0; row < base->rows; row++) {
            put_token(base, tdata, row, &stream->q, lmul_plan_row(stream, part->pass, row),
                      step - header_beats[QUERIES]);
        }
    } else if (part->kind == KEYS) {
        pack_keys(stream, part, step - header_beats[KEYS], tdata);
    } else {
        pack_values(stream, part, step, tdata);
    }
    sideband->tlast = part->kind == VALUES && part->last_block &&
                      step + 1 == lmul_plan_segment_beats(stream, *part);
}

static lmul_beat_place place(const lmul_stream *base, size_t beat) {
    const attention_stream *stream = (const attention_stream *)base;
    size_t pass_beats = stream->dim_tiles * base->rows;
    query_row at = lmul_plan_row(stream, beat / pass_beats, beat % base->rows);
    size_t col = beat % pass_beats / base->rows * base->cols;
    const lmul_codes *q = &stream->q;
    return (lmul_beat_place){(at.head * q->rows + at.query) * q->cols + col,
                             at.query < q->rows ? lmul_min_size(base->cols, q->cols - col) : 0,
                             (beat + 1) % pass_beats == 0};
}

static void release(lmul_stream *base) {
    attention_stream *stream = (attention_stream *)base;
    free(stream->q.codes);
    free(stream->k.codes);
    free(stream->v.codes);
    free(stream->padding);
    free(stream->mask);
    free(stream->segments);
    free(stream);
}

static const lmul_stream_methods methods = {pack, place, release};

/* Copies the padding, and the mask with any broadcast dimension left at one entry. */
static bool copy_masks(attention_stream *stream, const lmul_attention_job *job) {
    if (job->padding != NULL) {
        stream->job.padding = stream->padding = lmul_allocate(job->k.rows, 1);
        if (stream->padding == NULL) {
            return false;
        }
        memcpy(stream->padding, job->padding, job->k.rows);
    }
    if (job->mask == NULL) {
        return true;
    }
    size_t extents[] = {job->q.batch, job->q.rows, job->k.rows};
    size_t count = 1;
    for (int axis = 2; axis >= 0; axis--) {
        bool broadcast = job->mask_strides[axis] == 0;
        stream->job.mask_strides[axis] = broadcast ? 0 : (ptrdiff_t)count;
        extents[axis] = broadcast ? lmul_min_size(extents[axis], 1) : extents[axis];
        count *= extents[axis];
    }
    stream->job.mask = stream->mask = lmul_allocate(count, 1);
    for (size_t i = 0; i < count && stream->mask != NULL; i++) {
        size_t row = i / extents[2];
        stream->mask[i] = job->mask[(ptrdiff_t)(row / extents[1]) * job->mask_strides[0] +
                                    (ptrdiff_t)(row % extents[1]) * job->mask_strides[1] +
                                    (ptrdiff_t)(i % extents[2]) * job->mask_strides[2]];
    }
    return stream->mask != NULL;
}

static bool fill(attention_stream *stream, const lmul_attention_job *job) {
    const lmul_stream *base = &stream->base;
    stream->job = *job;
    stream->job.q.data = stream->job.k.data = stream->job.v.data = NULL;
    stream->group = job->k.batch == 0 ? 0 : job->q.batch / job->k.batch;
    stream->head_passes = lmul_ceil_div(stream->group * job->q.rows, base->rows);
    stream->dim_beats = lmul_ceil_div(job->q.cols, (size_t)base->config.dot);
    stream->dim_tiles = lmul_ceil_div(job->q.cols, base->cols);
    stream->pass_header_beats = lmul_ceil_div(PASS_HEADER_BITS, 8 * base->size.input_bytes);
    stream->block_header_beats = lmul_ceil_div(block_header_bytes(base), base->size.input_bytes);
    if (!lmul_codes_create(&base->config, &job->q, base->borrows, &stream->q) ||
        !lmul_codes_create(&base->config, &job->k, base->borrows, &stream->k) ||
        !lmul_codes_create(&base->config, &job->v, base->borrows, &stream->v) ||
        !copy_masks(stream, job)) {
        return false;
    }
    return lmul_plan(stream);
}

lmul_status lmul_stream_attention(const lmul_config *config, const lmul_geometry *geometry,
                                  const lmul_attention_job *job, lmul_stream **stream) {
    lmul_scale scale;
    lmul_status status = stream == NULL ? LMUL_ERROR_ARGUMENT : lmul_check_attention(config, job);
    status = status != LMUL_OK ? status : lmul_check_geometry(geometry, LMUL_MODULE_ATTENTION);
    status = status != LMUL_OK ? status : lmul_scale_of_job(job, &scale);
    if (status != LMUL_OK) {
        return status;
    }
    if (job->bias.data != NULL || lmul_number_from_double(job->softcap).kind != LMUL_ZERO ||
        job->v.cols != job->k.cols) {
        return LMUL_ERROR_NOT_IN_HARDWARE;
    }
    if (lmul_is_packed(config) && LMUL_BLOCK % geometry->cols != 0) {
        return LMUL_ERROR_GEOMETRY;
    }
    if (job->q.cols > (size_t)geometry->max_head_dim) {
        return LMUL_ERROR_HEAD_DIM;
    }
    if (!lmul_count_fits(1, lmul_tensor_count(&job->q), job->k.rows)) {
        return LMUL_ERROR_TOO_LARGE;
    }
    attention_stream *made = lmul_allocate(1, sizeof *made);
    if (made == NULL) {
        return LMUL_ERROR_MEMORY;
    }
    int groups = geometry->rows > geometry->cols ? geometry->rows : geometry->cols;
    lmul_stream_init(&made->base, &methods, config, geometry, (size_t)groups);
    made->base.size.input_bytes += lmul_is_packed(config) ? made->base.cols : 0;
    made->scale = scale;
    if (!fill(made, job)) {
        release(&made->base);
        return LMUL_ERROR_MEMORY;
    }
    *stream = &made->base;
    return LMUL_OK;
}
