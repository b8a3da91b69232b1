/* SPDX-License-Identifier: Apache-2.0
 *
 * Casts and element-wise products. A task is one piece: part of a long row, or some short rows.
 */
#include <stdatomic.h>

#include "fast.h"
#include "layout.h"
#include "threads.h"

enum { PIECE = 4096 };

typedef struct elementwise {
    const lmul_plan *plan;
    lmul_tensor operands[2];
    size_t operand_count;
    size_t piece_rows, down, across;
    lmul_cast_outputs outputs; /* products go to `values` */
    atomic_size_t saturated, flushed;
} elementwise;

static void run_piece(void *argument, size_t index, void *scratch) {
    elementwise *job = argument;
    const lmul_plan *plan = job->plan;
    const lmul_tensor *x = &job->operands[0];
    size_t row = index / job->across % job->down * job->piece_rows;
    size_t col = index % job->across * PIECE;
    lmul_block block = {index / job->across / job->down, row, col,
                        lmul_min_size(job->piece_rows, x->rows - row),
                        lmul_min_size(PIECE, x->cols - col)};
    uint32_t *words[] = {scratch, (uint32_t *)scratch + PIECE + LMUL_SLACK};
    plan->kernels->read(plan, x, block, words[0], block.cols, 0);
    size_t first = (block.batch * x->rows + row) * x->cols + col;
    size_t count = block.rows * block.cols;
    lmul_cast_outputs to = job->outputs;
    to.codes = to.codes == NULL ? NULL : to.codes + first;
    to.values = to.values == NULL ? NULL : to.values + first;
    to.halves = to.halves == NULL ? NULL : to.halves + first;
    if (job->operand_count == 2) {
        plan->kernels->read(plan, &job->operands[1], block, words[1], block.cols, 0);
        plan->kernels->multiply_elements(plan, words[0], words[1], count, to.values);
    } else {
        lmul_cast_counts counts = plan->kernels->cast(plan, words[0], count, to);
        atomic_fetch_add(&job->saturated, counts.saturated);
        atomic_fetch_add(&job->flushed, counts.flushed);
    }
}

/* Makes rows as long as every operand's strides allow. */
static void lengthen_rows(elementwise *job) {
    lmul_tensor a = job->operands[0];
    lmul_tensor b = job->operands[job->operand_count - 1];
    for (int step = 0; step < 2; step++) {
        if (!(step == 0 ? lmul_join_batches(&a) && lmul_join_batches(&b)
                        : lmul_join_rows(&a) && lmul_join_rows(&b))) {
            return;
        }
        job->operands[0] = a;
        job->operands[1] = b;
    }
}

static lmul_status run(elementwise *job, int threads) {
    const lmul_tensor *x = &job->operands[0];
    if (lmul_tensor_count(x) == 0) {
        return LMUL_OK;
    }
    lengthen_rows(job);
    job->piece_rows = lmul_max_size(1, PIECE / x->cols);
    job->down = lmul_ceil_div(x->rows, job->piece_rows);
    job->across = lmul_ceil_div(x->cols, PIECE);
    return lmul_run_tasks(run_piece, job, x->batch * job->down * job->across,
                          lmul_thread_count(threads, lmul_tensor_count(x) * LMUL_PACKING_MACS),
                          sizeof(uint32_t) * 2 * (PIECE + LMUL_SLACK));
}

lmul_status lmul_fast_cast(const lmul_plan *plan, const lmul_tensor *x, lmul_cast_outputs outputs,
                           lmul_cast_counts *counts, int threads) {
    elementwise job = {.plan = plan, .operands = {*x}, .operand_count = 1, .outputs = outputs};
    lmul_status status = run(&job, threads);
    if (status == LMUL_OK && counts != NULL) {
        *counts = (lmul_cast_counts){job.saturated, job.flushed};
    }
    return status;
}

lmul_status lmul_fast_multiply(const lmul_plan *plan, const lmul_tensor *a, const lmul_tensor *b,
                               float *y, int threads) {
    elementwise job = {.plan = plan, .operands = {*a, *b}, .operand_count = 2, .outputs.values = y};
    return run(&job, threads);
}
