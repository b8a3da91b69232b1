/* SPDX-License-Identifier: Apache-2.0
 *
 * From tensors to a job's words. The driver refuses what the words cannot say, or would say
 * wrongly; the hardware checks its own limits.
 */
#include "lmul_driver_internal.h"

enum { A, B, V, C, TENSORS, PADDING = TENSORS, REGIONS };

static const int first_words[REGIONS] = {LMUL_JOB_A, LMUL_JOB_B, LMUL_JOB_V, LMUL_JOB_C,
                                         LMUL_JOB_PADDING};

/* Sizes end at 2^24, so no query is this far from any key. */
#define ENDLESS_WINDOW ((size_t)1 << 24)

typedef struct draft {
    const lmul_driver_tensor *tensors[TENSORS]; /* NULL where the operation has none */
    const uint8_t *padding;
    int result_exp;
    uint32_t words[LMUL_JOB_WORDS];
} draft;

static bool is_transposed(uint32_t layout) {
    return (layout & LMUL_LAYOUT_TRANSPOSED) != 0;
}

static uint32_t type_of(uint32_t layout) {
    return layout & ~(uint32_t)LMUL_LAYOUT_TRANSPOSED;
}

static uint64_t bytes_of(uint32_t layout, uint64_t elements) {
    uint64_t blocks = (elements + LMUL_BLOCK_CODES - 1) / LMUL_BLOCK_CODES;
    switch (type_of(layout)) {
    case LMUL_LAYOUT_LOG8:
        return blocks * LMUL_BLOCK_BYTES;
    case LMUL_LAYOUT_Q4:
        return blocks * LMUL_BLOCK_BYTES_Q4;
    case LMUL_LAYOUT_BF16:
        return elements * 2;
    default:
        return elements * 4;
    }
}

/* A line is a run of adjacent elements: a row, or if transposed a column. */
static size_t lines(const lmul_driver_tensor *tensor) {
    return is_transposed(tensor->layout) ? tensor->cols : tensor->rows;
}

static uint64_t line_bytes(const lmul_driver_tensor *tensor) {
    return bytes_of(tensor->layout, is_transposed(tensor->layout) ? tensor->rows : tensor->cols);
}

lmul_driver_tensor lmul_driver_contiguous(const void *data, uint32_t layout, size_t batch,
                                          size_t rows, size_t cols) {
    lmul_driver_tensor tensor = {data, layout, batch, rows, cols, 0, 0};
    tensor.row_stride = (size_t)line_bytes(&tensor);
    tensor.batch_stride = lines(&tensor) * tensor.row_stride;
    return tensor;
}

lmul_driver_tensor lmul_driver_rows(lmul_driver_tensor tensor, size_t first, size_t count) {
    bool inside = first <= tensor.rows && count <= tensor.rows - first;
    if (inside && tensor.data != NULL) {
        tensor.data = (const char *)tensor.data + (is_transposed(tensor.layout)
                                                       ? (size_t)bytes_of(tensor.layout, first)
                                                       : first * tensor.row_stride);
    }
    tensor.rows = inside ? count : 0; /* which every job refuses */
    return tensor;
}

static bool fits_word(uint64_t value) {
    return value <= UINT32_MAX;
}

/* A stride that no step takes may hold anything. */
static size_t stride_of(size_t count, size_t stride) {
    return count > 1 ? stride : 0;
}

/* Whether the words can describe it, and it ends before the addresses do. */
static bool fits_memory(const lmul_driver_tensor *tensor) {
    uint64_t row_stride = stride_of(lines(tensor), tensor->row_stride);
    uint64_t batch_stride = stride_of(tensor->batch, tensor->batch_stride);
    if (!fits_word(tensor->batch | tensor->rows | tensor->cols | row_stride | batch_stride)) {
        return false;
    }
    uint64_t parts[] = {line_bytes(tensor), (lines(tensor) - 1) * row_stride,
                        (tensor->batch - 1) * batch_stride};
    uint64_t room = UINTPTR_MAX - (uintptr_t)tensor->data;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        if (parts[i] > room) {
            return false;
        }
        room -= parts[i];
    }
    return true;
}

/* Of a tensor that fits. The inner axis has the shorter stride: matrices may follow each other, or
 * have their rows interleaved, as the heads of a token do. */
static lmul_driver_footprint footprint_of(const lmul_driver_tensor *tensor) {
    struct lmul_driver_axis rows = {lines(tensor), stride_of(lines(tensor), tensor->row_stride)};
    struct lmul_driver_axis matrices = {tensor->batch,
                                        stride_of(tensor->batch, tensor->batch_stride)};
    bool in_turn = rows.stride <= matrices.stride;
    return (lmul_driver_footprint){tensor->data, (size_t)line_bytes(tensor),
                                   in_turn ? rows : matrices, in_turn ? matrices : rows};
}

