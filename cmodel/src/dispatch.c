/* SPDX-License-Identifier: Apache-2.0
 *
 * The tensor functions of lmul.h: each checks its job and picks a path.
 */
#include <stdlib.h>

#include "attention.h"
#include "elementwise.h"
#include "matmul.h"

struct lmul_weights {
    lmul_config config;
    lmul_tensor b;
    float values[];
};

bool lmul_isa_available(lmul_isa isa) {
    return isa == LMUL_ISA_BEST || isa == LMUL_ISA_PLAIN;
}

static lmul_status check_options(const lmul_options *options) {
    if (options == NULL) {
        return LMUL_OK;
    }
    if (options->threads < 0 || !LMUL_RESERVED_IS_ZERO(options)) {
        return LMUL_ERROR_ARGUMENT;
    }
    return lmul_isa_available(options->isa) ? LMUL_OK : LMUL_ERROR_ISA;
}

static lmul_status check_output(const float *out, size_t count) {
    return out != NULL || count == 0 ? LMUL_OK : LMUL_ERROR_ARGUMENT;
}

static lmul_status check_cast(const lmul_config *config, const lmul_tensor *x,
                              const lmul_options *options) {
    lmul_status status = lmul_check_config(config);
    status = status != LMUL_OK ? status : lmul_check_operand(config, x);
    return status != LMUL_OK ? status : check_options(options);
}

lmul_status lmul_cast(const lmul_config *config, const lmul_tensor *x, uint32_t *codes,
                      float *values, lmul_cast_counts *counts, const lmul_options *options) {
    lmul_status status = check_cast(config, x, options);
    if (status == LMUL_OK) {
        lmul_plain_cast(config, x, codes, values, counts);
    }
    return status;
}

lmul_status lmul_multiply(const lmul_config *config, const lmul_tensor *a, const lmul_tensor *b,
                          float *y, const lmul_options *options) {
    lmul_status status = lmul_check_multiply(config, a, b);
    status = status != LMUL_OK ? status : check_output(y, lmul_tensor_count(a));
    status = status != LMUL_OK ? status : check_options(options);
    if (status == LMUL_OK) {
        lmul_plain_multiply(config, a, b, y);
    }
    return status;
}

lmul_status lmul_matmul(const lmul_config *config, const lmul_tensor *a, const lmul_tensor *b,
                        int result_exp, float *c, const lmul_options *options) {
    lmul_status status = lmul_check_matmul(config, a, b, result_exp);
    status =
        status != LMUL_OK ? status : check_output(c, lmul_matmul_batch(a, b) * a->rows * b->cols);
    status = status != LMUL_OK ? status : check_options(options);
    return status != LMUL_OK ? status : lmul_plain_matmul(config, a, b, result_exp, c);
}

lmul_status lmul_weights_create(const lmul_config *config, const lmul_tensor *b,
                                const lmul_options *options, lmul_weights **weights) {
    lmul_status status = weights == NULL ? LMUL_ERROR_ARGUMENT : check_cast(config, b, options);
    if (status != LMUL_OK) {
        return status;
    }
    lmul_weights *made = malloc(sizeof *made + lmul_tensor_count(b) * sizeof(float));
    if (made == NULL) {
        return LMUL_ERROR_MEMORY;
    }
    made->config = *config;
    made->b = lmul_tensor_contiguous(made->values, LMUL_TYPE_F32, b->batch, b->rows, b->cols);
    lmul_plain_cast(config, b, NULL, made->values, NULL);
    *weights = made;
    return LMUL_OK;
}

lmul_status lmul_matmul_weights(const lmul_tensor *a, const lmul_weights *weights, int result_exp,
                                float *c, const lmul_options *options) {
    if (weights == NULL) {
        return LMUL_ERROR_ARGUMENT;
    }
    return lmul_matmul(&weights->config, a, &weights->b, result_exp, c, options);
}

void lmul_weights_free(lmul_weights *weights) {
    free(weights);
}

lmul_status lmul_attention(const lmul_config *config, const lmul_attention_job *job, float *out,
                           const lmul_options *options) {
    lmul_status status = lmul_check_attention(config, job);
    status = status != LMUL_OK ? status : check_output(out, lmul_tensor_count(&job->q));
    status = status != LMUL_OK ? status : check_options(options);
    return status != LMUL_OK ? status : lmul_plain_attention(config, job, out);
}
