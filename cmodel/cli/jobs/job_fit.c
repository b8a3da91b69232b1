/* SPDX-License-Identifier: Apache-2.0
 *
 * The rules by which a job's inputs fit each other.
 */
#include "config_names.h"
#include "error.h"
#include "job.h"
#include "shape.h"

static const lmul_shape *shape_of(const lmul_job *job, size_t input) {
    return &job->shapes[input];
}

static size_t from_end(const lmul_job *job, size_t input, size_t back) {
    return lmul_shape_from_end(shape_of(job, input), back);
}

/* Starts the message. The caller appends the cause. */
static void name_shapes(const lmul_job *job, size_t one, size_t other, lmul_error *error) {
    lmul_error_set(error, "mismatched shapes: %s%s is %s and %s%s is %s: ", job->paths[one],
                   job->transposed[one] ? ", transposed," : "",
                   lmul_shape_to_text(shape_of(job, one)).text, job->paths[other],
                   job->transposed[other] ? ", transposed," : "",
                   lmul_shape_to_text(shape_of(job, other)).text);
}

#define MISMATCH(job, one, other, error, ...)                                                      \
    (name_shapes(job, one, other, error), lmul_error_append(error, __VA_ARGS__), false)

static bool require_rank(const lmul_job *job, size_t rank, const char *needed, lmul_error *error) {
    for (size_t i = 0; i < lmul_job_operands(job); i++) {
        if (shape_of(job, i)->rank < rank)
            return FAIL(error, "%s: the shape is %s, but %s", job->paths[i],
                        lmul_shape_to_text(shape_of(job, i)).text, needed);
    }
    return true;
}

static bool broadcast_leading(lmul_job *job, lmul_error *error) {
    for (size_t i = 0; i < lmul_job_operands(job); i++) {
        const lmul_shape leading = lmul_shape_leading(shape_of(job, i), lmul_job_part_rank(job));
        if (!lmul_shape_broadcast(&job->parts, &leading))
            return MISMATCH(job, i == 0 ? 0 : i - 1, i, error,
                            "their leading dimensions do not broadcast");
    }
    job->result = job->parts;
    return true;
}

static bool extend_result(lmul_job *job, size_t dim, lmul_error *error) {
    const char *problem = lmul_shape_append(&job->result, dim);
    return problem == NULL || FAIL(error, "the result is too large: %s", problem);
}

/* A vector is its own transpose. */
static void transpose(lmul_job *job, size_t input) {
    lmul_shape *shape = &job->shapes[input];
    job->transposed[input] &= shape->rank > 1;
    if (job->transposed[input]) {
        const size_t cols = shape->dims[shape->rank - 1];
        shape->dims[shape->rank - 1] = shape->dims[shape->rank - 2];
        shape->dims[shape->rank - 2] = cols;
    }
}

/* As in numpy.matmul, a vector is a row on the left and a column on the right. */
static bool fit_matmul(lmul_job *job, lmul_error *error) {
    if (!require_rank(job, 1, "a matrix product needs a matrix or a vector", error))
        return false;
    transpose(job, INPUT_A);
    transpose(job, INPUT_B);
    const bool a_is_matrix = shape_of(job, INPUT_A)->rank > 1;
    const bool b_is_matrix = shape_of(job, INPUT_B)->rank > 1;
    const size_t a_cols = from_end(job, INPUT_A, 0);
    const size_t b_rows = from_end(job, INPUT_B, b_is_matrix ? 1 : 0);
    if (a_cols != b_rows)
        return MISMATCH(
            job, INPUT_A, INPUT_B, error, "A has %zu column%s, but B has %zu row%s%s", a_cols,
            lmul_plural(a_cols), b_rows, lmul_plural(b_rows),
            a_cols != from_end(job, INPUT_B, 0) || lmul_data_is_packed(&job->inputs[INPUT_B]) ? ""
            : job->transposed[INPUT_B] ? "; if B is stored as [K, N], leave out --transpose-b"
                                       : "; if B is stored as [N, K], say --transpose-b");
    return broadcast_leading(job, error) &&
           (!a_is_matrix || extend_result(job, from_end(job, INPUT_A, 1), error)) &&
           (!b_is_matrix || extend_result(job, from_end(job, INPUT_B, 0), error));
}

