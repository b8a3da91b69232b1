/* SPDX-License-Identifier: Apache-2.0
 *
 * A task prepares a band of A's rows, which stays in the second cache level, and runs B's columns
 * past it, a vector's worth at a time. A `b` of values is encoded first.
 */
#include <stdlib.h>
#include <string.h>

#include "coded.h"
#include "fast.h"
#include "layout.h"
#include "matmul.h"
#include "threads.h"

enum { MOST_ROWS = 128, FEWEST_ROWS = 4, BAND_BYTES = 1 << 19, PIECE_BLOCKS = 32 };

#define REPEATED(byte) ((byte)*0x01010101U)
const uint32_t lmul_repeated_bytes[LMUL_CODES] = {
    SIXTY_FOUR_OF(REPEATED, 0), SIXTY_FOUR_OF(REPEATED, 64), SIXTY_FOUR_OF(REPEATED, 128),
    SIXTY_FOUR_OF(REPEATED, 192)};

typedef struct product {
    const lmul_plan *plan;
    const lmul_coded_kernels *kernels;
    lmul_tensor a, columns;
    int result_exp;
    float *c;
    size_t blocks, band_rows, band_cols, down, across;
} product;

typedef struct workspace {
    lmul_left left;
    bool *spoilt; /* for each row */
    uint32_t *state, *piece;
} workspace;

const lmul_coded_kernels *lmul_coded_kernels_for(const lmul_plan *plan) {
    const lmul_config *config = &plan->arithmetic.config;
    if (config->packing != LMUL_PACKING_LOG8 || config->dot != LMUL_BLOCK ||
        config->lane_bits != LMUL_CODED_LANE_BITS) {
        return NULL;
    }
    bool widest = plan->kernels == lmul_avx512_kernels();
    const lmul_coded_kernels *kernels = widest ? lmul_avx512_coded_kernels() : NULL;
    kernels = kernels != NULL ? kernels : lmul_avx2_coded_kernels();
    return kernels != NULL ? kernels : lmul_neon_coded_kernels();
}

static workspace take_workspace(const product *job, lmul_arena *arena) {
    size_t count = job->blocks * job->band_rows;
    workspace work = {.left.blocks = lmul_take(arena, count, sizeof(lmul_left_block))};
    work.left.scales = lmul_take_words(arena, count);
    work.spoilt = lmul_take(arena, job->band_rows, sizeof(bool));
    work.state = lmul_take_words(arena, lmul_coded_state_words(job->band_rows, job->kernels->cols));
    work.piece = lmul_take_words(arena, (size_t)PIECE_BLOCKS * LMUL_BLOCK);
    return work;
}

static lmul_left from_block(lmul_left left, size_t block, size_t row) {
    size_t first = block * left.rows + row;
    return (lmul_left){left.blocks + first, left.scales + first, left.rows};
}

static void prepare_band(const product *job, const workspace *work, size_t batch, size_t first_row,
                         bool for_q4) {
    for (size_t row = 0; row < work->left.rows; row++) {
        work->spoilt[row] = false;
        for (size_t block = 0; block < job->blocks; block += PIECE_BLOCKS) {
            size_t col = block * LMUL_BLOCK;
            size_t cols = lmul_min_size((size_t)PIECE_BLOCKS * LMUL_BLOCK, job->a.cols - col);
            uint32_t scales[PIECE_BLOCKS];
            lmul_read_codes(job->plan, &job->a, (lmul_block){batch, first_row + row, col, 1, cols},
                            (lmul_code_rows){work->piece, 0, scales, 0, 1});
            for (size_t i = 0; i < lmul_blocks_in(cols); i++) {
                work->spoilt[row] |= scales[i] == LMUL_NAN_SCALE;
            }
            job->kernels->prepare(work->piece, scales, lmul_blocks_in(cols), for_q4,
                                  from_block(work->left, block, row), work->left.rows);
        }
    }
}

/* Past the last column, that one repeats. */
static void find_columns(const product *job, const lmul_coded_rows *from, size_t first,
                         lmul_columns *b) {
    for (size_t i = 0; i < job->kernels->cols; i++) {
        size_t col = lmul_min_size(first + i, job->columns.rows - 1);
        b->codes[i] = from->codes + col * from->code_stride;
        b->scales[i] = from->scales + col * from->scale_stride;
    }
    b->code_step = from->code_step;
    b->scale_step = from->scale_step;
    b->codebook = from->codebook;
    b->ahead = (uintptr_t)from->codes + (first + job->kernels->cols) * from->code_stride;
}

