/* SPDX-License-Identifier: Apache-2.0
 *
 * The C model as a device. It shares a job among OpenMP's threads, and not the library's own: the
 * host's workers are OpenMP's too, and spin for a while between its operations.
 */
#include <stdlib.h>
#include <string.h>

#include "kinds.h"

/* The largest that the RTL can be built for. */
#define MAX_HEAD_DIM 256
/* With fewer rows than this, a thread takes columns: it would spend its time reading weights. */
#define ROWS_PER_THREAD 16
#define COLUMN_STEP 32

static const lmul_options ONE_THREAD = {.threads = 1};

typedef struct share {
    size_t first, count;
} share;

/* Thread `part`'s share of `total`, in whole steps. It may be empty. */
static share share_of(size_t total, size_t step, int part, int parts) {
    size_t steps = (total + step - 1) / step;
    size_t first = steps * (size_t)part / (size_t)parts * step;
    size_t end = steps * (size_t)(part + 1) / (size_t)parts * step;
    return (share){first, (end < total ? end : total) - first};
}

static lmul_status multiply(const lmul_config *config, const float *x, share rows,
                            const lmul_blocks *weights, share columns, float *y) {
    if (rows.count == 0 || columns.count == 0) {
        return LMUL_OK;
    }
    lmul_blocks chosen = *weights;
    chosen.data += columns.first * chosen.row_stride;
    chosen.rows = columns.count;
    lmul_tensor a = lmul_tensor_contiguous(x + rows.first * chosen.cols, LMUL_TYPE_F32, 1,
                                           rows.count, chosen.cols);
    lmul_tensor b = lmul_tensor_transposed(lmul_tensor_blocks(&chosen));
    y += rows.first * weights->rows + columns.first;
    if (rows.count == 1 || columns.count == weights->rows) {
        return lmul_matmul(config, &a, &b, 0, y, &ONE_THREAD);
    }
    float *part = malloc(rows.count * columns.count * sizeof *part);
    lmul_status status =
        part == NULL ? LMUL_ERROR_MEMORY : lmul_matmul(config, &a, &b, 0, part, &ONE_THREAD);
    for (size_t row = 0; status == LMUL_OK && row < rows.count; row++) {
        memcpy(y + row * weights->rows, part + row * columns.count, columns.count * sizeof *part);
    }
    free(part);
    return status;
}

static bool matmul(lmul_device *device, const float *x, size_t rows, const lmul_blocks *weights,
                   float *y, lmul_error *error) {
    int parts = device->threads, worst = LMUL_OK;
    bool by_rows = rows >= ROWS_PER_THREAD * (size_t)parts;
#pragma omp parallel for num_threads(parts) reduction(max : worst)
    for (int part = 0; part < parts; part++) {
        share some_rows = by_rows ? share_of(rows, 1, part, parts) : (share){0, rows};
        share columns =
            by_rows ? (share){0, weights->rows} : share_of(weights->rows, COLUMN_STEP, part, parts);
        int status = multiply(device->own, x, some_rows, weights, columns, y);
        worst = status > worst ? status : worst;
    }
    device->jobs++;
    return lmul_check((lmul_status)worst, "the model's matmul", error);
}

/* Query heads that share keys, or one of them. */
static lmul_status attend(const lmul_config *config, const lmul_device_attention_job *job,
                          size_t head, size_t heads) {
    size_t kv_head = head / (job->heads / job->k.batch), before = head * job->queries * job->k.cols;
    lmul_blocks k = job->k, v = job->v;
    k.data += kv_head * k.batch_stride;
    v.data += kv_head * v.batch_stride;
    k.batch = v.batch = 1;
    lmul_attention_job part = {
        .q = lmul_tensor_contiguous(job->q + before, LMUL_TYPE_F32, heads, job->queries, k.cols),
        .k = lmul_tensor_blocks(&k),
        .v = lmul_tensor_blocks(&v),
        .has_scale = true,
        .scale = job->scale,
        .causal = job->mask.causal,
        .window = job->mask.window,
        .padding = job->mask.padding};
    return lmul_attention(config, &part, job->out + before, &ONE_THREAD);
}

static bool attention(lmul_device *device, const lmul_device_attention_job *job,
                      lmul_error *error) {
    int parts = device->threads, worst = LMUL_OK;
    size_t sharing = job->heads / job->k.batch;
#pragma omp parallel for num_threads(parts) reduction(max : worst)
    for (int part = 0; part < parts; part++) {
        share heads = share_of(job->heads, 1, part, parts);
        for (size_t head = heads.first, end = head + heads.count; head < end;) {
            size_t next = (head / sharing + 1) * sharing;
            next = next < end ? next : end;
            int status = attend(device->own, job, head, next - head);
            worst = status > worst ? status : worst;
            head = next;
        }
    }
    device->jobs++;
    return lmul_check((lmul_status)worst, "the model's attention", error);
}

bool lmul_open_model(lmul_device *device, lmul_error *error) {
    lmul_config *config = device->own = malloc(sizeof *config);
    lmul_status status =
        config == NULL ? LMUL_ERROR_MEMORY : lmul_config_from_name("dense-log8", config);
    if (config == NULL || status != LMUL_OK) {
        return lmul_check(status, "model", error);
    }
    device->traits = (lmul_device_traits){.description = "lmul C model",
                                          .has_q4 = true,
                                          .max_head_dim = MAX_HEAD_DIM,
                                          .key_block = (size_t)config->key_block};
    device->matmul = matmul;
    device->attention = attention;
    return lmul_map_memory(device, error);
}
