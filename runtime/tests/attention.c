/* SPDX-License-Identifier: Apache-2.0
 *
 * A KV cache, used as llama.cpp uses it. Each result must have the bits of lmul_attention() on the
 * cache's present contents, with the whole mask.
 */
#include <math.h>
#include <stdio.h>

#include "graphs.h"

enum { DIM = 32, HEADS = 4, KV_HEADS = 2, CELLS = 160, ROW = DIM * KV_HEADS };
#define SCALE 0.21F

typedef struct cache {
    ggml_backend_buffer_t buffer;
    tensor *k, *v; /* [ROW, CELLS, streams] */
} cache;

typedef struct batch {
    context *graph;
    tensor *q, *mask, *new_rows, *cells, *out;
    uint8_t *seen; /* [streams, queries, CELLS] */
    int queries, first_stream, streams;
} batch;

static cache new_cache(enum ggml_type type, int streams) {
    context *own = new_context();
    cache made = {.k = ggml_new_tensor_3d(own, type, ROW, CELLS, streams),
                  .v = ggml_new_tensor_3d(own, type, ROW, CELLS, streams)};
    made.buffer = place(own, GGML_BACKEND_BUFFER_USAGE_ANY);
    fill(made.k, NULL);
    fill(made.v, NULL);
    return made;
}

static tensor *heads_of(const batch *own, tensor *all) {
    tensor *view = ggml_view_4d(own->graph, all, DIM, KV_HEADS, CELLS, own->streams,
                                ggml_row_size(all->type, DIM), all->nb[1], all->nb[2],
                                own->first_stream * all->nb[2]);
    return ggml_permute(own->graph, view, 0, 2, 1, 3);
}

/* Its queries see nothing yet. */
static batch new_batch(const cache *kv, int queries, int first_stream, int streams) {
    context *inputs = new_context();
    batch made = {.graph = new_context(),
                  .q = ggml_new_tensor_4d(inputs, GGML_TYPE_F32, DIM, HEADS, queries, streams),
                  .mask = ggml_new_tensor_4d(inputs, GGML_TYPE_F16, CELLS, queries, 1, streams),
                  .new_rows = ggml_new_tensor_2d(inputs, GGML_TYPE_F32, ROW, queries),
                  .cells = ggml_new_tensor_1d(inputs, GGML_TYPE_I64, queries),
                  .seen = allocate((size_t)streams * queries, CELLS),
                  .queries = queries,
                  .first_stream = first_stream,
                  .streams = streams};
    place(inputs, GGML_BACKEND_BUFFER_USAGE_ANY);
    fill(made.q, NULL);
    fill(made.new_rows, NULL);
    memset(made.seen, 0, (size_t)streams * queries * CELLS);
    made.out =
        ggml_flash_attn_ext(made.graph, ggml_permute(made.graph, made.q, 0, 2, 1, 3),
                            heads_of(&made, kv->k), heads_of(&made, kv->v), made.mask, SCALE, 0, 0);
    return made;
}

static void see(const batch *own, int query, int first, int last) {
    memset(own->seen + (size_t)query * CELLS + first, 1, (size_t)last + 1 - first);
}

static void set_mask(const batch *own) {
    float *mask = allocate((size_t)ggml_nelements(own->mask), sizeof *mask);
    for (int64_t i = 0; i < ggml_nelements(own->mask); i++) {
        mask[i] = own->seen[i] ? 0 : -INFINITY;
    }
    fill(own->mask, mask);
}

/* [heads, rows, DIM] of values whose heads lie side by side. */
static lmul_tensor by_head(const float *values, size_t heads, size_t rows) {
    return (lmul_tensor){values, LMUL_TYPE_F32, heads, rows, DIM, DIM, (ptrdiff_t)heads * DIM, 1};
}

