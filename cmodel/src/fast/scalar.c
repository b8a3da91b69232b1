/* SPDX-License-Identifier: Apache-2.0 */
#include "scalar.h"

#include "elementwise.h"
#include "product.h"

static lmul_number number_of(uint32_t word) {
    return lmul_unpack(LMUL_FP32, word);
}

static uint32_t word_of(lmul_number x) {
    return (uint32_t)lmul_pack(LMUL_FP32, LMUL_ROUND_NEAREST_EVEN, x);
}

uint32_t lmul_scalar_read(const lmul_plan *plan, const lmul_tensor *x, size_t batch, size_t row,
                          size_t col) {
    const lmul_config *config = &plan->arithmetic.config;
    if (plan->packed) {
        /* Rounded to odd, which is as good as exact to an encoder. */
        lmul_number exact = lmul_tensor_at(x, batch, row, col);
        lmul_number cut = lmul_cut(exact, F32_POINT);
        return word_of(cut) | (cut.significand != exact.significand);
    }
    return word_of(lmul_unpack(config->input, lmul_tensor_code(config, x, batch, row, col)));
}

void lmul_scalar_multiply(const lmul_plan *plan, const lmul_strip *strip, const lmul_panel *panel,
                          size_t depth, uint32_t *state) {
    const lmul_config *config = &plan->arithmetic.config;
    size_t cols = plan->kernels->panel_cols;
    for (size_t row = 0; row < strip->rows; row++) {
        for (size_t col = 0; col < cols; col++) {
            lmul_number total = number_of(state[row * cols + col]);
            for (size_t k = 0; k < depth; k++) {
                lmul_number product =
                    lmul_wide_product(config, number_of(strip->words[row * strip->stride + k]),
                                      number_of(panel->words[k * panel->stride + col]));
                total = lmul_round(config->accumulator, lmul_number_add(total, product));
            }
            state[row * cols + col] = word_of(total);
        }
    }
}

bool lmul_scalar_logits(const lmul_softmax_plan *softmax, const lmul_query *query,
                        lmul_logits *logits) {
    const lmul_attention_job *job = softmax->job;
    lmul_logit_bits bits = softmax->bits;
    for (size_t i = 0; i < logits->count; i++) {
        if (logits->seen[i] == 0) {
            continue;
        }
        lmul_number logit = number_of(logits->scores[i]);
        if (!lmul_is_finite(logit)) {
            return false;
        }
        logit = lmul_logit_scaled(bits, &softmax->scale, logit);
        if (softmax->capped) {
            logit = lmul_logit_capped(logit, lmul_number_from_double(job->softcap));
        }
        if (job->bias.data != NULL) {
            lmul_number bias =
                lmul_tensor_at(&job->bias, query->head, query->index, logits->first_key + i);
            bias = lmul_bias_from(lmul_number_from_double(query->bias_origin), bias);
            logit = lmul_logit_biased(logit, bias);
        }
        if (!lmul_is_finite(logit)) {
            return false;
        }
        int64_t fixed = lmul_logit_fixed(bits, logit);
        logits->octaves[i] = (int32_t)lmul_shift_floor(fixed, LMUL_LOGIT_FRACTION_BITS);
        logits->fractions[i] =
            (uint32_t)((uint64_t)fixed & lmul_low_bits(LMUL_LOGIT_FRACTION_BITS));
    }
    return true;
}

float lmul_scalar_multiply_elements(const lmul_plan *plan, uint32_t a, uint32_t b) {
    const lmul_config *config = &plan->arithmetic.config;
    return lmul_multiply_codes(&plan->arithmetic,
                               (uint32_t)lmul_pack(config->input, config->rounding, number_of(a)),
                               (uint32_t)lmul_pack(config->input, config->rounding, number_of(b)));
}
