/* SPDX-License-Identifier: Apache-2.0
 *
 * Attention's bias, which only the C model has. Logits keep their distances only within a linear
 * range. A query whose bias carries them out of it is run again, with the bias measured from its
 * largest value: its origin. Softmax ignores that shift.
 */
#ifndef LMUL_BIAS_H
#define LMUL_BIAS_H

#include "logit.h"

/* The whole parts of a query's two largest logits. */
typedef struct lmul_leaders {
    int64_t first, second;
} lmul_leaders;

#define LMUL_NO_LOGIT (INT64_MIN / 2)
#define LMUL_NO_LEADERS ((lmul_leaders){LMUL_NO_LOGIT, LMUL_NO_LOGIT})

static inline void lmul_leaders_add(lmul_leaders *leaders, int64_t octave) {
    int64_t lower = octave < leaders->first ? octave : leaders->first;
    leaders->first = octave > leaders->first ? octave : leaders->first;
    leaders->second = lower > leaders->second ? lower : leaders->second;
}

/* Whether the logits that count beside this maximum lie in the linear range. */
bool lmul_maximum_is_linear(lmul_logit_bits bits, int64_t maximum);

/* The origin for a second run, or zero if the first stands. Its logits must have been finite. */
lmul_number lmul_bias_origin(const lmul_config *config, const lmul_attention_job *job, size_t head,
                             size_t query, lmul_leaders leaders);

lmul_number lmul_bias_from(lmul_number origin, lmul_number bias);

#endif