static bool fit_multiply(lmul_job *job, lmul_error *error) {
    job->result = *shape_of(job, INPUT_A);
    if (!lmul_shape_broadcast(&job->result, shape_of(job, INPUT_B)))
        return MISMATCH(job, INPUT_A, INPUT_B, error, "they do not broadcast");
    job->parts = lmul_shape_leading(&job->result, lmul_job_part_rank(job));
    return true;
}

static bool check_heads(const lmul_job *job, lmul_error *error) {
    static const char *const AXES[] = {"head dimensions", "numbers of keys", "numbers of heads"};
    if (from_end(job, INPUT_Q, 0) != from_end(job, INPUT_K, 0))
        return MISMATCH(job, INPUT_Q, INPUT_K, error, "Q and K have different %s", AXES[0]);
    for (size_t back = 1; back < COUNT_OF(AXES); back++) {
        if (from_end(job, INPUT_K, back) != from_end(job, INPUT_V, back))
            return MISMATCH(job, INPUT_K, INPUT_V, error, "K and V have different %s", AXES[back]);
    }
    const size_t heads = from_end(job, INPUT_Q, 2);
    const size_t kv_heads = from_end(job, INPUT_K, 2);
    if (kv_heads == 0 ? heads != 0 : heads % kv_heads != 0)
        return MISMATCH(job, INPUT_Q, INPUT_K, error,
                        "%zu key heads do not divide %zu query head%s", kv_heads, heads,
                        lmul_plural(heads));
    return from_end(job, INPUT_K, 1) <= LMUL_MAX_KEYS ||
           FAIL(error, "%s: %zu keys are above the limit of %zu", job->paths[INPUT_K],
                from_end(job, INPUT_K, 1), LMUL_MAX_KEYS);
}

/* In place. Any other value suggests an additive mask, in which 0 has the opposite meaning. */
static bool to_flags(lmul_job *job, size_t input, lmul_error *error) {
    lmul_data *data = &job->inputs[input];
    const size_t count = lmul_shape_count(&data->shape);
    if (lmul_data_is_packed(data) && !lmul_data_widen(job->paths[input], data, error))
        return false;
    uint8_t *flags = data->elements;
    for (size_t i = 0; i < count; i++) {
        const double value = lmul_data_value(data, i);
        if (value != 0 && value != 1)
            return FAIL(error, "%s: element %s is %g, but %s", job->paths[input],
                        lmul_shape_position(shape_of(job, input), i).text, value,
                        input == INPUT_MASK ? "a mask holds 1 (visible) and 0 (hidden); `lmul "
                                              "attention` takes an additive one as --bias"
                                            : "padding holds 1 (hidden) and 0 (visible)");
        flags[i] = value == 1;
    }
    return true;
}

static bool fit_padding(lmul_job *job, lmul_error *error) {
    if (job->paths[INPUT_PADDING] == NULL)
        return true;
    const size_t keys = from_end(job, INPUT_K, 1);
    lmul_shape *shape = &job->shapes[INPUT_PADDING];
    if (shape->rank == 2 && shape->dims[0] == keys && shape->dims[1] == 1)
        shape->rank = 1; /* a text file with one flag a line */
    const lmul_shape leading = lmul_shape_leading(shape, 1);
    if (lmul_shape_from_end(shape, 0) != keys || !lmul_shape_broadcasts_to(&leading, &job->parts))
        return MISMATCH(job, INPUT_PADDING, INPUT_K, error,
                        "padding needs one flag for each of the %zu keys, for all sequences or for "
                        "each",
                        keys);
    return to_flags(job, INPUT_PADDING, error);
}

