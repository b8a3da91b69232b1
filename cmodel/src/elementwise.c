/* SPDX-License-Identifier: Apache-2.0 */
#include "elementwise.h"

#include "dot.h"
#include "encoder.h"
#include "unit.h"

lmul_status lmul_check_multiply(const lmul_config *config, const lmul_tensor *a,
                                const lmul_tensor *b) {
    lmul_status status = lmul_check_config(config);
    status = status != LMUL_OK ? status : lmul_check_operand(config, a);
    status = status != LMUL_OK ? status : lmul_check_operand(config, b);
    if (status != LMUL_OK) {
        return status;
    }
    if (lmul_is_coded(a) || lmul_is_coded(b)) {
        return LMUL_ERROR_PACKED; /* nothing is summed, so each value is a block of its own */
    }
    bool alike = a->batch == b->batch && a->rows == b->rows && a->cols == b->cols;
    return alike ? LMUL_OK : LMUL_ERROR_SHAPE;
}

void lmul_plain_cast(const lmul_config *config, const lmul_tensor *x, uint32_t *codes,
                     float *values, lmul_cast_counts *counts) {
    lmul_cast_counts seen = {0, 0};
    for (size_t i = 0; i < lmul_tensor_count(x); i++) {
        size_t row = i / x->cols;
        lmul_number source = lmul_tensor_at(x, row / x->rows, row % x->rows, i % x->cols);
        uint64_t code = lmul_pack(config->input, config->rounding, source);
        seen.saturated += lmul_overflows(config->input, config->rounding, source);
        seen.flushed +=
            source.kind == LMUL_FINITE && lmul_operand_value(config->input, code).kind == LMUL_ZERO;
        if (codes != NULL) {
            codes[i] = (uint32_t)code;
        }
        if (values != NULL) {
            values[i] = lmul_number_to_float(lmul_unpack(config->input, code));
        }
    }
    if (counts != NULL) {
        *counts = seen;
    }
}

float lmul_multiply_codes(const lmul_arithmetic *arithmetic, uint32_t a, uint32_t b) {
    const lmul_config *config = &arithmetic->config;
    if (config->product == LMUL_PRODUCT_CORRECTED) {
        lmul_number left = lmul_operand(arithmetic, a);
        lmul_number right = lmul_operand(arithmetic, b);
        return lmul_number_to_float(lmul_dot(config, &left, &right, 1, LMUL_B_SCALE_LARGEST));
    }
    uint64_t code = lmul_unit_code(config, config->product == LMUL_PRODUCT_EXACT, a, b);
    return lmul_number_to_float(lmul_unpack(config->input, code));
}

static float multiply_packed(const lmul_config *config, lmul_number a, lmul_number b) {
    lmul_group left = lmul_encode_block(lmul_encoder_of(config), &a, 1, NULL);
    lmul_group right = lmul_encode_block(lmul_encoder_of(config), &b, 1, NULL);
    return lmul_number_to_float(lmul_packed_dot(config, &left, &right, 1));
}

void lmul_plain_multiply(const lmul_config *config, const lmul_tensor *a, const lmul_tensor *b,
                         float *y) {
    lmul_arithmetic arithmetic;
    lmul_arithmetic_init(&arithmetic, config);
    for (size_t batch = 0; batch < a->batch; batch++) {
        for (size_t row = 0; row < a->rows; row++) {
            for (size_t col = 0; col < a->cols; col++) {
                *y++ = lmul_is_packed(config)
                           ? multiply_packed(config, lmul_tensor_at(a, batch, row, col),
                                             lmul_tensor_at(b, batch, row, col))
                           : lmul_multiply_codes(&arithmetic,
                                                 lmul_tensor_code(config, a, batch, row, col),
                                                 lmul_tensor_code(config, b, batch, row, col));
            }
        }
    }
}
