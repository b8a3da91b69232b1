/* SPDX-License-Identifier: Apache-2.0
 *
 * Runs a job on the C model. To report progress it runs a few rows at a time, which changes no bit
 * because each row of a result stands alone.
 */
#include <stdlib.h>

#include "clock.h"
#include "error.h"
#include "job.h"
#include "shape.h"

/* Slices grow until one takes this long, so that fast kernels stay efficient. */
#define SLICE_SECONDS 0.1
#define SMALL_PART_MACS 0x1p20
enum { FIRST_SLICE_ROWS = 16 };
/* A packed B gets no unpacked copy, so each slice must be worth unpacking it again. */
enum { LEAST_PACKED_SLICE_ROWS = 128 };

typedef struct runner {
    const lmul_job *job;
    const lmul_options *options;
    lmul_progress *progress;
    void *context;
    float *result;
    size_t done; /* elements */
    size_t slice_rows;
    double slice_started;
} runner;

static void advance(runner *run, size_t rows, size_t cols) {
    run->done += rows * cols;
    if (run->progress == NULL)
        return;
    const double now = lmul_seconds();
    if (rows == run->slice_rows && now - run->slice_started < SLICE_SECONDS)
        run->slice_rows *= 2;
    run->slice_started = now;
    run->progress((double)run->done / (double)lmul_shape_count(&run->job->result), run->context);
}

static bool needs_slices(const runner *run, size_t rows, const lmul_tensor *other) {
    return run->progress != NULL && rows > run->slice_rows &&
           (double)rows * (double)other->rows * (double)other->cols > SMALL_PART_MACS;
}

static lmul_status run_matmul(runner *run, size_t part) {
    const lmul_job *job = run->job;
    lmul_room room[2], slice_room;
    const lmul_tensor a = lmul_job_operand(job, part, INPUT_A, &room[INPUT_A]);
    const lmul_tensor b = lmul_job_operand(job, part, INPUT_B, &room[INPUT_B]);
    const bool sliced = needs_slices(run, a.rows, &b);
    const bool in_place = !sliced || lmul_data_is_packed(&job->inputs[INPUT_B]);
    if (sliced && in_place && run->slice_rows < LEAST_PACKED_SLICE_ROWS)
        run->slice_rows = LEAST_PACKED_SLICE_ROWS;
    lmul_weights *weights = NULL;
    lmul_status status =
        in_place ? LMUL_OK : lmul_weights_create(&job->config, &b, run->options, &weights);
    for (size_t row = 0; status == LMUL_OK && row < a.rows;) {
        const size_t count = sliced ? lmul_smaller(run->slice_rows, a.rows - row) : a.rows;
        const lmul_tensor rows = lmul_job_rows(a, 0, row, count, &slice_room);
        float *out = run->result + run->done;
        status = in_place ? lmul_matmul(&job->config, &rows, &b, job->result_exp, out, run->options)
                          : lmul_matmul_weights(&rows, weights, job->result_exp, out, run->options);
        advance(run, count, b.cols);
        row += count;
    }
    lmul_weights_free(weights);
    return status;
}

/* Some queries of one head. A causal slice drops the later keys, to keep its queries in place. */
static lmul_attention_job attention_slice(const lmul_attention_job *whole, size_t head,
                                          size_t first, size_t queries, lmul_room room[3]) {
    lmul_attention_job slice = *whole;
    const size_t kv_head = head / (whole->q.batch / whole->k.batch);
    const size_t keys = whole->k.rows - (whole->causal ? whole->q.rows - first - queries : 0);
    slice.q = lmul_job_rows(whole->q, head, first, queries, &room[INPUT_Q]);
    slice.k = lmul_job_rows(whole->k, kv_head, 0, keys, &room[INPUT_K]);
    slice.v = lmul_job_rows(whole->v, kv_head, 0, keys, &room[INPUT_V]);
    if (whole->mask != NULL)
        slice.mask +=
            (ptrdiff_t)head * whole->mask_strides[0] + (ptrdiff_t)first * whole->mask_strides[1];
    if (whole->bias.data != NULL) {
        slice.bias = lmul_job_rows(whole->bias, head, first, queries, NULL);
        slice.bias.cols = keys;
    }
    return slice;
}

static lmul_status attend(runner *run, lmul_attention_job views) {
    const lmul_status status =
        lmul_attention(&run->job->config, &views, run->result + run->done, run->options);
    advance(run, views.q.batch * views.q.rows, views.v.cols);
    return status;
}

