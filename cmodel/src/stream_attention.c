/* SPDX-License-Identifier: Apache-2.0
 *
 * Attention as packets for rtl/lmul_attention.v. A packet is one pass: ROWS queries that share a
 * key head, and every block of keys that any of them sees.
 */
#include <stdlib.h>
#include <string.h>

#include "attention.h"
#include "dot.h"
#include "logit.h"
#include "stream.h"

enum { PASS_HEADER_BITS = 49, COUNT_BITS = 15, BLOCK_FIELD_BITS = 16 };

typedef enum segment_kind { QUERIES, KEYS, VALUES } segment_kind;

/* A run of beats. QUERIES and KEYS open with their header. */
typedef struct segment {
    size_t first_beat;
    size_t pass;
    uint32_t first_key;
    uint16_t keys;
    uint8_t kind;
    bool last_block;
} segment;

typedef struct attention_stream {
    lmul_stream base;
    lmul_attention_job job; /* its shapes and masks; no tensor data */
    lmul_codes q, k, v;
    uint8_t *padding, *mask;
    lmul_scale scale;
    size_t group, head_passes; /* query heads and passes for each key head */
    size_t dim_beats, dim_tiles, pass_header_beats, block_header_beats;
    segment *segments;
    size_t segment_count;
} attention_stream;

typedef struct query_row {
    size_t head, query; /* `query` is past the last one in a row that the pass leaves empty */
} query_row;

static query_row find_row(const attention_stream *stream, size_t pass, size_t row) {
    size_t slot = pass % stream->head_passes * stream->base.rows + row;
    return (query_row){pass / stream->head_passes * stream->group + slot % stream->group,
                       slot / stream->group};
}

static bool sees(const attention_stream *stream, size_t pass, size_t row, size_t key) {
    query_row at = find_row(stream, pass, row);
    if (at.query >= stream->q.rows) {
        return false;
    }
    lmul_key_range reach = lmul_keys_in_reach(&stream->job, at.query);
    return key >= reach.begin && key < reach.end &&
           !lmul_key_hidden(&stream->job, at.head, at.query, key);
}

/* ---- The plan ---- */

static size_t segment_beats(const attention_stream *stream, segment part) {
    if (part.kind == QUERIES) {
        return stream->pass_header_beats + stream->dim_beats;
    }
    if (part.kind == KEYS) {
        return stream->block_header_beats +
               lmul_ceil_div(part.keys, stream->base.cols) * stream->dim_beats;
    }
    return stream->dim_tiles * lmul_ceil_div(part.keys, (size_t)stream->base.config.dot);
}

/* Only counts while stream->segments is NULL. */
static void append(attention_stream *stream, segment part, segment_kind kind) {
    part.kind = (uint8_t)kind;
    part.first_beat = stream->base.size.input_beats;
    if (stream->segments != NULL) {
        stream->segments[stream->segment_count] = part;
    }
    stream->segment_count++;
    stream->base.size.input_beats += segment_beats(stream, part);
}

/* The first block from `first_key` on that the pass sees, cut after its last visible key. */
static segment next_block(const attention_stream *stream, size_t pass, size_t first_key) {
    size_t block = (size_t)stream->base.config.key_block;
    size_t last_query =
        lmul_min_size(find_row(stream, pass, stream->base.rows - 1).query, stream->q.rows - 1);
    size_t end = lmul_keys_in_reach(&stream->job, last_query).end;
    for (; first_key < end; first_key += block) {
        for (size_t keys = lmul_min_size(block, end - first_key); keys > 0; keys--) {
            for (size_t row = 0; row < stream->base.rows; row++) {
                if (sees(stream, pass, row, first_key + keys - 1)) {
                    return (segment){
                        .pass = pass, .first_key = (uint32_t)first_key, .keys = (uint16_t)keys};
                }
            }
        }
    }
    return (segment){.pass = pass};
}

/* A block's values follow the next block's keys, which gives the softmax time to weigh it. */
static void plan_pass(attention_stream *stream, size_t pass) {
    size_t block = (size_t)stream->base.config.key_block;
    size_t begin = lmul_keys_in_reach(&stream->job, find_row(stream, pass, 0).query).begin;
    segment previous = {.pass = pass};
    segment current = next_block(stream, pass, begin / block * block);
    if (current.keys == 0) {
        current.keys = 1; /* a pass has at least one block, even if no query sees it */
    }
    append(stream, previous, QUERIES);
    while (current.keys != 0) {
        segment next = next_block(stream, pass, current.first_key + block);
        current.last_block = next.keys == 0;
        append(stream, current, KEYS);
        if (previous.keys != 0) {
            append(stream, previous, VALUES);
        }
        previous = current;
        current = next;
    }
    append(stream, previous, VALUES);
}

