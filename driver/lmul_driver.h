/* SPDX-License-Identifier: Apache-2.0
 *
 * The driver of lmul_accelerator: freestanding C11 that allocates nothing, uses no floating point
 * and touches no tensor value. docs/driver.md is its manual.
 *
 * Zero a struct before filling it: `reserved` fields must be 0. Calls on one lmul_driver must not
 * overlap, except that an interrupt handler may call lmul_driver_acknowledge() at any time.
 */
#ifndef LMUL_DRIVER_H
#define LMUL_DRIVER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lmul_registers.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Status ---- */

/* An LMUL_FAULT_ code from the hardware, or one of the driver's own, which follow. */
typedef int lmul_driver_status;

enum {
    LMUL_DRIVER_OK = LMUL_FAULT_NONE,
    LMUL_DRIVER_BUSY = 256,      /* no error: jobs are still running */
    LMUL_DRIVER_NO_DEVICE = 257, /* or a reset took its jobs, after which it takes new ones */
    LMUL_DRIVER_ARGUMENT = 258,
    LMUL_DRIVER_SHAPES_DIFFER = 259,
    LMUL_DRIVER_TOO_LARGE = 260,
    LMUL_DRIVER_RESULT_EXP = 261,
    LMUL_DRIVER_SCALE = 262,
    LMUL_DRIVER_OVERLAP = 263,
    LMUL_DRIVER_TIMEOUT = 264, /* the jobs are still queued: wait again, abort, or reset */
    LMUL_DRIVER_CODEBOOK = 265,
    LMUL_DRIVER_NO_Q4 = 266
};

const char *lmul_driver_status_text(lmul_driver_status status);

/* ---- The device ---- */

/* Only `registers` is needed, or else `read` and `write`. Each hook is given `context`. */
typedef struct lmul_driver_platform {
    volatile uint32_t *registers;
    void *context;
    uint32_t (*read)(void *context, uint32_t offset);
    void (*write)(void *context, uint32_t offset, uint32_t value);

    /* The bus address of memory, which must be contiguous on the bus. Default: the pointer. */
    uint64_t (*translate)(void *context, const void *memory, size_t bytes);
    /* Writes dirty cache lines back. Called before a job is queued, for each run of adjacent bytes
     * in its operands and its result. */
    void (*clean)(void *context, const void *memory, size_t bytes);
    /* Drops cache lines. Called likewise for a job's result, once it has ended. */
    void (*invalidate)(void *context, const void *memory, size_t bytes);
    /* Returns once the interrupt is high, or has been handled since the last return; returning
     * early is harmless. With this hook the interrupt is enabled; without it the driver polls. */
    void (*sleep)(void *context);

    /* A clock, in any unit. No call then waits for more than `timeout` of it, provided that `sleep`
     * also returns by itself in time. A `timeout` of 0 is none. */
    uint64_t (*now)(void *context);
    size_t timeout;
    /* Runs with fewer bytes than this between them reach `clean` and `invalidate` as one. Give the
     * bytes in a cache line, or SIZE_MAX for hooks that act on the whole cache. */
    size_t cache_line;
    void *reserved[1];
} lmul_driver_platform;

typedef struct lmul_driver_geometry {
    uint32_t version; /* of the register map */
    uint32_t rows, cols, dot;
    uint32_t bus_bytes, address_bits, scratchpad_kib;
    uint32_t queue;        /* jobs that can wait behind the running one */
    uint32_t max_head_dim; /* 0: no attention */
    uint32_t lane_bits, guard_bits, key_block;
    uint32_t has_q4, has_fp32; /* 1 if it takes operands of that layout */
    uint32_t reserved[6];
} lmul_driver_geometry;

#define LMUL_DRIVER_MAX_JOBS 16 /* never more are in flight */

/* The driver's own: the bytes of a tensor, as runs that repeat along two axes. */
typedef struct lmul_driver_footprint {
    const char *memory;
    size_t run;
    struct lmul_driver_axis {
        size_t count, stride;
    } inner, outer;
} lmul_driver_footprint;

typedef struct lmul_driver {
    lmul_driver_geometry geometry;
    uint32_t finished; /* jobs seen to have ended well since lmul_driver_open() */

    /* The rest is the driver's own. */
    lmul_driver_platform platform;
    uint32_t submitted, finished_before;
    lmul_driver_footprint results[4];
    size_t interrupt_enabled;
    size_t reserved[7];
} lmul_driver;

/* Ends whatever the device was doing, and clears its fault and its counters. */
lmul_driver_status lmul_driver_open(lmul_driver *driver, const lmul_driver_platform *platform);

/* ---- Tensors ---- */

/* `batch` matrices. Strides count bytes; an operand's may be 0. A row's elements are adjacent,
 * unless the layout is transposed: then a column's are, and `row_stride` lies between columns. */