static void check_batch(const cache *kv, const batch *own, tensor *before) {
    set_mask(own);
    const float *got = compute(before, own->out, "LMUL");
    const float *q = values_of(own->q), *k = values_of(kv->k), *v = values_of(kv->v);
    size_t queries = (size_t)own->queries, count = HEADS * queries * DIM;
    lmul_config config = config_named("dense-log8");
    float *wanted = allocate(count, sizeof *wanted);
    for (size_t stream = 0; stream < (size_t)own->streams; stream++) {
        size_t start = (own->first_stream + stream) * CELLS * ROW;
        lmul_attention_job job = {.q = by_head(q + stream * count, HEADS, queries),
                                  .k = by_head(k + start, KV_HEADS, CELLS),
                                  .v = by_head(v + start, KV_HEADS, CELLS),
                                  .has_scale = true,
                                  .scale = SCALE,
                                  .mask = own->seen + stream * queries * CELLS,
                                  .mask_strides = {0, CELLS, 1}};
        CHECK_OK(lmul_attention(&config, &job, wanted, NULL));
        for (size_t row = 0; row < HEADS * queries; row++) {
            size_t head = row / queries, query = row % queries;
            CHECK_BITS(got + stream * count + (query * HEADS + head) * DIM, wanted + row * DIM,
                       DIM);
        }
    }
}

/* Writes new rows to `all` from cell `first`, and lets each query see up to its own. */
static void append(const cache *kv, tensor *all, int first, int queries, int window) {
    batch own = new_batch(kv, queries, 0, 1);
    for (int query = 0; query < queries; query++) {
        int cell = first + query;
        ((int64_t *)own.cells->data)[query] = cell;
        see(&own, query, window != 0 && cell >= window ? cell + 1 - window : 0, cell);
    }
    check_batch(kv, &own, ggml_set_rows(own.graph, all, own.new_rows, own.cells));
}

TEST(a_cache_grows_and_is_overwritten) {
    const enum ggml_type types[] = {GGML_TYPE_F16, GGML_TYPE_Q8_0};
    for (size_t i = 0; i < COUNT(types); i++) {
        cache kv = new_cache(types[i], 1);
        append(&kv, kv.k, 60, 7, 0);
        append(&kv, kv.v, 67, 1, 0);
        append(&kv, kv.k, 3, 2, 0);
        append(&kv, kv.v, 2, 1, 0);
        append(&kv, kv.k, CELLS - 1, 1, 0);
    }
}

TEST(a_shift_rotates_the_keys) {
    cache kv = new_cache(GGML_TYPE_F16, 1);
    append(&kv, kv.k, 70, 1, 0);
    context *own = new_context();
    tensor *shifts = ggml_new_tensor_1d(own, GGML_TYPE_I32, CELLS);
    place(own, GGML_BACKEND_BUFFER_USAGE_ANY);
    for (int cell = 0; cell < CELLS; cell++) {
        ((int32_t *)shifts->data)[cell] = -9;
    }
    const float *old = values_of(kv.k);
    tensor *keys = ggml_reshape_3d(own, kv.k, DIM, KV_HEADS, CELLS);
    CHECK_EQUAL(try_to_compute(NULL, ggml_rope_inplace(own, keys, shifts, DIM, 0)),
                GGML_STATUS_SUCCESS);
    CHECK(error_of(values_of(kv.k), old, CELLS * ROW) > 0.5);
    append(&kv, kv.k, 71, 1, 0);
}

TEST(a_cache_is_restored_copied_and_cleared) {
    cache kv = new_cache(GGML_TYPE_F16, 3), other = new_cache(GGML_TYPE_F16, 3);
    for (int step = 0; step < 5; step++) {
        if (step == 1) { /* from the middle of one row to the middle of another */
            ggml_backend_tensor_set(kv.v, other.v->data, kv.v->nb[2] + 3 * kv.v->nb[1] / 2,
                                    2 * kv.v->nb[1]);
        } else if (step == 2) {
            ggml_backend_tensor_copy(other.k, kv.k);
        } else if (step == 3) {
            ggml_backend_tensor_memset(kv.k, 0, 2 * kv.k->nb[2], kv.k->nb[1]);
        } else if (step == 4) {
            ggml_backend_buffer_clear(kv.buffer, 0x3c);
        }
        batch own = new_batch(&kv, 1, 1, 2);
        see(&own, 0, 0, 9);
        see(&own, 1, 0, 4);
        check_batch(&kv, &own, NULL);
    }
}

