/* SPDX-License-Identifier: Apache-2.0
 *
 * A task computes one block of C. For each chunk of k it packs B's panels, which stay in the second
 * cache level, and runs one strip of A at a time past them.
 */
#include <stdlib.h>
#include <string.h>

#include "fast.h"
#include "layout.h"
#include "matmul.h"
#include "threads.h"

enum { CHUNK = 256, BLOCK_ROWS = 1024, BLOCK_COLS = 512, SMALLEST_BLOCK = 64 };

_Static_assert(CHUNK + LMUL_MAX_DOT <= LMUL_MAX_CHUNK, "a chunk is rounded up to whole groups");

struct lmul_panels {
    lmul_panel *panels; /* [batch, chunk, column] */
};

typedef struct product {
    const lmul_plan *plan;
    lmul_tensor a, b;
    lmul_panel *packed; /* or NULL */
    int result_exp;
    float *c;
    size_t chunk, chunks;
    size_t block_rows, block_cols;
} product;

typedef struct workspace {
    lmul_strip strip;
    lmul_panel *panels;
    uint32_t *states;
    lmul_range *strip_ranges; /* over the chunks so far */
} workspace;

static void split_depth(product *job) {
    size_t depth = job->b.rows;
    job->chunk = lmul_whole_groups(job->plan, lmul_ceil_div(depth, lmul_ceil_div(depth, CHUNK)));
    job->chunks = lmul_ceil_div(depth, job->chunk);
}

static size_t panels_across(const product *job, size_t cols) {
    return lmul_ceil_div(cols, job->plan->kernels->panel_cols);
}

static lmul_panel *packed_panels(const product *job, lmul_block block) {
    size_t batch = job->b.batch == 1 ? 0 : block.batch;
    size_t chunk = batch * job->chunks + block.row / job->chunk;
    return job->packed + chunk * panels_across(job, job->b.cols) + panels_across(job, block.col);
}

static workspace take_workspace(const product *job, lmul_arena *arena) {
    const lmul_plan *plan = job->plan;
    size_t panels = panels_across(job, job->block_cols);
    size_t strips = job->block_rows / plan->kernels->strip_rows;
    /* With one chunk, a tile is finished before the next begins. */
    size_t tiles = job->chunks == 1 ? 1 : strips * panels;
    workspace work = {.strip = lmul_take_strip(arena, plan, job->chunk)};
    work.panels = lmul_take_panels(arena, plan, job->packed == NULL ? panels : 0, job->chunk);
    work.states = lmul_take_words(arena, tiles * lmul_tile_words(plan));
    work.strip_ranges = lmul_take(arena, strips, sizeof *work.strip_ranges);
    return work;
}

static size_t workspace_bytes(const product *job) {
    lmul_arena measure = {0};
    take_workspace(job, &measure);
    return measure.used;
}

/* Runs one strip of A, `left`, past the panels of `right`. Returns the next strip's states. */
static uint32_t *run_strip(const product *job, const lmul_strip *strip, const lmul_panel *panel,
                           lmul_block left, lmul_block right, uint32_t *state) {
    const lmul_plan *plan = job->plan;
    const lmul_kernels *kernels = plan->kernels;
    size_t depth = lmul_whole_groups(plan, left.cols);
    size_t tile_words = lmul_tile_words(plan);
    float *c = job->c + (left.batch * job->a.rows + left.row) * job->b.cols + right.col;
    lmul_block next = left;
    next.row += left.rows;
    next.rows = lmul_min_size(left.rows, job->a.rows - next.row);
    lmul_prefetch ahead = lmul_prefetch_of(&job->a, next);
    size_t lines = lmul_ceil_div(ahead.lines, panels_across(job, right.cols));
    for (size_t col = 0; col < right.cols; col += kernels->panel_cols, panel++) {
        lmul_prefetch_some(&ahead, lines);
        kernels->multiply(plan, strip, panel, depth, left.col == 0, state);
        if (left.col + left.cols == job->a.cols) {
            kernels->finish(plan, state, left.rows,
                            lmul_min_size(kernels->panel_cols, right.cols - col), job->result_exp,
                            c + col, job->b.cols);
        }
        state += job->chunks == 1 ? 0 : tile_words;
    }
    return state;
}

static void run_block(void *argument, size_t index, void *scratch) {
    const product *job = argument;
    const lmul_plan *plan = job->plan;
    const lmul_kernels *kernels = plan->kernels;
    workspace work = take_workspace(job, &(lmul_arena){scratch, 0});
    size_t across = lmul_ceil_div(job->b.cols, job->block_cols);
    size_t down = lmul_ceil_div(job->a.rows, job->block_rows);
    size_t batch = index / across / down;
    size_t first_row = index / across % down * job->block_rows;
    size_t end_row = lmul_min_size(first_row + job->block_rows, job->a.rows);
    size_t col = index % across * job->block_cols;
    size_t cols = lmul_min_size(job->block_cols, job->b.cols - col);

    lmul_range right_range = {0};
    for (size_t k = 0; k < job->a.cols; k += job->chunk) {
        lmul_block right = {batch, k, col, lmul_min_size(job->chunk, job->a.cols - k), cols};
        size_t depth = lmul_whole_groups(plan, right.rows);
        lmul_panel *panels = job->packed == NULL ? work.panels : packed_panels(job, right);
        if (job->packed == NULL) {
            lmul_pack_panels(plan, &job->b, right, panels);
        }
        for (size_t i = 0; i < panels_across(job, cols); i++) {
            lmul_range_widen(&right_range, panels[i].range);
        }
        uint32_t *state = work.states;
        lmul_range *left_range = work.strip_ranges;
        for (size_t row = first_row; row < end_row; row += kernels->strip_rows) {
            work.strip.rows = lmul_min_size(kernels->strip_rows, end_row - row);
            lmul_block left = {batch, row, k, work.strip.rows, right.rows};
            lmul_read_strip(plan, &job->a, left, &work.strip, 0);
            kernels->pack_strip(plan, &work.strip, depth);
            *left_range = k == 0 ? (lmul_range){0} : *left_range;
            lmul_range_widen(left_range, work.strip.range);
            lmul_range ranges[] = {*left_range++, right_range};
            kernels->prepare_strip(plan, &work.strip, depth, ranges, job->a.cols);
            state = run_strip(job, &work.strip, panels, left, right, state);
        }
    }
}

