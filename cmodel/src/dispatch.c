/* SPDX-License-Identifier: Apache-2.0
 *
 * The tensor functions of lmul.h: each checks its job and picks a path.
 */
#include <stdlib.h>

#include "attention.h"
#include "elementwise.h"
#include "fast/fast.h"
#include "matmul.h"

struct lmul_weights {
    lmul_config config;
    lmul_tensor b;               /* the cast values, for any path */
    const lmul_kernels *kernels; /* those that can use `panels`, or NULL */
    lmul_panels *panels;
    float values[];
};

/* NULL for the plain path, and for an instruction set that is missing. */
static const lmul_kernels *kernels_of(lmul_isa isa) {
    const lmul_kernels *kernels = NULL;
    if (isa == LMUL_ISA_BEST || isa == LMUL_ISA_AVX512) {
        kernels = lmul_avx512_kernels();
    }
    if (kernels == NULL && (isa == LMUL_ISA_BEST || isa == LMUL_ISA_AVX2)) {
        kernels = lmul_avx2_kernels();
    }
    if (kernels == NULL && (isa == LMUL_ISA_BEST || isa == LMUL_ISA_NEON)) {
        kernels = lmul_neon_kernels();
    }
    return kernels;
}

bool lmul_isa_available(lmul_isa isa) {
    return isa == LMUL_ISA_BEST || isa == LMUL_ISA_PLAIN || kernels_of(isa) != NULL;
}

/* False if the plain path is to run. */
static bool plan_for(const lmul_config *config, const lmul_options *options, lmul_plan *plan) {
    const lmul_kernels *kernels = kernels_of(options == NULL ? LMUL_ISA_BEST : options->isa);
    if (kernels != NULL) {
        lmul_plan_init(plan, config, kernels);
    }
    return kernels != NULL;
}

static int threads_of(const lmul_options *options) {
    return options == NULL ? 0 : options->threads;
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
    if (status != LMUL_OK) {
        return status;
    }
    lmul_plan plan;
    if ((counts == NULL || lmul_counts_through_fp32(config, x->type)) &&
        plan_for(config, options, &plan)) {
        lmul_cast_outputs outputs = {.codes = codes, .values = values};
        return lmul_fast_cast(&plan, x, outputs, counts, threads_of(options));
    }
    lmul_plain_cast(config, x, codes, values, counts);
    return LMUL_OK;
}

lmul_status lmul_multiply(const lmul_config *config, const lmul_tensor *a, const lmul_tensor *b,
                          float *y, const lmul_options *options) {
    lmul_status status = lmul_check_multiply(config, a, b);
    status = status != LMUL_OK ? status : check_output(y, lmul_tensor_count(a));
    status = status != LMUL_OK ? status : check_options(options);
    if (status != LMUL_OK) {
        return status;
    }
    lmul_plan plan;
    if (plan_for(config, options, &plan)) {
        return lmul_fast_multiply(&plan, a, b, y, threads_of(options));
    }
    lmul_plain_multiply(config, a, b, y);
    return LMUL_OK;
}

/* `weights` is NULL, or holds `b`. */
static lmul_status matmul(const lmul_config *config, const lmul_tensor *a, const lmul_tensor *b,
                          const lmul_weights *weights, int result_exp, float *c,
                          const lmul_options *options) {
    lmul_status status = lmul_check_matmul(config, a, b, result_exp);
    status =
        status != LMUL_OK ? status : check_output(c, lmul_matmul_batch(a, b) * a->rows * b->cols);
    status = status != LMUL_OK ? status : check_options(options);
    if (status != LMUL_OK) {
        return status;
    }
    lmul_plan plan;
    if (!plan_for(config, options, &plan)) {
        return lmul_plain_matmul(config, a, b, result_exp, c);
    }
    bool packed = weights != NULL && weights->kernels == plan.kernels;
    return lmul_fast_matmul(&plan, a, b, packed ? weights->panels : NULL, result_exp, c,
                            threads_of(options));
}

lmul_status lmul_matmul(const lmul_config *config, const lmul_tensor *a, const lmul_tensor *b,
                        int result_exp, float *c, const lmul_options *options) {
    return matmul(config, a, b, NULL, result_exp, c, options);
}

static lmul_status pack_weights(const lmul_plan *plan, const lmul_tensor *b, int threads,
                                lmul_weights *weights) {
    lmul_cast_outputs outputs = {.values = weights->values};
    if (weights->b.type == LMUL_TYPE_BF16) {
        outputs = (lmul_cast_outputs){.halves = (uint16_t *)weights->values};
    }
    weights->kernels = plan->kernels;
    lmul_status status = lmul_fast_cast(plan, b, outputs, NULL, threads);
    return status != LMUL_OK ? status
                             : lmul_fast_pack(plan, &weights->b, threads, &weights->panels);
}

lmul_status lmul_weights_create(const lmul_config *config, const lmul_tensor *b,
                                const lmul_options *options, lmul_weights **weights) {
    enum { BF16_MAN_BITS = 7 };
    lmul_status status = weights == NULL ? LMUL_ERROR_ARGUMENT : check_cast(config, b, options);
    if (status != LMUL_OK) {
        return status;
    }
    lmul_plan plan;
    bool fast = plan_for(config, options, &plan);
    lmul_type type =
        fast && config->input.man_bits <= BF16_MAN_BITS ? LMUL_TYPE_BF16 : LMUL_TYPE_F32;
    lmul_weights *made = malloc(sizeof *made + lmul_tensor_count(b) * lmul_type_size(type));
    if (made == NULL) {
        return LMUL_ERROR_MEMORY;
    }
    *made = (lmul_weights){.config = *config};
    made->b = lmul_tensor_contiguous(made->values, type, b->batch, b->rows, b->cols);
    if (fast) {
        status = pack_weights(&plan, b, threads_of(options), made);
    } else {
        lmul_plain_cast(config, b, NULL, made->values, NULL);
    }
    if (status != LMUL_OK) {
        lmul_weights_free(made);
        return status;
    }
    *weights = made;
    return LMUL_OK;
}

lmul_status lmul_matmul_weights(const lmul_tensor *a, const lmul_weights *weights, int result_exp,
                                float *c, const lmul_options *options) {
    if (weights == NULL) {
        return LMUL_ERROR_ARGUMENT;
    }
    return matmul(&weights->config, a, &weights->b, weights, result_exp, c, options);
}

void lmul_weights_free(lmul_weights *weights) {
    if (weights != NULL) {
        free(weights->panels);
        free(weights);
    }
}

lmul_status lmul_attention(const lmul_config *config, const lmul_attention_job *job, float *out,
                           const lmul_options *options) {
    lmul_status status = lmul_check_attention(config, job);
    status = status != LMUL_OK ? status : check_output(out, lmul_tensor_count(&job->q));
    status = status != LMUL_OK ? status : check_options(options);
    if (status != LMUL_OK) {
        return status;
    }
    lmul_plan plan;
    return plan_for(config, options, &plan)
               ? lmul_fast_attention(&plan, job, out, threads_of(options))
               : lmul_plain_attention(config, job, out);
}
