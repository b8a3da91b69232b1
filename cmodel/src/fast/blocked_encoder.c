/* SPDX-License-Identifier: Apache-2.0
 *
 * Packing a tensor. A task is a piece with several rows, so that a transposed one reads well too.
 */
#include <stdatomic.h>
#include <string.h>

#include "fast.h"
#include "layout.h"
#include "threads.h"

enum { PIECE = 8192, WIDEST_PIECE = 512 };

typedef struct packer {
    const lmul_plan *plan;
    lmul_tensor x;
    size_t piece_rows, piece_cols, down, across;
    lmul_pack_outputs outputs;
    float values[LMUL_CODES]; /* of the codes, at a scale of 1 */
    atomic_size_t saturated, flushed;
} packer;

static void store_values(const packer *job, const uint32_t *codes, size_t count, uint32_t scale,
                         float *values) {
    enum { LEAST_SAFE_SCALE = 16 }; /* below it a value may be subnormal, and round twice */
    if (scale < LEAST_SAFE_SCALE || scale == LMUL_NAN_SCALE) {
        for (size_t i = 0; i < count; i++) {
            lmul_group one =
                lmul_group_from_bytes(&(uint8_t){(uint8_t)codes[i]}, 1, (uint8_t)scale);
            values[i] = lmul_group_value(&job->plan->encoder.format, &one, 0);
        }
        return;
    }
    float power = 0;
    memcpy(&power, &(uint32_t){scale << F32_POINT}, sizeof power);
    for (size_t i = 0; i < count; i++) {
        values[i] = job->values[codes[i]] * power;
    }
}

/* `count` codes of row number `row`, from column `col` on. */
static void store_row(const packer *job, const uint32_t *codes, const uint32_t *scales, size_t row,
                      size_t col, size_t count) {
    const lmul_pack_outputs to = job->outputs;
    size_t first = row * job->x.cols + col;
    for (size_t i = 0; to.codes != NULL && i < count; i++) {
        to.codes[first + i] = (uint8_t)codes[i];
    }
    if (to.blocks != NULL) {
        size_t index = row * lmul_blocks_in(job->x.cols) + col / LMUL_BLOCK;
        lmul_store_blocks(codes, scales, lmul_blocks_in(count),
                          to.blocks + index * LMUL_LOG8_BYTES);
    }
    if (to.wide_codes != NULL) {
        memcpy(to.wide_codes + first, codes, count * sizeof *codes);
    }
    for (size_t i = 0; i < count; i += LMUL_BLOCK, scales++) {
        if (to.scales != NULL) {
            to.scales[row * lmul_blocks_in(job->x.cols) + (col + i) / LMUL_BLOCK] =
                (uint8_t)*scales;
        }
        if (to.values != NULL) {
            store_values(job, codes + i, lmul_min_size(LMUL_BLOCK, count - i), *scales,
                         to.values + first + i);
        }
    }
}

static void run_piece(void *argument, size_t index, void *scratch) {
    packer *job = argument;
    const lmul_tensor *x = &job->x;
    size_t row = index / job->across % job->down * job->piece_rows;
    size_t col = index % job->across * job->piece_cols;
    lmul_block block = {index / job->across / job->down, row, col,
                        lmul_min_size(job->piece_rows, x->rows - row),
                        lmul_min_size(job->piece_cols, x->cols - col)};
    uint32_t scales[PIECE / LMUL_BLOCK];
    lmul_code_rows rows = {scratch, job->piece_cols, scales, job->piece_cols / LMUL_BLOCK, 1};
    lmul_cast_counts counts = lmul_read_codes(job->plan, x, block, rows);
    atomic_fetch_add(&job->saturated, counts.saturated);
    atomic_fetch_add(&job->flushed, counts.flushed);
    for (size_t i = 0; i < block.rows; i++) {
        store_row(job, rows.codes + i * rows.stride, scales + i * rows.scale_stride,
                  block.batch * x->rows + row + i, col, block.cols);
    }
}

lmul_status lmul_fast_encode(const lmul_plan *plan, const lmul_tensor *x, lmul_pack_outputs outputs,
                             lmul_cast_counts *counts, int threads) {
    *counts = (lmul_cast_counts){0, 0};
    if (lmul_tensor_count(x) == 0) {
        return LMUL_OK;
    }
    packer job = {.plan = plan, .x = *x, .outputs = outputs};
    for (unsigned code = 0; outputs.values != NULL && code < LMUL_CODES; code++) {
        job.values[code] = lmul_number_to_float(lmul_code_value(&plan->encoder.format, code));
    }
    lmul_join_batches(&job.x);
    job.piece_cols = lmul_min_size(lmul_round_up(x->cols, LMUL_BLOCK), WIDEST_PIECE);
    job.piece_rows = PIECE / job.piece_cols;
    job.down = lmul_ceil_div(job.x.rows, job.piece_rows);
    job.across = lmul_ceil_div(x->cols, job.piece_cols);
    lmul_status status =
        lmul_run_tasks(run_piece, &job, job.x.batch * job.down * job.across,
                       lmul_thread_count(threads, lmul_tensor_count(x) * LMUL_PACKING_MACS),
                       sizeof(uint32_t) * (PIECE + LMUL_SLACK));
    *counts = (lmul_cast_counts){job.saturated, job.flushed};
    return status;
}
