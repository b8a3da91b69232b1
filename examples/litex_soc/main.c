/* SPDX-License-Identifier: Apache-2.0
 *
 * Runs a matmul, causal attention and a token's pass through a 4-bit layer on the accelerator, and
 * checks every bit against the C model's results. Its last line is PASS or FAIL.
 */
#include <stdio.h>
#include <string.h>

#include "board.h"
#include "tensors.h"

enum { CACHE_BYTES = TOKENS * (HEAD_DIM / LMUL_BLOCK_CODES) * LMUL_BLOCK_BYTES };

static lmul_driver driver;

/* A result shares no cache line with anything else. */
static struct {
    _Alignas(BOARD_CACHE_LINE) uint32_t product[M * N];
    _Alignas(BOARD_CACHE_LINE) uint32_t attended[HEADS * TOKENS * HEAD_DIM];
    _Alignas(BOARD_CACHE_LINE) uint32_t decoded[LAYER_OUTPUTS];
    _Alignas(BOARD_CACHE_LINE) uint8_t keys[CACHE_BYTES];
    _Alignas(BOARD_CACHE_LINE) uint8_t values[CACHE_BYTES];
} results;

/* The core writes this operand, so it starts in the core's caches. */
static uint16_t token[LAYER_INPUTS];

static lmul_driver_status queue_product(const void *left, void *result) {
    lmul_driver_tensor a = lmul_driver_contiguous(left, LMUL_LAYOUT_BF16, 1, M, K);
    lmul_driver_tensor b = lmul_driver_contiguous(weights_log8, LMUL_LAYOUT_LOG8, 1, N, K);
    lmul_driver_tensor c = lmul_driver_contiguous(result, LMUL_LAYOUT_FP32, 1, M, N);
    return lmul_driver_matmul(&driver, &a, &b, &c, 0);
}

static lmul_driver_status queue_matmul(void) {
    return queue_product(a_bf16, results.product);
}

static lmul_driver_status queue_decode(void) {
    memcpy(token, token_bf16, sizeof token);
    lmul_driver_tensor a = lmul_driver_contiguous(token, LMUL_LAYOUT_BF16, 1, 1, LAYER_INPUTS);
    lmul_driver_tensor b =
        lmul_driver_contiguous(layer_q4, LMUL_LAYOUT_Q4, 1, LAYER_OUTPUTS, LAYER_INPUTS);
    lmul_driver_tensor c =
        lmul_driver_contiguous(results.decoded, LMUL_LAYOUT_FP32, 1, 1, LAYER_OUTPUTS);
    return lmul_driver_matmul_q4(&driver, &a, &b, layer_codebook, &c, 0);
}

static lmul_driver_status finish(lmul_driver_status queued) {
    return queued == LMUL_DRIVER_OK ? lmul_driver_wait(&driver) : queued;
}

static bool unmapped_memory_faults(void) {
    void *nowhere = (void *)BOARD_UNMAPPED;
    bool right = finish(queue_product(nowhere, results.product)) == LMUL_FAULT_READ &&
                 finish(queue_product(a_bf16, nowhere)) == LMUL_FAULT_WRITE;
    printf("A tensor outside memory %s.\n", right ? "is a fault" : "WAS NOT NOTICED");
    return right;
}

static lmul_driver_tensor heads(const void *data, uint32_t layout, size_t count) {
    return lmul_driver_contiguous(data, layout, count, TOKENS, HEAD_DIM);
}

/* Three jobs: two fill the KV cache, and the last reads it. */
static lmul_driver_status queue_attention(void) {
    lmul_driver_tensor keys = heads(key_bf16, LMUL_LAYOUT_BF16, 1);
    lmul_driver_tensor values = heads(value_bf16, LMUL_LAYOUT_BF16, 1);
    lmul_driver_attention_job job = {.q = heads(query_bf16, LMUL_LAYOUT_BF16, HEADS),
                                     .k = heads(results.keys, LMUL_LAYOUT_LOG8, 1),
                                     .v = heads(results.values, LMUL_LAYOUT_LOG8, 1),
                                     .out = heads(results.attended, LMUL_LAYOUT_FP32, HEADS),
                                     .causal = true};
    lmul_driver_status status = lmul_driver_encode(&driver, &keys, &job.k);
    if (status == LMUL_DRIVER_OK) {
        status = lmul_driver_encode(&driver, &values, &job.v);
    }
    return status == LMUL_DRIVER_OK ? lmul_driver_attention(&driver, &job) : status;
}