static lmul_status run_attention(runner *run, size_t part) {
    lmul_room room[3], slice_room[3];
    const lmul_attention_job whole = lmul_job_attention(run->job, part, room);
    const size_t queries = whole.q.rows;
    if (!needs_slices(run, whole.q.batch * queries, &whole.k))
        return attend(run, whole);
    /* In these two cases no slice of the keys leaves the queries at their positions. */
    const bool whole_heads = whole.causal ? queries > whole.k.rows : whole.window != 0;
    lmul_status status = LMUL_OK;
    for (size_t head = 0; head < whole.q.batch; head++) {
        for (size_t first = 0; status == LMUL_OK && first < queries;) {
            const size_t rows =
                whole_heads ? queries : lmul_smaller(run->slice_rows, queries - first);
            status = attend(run, attention_slice(&whole, head, first, rows, slice_room));
            first += rows;
        }
    }
    return status;
}

static lmul_status run_multiply(runner *run, size_t part) {
    const lmul_tensor a = lmul_job_operand(run->job, part, INPUT_A, NULL);
    const lmul_tensor b = lmul_job_operand(run->job, part, INPUT_B, NULL);
    const lmul_status status =
        lmul_multiply(&run->job->config, &a, &b, run->result + run->done, run->options);
    advance(run, a.batch * a.rows, a.cols);
    return status;
}

bool lmul_job_run(const lmul_job *job, const lmul_options *options, lmul_progress *progress,
                  void *context, float **result, lmul_error *error) {
    runner run = {job, options, progress, context, NULL, 0, FIRST_SLICE_ROWS, lmul_seconds()};
    run.result = calloc(lmul_shape_count(&job->result) + 1, sizeof *run.result);
    if (run.result == NULL)
        return FAIL(error, "out of memory for a result of %s",
                    lmul_shape_to_text(&job->result).text);
    lmul_status status = LMUL_OK;
    for (size_t part = 0; status == LMUL_OK && part < lmul_job_parts(job); part++) {
        status = job->kind == LMUL_JOB_MATMUL      ? run_matmul(&run, part)
                 : job->kind == LMUL_JOB_ATTENTION ? run_attention(&run, part)
                                                   : run_multiply(&run, part);
    }
    if (status != LMUL_OK) {
        free(run.result);
        return lmul_job_check(job, status, error);
    }
    *result = run.result;
    return true;
}

void lmul_warn_of_counts(const char *path, size_t count, const lmul_config *config,
                         lmul_cast_counts counts, FILE *out) {
    char widths[32];
    (void)snprintf(widths, sizeof widths, "e%dm%d", config->input.exp_bits, config->input.man_bits);
    const char *packing = lmul_packing_name(config->packing);
    if (counts.saturated > 0 || counts.flushed > 0)
        (void)fprintf(
            out,
            "warning: %s: of %zu value%s, the cast to %s saturated %zu and flushed %zu to zero\n",
            path, count, lmul_plural(count), packing != NULL ? packing : widths, counts.saturated,
            counts.flushed);
}

static bool warn_of_cast(const lmul_job *job, size_t operand, const lmul_options *options,
                         FILE *out, lmul_error *error) {
    const lmul_data *data = &job->inputs[operand];
    const size_t count = lmul_shape_count(&data->shape);
    if (count == 0 || lmul_data_is_packed(data))
        return true;
    /* The whole file, with the blocks of a packed format along the axis that is summed. */
    const bool transposed = job->transposed[operand];
    const size_t rows = lmul_shape_from_end(&data->shape, 1);
    const size_t cols = lmul_shape_from_end(&data->shape, 0);
    lmul_tensor all =
        lmul_tensor_contiguous(data->elements, data->type, count / rows / cols, rows, cols);
    if (job->config.packing != LMUL_PACKING_NONE && data->shape.rank > 1 &&
        transposed != lmul_job_sums_rows(job, operand))
        all = lmul_tensor_transposed(all);
    if (job->config.packing != LMUL_PACKING_NONE && job->kind == LMUL_JOB_MULTIPLY)
        all = lmul_tensor_contiguous(data->elements, data->type, 1, count, 1);
    lmul_cast_counts counts = {0};
    const lmul_status status = lmul_cast(&job->config, &all, NULL, NULL, &counts, options);
    /* The job itself decides on these: a padded key may hold NaN. */
    if (status == LMUL_ERROR_NOT_FINITE)
        return true;
    if (!lmul_check(status, job->paths[operand], error))
        return false;
    lmul_warn_of_counts(job->paths[operand], count, &job->config, counts, out);
    return true;
}

bool lmul_job_warn_of_casts(const lmul_job *job, const lmul_options *options, FILE *out,
                            lmul_error *error) {
    for (size_t i = 0; i < INPUT_COUNT; i++) {
        lmul_data_warn(job->paths[i], &job->inputs[i], out);
        if (i < lmul_job_operands(job) && !warn_of_cast(job, i, options, out, error))
            return false;
    }
    return true;
}
