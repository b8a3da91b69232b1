/* SPDX-License-Identifier: Apache-2.0
 *
 * MUL_MAT, and MUL_MAT_ID for a mixture of experts. Either way each row of the result is one row of
 * the input times one matrix of weights, and the rows that share a matrix make one job.
 */
#include <stdlib.h>
#include <string.h>

#include "backend.h"

/* Where ggml keeps a product's hint, and the least precision that it allows the input. */
enum { HINT = 1, INPUT_PRECISION = 3 };

static bool allows_8_bits(const ggml_tensor *op) {
#if GGML_BACKEND_API_VERSION >= 3
    return op->op_params[INPUT_PRECISION] == 0 || op->op_params[INPUT_PRECISION] >= GGML_PREC_Q8;
#else
    return op->op_params[INPUT_PRECISION] == 0;
#endif
}

static bool can_keep(const ggml_tensor *weights) {
    const ggml_tensor *root = lmul_root(weights);
    return lmul_is_resident(root) && root->data != NULL &&
           root->buffer->usage == GGML_BACKEND_BUFFER_USAGE_WEIGHTS;
}

/* Not an activation, an input, a tensor in training, a layer left to the CPU, or a view of a KV
 * cache. One that has no place yet is a program's own, and is converted at each use. */
static bool are_weights(const ggml_tensor *tensor) {
    const ggml_tensor *root = lmul_root(tensor);
    if (root->op != GGML_OP_NONE ||
        (root->flags & (GGML_TENSOR_FLAG_INPUT | GGML_TENSOR_FLAG_PARAM)) != 0) {
        return false;
    }
    return root->buffer == NULL ||
           (lmul_is_resident(root) &&
            (tensor == root || root->buffer->usage == GGML_BACKEND_BUFFER_USAGE_WEIGHTS));
}

bool lmul_takes_product(const ggml_tensor *op) {
    if (op->op != GGML_OP_MUL_MAT && op->op != GGML_OP_MUL_MAT_ID) {
        return false;
    }
    const ggml_tensor *weights = op->src[0], *input = op->src[1];
    return op->src[op->op == GGML_OP_MUL_MAT ? 2 : 3] == NULL && op->op_params[HINT] == 0 &&
           allows_8_bits(op) && are_weights(weights) && !ggml_is_empty(weights) &&
           lmul_reads_as_floats(weights) && weights->ne[0] + LMUL_BLOCK <= LMUL_MAX_SIZE &&
           weights->ne[1] <= LMUL_MAX_SIZE && ggml_nrows(op) <= LMUL_MAX_SIZE &&
           input->type == GGML_TYPE_F32 && lmul_reads_as_floats(input) &&
           op->type == GGML_TYPE_F32 && ggml_is_contiguous(op);
}

bool lmul_prepare_product(const ggml_tensor *op, lmul_error *error) {
    if (!can_keep(op->src[0]) || op->src[0]->data == NULL ||
        lmul_find_copy(op->src[0], 0) != NULL) {
        return true;
    }
    lmul_copy *copy = lmul_convert_weights(op->src[0], op->src[1], error);
    if (copy != NULL) {
        lmul_keep_copy(copy);
    }
    return copy != NULL;
}

/* The matrix that gives row `row` of the result. -1 is none: that row is zero. */
static int64_t matrix_of(const ggml_tensor *op, int64_t row) {
    const ggml_tensor *weights = op->src[0], *ids = op->src[2];
    int64_t i1 = row % op->ne[1], i2 = row / op->ne[1] % op->ne[2],
            i3 = row / op->ne[1] / op->ne[2];
    if (op->op == GGML_OP_MUL_MAT_ID) {
        return *(const int32_t *)((const char *)ids->data + i1 * ids->nb[0] + i2 * ids->nb[1]);
    }
    return i3 / (op->ne[3] / weights->ne[3]) * weights->ne[2] + i2 / (op->ne[2] / weights->ne[2]);
}