/* The core has no floating point, so it gets an easier task: as many products of bytes, whose
 * values do not change its time, and no softmax. */
static uint32_t core_cycles(int dot_products, int length) {
    const int8_t *x = (const int8_t *)a_bf16, *y = (const int8_t *)weights_log8;
    uint32_t start = board_cycles();
    for (int i = 0; i < dot_products; i++) {
        const int8_t *row = x + i / N % M * length, *col = y + i % N * length;
        int32_t sum = 0;
#pragma GCC unroll 8
        for (int j = 0; j < length; j++) {
            sum += row[j] * col[j];
        }
        *(volatile uint32_t *)results.product = (uint32_t)sum;
    }
    return board_cycles() - start;
}

typedef struct task {
    const char *name;
    lmul_driver_status (*queue)(void);
    const uint32_t *result, *expected;
    size_t bytes;
    int dot_products, length;
    bool races_core;
} task;

static bool run(const task *work) {
    lmul_driver_clear_counters(&driver);
    uint32_t start = board_cycles();
    lmul_driver_status status = finish(work->queue());
    unsigned long with_driver = board_cycles() - start;
    if (status != LMUL_DRIVER_OK) {
        printf("%s: %s\n", work->name, lmul_driver_status_text(status));
        return false;
    }
    bool right = memcmp(work->result, work->expected, work->bytes) == 0;
    lmul_driver_counters counters;
    lmul_driver_read_counters(&driver, &counters);
    printf("%-10s %7d %11lu %12lu %12lu ", work->name, work->dot_products * work->length,
           (unsigned long)counters.bytes_read, (unsigned long)counters.cycles, with_driver);
    if (work->races_core) {
        printf("%13lu", (unsigned long)core_cycles(work->dot_products, work->length));
    } else {
        printf("%13s", "-");
    }
    puts(right ? "  equal" : "  WRONG");
    return right;
}

int main(void) {
    static const task matmul = {
        "matmul", queue_matmul, results.product, model_product, sizeof results.product, M * N,
        K,        true};
    static const task attention = {"attention",
                                   queue_attention,
                                   results.attended,
                                   model_attention,
                                   sizeof results.attended,
                                   HEADS * TOKENS * (TOKENS + 1),
                                   HEAD_DIM,
                                   true};
    static const task decode = {"decode",
                                queue_decode,
                                results.decoded,
                                model_decoded,
                                sizeof results.decoded,
                                LAYER_OUTPUTS,
                                LAYER_INPUTS,
                                false};
    lmul_driver_status status = board_open(&driver);
    if (status != LMUL_DRIVER_OK) {
        printf("%s\nFAIL\n", lmul_driver_status_text(status));
        return 1;
    }
    const lmul_driver_geometry *found = &driver.geometry;
    printf("lmul_accelerator, %dx%dx%d, %d KiB, %d-bit bus\n", (int)found->rows, (int)found->cols,
           (int)found->dot, (int)found->scratchpad_kib, 8 * (int)found->bus_bytes);
    bool right = unmapped_memory_faults();
    puts("                               ------------- cycles -----------------");
    puts("Job           MACs  Bytes read  Accelerator  With driver  Core in int8  Model's bits");
    right &= run(&matmul);
    if (found->max_head_dim >= HEAD_DIM) {
        right &= run(&attention);
    }
    if (found->has_q4) {
        right &= run(&decode);
    }
    puts(right ? "PASS" : "FAIL");
    return !right;
}
