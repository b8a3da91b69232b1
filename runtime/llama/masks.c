/* SPDX-License-Identifier: Apache-2.0
 *
 * From a mask with a number for each query and key, to jobs with a causal flag, a window and a
 * padding. A span grows while the next query's row is exactly what its job would give. So any mask
 * is right: one sequence's is one job, and at worst each query is a job of its own.
 */
#include <string.h>

#include "backend.h"

enum { FP16_SIGN = 0x8000, FP16_MINUS_INFINITY = 0xfc00 };

static const ggml_fp16_t *row_of(const lmul_mask_rows *mask, size_t query) {
    return (const ggml_fp16_t *)(mask->data + query * mask->stride);
}

static bool sees(const ggml_fp16_t *row, size_t key) {
    return row[key] != FP16_MINUS_INFINITY;
}

bool lmul_mask_only_hides(const lmul_mask_rows *mask) {
    unsigned others = 0;
    for (size_t query = 0; mask->data != NULL && query < mask->queries; query++) {
        const ggml_fp16_t *row = row_of(mask, query);
        for (size_t key = 0; key < mask->keys; key++) {
            others |= sees(row, key) & ((row[key] & ~FP16_SIGN) != 0);
        }
    }
    return others == 0;
}

size_t lmul_keys_end(const lmul_mask_rows *mask, size_t query) {
    size_t end = mask->keys;
    while (mask->data != NULL && end > 0 && !sees(row_of(mask, query), end - 1)) {
        end--;
    }
    return end;
}

/* From the first key that a query sees to the last. */
typedef struct reach {
    size_t first, end, count;
} reach;

static reach reach_of(const lmul_mask_rows *mask, size_t query) {
    const ggml_fp16_t *row = row_of(mask, query);
    reach found = {.end = lmul_keys_end(mask, query)};
    while (found.first < found.end && !sees(row, found.first)) {
        found.first++;
    }
    for (size_t key = found.first; key < found.end; key++) {
        found.count += sees(row, key);
    }
    return found;
}

/* Whether a causal job gives this row to the query after one whose reach ended at `end`. */
static bool continues(const ggml_fp16_t *row, reach next, size_t end, size_t window,
                      const uint8_t *padding) {
    size_t oldest = window != 0 && window <= end ? end + 1 - window : 0;
    unsigned wrong = next.end != end + 1 || next.first < oldest;
    for (size_t key = oldest; key < end; key++) {
        wrong |= sees(row, key) == (padding[key] != 0);
    }
    return wrong == 0;
}

/* Takes in the queries that each see one more key. Returns the end of the last one's reach. */
static size_t grow_causally(const lmul_mask_rows *mask, size_t first, reach last, uint8_t *padding,
                            lmul_span *span) {
    while (first + span->queries < mask->queries && last.end < mask->keys) {
        const ggml_fp16_t *row = row_of(mask, first + span->queries);
        reach next = reach_of(mask, first + span->queries);
        /* The first key to fall out of sight gives the window. */
        bool slides = span->mask.window == 0 && next.first > last.first;
        size_t window = slides ? last.end - last.first : span->mask.window;
        if (!continues(row, next, last.end, window, padding)) {
            break;
        }
        padding[last.end] = 0;
        span->mask = (lmul_device_mask){.causal = true, .window = window};
        span->queries++;
        span->pairs += next.count;
        last = next;
    }
    return last.end;
}

lmul_span lmul_next_span(const lmul_mask_rows *mask, size_t first, size_t key_block,
                         uint8_t *padding) {
    if (mask->data == NULL) {
        size_t queries = mask->queries - first;
        return (lmul_span){
            .queries = queries, .keys = mask->keys, .pairs = (uint64_t)queries * mask->keys};
    }
    const ggml_fp16_t *row = row_of(mask, first);
    reach seen = reach_of(mask, first);
    for (size_t key = 0; key < seen.end; key++) {
        padding[key] = !sees(row, key);
    }
    lmul_span span = {.queries = 1, .pairs = seen.count};
    while (first + span.queries < mask->queries &&
           memcmp(row, row_of(mask, first + span.queries), mask->keys * sizeof *row) == 0) {
        span.queries++;
        span.pairs += seen.count;
    }
    bool alone = span.queries == 1 && seen.count != 0;
    size_t end = alone ? grow_causally(mask, first, seen, padding, &span) : seen.end;

    /* Starting at a whole block keeps a query's bits the same in whatever span it falls. */
    span.first_key = seen.first / key_block * key_block;
    span.keys = end - span.first_key;
    if (memchr(padding + span.first_key, 1, span.keys) != NULL) {
        span.mask.padding = padding + span.first_key;
    }
    return span;
}
