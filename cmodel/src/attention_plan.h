/* SPDX-License-Identifier: Apache-2.0
 *
 * How an attention job splits into passes and blocks. A pass is ROWS queries that share a key head,
 * and every block of keys that any of them sees.
 */
#ifndef LMUL_ATTENTION_PLAN_H
#define LMUL_ATTENTION_PLAN_H

#include "logit.h"
#include "stream.h"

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

/* Lists the segments and counts the beats. False if memory ran out. */
bool lmul_plan(attention_stream *stream);

query_row lmul_plan_row(const attention_stream *stream, size_t pass, size_t row);
bool lmul_plan_sees(const attention_stream *stream, size_t pass, size_t row, size_t key);
/* The segment that holds input beat number `beat`. */
const segment *lmul_plan_segment(const attention_stream *stream, size_t beat);
size_t lmul_plan_segment_beats(const attention_stream *stream, segment part);

#endif
