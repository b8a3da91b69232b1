/* SPDX-License-Identifier: Apache-2.0
 *
 * The ggml back end's parts. docs/llama.md says what it takes, and why.
 *
 * Its tensors lie in ordinary memory, in ggml's own layout, so the CPU can run whatever it
 * declines. The device holds *copies*: weights converted once, and a KV cache's rows as they
 * change.
 */
#ifndef LMUL_BACKEND_H
#define LMUL_BACKEND_H

#include "device.h"
#include "ggml-backend-impl.h"

typedef struct ggml_tensor ggml_tensor;

/* The accelerator's limits on a job's sizes and batches. */
#define LMUL_MAX_SIZE ((int64_t)1 << 24)
#define LMUL_MAX_HEADS 65535

/* ---- registry.c ---- */

/* All contexts of a process share the one device. Hold the lock to use it, or a copy. */
extern lmul_device *lmul_shared_device;
void lmul_lock(void);
bool lmul_try_lock(void);
void lmul_unlock(void);
/* To stderr, since some programs silence ggml's log. */
void lmul_report(const lmul_error *error);

/* ---- graph.c ---- */

bool lmul_takes(const ggml_tensor *op);
ggml_backend_t lmul_start_backend(ggml_backend_dev_t device, const char *parameters);
void lmul_set_threads(ggml_backend_t backend, int threads);

/* ---- buffers.c ---- */

typedef struct lmul_copy {
    ggml_tensor source; /* its data, type, sizes and strides, as they were */
    lmul_blocks blocks;
    uint8_t *memory;
    lmul_split split;       /* of weights; its lanes are NULL if there is none */
    lmul_split_lane *lanes; /* the same, to free */
    bool *stale;            /* of a cache, for each of its rows; NULL for weights */
    struct lmul_copy *next;
} lmul_copy;

extern struct ggml_backend_buffer_type lmul_buffer_type;
ggml_backend_buffer_t lmul_buffer_from_memory(ggml_backend_dev_t device, void *memory, size_t bytes,
                                              size_t largest_tensor);

/* The tensor whose memory this one is, or is a view of. */
const ggml_tensor *lmul_root(const ggml_tensor *tensor);
/* Whether it lies in one of our buffers, and outlives a graph. All writes to it pass through us. */
bool lmul_is_resident(const ggml_tensor *tensor);
/* The start of its row `row`, counted through all three outer dimensions. */
char *lmul_row(const ggml_tensor *tensor, int64_t row);
bool lmul_reads_as_floats(const ggml_tensor *tensor);
void lmul_read_floats(enum ggml_type type, const void *from, float *to, int64_t count);

/* A copy with memory for `blocks`, which gives its kind and sizes. */
lmul_copy *lmul_make_copy(const ggml_tensor *source, lmul_blocks blocks, lmul_error *error);
void lmul_free_copy(lmul_copy *copy);
/* Gives it to the source's buffer, which keeps it true until that is freed. */
void lmul_keep_copy(lmul_copy *copy);
/* A kept copy of a cache with that head dimension, or with 0 of weights; else NULL. */
lmul_copy *lmul_find_copy(const ggml_tensor *source, size_t head_dim);
/* Notes that a node has written its result. */
void lmul_note_result(const ggml_tensor *node);

/* ---- weights.c ---- */

/* `input` is what they multiply: its place in the graph tells how large each channel is. */
lmul_copy *lmul_convert_weights(const ggml_tensor *weights, const ggml_tensor *input,
                                lmul_error *error);

/* ---- products.c ---- */

bool lmul_takes_product(const ggml_tensor *op);
/* Converts its weights, if they can be kept and have not been converted yet. */
bool lmul_prepare_product(const ggml_tensor *op, lmul_error *error);
bool lmul_run_product(ggml_tensor *op, lmul_error *error);

/* ---- cache.c ---- */

/* The keys or the values of one stream, [head_dim, keys, heads], on their way to the device. */
typedef struct lmul_cache_view {
    ggml_tensor tensor;
    lmul_copy *copy;
    size_t first_row; /* of the copy */
    bool is_kept;
} lmul_cache_view;

/* Makes the copy of the cache that `tensor` views, if it can be kept and has not been made yet. */
bool lmul_prepare_cache(const ggml_tensor *tensor, lmul_error *error);
bool lmul_open_cache(const ggml_tensor *tensor, int64_t stream, lmul_cache_view *view,
                     lmul_error *error);
/* Brings `count` keys up to date, and describes them. */
bool lmul_cache_keys(const lmul_cache_view *view, size_t first, size_t count, lmul_blocks *blocks,
                     lmul_error *error);
void lmul_close_cache(const lmul_cache_view *view);

/* ---- masks.c ---- */

/* ggml's mask: for each query a row of fp16 numbers, which are added to its scores. */
typedef struct lmul_mask_rows {
    const char *data; /* NULL: every query sees every key */
    size_t stride, queries, keys;
} lmul_mask_rows;

/* Adjacent queries that one job serves. */
typedef struct lmul_span {
    size_t queries, first_key, keys; /* no keys: they see nothing */
    lmul_device_mask mask;
    uint64_t pairs; /* of a query and a key that it sees */
} lmul_span;

/* Whether it holds only 0 and minus infinity. */
bool lmul_mask_only_hides(const lmul_mask_rows *mask);
/* One past the last key that the query sees. */
size_t lmul_keys_end(const lmul_mask_rows *mask, size_t query);
/* The longest span from query `first`. It points into `padding`, which has a byte for each key. */
lmul_span lmul_next_span(const lmul_mask_rows *mask, size_t first, size_t key_block,
                         uint8_t *padding);

/* ---- attention.c ---- */

bool lmul_takes_attention(const ggml_tensor *op);
/* NULL, or why its values, which are not known until the graph runs, need the CPU after all. */
const char *lmul_attention_problem(const ggml_tensor *op);
bool lmul_run_attention(ggml_tensor *op, lmul_error *error);

/* ---- stats.c ---- */

/* Checks now that LMUL_STATS can be written, and writes it at exit. */
bool lmul_start_stats(lmul_error *error);
void lmul_count_macs(uint64_t macs);
/* Says so the first time. */
void lmul_count_cpu_attention(const ggml_tensor *op, const char *problem);
/* Before each product with weights, to tell the model's passes apart. */
void lmul_note_product(const ggml_tensor *op);
/* With LMUL_PROGRESS set, prints a line a second. */
void lmul_show_progress(void);

#endif
