/* SPDX-License-Identifier: Apache-2.0
 *
 * The tensor functions of lmul.h: each checks its job and picks a path.
 */
#include "dispatch.h"

#include <stdlib.h>
#include <string.h>

#include "attention.h"
#include "elementwise.h"
#include "fast/fast.h"
#include "matmul.h"

struct lmul_weights {
    lmul_config config;
    lmul_tensor b;               /* the cast values, for any path */
    const lmul_kernels *kernels; /* those that can use `panels`, or NULL */
    lmul_panels *panels;
    lmul_packed columns; /* with a packing, `b` is a view of this or the next */
    lmul_blocks blocks;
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

bool lmul_plan_for(const lmul_config *config, const lmul_options *options, lmul_plan *plan) {
    const lmul_kernels *kernels = lmul_has_kernels(config)
                                      ? kernels_of(options == NULL ? LMUL_ISA_BEST : options->isa)
                                      : NULL;
    if (kernels != NULL) {
        lmul_plan_init(plan, config, kernels);
    }
    return kernels != NULL;
}

lmul_status lmul_check_options(const lmul_options *options) {
    if (options == NULL) {
        return LMUL_OK;
    }
    if (options->threads < 0 || !LMUL_RESERVED_IS_ZERO(options)) {
        return LMUL_ERROR_ARGUMENT;
    }
    return lmul_isa_available(options->isa) ? LMUL_OK : LMUL_ERROR_ISA;
}

static lmul_status check_output(const void *out, size_t count) {
    return out != NULL || count == 0 ? LMUL_OK : LMUL_ERROR_ARGUMENT;
}

static lmul_status check_cast(const lmul_config *config, const lmul_tensor *x,
                              const lmul_options *options) {
    lmul_status status = lmul_check_config(config);
    status = status != LMUL_OK ? status : lmul_check_operand(config, x);
    return status != LMUL_OK ? status : lmul_check_options(options);
}

static lmul_status pack(const lmul_config *config, const lmul_tensor *x, lmul_pack_outputs outputs,
                        lmul_cast_counts *counts, const lmul_options *options) {
    lmul_plan plan;
    lmul_cast_counts seen;
    lmul_status status = LMUL_OK;
    if (lmul_plan_for(config, options, &plan)) {
        status = lmul_fast_encode(&plan, x, outputs, &seen, lmul_threads_of(options));
    } else {
        seen = lmul_plain_pack(config, x, outputs);
    }
    if (status == LMUL_OK && counts != NULL) {
        *counts = seen;
    }
    return status;
}

lmul_status lmul_pack_tensor(const lmul_config *config, const lmul_tensor *x, uint8_t *codes,
                             uint8_t *scales, lmul_cast_counts *counts,
                             const lmul_options *options) {
    lmul_status status = check_cast(config, x, options);
    status = status != LMUL_OK ? status : check_output(codes, lmul_tensor_count(x));
    status = status != LMUL_OK ? status : check_output(scales, lmul_tensor_count(x));
    if (status != LMUL_OK || !lmul_is_packed(config)) {
        return status != LMUL_OK ? status : LMUL_ERROR_PACKED;
    }
    return pack(config, x, (lmul_pack_outputs){.codes = codes, .scales = scales}, counts, options);
}

lmul_status lmul_pack_blocks(const lmul_tensor *x, uint8_t *blocks, const lmul_options *options) {
    lmul_config config;
    lmul_config_for_packing(LMUL_PACKING_LOG8, &config);
    lmul_status status = check_cast(&config, x, options);
    status = status != LMUL_OK ? status : check_output(blocks, lmul_tensor_count(x));
    return status != LMUL_OK
               ? status
               : pack(&config, x, (lmul_pack_outputs){.blocks = blocks}, NULL, options);
}

lmul_status lmul_packed_values(const lmul_packed *packed, float *values,
                               const lmul_options *options) {
    lmul_config config;
    if (packed == NULL || !lmul_config_for_packing(packed->packing, &config)) {
        return LMUL_ERROR_ARGUMENT;
    }
    lmul_tensor x = lmul_tensor_packed(packed);
    lmul_status status = check_output(values, lmul_tensor_count(&x));
    return status != LMUL_OK ? status : lmul_cast(&config, &x, NULL, values, NULL, options);
}

lmul_status lmul_cast(const lmul_config *config, const lmul_tensor *x, uint32_t *codes,
                      float *values, lmul_cast_counts *counts, const lmul_options *options) {
    lmul_status status = check_cast(config, x, options);
    if (status != LMUL_OK) {
        return status;
    }
    if (lmul_is_packed(config)) {
        lmul_pack_outputs outputs = {.wide_codes = codes, .values = values};
        return pack(config, x, outputs, counts, options);
    }
    lmul_plan plan;
    if ((counts == NULL || lmul_counts_through_fp32(config, x->type)) &&
        lmul_plan_for(config, options, &plan)) {
        lmul_cast_outputs outputs = {.codes = codes, .values = values};
        return lmul_fast_cast(&plan, x, outputs, counts, lmul_threads_of(options));
    }
    lmul_plain_cast(config, x, codes, values, counts);
    return LMUL_OK;
}

lmul_status lmul_multiply(const lmul_config *config, const lmul_tensor *a, const lmul_tensor *b,
                          float *y, const lmul_options *options) {
    lmul_status status = lmul_check_multiply(config, a, b);
    status = status != LMUL_OK ? status : check_output(y, lmul_tensor_count(a));
    status = status != LMUL_OK ? status : lmul_check_options(options);
    if (status != LMUL_OK) {
        return status;
    }
    lmul_plan plan;
    if (!lmul_is_packed(config) && lmul_plan_for(config, options, &plan)) {
        return lmul_fast_multiply(&plan, a, b, y, lmul_threads_of(options));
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
    status = status != LMUL_OK ? status : lmul_check_options(options);
    if (status != LMUL_OK) {
        return status;
    }
    lmul_plan plan;
    if (!lmul_plan_for(config, options, &plan)) {
        return lmul_plain_matmul(config, a, b, result_exp, c);
    }
    if (!lmul_suits_coded_matmul(&plan, b)) {
        lmul_plan_words(&plan);
    }
    bool packed = weights != NULL && weights->kernels == plan.kernels;
    return lmul_fast_matmul(&plan, a, b, packed ? weights->panels : NULL, result_exp, c,
                            lmul_threads_of(options));
}

lmul_status lmul_matmul(const lmul_config *config, const lmul_tensor *a, const lmul_tensor *b,
                        int result_exp, float *c, const lmul_options *options) {
    return matmul(config, a, b, NULL, result_exp, c, options);
}

/* Keeps `b` as codes. */
static lmul_status keep_codes(const lmul_tensor *b, const lmul_options *options,
                              lmul_weights *weights) {
    uint8_t *bytes = (uint8_t *)weights->values;
    lmul_tensor columns = lmul_tensor_transposed(*b);
    weights->columns = lmul_packed_in(bytes, &weights->config, &columns);
    weights->b = lmul_tensor_transposed(lmul_tensor_packed(&weights->columns));
    lmul_pack_outputs outputs = {.codes = bytes, .scales = bytes + lmul_tensor_count(b)};
    return pack(&weights->config, &columns, outputs, NULL, options);
}

/* Keeps blocks as they are, since q4 is smaller than its codes. */
static void keep_blocks(const lmul_tensor *b, lmul_weights *weights) {
    const lmul_blocks *given = b->data;
    lmul_tensor columns = lmul_tensor_transposed(*b);
    uint8_t *bytes = (uint8_t *)weights->values;
    weights->blocks =
        lmul_blocks_in_rows(bytes, given->kind, given->codebook, b->batch, b->cols, b->rows);
    weights->b = lmul_tensor_transposed(lmul_tensor_blocks(&weights->blocks));
    size_t size = weights->blocks.row_stride;
    for (size_t row = 0; size != 0 && row < b->batch * b->cols; row++) {
        lmul_coded_rows from = lmul_coded_rows_of(&columns, row / b->cols);
        memcpy(bytes + row * size, from.codes + row % b->cols * from.code_stride, size);
    }
}

static size_t kept_bytes(const lmul_config *config, const lmul_tensor *b, lmul_type type) {
    lmul_tensor columns = lmul_tensor_transposed(*b);
    if (b->type == LMUL_TYPE_BLOCKS) {
        const lmul_blocks *given = b->data;
        return b->batch * b->cols * lmul_blocks_row_bytes(given->kind, b->rows);
    }
    return lmul_is_packed(config) ? lmul_packed_bytes(&columns)
                                  : lmul_tensor_count(b) * lmul_type_size(type);
}

/* Keeps `b` as cast values. `plan` is NULL for the plain path. */
static lmul_status keep_values(const lmul_plan *plan, const lmul_tensor *b, lmul_type type,
                               int threads, lmul_weights *weights) {
    weights->b = lmul_tensor_contiguous(weights->values, type, b->batch, b->rows, b->cols);
    if (plan == NULL) {
        lmul_plain_cast(&weights->config, b, NULL, weights->values, NULL);
        return LMUL_OK;
    }
    lmul_cast_outputs outputs = {.values = weights->values};
    if (type == LMUL_TYPE_BF16) {
        outputs = (lmul_cast_outputs){.halves = (uint16_t *)weights->values};
    }
    return lmul_fast_cast(plan, b, outputs, NULL, threads);
}

lmul_status lmul_weights_create(const lmul_config *config, const lmul_tensor *b,
                                const lmul_options *options, lmul_weights **weights) {
    lmul_status status = weights == NULL ? LMUL_ERROR_ARGUMENT : lmul_check_config(config);
    status = status != LMUL_OK ? status : lmul_check_right_operand(config, b);
    status = status != LMUL_OK ? status : lmul_check_options(options);
    if (status != LMUL_OK) {
        return status;
    }
    lmul_plan plan;
    bool fast = lmul_plan_for(config, options, &plan);
    lmul_type type =
        fast && config->input.man_bits <= LMUL_BF16.man_bits ? LMUL_TYPE_BF16 : LMUL_TYPE_F32;
    lmul_weights *made = malloc(sizeof *made + kept_bytes(config, b, type));
    if (made == NULL) {
        return LMUL_ERROR_MEMORY;
    }
    *made = (lmul_weights){.config = *config, .kernels = fast ? plan.kernels : NULL};
    if (b->type == LMUL_TYPE_BLOCKS) {
        keep_blocks(b, made);
    } else if (lmul_is_packed(config)) {
        status = keep_codes(b, options, made);
    } else {
        status = keep_values(fast ? &plan : NULL, b, type, lmul_threads_of(options), made);
    }
    if (status == LMUL_OK && fast && !lmul_suits_coded_matmul(&plan, &made->b)) {
        lmul_plan_words(&plan);
        status = lmul_fast_pack(&plan, &made->b, lmul_threads_of(options), &made->panels);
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
    status =
        status != LMUL_OK ? status : check_output(out, job->q.batch * job->q.rows * job->v.cols);
    status = status != LMUL_OK ? status : lmul_check_options(options);
    if (status != LMUL_OK) {
        return status;
    }
    lmul_plan plan;
    lmul_config second = lmul_weighted_sum_config(config);
    if (!lmul_has_kernels(&second) || !lmul_plan_for(config, options, &plan)) {
        return lmul_plain_attention(config, job, out);
    }
    lmul_plan_words(&plan);
    return lmul_fast_attention(&plan, job, out, lmul_threads_of(options));
}