static bool fit_logits(const lmul_job *job, size_t input, lmul_error *error) {
    lmul_shape logits = job->result;
    logits.dims[logits.rank - 1] = from_end(job, INPUT_K, 1);
    return job->paths[input] == NULL || lmul_shape_broadcasts_to(shape_of(job, input), &logits) ||
           FAIL(error, "mismatched shapes: %s is %s, which does not broadcast to the logits' %s",
                job->paths[input], lmul_shape_to_text(shape_of(job, input)).text,
                lmul_shape_to_text(&logits).text);
}

static bool fit_attention(lmul_job *job, lmul_error *error) {
    bool has_heads = false;
    for (size_t i = 0; i < lmul_job_operands(job); i++)
        has_heads |= shape_of(job, i)->rank > 2;
    return require_rank(job, 2, "attention needs [..., heads, tokens, d] or [tokens, d]", error) &&
           check_heads(job, error) && broadcast_leading(job, error) &&
           (!has_heads || extend_result(job, from_end(job, INPUT_Q, 2), error)) &&
           extend_result(job, from_end(job, INPUT_Q, 1), error) &&
           extend_result(job, from_end(job, INPUT_V, 0), error) && fit_padding(job, error) &&
           fit_logits(job, INPUT_MASK, error) && fit_logits(job, INPUT_BIAS, error) &&
           (job->paths[INPUT_MASK] == NULL || to_flags(job, INPUT_MASK, error)) &&
           (job->paths[INPUT_BIAS] == NULL ||
            lmul_data_widen(job->paths[INPUT_BIAS], &job->inputs[INPUT_BIAS], error));
}

static lmul_packing packing_of(const lmul_job *job, size_t input) {
    const lmul_data *data = &job->inputs[input];
    return data->type == LMUL_TYPE_BLOCKS ? LMUL_PACKING_LOG8 : data->packed.packing;
}

/* Codes are used as they are or not at all, since packing their values again would round twice. */
static bool check_packed(const lmul_job *job, size_t input, lmul_error *error) {
    const lmul_packing packing = packing_of(job, input);
    const char *path = job->paths[input], *name = lmul_data_packing_name(&job->inputs[input]);
    if (job->kind == LMUL_JOB_MULTIPLY)
        return FAIL(error, "%s: a packed tensor serves matmul and attention, not mul", path);
    for (size_t other = input + 1; other < lmul_job_operands(job); other++) {
        if (lmul_data_is_packed(&job->inputs[other]) && packing_of(job, other) != packing)
            return FAIL(error, "%s is packed as %s and %s as %s, and no configuration takes both",
                        path, name, job->paths[other], lmul_data_packing_name(&job->inputs[other]));
    }
    if (packing != job->config.packing)
        return FAIL(
            error,
            "%s: it is packed as %s, which the configuration %s does not take; say --config %s",
            path, name, job->config_name, lmul_config_of_packing(packing));
    const bool is_b = lmul_job_sums_rows(job, input);
    return shape_of(job, input)->rank == 1 || job->transposed[input] == is_b ||
           FAIL(error, "%s: its blocks run along its last axis, which must be K: %s", path,
                is_b ? "if it is [N, K], say --transpose-b"
                     : "if it is [M, K], leave out --transpose-a");
}

bool lmul_job_fit(lmul_job *job, lmul_error *error) {
    for (size_t i = 0; i < INPUT_COUNT; i++)
        job->shapes[i] = job->inputs[i].shape;
    for (size_t i = 0; i < lmul_job_operands(job); i++) {
        if (lmul_data_is_packed(&job->inputs[i])
                ? !check_packed(job, i, error)
                : !lmul_data_widen(job->paths[i], &job->inputs[i], error))
            return false;
    }
    switch (job->kind) {
    case LMUL_JOB_MATMUL:
        return fit_matmul(job, error);
    case LMUL_JOB_ATTENTION:
        return fit_attention(job, error);
    default:
        return fit_multiply(job, error);
    }
}