/* The last block of an lmul_packed may be short, so it is read from a copy. */
static void multiply_columns(const product *job, const workspace *work, lmul_columns *b) {
    const lmul_config *config = &job->plan->arithmetic.config;
    size_t rest = job->columns.type == LMUL_TYPE_PACKED ? job->a.cols % LMUL_BLOCK : 0;
    size_t whole = job->blocks - (rest != 0);
    memset(work->state, 0,
           lmul_coded_state_words(work->left.rows, job->kernels->cols) * sizeof *work->state);
    if (whole != 0) {
        job->kernels->multiply(config, work->left, b, whole, work->state);
    }
    if (rest != 0) {
        uint8_t copies[LMUL_MAX_LANES][LMUL_BLOCK] = {0};
        lmul_columns last = *b;
        for (size_t i = 0; i < job->kernels->cols; i++) {
            last.codes[i] = memcpy(copies[i], b->codes[i] + whole * LMUL_BLOCK, rest);
            last.scales[i] += whole;
        }
        job->kernels->multiply(config, from_block(work->left, whole, 0), &last, 1, work->state);
    }
}

static void run_band(void *argument, size_t index, void *scratch) {
    const product *job = argument;
    workspace work = take_workspace(job, &(lmul_arena){scratch, 0});
    size_t batch = index / job->across / job->down;
    size_t first_row = index / job->across % job->down * job->band_rows;
    size_t first_col = index % job->across * job->band_cols;
    size_t end_col = lmul_min_size(first_col + job->band_cols, job->columns.rows);
    lmul_coded_rows from = lmul_coded_rows_of(&job->columns, batch);
    work.left.rows = lmul_min_size(job->band_rows, job->a.rows - first_row);
    prepare_band(job, &work, batch, first_row, from.codebook != NULL);

    for (size_t col = first_col; col < end_col; col += job->kernels->cols) {
        size_t cols = lmul_min_size(job->kernels->cols, end_col - col);
        lmul_columns b;
        find_columns(job, &from, col, &b);
        multiply_columns(job, &work, &b);
        float *out = job->c + (batch * job->a.rows + first_row) * job->columns.rows + col;
        for (size_t row = 0; row < work.left.rows; row++, out += job->columns.rows) {
            job->kernels->finish(&job->plan->arithmetic.config, work.state, row, cols,
                                 job->result_exp, out);
            for (size_t i = 0; work.spoilt[row] && i < cols; i++) {
                memcpy(out + i, &(uint32_t){F32_NAN}, sizeof *out);
            }
        }
    }
}

static lmul_status run_product(product *job, int threads) {
    enum { DECODING_ROWS = 2 }; /* what taking B's blocks apart costs */
    size_t cols = job->columns.rows;
    if (job->columns.batch == 1) {
        lmul_join_batches(&job->a);
    }
    size_t batch = lmul_matmul_batch(&job->a, &job->columns);
    size_t workers =
        lmul_thread_count(threads, lmul_saturating_product(batch * (job->a.rows + DECODING_ROWS),
                                                           job->a.cols * cols));
    job->blocks = lmul_blocks_in(job->a.cols);
    size_t fit = BAND_BYTES / sizeof(lmul_left_block) / job->blocks;
    size_t most = lmul_min_size(lmul_max_size(fit, FEWEST_ROWS), MOST_ROWS);
    job->band_rows = lmul_ceil_div(job->a.rows, lmul_ceil_div(job->a.rows, most));
    job->down = lmul_ceil_div(job->a.rows, job->band_rows);
    size_t bands = batch * job->down;
    size_t shares = bands % workers == 0 || bands >= 4 * workers ? 1 : workers;
    job->band_cols = lmul_round_up(lmul_ceil_div(cols, shares), job->kernels->cols);
    job->across = lmul_ceil_div(cols, job->band_cols);
    lmul_arena measure = {0};
    take_workspace(job, &measure);
    return lmul_run_tasks(run_band, job, bands * job->across, workers, measure.used);
}

bool lmul_suits_coded_matmul(const lmul_plan *plan, const lmul_tensor *b) {
    /* Blocks of a shallow or repeated `b` would take many times its memory. */
    bool repeats = (b->batch > 1 && b->batch_stride == 0) || b->row_stride == 0;
    return lmul_coded_kernels_for(plan) != NULL &&
           (lmul_is_coded(b) || (b->rows >= LMUL_BLOCK && !repeats));
}

lmul_status lmul_coded_matmul(const lmul_plan *plan, const lmul_tensor *a, const lmul_tensor *b,
                              int result_exp, float *c, int threads) {
    product job = {.plan = plan,
                   .kernels = lmul_coded_kernels_for(plan),
                   .a = *a,
                   .columns = lmul_tensor_transposed(*b),
                   .result_exp = result_exp,
                   .c = c};
    if (lmul_is_coded(b)) {
        return run_product(&job, threads);
    }
    lmul_blocks encoded =
        lmul_blocks_in_rows(NULL, LMUL_BLOCKS_LOG8, NULL, b->batch, b->cols, b->rows);
    uint8_t *bytes = malloc(b->batch * encoded.batch_stride);
    if (bytes == NULL) {
        return LMUL_ERROR_MEMORY;
    }
    lmul_cast_counts unused;
    lmul_status status = lmul_fast_encode(plan, &job.columns, (lmul_pack_outputs){.blocks = bytes},
                                          &unused, threads);
    encoded.data = bytes;
    job.columns = lmul_tensor_blocks(&encoded);
    status = status != LMUL_OK ? status : run_product(&job, threads);
    free(bytes);
    return status;
}
