/* SPDX-License-Identifier: Apache-2.0
 *
 * From a score to a fixed-point logit in base 2, as rtl/lmul_logit.v.
 */
#ifndef LMUL_LOGIT_H
#define LMUL_LOGIT_H

#include "format.h"

#define LMUL_LOGIT_FRACTION_BITS 8
#define LMUL_SCALE_TERMS 3

typedef struct lmul_scale_term {
    bool negative;
    int shift; /* 1 to 15; 0 for no term */
} lmul_scale_term;

/* scale * log2(e) as +-2^exponent * (1 +- 2^-shift +- 2^-shift +- 2^-shift). */
typedef struct lmul_scale {
    bool negative;
    int exponent; /* -256 to 127 */
    lmul_scale_term terms[LMUL_SCALE_TERMS];
} lmul_scale;

lmul_status lmul_scale_of_job(const lmul_attention_job *job, lmul_scale *scale);

/* The first step, for a finite fp32 score. */
lmul_number lmul_logit_scaled(const lmul_scale *scale, lmul_number score);
/* The steps that only the C model has. */
lmul_number lmul_logit_capped(lmul_number logit, lmul_number softcap);
lmul_number lmul_logit_biased(lmul_number logit, lmul_number bias);
/* The last step. */
int64_t lmul_logit_fixed(lmul_number logit);

#endif
