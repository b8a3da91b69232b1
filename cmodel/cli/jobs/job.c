/* SPDX-License-Identifier: Apache-2.0
 *
 * Loads a job, and hands out its parts as views.
 */
#include "job.h"

#include <stdlib.h>

#include "config_names.h"
#include "error.h"
#include "options.h"
#include "shape.h"

static bool parse_attention(const lmul_job_request *request, lmul_attention_job *attention,
                            lmul_error *error) {
    long long window = 0;
    if (!lmul_parse_switch("--causal", request->causal, &attention->causal, error) ||
        !lmul_parse_real("--scale", request->scale, &attention->scale, error) ||
        !lmul_parse_integer("--window", request->window, 0, INT32_MAX, &window, error) ||
        !lmul_parse_real("--softcap", request->softcap, &attention->softcap, error))
        return false;
    attention->has_scale = lmul_given(request->scale);
    attention->window = (size_t)window;
    return attention->softcap >= 0 ||
           FAIL(error, "--softcap takes a positive number, not '%s'", request->softcap);
}

static bool parse_settings(const lmul_job_request *request, lmul_job *job, lmul_error *error) {
    long long result_exp = 0;
    job->kind = request->kind;
    job->config_name = lmul_config_label(request->config);
    if (!lmul_parse_config(request->config, &job->config, error) ||
        !lmul_parse_integer("--result-exp", request->result_exp, LMUL_MIN_RESULT_EXP,
                            LMUL_MAX_RESULT_EXP, &result_exp, error))
        return false;
    job->result_exp = job->attention.result_exp = (int)result_exp;
    const char *problem = lmul_config_problem(&job->config);
    if (problem != NULL)
        return FAIL(error, "configuration '%s': %s", job->config_name, problem);
    if (job->kind == LMUL_JOB_ATTENTION)
        return parse_attention(request, &job->attention, error);
    return lmul_parse_switch("--transpose-a", request->transpose_a, &job->transposed[INPUT_A],
                             error) &&
           lmul_parse_switch("--transpose-b", request->transpose_b, &job->transposed[INPUT_B],
                             error);
}

static bool read_inputs(const lmul_job_request *request, lmul_job *job, lmul_error *error) {
    const bool attention = job->kind == LMUL_JOB_ATTENTION;
    for (size_t i = 0; i < lmul_job_operands(job); i++) {
        if (!lmul_given(request->operands[i]))
            return FAIL(error, "no file is given for %c", (attention ? "QKV" : "AB")[i]);
        job->paths[i] = request->operands[i];
    }
    if (attention) {
        job->paths[INPUT_PADDING] = lmul_given(request->padding) ? request->padding : NULL;
        job->paths[INPUT_MASK] = lmul_given(request->mask) ? request->mask : NULL;
        job->paths[INPUT_BIAS] = lmul_given(request->bias) ? request->bias : NULL;
    }
    return lmul_file_read_all(job->paths, INPUT_COUNT, &request->read, job->inputs, error);
}

bool lmul_job_load(const lmul_job_request *request, lmul_job **job, lmul_error *error) {
    lmul_job *loaded = calloc(1, sizeof *loaded);
    if (loaded == NULL)
        return FAIL(error, "out of memory");
    if (!parse_settings(request, loaded, error) || !read_inputs(request, loaded, error) ||
        !lmul_job_fit(loaded, error)) {
        lmul_job_free(loaded);
        return false;
    }
    *job = loaded;
    return true;
}

void lmul_job_free(lmul_job *job) {
    if (job == NULL)
        return;
    for (size_t i = 0; i < INPUT_COUNT; i++)
        lmul_data_free(&job->inputs[i]);
    free(job);
}

const lmul_config *lmul_job_config(const lmul_job *job) {
    return &job->config;
}
const lmul_shape *lmul_job_result_shape(const lmul_job *job) {
    return &job->result;
}
int lmul_job_result_exp(const lmul_job *job) {
    return job->result_exp;
}

size_t lmul_job_parts(const lmul_job *job) {
    return lmul_shape_count(&job->result) == 0 ? 0 : lmul_shape_count(&job->parts);
}

size_t lmul_job_part_size(const lmul_job *job) {
    const size_t parts = lmul_job_parts(job);
    return parts == 0 ? 0 : lmul_shape_count(&job->result) / parts;
}

/* The first of an input's rows that `part` uses. Its last `rank` dimensions are the part's own. */
static size_t first_row(const lmul_job *job, size_t input, size_t rank, size_t part) {
    const lmul_shape leading = lmul_shape_leading(&job->shapes[input], rank);
    size_t row = lmul_shape_source_index(&leading, &job->parts, part);
    for (size_t back = 1; back < rank; back++)
        row *= lmul_shape_from_end(&job->inputs[input].shape, back);
    return row;
}

static lmul_tensor view(const lmul_job *job, size_t input, size_t part, lmul_room *room) {
    const lmul_data *data = &job->inputs[input];
    const size_t rank = lmul_job_part_rank(job);
    const lmul_tensor stored = lmul_data_rows(data, first_row(job, input, rank, part),
                                              rank == 3 ? lmul_shape_from_end(&data->shape, 2) : 1,
                                              lmul_shape_from_end(&data->shape, 1), room);
    return job->transposed[input] ? lmul_tensor_transposed(stored) : stored;
}