typedef struct lmul_driver_tensor {
    const void *data;
    uint32_t layout; /* LMUL_LAYOUT_ */
    size_t batch, rows, cols;
    size_t batch_stride, row_stride;
} lmul_driver_tensor;

/* A tensor without gaps. It takes batch * batch_stride bytes. */
lmul_driver_tensor lmul_driver_contiguous(const void *data, uint32_t layout, size_t batch,
                                          size_t rows, size_t cols);
/* `count` rows of each matrix, from row `first`: the filled part of a KV cache, or its next row. */
lmul_driver_tensor lmul_driver_rows(lmul_driver_tensor tensor, size_t first, size_t count);

/* ---- Jobs ----
 * Each function queues one job, after waiting for room if there is none. Jobs run in order, and
 * each sees the results of those before it. A result that shares a byte with the job's operands
 * is refused. Until a job has ended, write to none of its tensors, nor to any cache line that holds
 * a byte of its result: so give a result whole lines of its own.
 *
 * On an error nothing is queued. An earlier job's fault is returned until lmul_driver_poll() or
 * lmul_driver_wait() has reported it. */

/* packed = x, in blocks along each row. */
lmul_driver_status lmul_driver_encode(lmul_driver *driver, const lmul_driver_tensor *x,
                                      const lmul_driver_tensor *packed);

/* c[batch, M, N] = a[batch, M, K] x transpose(b[batch, N, K]) x 2^result_exp. b's batch may be a
 * divisor of a's, and each of its matrices then serves that many of a's in turn. */
lmul_driver_status lmul_driver_matmul(lmul_driver *driver, const lmul_driver_tensor *a,
                                      const lmul_driver_tensor *b, const lmul_driver_tensor *c,
                                      int result_exp);

/* The same, for a b of layout LMUL_LAYOUT_Q4 too, whose indices choose from `codebook`. That is
 * copied; for a b of any other layout it is not read. */
lmul_driver_status lmul_driver_matmul_q4(lmul_driver *driver, const lmul_driver_tensor *a,
                                         const lmul_driver_tensor *b,
                                         const int8_t codebook[LMUL_CODEBOOK_BYTES],
                                         const lmul_driver_tensor *c, int result_exp);

/* One sequence. Query i stands at position i + keys - queries, as with a KV cache. Query head h
 * uses key head h / (heads / kv_heads). */
typedef struct lmul_driver_attention_job {
    lmul_driver_tensor q, out; /* [heads, queries, head_dim] */
    lmul_driver_tensor k, v;   /* [kv_heads, keys, head_dim] */
    bool causal;
    size_t window;          /* a query sees keys less than this far from it; 0: no limit */
    const uint8_t *padding; /* [keys], non-zero hides the key; or NULL */
    bool has_scale;         /* false: 1 / sqrt(head_dim) */
    int32_t scale;          /* the scores are multiplied by scale * 2^scale_exp */
    int16_t scale_exp;
    int result_exp;
    uint32_t reserved[8];
} lmul_driver_attention_job;

lmul_driver_status lmul_driver_attention(lmul_driver *driver, const lmul_driver_attention_job *job);

/* ---- Waiting ---- */

/* Whether a job would be queued, or refused, without waiting. */
bool lmul_driver_has_room(lmul_driver *driver);

/* LMUL_DRIVER_BUSY, or how the jobs ended. After a fault, which this clears, the first job that
 * `finished` does not count has an unfinished result, and those behind it were dropped. */
lmul_driver_status lmul_driver_poll(lmul_driver *driver);
/* The same, once every job has ended; or LMUL_DRIVER_TIMEOUT. */
lmul_driver_status lmul_driver_wait(lmul_driver *driver);
/* Ends the running job, drops the rest, and waits: LMUL_FAULT_ABORTED, unless all had ended. */
lmul_driver_status lmul_driver_abort(lmul_driver *driver);

/* For an event loop, which has no `sleep` hook. The interrupt rises as each job ends. */
void lmul_driver_enable_interrupt(lmul_driver *driver, bool enable);
/* Lowers the interrupt. */
void lmul_driver_acknowledge(const lmul_driver *driver);

/* ---- Counters ---- */

typedef struct lmul_driver_counters {
    uint64_t cycles;       /* in which a job ran */
    uint64_t grid_cycles;  /* in which the grid took operands */
    uint64_t read_stalls;  /* cycles in which it waited for them */
    uint64_t write_stalls; /* cycles in which it waited for results to leave */
    uint64_t bytes_read, bytes_written;
    uint64_t reserved[4];
} lmul_driver_counters;

void lmul_driver_read_counters(const lmul_driver *driver, lmul_driver_counters *counters);
void lmul_driver_clear_counters(const lmul_driver *driver);

#ifdef __cplusplus
}
#endif

#endif
