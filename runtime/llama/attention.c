/* SPDX-License-Identifier: Apache-2.0
 *
 * FLASH_ATTN_EXT. q is [head_dim, queries, heads, streams], k and v [head_dim, keys, kv_heads,
 * streams], and the result [head_dim, heads, queries, streams].
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend.h"

enum { Q, K, V, MASK, SINKS };
enum { SCALE, MAX_BIAS, SOFT_CAP };

/* The hardware's scale ends at 2^127, log2(e) included. */
#define LARGEST_SCALE 0x1p120F
#define MAX_HEAD_DIM 256
/* A product's error is a share of its size, but softmax feels a logit's error whole. Keys with a
 * large constant part, such as a bias gives, would turn its weights into noise. */
#define PRODUCT_ERROR 0.022
#define LARGEST_LOGIT_ERROR 1.0
#define SAMPLES 16

static float parameter(const ggml_tensor *op, int index) {
    float value = 0;
    memcpy(&value, &op->op_params[index], sizeof value);
    return value;
}

/* A cache elsewhere belongs to a layer that was left to another device. */
static bool takes_cache(const ggml_tensor *cache) {
    ggml_backend_buffer_t buffer = lmul_root(cache)->buffer;
    bool is_elsewhere = buffer != NULL && buffer->buft != &lmul_buffer_type &&
                        buffer->usage != GGML_BACKEND_BUFFER_USAGE_COMPUTE;
    return !is_elsewhere && lmul_reads_as_floats(cache) && !ggml_is_empty(cache) &&
           cache->ne[1] <= LMUL_MAX_SIZE;
}

bool lmul_takes_attention(const ggml_tensor *op) {
    if (op->op != GGML_OP_FLASH_ATTN_EXT) {
        return false;
    }
    for (int source = SINKS; source < GGML_MAX_SRC; source++) {
        if (op->src[source] != NULL) {
            return false;
        }
    }
    const ggml_tensor *q = op->src[Q], *k = op->src[K], *v = op->src[V], *mask = op->src[MASK];
    bool has_plain_mask = mask == NULL || (mask->type == GGML_TYPE_F16 && mask->ne[2] == 1 &&
                                           lmul_reads_as_floats(mask));
    return has_plain_mask && parameter(op, MAX_BIAS) == 0 && parameter(op, SOFT_CAP) == 0 &&
           fabsf(parameter(op, SCALE)) <= LARGEST_SCALE && q->type == GGML_TYPE_F32 &&
           lmul_reads_as_floats(q) && takes_cache(k) && takes_cache(v) &&
           ggml_are_same_shape(k, v) && q->ne[2] % k->ne[2] == 0 && q->ne[3] % k->ne[3] == 0 &&
           (size_t)q->ne[0] <= lmul_device_describe(lmul_shared_device)->max_head_dim &&
           q->ne[0] <= MAX_HEAD_DIM && q->ne[1] <= LMUL_MAX_SIZE && q->ne[2] <= LMUL_MAX_HEADS &&
           op->type == GGML_TYPE_F32 && ggml_is_contiguous(op);
}

static lmul_mask_rows mask_of(const ggml_tensor *op, int64_t stream) {
    const ggml_tensor *mask = op->src[MASK];
    lmul_mask_rows rows = {.queries = (size_t)op->src[Q]->ne[1], .keys = (size_t)op->src[K]->ne[1]};
    if (mask != NULL) {
        rows.data = (const char *)mask->data + stream % mask->ne[3] * mask->nb[3];
        rows.stride = mask->nb[1];
    }
    return rows;
}

/* The largest RMS error that any head's logits will have, judged by each query's newest key. */
static double logit_error(const ggml_tensor *op, int64_t stream, const lmul_mask_rows *mask) {
    const ggml_tensor *q = op->src[Q], *k = op->src[K];
    double largest = 0;
    for (int64_t head = 0; head < q->ne[2]; head++) {
        int64_t kv_head =
            (stream / (q->ne[3] / k->ne[3])) * k->ne[2] + head / (q->ne[2] / k->ne[2]);
        float squares = 0, key[MAX_HEAD_DIM];
        size_t samples = 0, step = (mask->queries + SAMPLES - 1) / SAMPLES;
        for (size_t query = (mask->queries - 1) % step; query < mask->queries; query += step) {
            size_t end = lmul_keys_end(mask, query);
            if (end == 0) {
                continue;
            }
            lmul_read_floats(k->type, lmul_row(k, kv_head * k->ne[1] + (int64_t)end - 1), key,
                             k->ne[0]);
            const float *x = (float *)lmul_row(q, (stream * q->ne[2] + head) * q->ne[1] + query);
            for (int64_t i = 0; i < k->ne[0]; i++) {
                squares += x[i] * key[i] * x[i] * key[i];
            }
            samples++;
        }
        largest = samples != 0 ? fmax(largest, squares / (double)samples) : largest;
    }
    return PRODUCT_ERROR * fabsf(parameter(op, SCALE)) * sqrt(largest);
}