/* Large blocks pack least. They shrink until the threads have work and the memory is modest. */
static size_t split_result(product *job, size_t threads) {
    const lmul_kernels *kernels = job->plan->kernels;
    size_t budget = (lmul_bytes_of(&job->a) + lmul_bytes_of(&job->b)) / 2 * 3 / threads;
    size_t down = lmul_ceil_div(job->a.rows, BLOCK_ROWS);
    size_t across = lmul_ceil_div(job->b.cols, BLOCK_COLS);
    for (;;) {
        job->block_rows = lmul_round_up(lmul_ceil_div(job->a.rows, down), kernels->strip_rows);
        job->block_cols = lmul_round_up(lmul_ceil_div(job->b.cols, across), kernels->panel_cols);
        size_t tasks = lmul_matmul_batch(&job->a, &job->b) *
                       lmul_ceil_div(job->a.rows, job->block_rows) *
                       lmul_ceil_div(job->b.cols, job->block_cols);
        bool balanced = tasks % threads == 0 || tasks >= 4 * threads;
        if ((balanced && workspace_bytes(job) <= budget) ||
            lmul_max_size(job->block_rows, job->block_cols) <= SMALLEST_BLOCK) {
            return tasks;
        }
        if (job->block_rows > job->block_cols) {
            down += 1 + down / 4;
        } else {
            across += 1 + across / 4;
        }
    }
}

lmul_status lmul_fast_matmul(const lmul_plan *plan, const lmul_tensor *a, const lmul_tensor *b,
                             const lmul_panels *panels, int result_exp, float *c, int threads) {
    size_t batch = lmul_matmul_batch(a, b);
    if (batch * a->rows * b->cols == 0) {
        return LMUL_OK;
    }
    if (a->cols == 0) {
        memset(c, 0, batch * a->rows * b->cols * sizeof *c);
        return LMUL_OK;
    }
    if (lmul_suits_coded_matmul(plan, b)) {
        return lmul_coded_matmul(plan, a, b, result_exp, c, threads);
    }
    product job = {.plan = plan, .a = *a, .b = *b, .result_exp = result_exp, .c = c};
    job.packed = panels == NULL ? NULL : panels->panels;
    if (b->batch == 1) {
        lmul_join_batches(&job.a); /* so that they share B's packing */
    }
    split_depth(&job);
    size_t workers = lmul_thread_count(
        threads, lmul_saturating_product(batch * (a->rows + LMUL_PACKING_MACS), b->rows * b->cols));
    size_t tasks = split_result(&job, workers);
    return lmul_run_tasks(run_block, &job, tasks, workers, workspace_bytes(&job));
}

static void pack_block(void *argument, size_t index, void *scratch) {
    const product *job = argument;
    size_t across = lmul_ceil_div(job->b.cols, BLOCK_COLS);
    size_t k = index / across % job->chunks * job->chunk;
    size_t col = index % across * BLOCK_COLS;
    lmul_block block = {index / across / job->chunks, k, col,
                        lmul_min_size(job->chunk, job->b.rows - k),
                        lmul_min_size(BLOCK_COLS, job->b.cols - col)};
    lmul_pack_panels(job->plan, &job->b, block, packed_panels(job, block));
    (void)scratch;
}

lmul_status lmul_fast_pack(const lmul_plan *plan, const lmul_tensor *b, int threads,
                           lmul_panels **panels) {
    product job = {.plan = plan, .b = *b};
    if (lmul_tensor_count(b) != 0) {
        split_depth(&job);
    }
    size_t count = b->batch * job.chunks * panels_across(&job, b->cols);
    lmul_arena arena = {0};
    lmul_take_panels(&arena, plan, count, job.chunk);
    lmul_panels *made = malloc(sizeof *made + LMUL_CACHE_LINE + arena.used);
    if (made == NULL) {
        return LMUL_ERROR_MEMORY;
    }
    arena = (lmul_arena){lmul_align(made + 1), 0};
    job.packed = made->panels = lmul_take_panels(&arena, plan, count, job.chunk);
    size_t tasks = b->batch * job.chunks * lmul_ceil_div(b->cols, BLOCK_COLS);
    size_t workers = lmul_thread_count(threads, lmul_tensor_count(b) * LMUL_PACKING_MACS);
    lmul_status status = lmul_run_tasks(pack_block, &job, tasks, workers, 0);
    if (status != LMUL_OK) {
        free(made);
        return status;
    }
    *panels = made;
    return LMUL_OK;
}
