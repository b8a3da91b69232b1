/* SPDX-License-Identifier: Apache-2.0 */
#include "bias.h"

#include "attention.h"
#include "softmax.h"

bool lmul_maximum_is_linear(lmul_logit_bits bits, int64_t maximum) {
    enum { NEGLIGIBLE = 16 }; /* octaves below the maximum */
    int64_t end = (int64_t)2 << (bits.point - bits.fraction);
    return maximum < end && maximum - NEGLIGIBLE >= -end;
}

/* A 64-bit integer has more bits than lmul_number_add() takes. */
static lmul_number minus(lmul_number a, lmul_number b) {
    b.negative = !b.negative;
    return lmul_number_add(lmul_cut(a, LMUL_FP64.man_bits), lmul_cut(b, LMUL_FP64.man_bits));
}

lmul_number lmul_bias_origin(const lmul_config *config, const lmul_attention_job *job, size_t head,
                             size_t query, lmul_leaders leaders) {
    if (job->bias.data == NULL || leaders.second == LMUL_NO_LOGIT ||
        leaders.first - leaders.second > LMUL_DEEPEST_WEIGHT ||
        lmul_maximum_is_linear(lmul_logit_bits_of(config), leaders.first)) {
        return lmul_special(LMUL_ZERO, false);
    }
    lmul_number largest = lmul_special(LMUL_INFINITE, true);
    lmul_key_range reach = lmul_keys_in_reach(job, query);
    for (size_t key = reach.begin; key < reach.end; key++) {
        if (!lmul_key_hidden(job, head, query, key)) {
            lmul_number bias = lmul_tensor_at(&job->bias, head, query, key);
            largest = minus(bias, largest).negative ? largest : bias;
        }
    }
    return lmul_cut(largest, LMUL_FP64.man_bits);
}

lmul_number lmul_bias_from(lmul_number origin, lmul_number bias) {
    return minus(bias, origin);
}
