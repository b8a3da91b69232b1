/* SPDX-License-Identifier: Apache-2.0
 *
 * Random small tensors in one small memory, against a map of their every byte: which jobs are
 * refused for an overlap, and which bytes reach the cache's hooks.
 */
#include <string.h>

#include "cases.h"

enum { BYTES = 1 << 14, ROUNDS = 20000 };

typedef struct byte_map {
    uint8_t uses[BYTES];
} byte_map;

static uint8_t memory[2 * BYTES]; /* the second half is another view of the first */
static byte_map cleaned, invalidated;

static size_t below(size_t bound) {
    static uint32_t state = 1;
    state = state * 1664525 + 1013904223;
    return (state >> 8) % bound;
}

static uint64_t translate(void *context, const void *start, size_t bytes) {
    (void)context, (void)bytes;
    return (size_t)((const uint8_t *)start - memory) % BYTES;
}

/* Returns whether a byte was in the map already. */
static bool mark(byte_map *map, const void *start, size_t bytes) {
    uint8_t *first = map->uses + translate(NULL, start, bytes);
    bool again = memchr(first, 1, bytes) != NULL;
    memset(first, 1, bytes);
    return again;
}

static void clean(void *context, const void *start, size_t bytes) {
    (void)context;
    mark(&cleaned, start, bytes);
}

static void invalidate(void *context, const void *start, size_t bytes) {
    (void)context;
    mark(&invalidated, start, bytes);
}

static bool mark_tensor(byte_map *map, const lmul_driver_tensor *x) {
    bool again = false;
    for (size_t i = 0; i < x->batch * x->rows; i++) {
        size_t offset = i / x->rows * x->batch_stride + i % x->rows * x->row_stride;
        again |= mark(map, (const uint8_t *)x->data + offset, 2 * x->cols);
    }
    return again;
}

static lmul_driver_tensor random_tensor(size_t batch, size_t rows, size_t cols) {
    const uint8_t *start = memory + below(2) * BYTES + 2 * below(100);
    size_t strides[] = {2 * below(40), 2 * below(150), 48};
    return (lmul_driver_tensor){
        start, LMUL_LAYOUT_BF16, batch, rows, cols, strides[below(3)], strides[below(3)]};
}

static bool is_nested(const lmul_driver_tensor *x) {
    size_t line = 2 * x->cols;
    return x->batch == 1 || x->rows == 1 ||
           x->batch_stride >= (x->rows - 1) * x->row_stride + line ||
           x->row_stride >= (x->batch - 1) * x->batch_stride + line;
}

/* Returns whether the job was accepted. */
static bool try_a_job(lmul_driver *driver) {
    size_t heads = 1 + below(3), queries = 1 + below(4), keys = 1 + below(4), dims = 1 + below(3);
    lmul_driver_attention_job job = {.q = random_tensor(heads, queries, dims),
                                     .k = random_tensor(1, keys, dims),
                                     .v = random_tensor(1, keys, dims),
                                     .out = random_tensor(heads, queries, dims),
                                     .padding = memory + below(300)};
    byte_map operands = {0}, result = {0};
    mark_tensor(&operands, &job.q);
    mark_tensor(&operands, &job.k);
    mark_tensor(&operands, &job.v);
    mark(&operands, job.padding, keys);
    bool overlaps = mark_tensor(&result, &job.out) | mark_tensor(&operands, &job.out);

    cleaned = invalidated = (byte_map){0};
    lmul_driver_status status = lmul_driver_attention(driver, &job);
    CHECK(status == (overlaps || !is_nested(&job.out) ? LMUL_DRIVER_OVERLAP : LMUL_DRIVER_OK));
    if (status == LMUL_DRIVER_OK) {
        REGISTER(FINISHED)++;
        CHECK(lmul_driver_wait(driver) == LMUL_DRIVER_OK);
        CHECK(memcmp(&cleaned, &operands, BYTES) == 0 && memcmp(&invalidated, &result, BYTES) == 0);
    }
    return status == LMUL_DRIVER_OK;
}

int main(void) {
    lmul_driver driver;
    lmul_driver_platform platform = {
        .registers = registers, .translate = translate, .clean = clean, .invalidate = invalidate};
    REGISTER(ID) = LMUL_ID;
    CHECK(lmul_driver_open(&driver, &platform) == LMUL_DRIVER_OK);
    int accepted = 0;
    for (int round = 0; round < ROUNDS; round++) {
        accepted += try_a_job(&driver);
    }
    CHECK(accepted > ROUNDS / 10 && accepted < ROUNDS / 10 * 9);
    puts("all cases pass");
    return 0;
}