static const uint8_t *flags_of(const lmul_job *job, size_t input, size_t rank, size_t part) {
    return (const uint8_t *)job->inputs[input].elements +
           first_row(job, input, rank, part) * lmul_shape_from_end(&job->shapes[input], 0);
}

static lmul_tensor stretched(lmul_tensor tensor, size_t batch, size_t rows, size_t cols) {
    tensor.batch_stride = tensor.batch == batch ? tensor.batch_stride : 0;
    tensor.row_stride = tensor.rows == rows ? tensor.row_stride : 0;
    tensor.col_stride = tensor.cols == cols ? tensor.col_stride : 0;
    tensor.batch = batch;
    tensor.rows = rows;
    tensor.cols = cols;
    return tensor;
}

lmul_tensor lmul_job_operand(const lmul_job *job, size_t part, size_t operand, lmul_room *room) {
    const lmul_tensor tensor = view(job, operand, part, room);
    if (job->kind == LMUL_JOB_MULTIPLY)
        return stretched(tensor, lmul_shape_from_end(&job->result, 2),
                         lmul_shape_from_end(&job->result, 1),
                         lmul_shape_from_end(&job->result, 0));
    const bool is_column = lmul_job_sums_rows(job, operand) && job->inputs[operand].shape.rank == 1;
    return is_column ? lmul_tensor_transposed(tensor) : tensor;
}

lmul_tensor lmul_job_rows(lmul_tensor view, size_t matrix, size_t first, size_t rows,
                          lmul_room *room) {
    const size_t row = matrix * view.rows + first;
    if (view.type == LMUL_TYPE_PACKED || view.type == LMUL_TYPE_BLOCKS) {
        lmul_data whole = {.type = view.type, .shape = {1, {view.cols}}};
        if (view.type == LMUL_TYPE_PACKED)
            whole.packed = *(const lmul_packed *)view.data;
        else
            whole.blocks = *(const lmul_blocks *)view.data;
        return lmul_data_rows(&whole, row, 1, rows, room);
    }
    const ptrdiff_t offset =
        (ptrdiff_t)matrix * view.batch_stride + (ptrdiff_t)first * view.row_stride;
    view.data = (const char *)view.data + offset * (ptrdiff_t)lmul_type_size(view.type);
    view.batch = 1;
    view.rows = rows;
    return view;
}

lmul_attention_job lmul_job_attention(const lmul_job *job, size_t part, lmul_room room[3]) {
    lmul_attention_job out = job->attention;
    out.q = view(job, INPUT_Q, part, &room[INPUT_Q]);
    out.k = view(job, INPUT_K, part, &room[INPUT_K]);
    out.v = view(job, INPUT_V, part, &room[INPUT_V]);
    if (job->paths[INPUT_PADDING] != NULL)
        out.padding = flags_of(job, INPUT_PADDING, 1, part);
    if (job->paths[INPUT_MASK] != NULL) {
        const lmul_shape *shape = &job->shapes[INPUT_MASK];
        out.mask = flags_of(job, INPUT_MASK, 3, part);
        for (size_t back = 0, stride = 1; back < 3; stride *= lmul_shape_from_end(shape, back++))
            out.mask_strides[2 - back] =
                lmul_shape_from_end(shape, back) == 1 ? 0 : (ptrdiff_t)stride;
    }
    if (job->paths[INPUT_BIAS] != NULL)
        out.bias =
            stretched(view(job, INPUT_BIAS, part, NULL), out.q.batch, out.q.rows, out.k.rows);
    return out;
}

bool lmul_job_check(const lmul_job *job, lmul_status status, lmul_error *error) {
    if (status == LMUL_OK)
        return true;
    if (status == LMUL_ERROR_MEMORY)
        return FAIL(error, "out of memory");
    lmul_error_set(error, "%s", job->paths[0]);
    for (size_t i = 1; i < lmul_job_operands(job); i++)
        lmul_error_append(error, ", %s", job->paths[i]);
    lmul_error_append(error, " in %s: %s", job->config_name, lmul_status_text(status));
    return false;
}

bool lmul_job_stream(const lmul_job *job, size_t part, const lmul_geometry *geometry,
                     lmul_stream **stream, lmul_error *error) {
    lmul_room room[3];
    if (job->kind != LMUL_JOB_ATTENTION) {
        const lmul_tensor a = lmul_job_operand(job, part, INPUT_A, &room[INPUT_A]);
        const lmul_tensor b = lmul_job_operand(job, part, INPUT_B, &room[INPUT_B]);
        return lmul_job_check(
            job, lmul_stream_matmul(&job->config, geometry, &a, &b, job->result_exp, stream),
            error);
    }
    const lmul_attention_job attention = lmul_job_attention(job, part, room);
    const lmul_status status = lmul_stream_attention(&job->config, geometry, &attention, stream);
    const bool v_is_wider = attention.v.cols > attention.q.cols;
    const size_t head_dim = v_is_wider ? attention.v.cols : attention.q.cols;
    if (status == LMUL_ERROR_HEAD_DIM && geometry != NULL && geometry->max_head_dim > 0 &&
        head_dim > (size_t)geometry->max_head_dim)
        return FAIL(error, "%s: the head dimension %zu is above the limit, MAX_HEAD_DIM = %d",
                    job->paths[v_is_wider ? INPUT_V : INPUT_Q], head_dim, geometry->max_head_dim);
    return lmul_job_check(job, status, error);
}
