/* SPDX-License-Identifier: Apache-2.0
 *
 * The streaming softmax's steps, as rtl/lmul_weight.v, rtl/lmul_merge.v and rtl/lmul_normalise.v.
 */
#ifndef LMUL_SOFTMAX_H
#define LMUL_SOFTMAX_H

#include "logit.h"
#include "operand.h"

#define LMUL_DEEPEST_WEIGHT 126 /* octaves below the running maximum */
#define LMUL_TOTAL_FRACTION_BITS 28

typedef struct lmul_softmax {
    lmul_arithmetic arithmetic;
    uint8_t antilog[1 << LMUL_LOGIT_FRACTION_BITS];
    lmul_log_table log;
} lmul_softmax;

void lmul_softmax_init(lmul_softmax *softmax, const lmul_config *config);

typedef struct lmul_weight {
    lmul_number operand; /* enters the second product */
    uint64_t share;      /* is added to the row's total */
} lmul_weight;

/* 2^(logit - maximum), for an integer maximum no lower than the logit's integer part. */
lmul_weight lmul_weigh(const lmul_softmax *softmax, int64_t logit, int64_t maximum);

/* sum * 2^-rise + partial in fp32, where the maximum has risen by `rise`. */
lmul_number lmul_merge(lmul_number sum, int64_t rise, lmul_number partial);

/* sum / total * 2^result_exp */
float lmul_normalise(const lmul_softmax *softmax, lmul_number sum, uint64_t total, int result_exp);

#endif
