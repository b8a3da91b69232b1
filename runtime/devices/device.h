/* SPDX-License-Identifier: Apache-2.0
 *
 * One interface to the three devices: the C model, the Verilated RTL, and a board under Linux UIO.
 * All give the same bits. A job has ended when its function returns, and calls must not overlap.
 *
 * Blocks (weights, keys and values) live in the device's memory, and floats in the caller's.
 */
#ifndef LMUL_DEVICE_H
#define LMUL_DEVICE_H

#include "error.h"
#include "lmul.h"

typedef struct lmul_device lmul_device;

typedef struct lmul_device_traits {
    char description[128];
    bool has_q4;
    bool has_counters;   /* of cycles and bytes */
    size_t max_head_dim; /* 0: no attention */
    size_t key_block;
    size_t memory_bytes;
} lmul_device_traits;

typedef struct lmul_device_counts {
    uint64_t jobs, cycles, bytes_read, bytes_written;
} lmul_device_counts;

/* `name` is "model", "rtl", or the path of a UIO device. `on_progress`, or NULL, is called now and
 * then while hardware works. */
lmul_device *lmul_device_open(const char *name, void (*on_progress)(void), lmul_error *error);
void lmul_device_close(lmul_device *device);

const lmul_device_traits *lmul_device_describe(const lmul_device *device);
lmul_device_counts lmul_device_count(const lmul_device *device);
/* For the model. It changes no bit. */
void lmul_device_set_threads(lmul_device *device, int threads);

/* ---- Memory. It may be uncached, so reach it through lmul_device_write() alone. ---- */

/* `purpose` goes into the error. */
uint8_t *lmul_device_allocate(lmul_device *device, size_t bytes, const char *purpose,
                              lmul_error *error);
void lmul_device_free(lmul_device *device, const uint8_t *memory);
size_t lmul_device_free_bytes(const lmul_device *device);
void lmul_device_write(const lmul_device *device, uint8_t *to, const void *from, size_t bytes);

/* ---- Jobs ---- */

/* y[rows, N] = x[rows, K] x transpose(weights[N, K]), for a batch of one. */
bool lmul_device_matmul(lmul_device *device, const float *x, size_t rows,
                        const lmul_blocks *weights, float *y, lmul_error *error);

/* Which keys each query sees, as in lmul_attention_job. */
typedef struct lmul_device_mask {
    bool causal;
    size_t window;
    const uint8_t *padding;
} lmul_device_mask;

typedef struct lmul_device_attention_job {
    const float *q; /* [heads, queries, head_dim] */
    float *out;     /* the same */
    size_t heads, queries;
    lmul_blocks k, v; /* [kv_heads, keys, head_dim] in log8 */
    lmul_device_mask mask;
    float scale;
} lmul_device_attention_job;

bool lmul_device_attention(lmul_device *device, const lmul_device_attention_job *job,
                           lmul_error *error);

#endif