/* A token's experts may share one row of input. */
static const char *input_of(const ggml_tensor *op, int64_t row) {
    const ggml_tensor *input = op->src[1];
    return lmul_row(input, row / op->ne[1] * input->ne[1] + row % op->ne[1] % input->ne[1]);
}

static bool gather_inputs(const ggml_tensor *op, const lmul_copy *copy, const int64_t *rows,
                          size_t count, float *x, lmul_error *error) {
    size_t depth = copy->split.depth;
    lmul_status status = LMUL_OK;
    for (size_t i = 0; status == LMUL_OK && i < count; i++, x += copy->blocks.cols) {
        lmul_tensor row = lmul_tensor_contiguous(input_of(op, rows[i]), LMUL_TYPE_F32, 1, 1, depth);
        if (copy->lanes != NULL) {
            status = lmul_split_inputs(&copy->split, &row, x);
        } else {
            memcpy(x, row.data, depth * sizeof *x);
        }
    }
    return lmul_check(status, op->name, error);
}

/* `rows` rise. */
static bool multiply(ggml_tensor *op, const lmul_copy *copy, int64_t matrix, const int64_t *rows,
                     size_t count, lmul_error *error) {
    lmul_blocks weights = copy->blocks;
    weights.data += (size_t)matrix * weights.batch_stride;
    weights.batch = 1;
    bool adjacent = (size_t)(rows[count - 1] - rows[0]) == count - 1;
    float *x = malloc(count * (weights.cols + (adjacent ? 0 : weights.rows)) * sizeof *x);
    if (x == NULL) {
        return FAIL_MEMORY(error, op->name);
    }
    float *y = adjacent ? (float *)lmul_row(op, rows[0]) : x + count * weights.cols;
    bool ok = gather_inputs(op, copy, rows, count, x, error) &&
              lmul_device_matmul(lmul_shared_device, x, count, &weights, y, error);
    for (size_t i = 0; ok && !adjacent && i < count; i++) {
        memcpy(lmul_row(op, rows[i]), y + i * weights.rows, weights.rows * sizeof *y);
    }
    free(x);
    lmul_count_macs(ok ? (uint64_t)count * weights.rows * weights.cols : 0);
    return ok;
}

static bool multiply_all(ggml_tensor *op, const lmul_copy *copy, lmul_error *error) {
    int64_t total = ggml_nrows(op), matrices = (int64_t)copy->blocks.batch;
    int64_t *chosen = malloc(2 * (size_t)total * sizeof *chosen);
    if (chosen == NULL) {
        return FAIL_MEMORY(error, op->name);
    }
    int64_t *rows = chosen + total;
    bool ok = true;
    for (int64_t row = 0; row < total; row++) {
        chosen[row] = matrix_of(op, row);
        if (chosen[row] == -1) {
            memset(lmul_row(op, row), 0, (size_t)op->ne[0] * sizeof(float));
        } else if (chosen[row] < 0 || chosen[row] >= matrices) {
            ok = FAIL(error, "%s: there is no expert %lld", op->name, (long long)chosen[row]);
        }
    }
    for (int64_t matrix = 0; ok && matrix < matrices; matrix++) {
        size_t count = 0;
        for (int64_t row = 0; row < total; row++) {
            if (chosen[row] == matrix) {
                rows[count++] = row;
            }
        }
        ok = count == 0 || multiply(op, copy, matrix, rows, count, error);
    }
    free(chosen);
    return ok;
}

bool lmul_run_product(ggml_tensor *op, lmul_error *error) {
    if (can_keep(op->src[0])) {
        lmul_note_product(op);
        return lmul_prepare_product(op, error) &&
               multiply_all(op, lmul_find_copy(op->src[0], 0), error);
    }
    lmul_copy *copy = lmul_convert_weights(op->src[0], op->src[1], error);
    if (copy == NULL) {
        return false;
    }
    bool ok = multiply_all(op, copy, error);
    lmul_free_copy(copy);
    return ok;
}