/* The Python test also checks that each of these is one job. */
TEST(alone_one_sequence_is_one_job) {
    cache kv = new_cache(GGML_TYPE_F16, 1);
    append(&kv, kv.k, 0, 9, 0);
    append(&kv, kv.k, 2, 9, 5);
    append(&kv, kv.k, 130, 9, 50);
    batch own = new_batch(&kv, 6, 0, 1);
    for (int query = 0; query < 6; query++) { /* behind another sequence's cells */
        see(&own, query, 10, 20);
        see(&own, query, 70, 70 + query);
    }
    check_batch(&kv, &own, NULL);
    own = new_batch(&kv, 6, 0, 1);
    for (int query = 0; query < 6; query++) { /* an encoder's */
        see(&own, query, 0, 5);
    }
    check_batch(&kv, &own, NULL);
}

/* Each query's row is the one before it with a small change, so most masks are nearly one job. */
PROPERTY(any_mask_is_right, 150) {
    cache kv = new_cache(GGML_TYPE_F16, 1);
    batch own = new_batch(&kv, random_between(2, 9), 0, 1);
    int last = random_between(0, CELLS - 1);
    for (int run = random_between(0, 3); run > 0; run--) {
        int first = random_between(0, last);
        see(&own, 0, first, one_in(2) ? last : random_between(first, last));
    }
    int window = one_in(2) ? CELLS : random_between(1, last + 4);
    for (int query = 1; query < own.queries; query++) {
        uint8_t *row = own.seen + (size_t)query * CELLS;
        memcpy(row, row - CELLS, CELLS);
        if (!one_in(5)) {
            last = (last + 1) % CELLS;
            row[last] = 1;
        }
        if (last >= window && !one_in(8)) {
            row[last - window] = 0;
        }
        if (one_in(6)) {
            row[random_between(0, CELLS - 1)] ^= 1;
        }
    }
    check_batch(&kv, &own, NULL);
    ggml_backend_buffer_free(kv.buffer);
}

TEST(keys_need_no_cache_and_no_mask) {
    cache kv = new_cache(GGML_TYPE_F32, 1);
    batch own = new_batch(&kv, 3, 0, 1);
    tensor *k = ggml_cont(own.graph, heads_of(&own, kv.k));
    tensor *v = ggml_cast(own.graph, heads_of(&own, kv.v), GGML_TYPE_F16);
    tensor *out = ggml_flash_attn_ext(own.graph, own.out->src[0], k, v, NULL, SCALE, 0, 0);
    const float *got = compute(NULL, out, "LMUL");
    CHECK(error_of(got, compute_on_cpu(out), ggml_nelements(out)) < 2 * LOG8_ERROR);
}

TEST(what_the_hardware_lacks_runs_on_the_cpu) {
    cache kv = new_cache(GGML_TYPE_F16, 1);
    batch own = new_batch(&kv, 2, 0, 1);
    tensor *q = own.out->src[0], *k = own.out->src[1], *v = own.out->src[2];
    fill(own.mask, NULL);
    const float *biased = compute(NULL, own.out, "LMUL");
    CHECK(error_of(biased, compute_on_cpu(own.out), ggml_nelements(own.out)) < 1e-3);

    tensor *sharp = ggml_flash_attn_ext(own.graph, q, k, v, NULL, 30, 0, 0);
    const float *got = compute(NULL, sharp, "LMUL");
    CHECK(error_of(got, compute_on_cpu(sharp), ggml_nelements(sharp)) < 1e-3);

    compute(NULL, ggml_flash_attn_ext(own.graph, q, k, v, own.mask, SCALE, 8, 0), "CPU");
    compute(NULL, ggml_flash_attn_ext(own.graph, q, k, v, own.mask, SCALE, 0, 30), "CPU");
    tensor *with_sinks = ggml_flash_attn_ext(own.graph, q, k, v, own.mask, SCALE, 0, 0);
    ggml_flash_attn_ext_add_sinks(with_sinks, ggml_view_1d(own.graph, own.new_rows, HEADS, 0));
    compute(NULL, with_sinks, "CPU");
    tensor *narrow = ggml_view_3d(own.graph, v, DIM / 2, CELLS, KV_HEADS, v->nb[1], v->nb[2], 0);
    compute(NULL, ggml_flash_attn_ext(own.graph, q, k, narrow, own.mask, SCALE, 0, 0), "CPU");
}