const char *lmul_attention_problem(const ggml_tensor *op) {
    for (int64_t stream = 0; stream < op->ne[3]; stream++) {
        lmul_mask_rows mask = mask_of(op, stream);
        if (!lmul_mask_only_hides(&mask)) {
            return "its mask holds a bias";
        }
        if (logit_error(op, stream, &mask) > LARGEST_LOGIT_ERROR) {
            return "its scores are too large for log8";
        }
    }
    return NULL;
}

typedef struct work {
    ggml_tensor *op;
    int64_t stream;
    lmul_cache_view k, v;
    float *q, *out; /* room for a stream's */
} work;

static bool run_span(const work *own, size_t first, const lmul_span *span, lmul_error *error) {
    const ggml_tensor *op = own->op, *q = op->src[Q];
    int64_t heads = q->ne[2], queries = (int64_t)span->queries, depth = q->ne[0];
    size_t row_bytes = (size_t)depth * sizeof(float);
    if (span->keys == 0) {
        memset(own->out, 0, (size_t)(heads * queries) * row_bytes);
    } else {
        for (int64_t row = 0; row < heads * queries; row++) {
            int64_t head = own->stream * heads + row / queries;
            int64_t query = (int64_t)first + row % queries;
            memcpy(own->q + row * depth, lmul_row(q, head * q->ne[1] + query), row_bytes);
        }
        lmul_device_attention_job job = {.q = own->q,
                                         .out = own->out,
                                         .heads = (size_t)heads,
                                         .queries = span->queries,
                                         .mask = span->mask,
                                         .scale = parameter(op, SCALE)};
        if (!lmul_cache_keys(&own->k, span->first_key, span->keys, &job.k, error) ||
            !lmul_cache_keys(&own->v, span->first_key, span->keys, &job.v, error) ||
            !lmul_device_attention(lmul_shared_device, &job, error)) {
            return false;
        }
        lmul_count_macs(2 * span->pairs * (uint64_t)(heads * depth));
    }
    for (int64_t row = 0; row < heads * queries; row++) {
        int64_t query = own->stream * q->ne[1] + (int64_t)first + row % queries;
        memcpy(lmul_row(op, query * heads + row / queries), own->out + row * depth, row_bytes);
    }
    return true;
}

static bool run_stream(work own, uint8_t *padding, lmul_error *error) {
    const ggml_tensor *k = own.op->src[K], *v = own.op->src[V];
    int64_t cache_stream = own.stream / (own.op->ne[3] / k->ne[3]);
    size_t key_block = lmul_device_describe(lmul_shared_device)->key_block;
    lmul_mask_rows mask = mask_of(own.op, own.stream);
    bool ok = lmul_open_cache(k, cache_stream, &own.k, error) &&
              lmul_open_cache(v, cache_stream, &own.v, error);
    for (size_t first = 0; ok && first < mask.queries;) {
        lmul_span span = lmul_next_span(&mask, first, key_block, padding);
        ok = run_span(&own, first, &span, error);
        first += span.queries;
    }
    lmul_close_cache(&own.k);
    lmul_close_cache(&own.v);
    return ok;
}

bool lmul_run_attention(ggml_tensor *op, lmul_error *error) {
    size_t floats = (size_t)(op->ne[0] * op->ne[1] * op->ne[2]);
    float *room = malloc(2 * floats * sizeof *room + (size_t)op->src[K]->ne[1]);
    if (room == NULL) {
        return FAIL_MEMORY(error, op->name);
    }
    bool ok = true;
    for (int64_t stream = 0; ok && stream < op->ne[3]; stream++) {
        work own = {.op = op, .stream = stream, .q = room, .out = room + floats};
        ok = run_stream(own, (uint8_t *)(room + 2 * floats), error);
    }
    free(room);
    return ok;
}