static void plan(attention_stream *stream) {
    size_t passes = stream->k.batch * stream->head_passes;
    stream->segment_count = 0;
    stream->base.size.input_beats = 0;
    stream->base.size.output_beats = passes * stream->dim_tiles * stream->base.rows;
    for (size_t pass = 0; pass < passes; pass++) {
        plan_pass(stream, pass);
    }
}

static const segment *find_segment(const attention_stream *stream, size_t beat) {
    size_t low = 0;
    for (size_t high = stream->segment_count; high - low > 1;) {
        size_t middle = low + (high - low) / 2;
        if (stream->segments[middle].first_beat <= beat) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return &stream->segments[low];
}

/* ---- Beats ---- */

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
    bool fused = base->config.sum == LMUL_SUM_FUSED;
    return BLOCK_FIELD_BITS / 8 + mask_bytes(base) + (fused ? (size_t)base->config.key_block : 0);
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
            visible |= (unsigned)sees(stream, part->pass, row, part->first_key + key) << bit;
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

static uint32_t operand_code(const attention_stream *stream, const segment *part, size_t step,
                             size_t group, size_t lane) {
    size_t dot = (size_t)stream->base.config.dot;
    size_t kv_head = part->pass / stream->head_passes;
    if (part->kind == QUERIES) {
        query_row at = find_row(stream, part->pass, group);
        return lmul_code_at(&stream->q, at.head, at.query, step * dot + lane);
    }
    size_t tile_beats = part->kind == KEYS ? stream->dim_beats : lmul_ceil_div(part->keys, dot);
    size_t across = step / tile_beats * stream->base.cols + group;
    size_t along = step % tile_beats * dot + lane;
    size_t key = part->kind == KEYS ? across : along;
    if (key >= part->keys) {
        return 0;
    }
    return part->kind == KEYS ? lmul_code_at(&stream->k, kv_head, part->first_key + key, along)
                              : lmul_code_at(&stream->v, kv_head, part->first_key + key, across);
}

static void pack(const lmul_stream *base, size_t beat, uint8_t *tdata, lmul_sideband *sideband) {
    const attention_stream *stream = (const attention_stream *)base;
    const segment *part = find_segment(stream, beat);
    size_t step = beat - part->first_beat;
    size_t header_beats[] = {
        [QUERIES] = stream->pass_header_beats, [KEYS] = stream->block_header_beats, [VALUES] = 0};
    if (step < header_beats[part->kind]) {
        pack_header(stream, part, step, tdata);
        return;
    }
    for (size_t group = 0; group < (part->kind == QUERIES ? base->rows : base->cols); group++) {
        for (size_t lane = 0; lane < (size_t)base->config.dot; lane++) {
            uint32_t code =
                operand_code(stream, part, step - header_beats[part->kind], group, lane);
            lmul_put_code(base, tdata, group, lane, code);
        }
    }
    sideband->tlast =
        part->kind == VALUES && part->last_block && step + 1 == segment_beats(stream, *part);
}

static lmul_beat_place place(const lmul_stream *base, size_t beat) {
    const attention_stream *stream = (const attention_stream *)base;
    size_t pass_beats = stream->dim_tiles * base->rows;
    query_row at = find_row(stream, beat / pass_beats, beat % base->rows);
    size_t col = beat % pass_beats / base->rows * base->cols;
    const lmul_codes *q = &stream->q;
    return (lmul_beat_place){(at.head * q->rows + at.query) * q->cols + col,
                             at.query < q->rows ? lmul_min_size(base->cols, q->cols - col) : 0,
                             (beat + 1) % pass_beats == 0};
}

/* ---- Life cycle ---- */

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
    if (!lmul_codes_create(&base->config, &job->q, &stream->q) ||
        !lmul_codes_create(&base->config, &job->k, &stream->k) ||
        !lmul_codes_create(&base->config, &job->v, &stream->v) || !copy_masks(stream, job)) {
        return false;
    }
    plan(stream);
    stream->segments = lmul_allocate(stream->segment_count, sizeof *stream->segments);
    if (stream->segments != NULL) {
        plan(stream);
    }
    return stream->segments != NULL;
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
    if (job->bias.data != NULL || lmul_number_from_double(job->softcap).kind != LMUL_ZERO) {
        return LMUL_ERROR_NOT_IN_HARDWARE;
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
    made->scale = scale;
    if (!fill(made, job)) {
        release(&made->base);
        return LMUL_ERROR_MEMORY;
    }
    *stream = &made->base;
    return LMUL_OK;
}