/* Or is woven so that it might. */
static bool overlaps_itself(lmul_driver_footprint bytes) {
    size_t inner_extent = (bytes.inner.count - 1) * bytes.inner.stride + bytes.run;
    return (bytes.inner.count > 1 && bytes.inner.stride < bytes.run) ||
           (bytes.outer.count > 1 && bytes.outer.stride < inner_extent);
}

static lmul_driver_status check_tensor(const lmul_driver_tensor *tensor) {
    if (tensor == NULL || tensor->data == NULL || type_of(tensor->layout) > LMUL_LAYOUT_Q4) {
        return LMUL_DRIVER_ARGUMENT;
    }
    if (tensor->batch == 0 || tensor->rows == 0 || tensor->cols == 0) {
        return LMUL_FAULT_SHAPE;
    }
    return fits_memory(tensor) ? LMUL_DRIVER_OK : LMUL_DRIVER_TOO_LARGE;
}

/* The result, and the first `operands` of A, B and V. */
static lmul_driver_status check_job(const draft *work, int operands) {
    lmul_driver_status status = check_tensor(work->tensors[C]);
    for (int i = 0; i < operands && status == LMUL_DRIVER_OK; i++) {
        status = check_tensor(work->tensors[i]);
    }
    if (status != LMUL_DRIVER_OK) {
        return status;
    }
    if (work->result_exp < INT8_MIN || work->result_exp > INT8_MAX) {
        return LMUL_DRIVER_RESULT_EXP;
    }
    return overlaps_itself(footprint_of(work->tensors[C])) ? LMUL_DRIVER_OVERLAP : LMUL_DRIVER_OK;
}

static bool has_shape(const lmul_driver_tensor *tensor, size_t batch, size_t rows, size_t cols) {
    return tensor->batch == batch && tensor->rows == rows && tensor->cols == cols;
}

static bool same_shape(const lmul_driver_tensor *x, const lmul_driver_tensor *y) {
    return has_shape(x, y->batch, y->rows, y->cols);
}

/* Whether b can be the right-hand side of a, with both their rows along the depth. */
static bool serves(const lmul_driver_tensor *b, const lmul_driver_tensor *a) {
    return a->cols == b->cols && a->batch % b->batch == 0;
}

static uint64_t bus_address(const lmul_driver_platform *platform,
                            const lmul_driver_footprint *bytes) {
    return platform->translate != NULL
               ? platform->translate(platform->context, bytes->memory, lmul_driver_extent(bytes))
               : (uintptr_t)bytes->memory;
}

/* Puts the addresses in the words, and shows the device what the CPU wrote. Overlaps are sought on
 * the bus, since two pointers may reach the same memory. */
static lmul_driver_status hand_over(lmul_driver *driver, draft *work) {
    const lmul_driver_platform *platform = &driver->platform;
    lmul_driver_footprint bytes[REGIONS] = {0};
    uint64_t addresses[REGIONS] = {0};
    for (int i = 0; i < TENSORS; i++) {
        if (work->tensors[i] != NULL) {
            bytes[i] = footprint_of(work->tensors[i]);
        }
    }
    bytes[PADDING] = (lmul_driver_footprint){
        (const char *)work->padding, work->words[LMUL_JOB_COLS], {1, 0}, {1, 0}};
    for (int i = 0; i < REGIONS; i++) {
        if (bytes[i].memory != NULL) {
            addresses[i] = bus_address(platform, &bytes[i]);
            work->words[first_words[i]] = (uint32_t)addresses[i];
            work->words[first_words[i] + 1] = (uint32_t)(addresses[i] >> 32);
        }
    }
    for (int i = 0; i < REGIONS; i++) {
        if (i != C && bytes[i].memory != NULL &&
            lmul_driver_overlap(&bytes[C], addresses[C], &bytes[i], addresses[i])) {
            return LMUL_DRIVER_OVERLAP;
        }
    }
    for (int i = 0; i < REGIONS; i++) {
        if (bytes[i].memory != NULL) {
            lmul_driver_maintain(platform, platform->clean, bytes[i]);
        }
    }
    return lmul_driver_submit(driver, work->words, &bytes[C]);
}

static lmul_driver_status queue(lmul_driver *driver, uint32_t operation, draft *work) {
    static const int layout_bits[TENSORS] = {LMUL_CONTROL_LAYOUT_A, LMUL_CONTROL_LAYOUT_B,
                                             LMUL_CONTROL_LAYOUT_V, LMUL_CONTROL_LAYOUT_C};
    const lmul_driver_tensor *a = work->tensors[A], *b = work->tensors[B];
    uint32_t *words = work->words;
    words[LMUL_JOB_CONTROL] |= operation << LMUL_CONTROL_OP | 1U << LMUL_CONTROL_NOTIFY |
                               (uint32_t)work->result_exp << LMUL_CONTROL_RESULT_EXP;
    words[LMUL_JOB_ROWS] = (uint32_t)a->rows;
    words[LMUL_JOB_COLS] = b != NULL ? (uint32_t)b->rows : 0;
    words[LMUL_JOB_DEPTH] = (uint32_t)a->cols;
    words[LMUL_JOB_BATCH] = (uint32_t)(b != NULL ? b : a)->batch;
    words[LMUL_JOB_GROUP] = (uint32_t)a->batch / words[LMUL_JOB_BATCH];
    for (int i = 0; i < TENSORS; i++) {
        const lmul_driver_tensor *tensor = work->tensors[i];
        if (tensor != NULL) {
            uint32_t *place = &words[first_words[i]];
            words[LMUL_JOB_CONTROL] |= tensor->layout << layout_bits[i];
            place[LMUL_TENSOR_ROW_STRIDE] = (uint32_t)stride_of(lines(tensor), tensor->row_stride);
            place[LMUL_TENSOR_BATCH_STRIDE] =
                (uint32_t)stride_of(tensor->batch, tensor->batch_stride);
        }
    }
    words[LMUL_JOB_CONTROL] |= (uint32_t)(work->padding != NULL) << LMUL_CONTROL_PADDED;
    return hand_over(driver, work);
}

lmul_driver_status lmul_driver_encode(lmul_driver *driver, const lmul_driver_tensor *x,
                                      const lmul_driver_tensor *packed) {
    draft work = {.tensors = {[A] = x, [C] = packed}};
    lmul_driver_status status = check_job(&work, 1);
    if (status != LMUL_DRIVER_OK) {
        return status;
    }
    return same_shape(x, packed) ? queue(driver, LMUL_OP_ENCODE, &work) : LMUL_DRIVER_SHAPES_DIFFER;
}

lmul_driver_status lmul_driver_matmul_q4(lmul_driver *driver, const lmul_driver_tensor *a,
                                         const lmul_driver_tensor *b,
                                         const int8_t codebook[LMUL_CODEBOOK_BYTES],
                                         const lmul_driver_tensor *c, int result_exp) {
    draft work = {.tensors = {[A] = a, [B] = b, [C] = c}, .result_exp = result_exp};
    lmul_driver_status status = check_job(&work, 2);
    if (status != LMUL_DRIVER_OK) {
        return status;
    }
    if (b->layout == LMUL_LAYOUT_Q4) {
        if (codebook == NULL || !driver->geometry.has_q4) {
            return codebook == NULL ? LMUL_DRIVER_CODEBOOK : LMUL_DRIVER_NO_Q4;
        }
        for (int i = 0; i < LMUL_CODEBOOK_BYTES; i++) {
            work.words[LMUL_JOB_CODEBOOK + i / 4] |= (uint32_t)(uint8_t)codebook[i] << i % 4 * 8;
        }
    }
    bool fit = serves(b, a) && has_shape(c, a->batch, a->rows, b->rows);
    return fit ? queue(driver, LMUL_OP_MATMUL, &work) : LMUL_DRIVER_SHAPES_DIFFER;
}

lmul_driver_status lmul_driver_matmul(lmul_driver *driver, const lmul_driver_tensor *a,
                                      const lmul_driver_tensor *b, const lmul_driver_tensor *c,
                                      int result_exp) {
    return lmul_driver_matmul_q4(driver, a, b, NULL, c, result_exp);
}

static bool is_blank(const uint32_t *words, size_t count) {
    while (count != 0 && words[count - 1] == 0) {
        count--;
    }
    return count == 0;
}

lmul_driver_status lmul_driver_attention(lmul_driver *driver,
                                         const lmul_driver_attention_job *job) {
    if (job == NULL || !is_blank(job->reserved, sizeof job->reserved / sizeof(uint32_t))) {
        return LMUL_DRIVER_ARGUMENT;
    }
    const lmul_driver_tensor *q = &job->q, *k = &job->k, *v = &job->v;
    draft work = {
        .tensors = {q, k, v, &job->out}, .padding = job->padding, .result_exp = job->result_exp};
    lmul_driver_status status = check_job(&work, 3);
    if (status != LMUL_DRIVER_OK) {
        return status;
    }
    if (!serves(k, q) || !same_shape(v, k) || !same_shape(&job->out, q)) {
        return LMUL_DRIVER_SHAPES_DIFFER;
    }
    work.words[LMUL_JOB_CONTROL] = (uint32_t)job->causal << LMUL_CONTROL_CAUSAL;
    work.words[LMUL_JOB_WINDOW] = job->window < ENDLESS_WINDOW ? (uint32_t)job->window : 0;
    status = lmul_driver_scale_word(job, &work.words[LMUL_JOB_SCALE]);
    return status == LMUL_DRIVER_OK ? queue(driver, LMUL_OP_ATTENTION, &work) : status;
}
