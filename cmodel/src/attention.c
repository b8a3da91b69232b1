/* SPDX-License-Identifier: Apache-2.0 */
#include "attention.h"

#include <stdlib.h>

#include "dot.h"
#include "softmax.h"

/* A visible key of the current block. */
typedef struct visible_key {
    size_t index;
    int64_t logit;
} visible_key;

typedef struct workspace {
    const lmul_config *config;
    const lmul_attention_job *job;
    lmul_softmax softmax;
    lmul_scale scale;
    size_t dim;
    lmul_number *keys, *values; /* one key head's operands, [keys, dim] */
    lmul_number *query;         /* [dim] */
    lmul_number *weights;       /* [key_block] */
    lmul_number *column;        /* [key_block], one dimension of the block's values */
    visible_key *visible;       /* [key_block] */
    int *value_scales;          /* [keys] */

    /* One query's running state. */
    int64_t maximum;
    uint64_t total;
    lmul_number *sums; /* [dim] */
} workspace;

static void load_key_head(workspace *work, size_t kv_head) {
    const lmul_arithmetic *arithmetic = &work->softmax.arithmetic;
    for (size_t key = 0; key < work->job->k.rows; key++) {
        lmul_number *value = work->values + key * work->dim;
        lmul_tensor_operands(arithmetic, &work->job->k, kv_head, key, work->keys + key * work->dim);
        lmul_tensor_operands(arithmetic, &work->job->v, kv_head, key, value);
        /* A scale shared between keys would let a hidden key change a result. */
        bool fused = work->config->sum == LMUL_SUM_FUSED;
        work->value_scales[key] = fused ? lmul_largest_exponent(value, work->dim) : 0;
    }
}

/* False if the logit is not finite. */
static bool find_logit(const workspace *work, size_t head, size_t query, visible_key *key) {
    const lmul_attention_job *job = work->job;
    lmul_number score = lmul_round(LMUL_FP32, lmul_dot(work->config, work->query,
                                                       work->keys + key->index * work->dim,
                                                       work->dim, LMUL_B_SCALE_LARGEST));
    if (!lmul_is_finite(score)) {
        return false;
    }
    lmul_number logit = lmul_logit_scaled(&work->scale, score);
    lmul_number softcap = lmul_number_from_double(job->softcap);
    if (softcap.kind != LMUL_ZERO) {
        logit = lmul_logit_capped(logit, softcap);
    }
    if (job->bias.data != NULL) {
        logit = lmul_logit_biased(logit, lmul_tensor_at(&job->bias, head, query, key->index));
    }
    if (!lmul_is_finite(logit)) {
        return false;
    }
    key->logit = lmul_logit_fixed(logit);
    return true;
}

/* Fills work->weights, and returns how far the maximum rose. */
static int64_t weigh_block(workspace *work, size_t visible_count) {
    size_t block = (size_t)work->config->key_block;
    int64_t before = work->maximum;
    for (size_t i = 0; i < visible_count; i++) {
        int64_t octave = lmul_shift_floor(work->visible[i].logit, LMUL_LOGIT_FRACTION_BITS);
        work->maximum = octave > work->maximum ? octave : work->maximum;
    }
    work->total = lmul_shift_right(work->total, work->maximum - before);
    for (size_t slot = 0; slot < block; slot++) {
        work->weights[slot] = work->column[slot] = lmul_special(LMUL_ZERO, false);
    }
    for (size_t i = 0; i < visible_count; i++) {
        visible_key key = work->visible[i];
        lmul_weight weight = lmul_weigh(&work->softmax, key.logit, work->maximum);
        work->total += weight.share;
        if (work->value_scales[key.index] != LMUL_NO_EXPONENT) {
            work->weights[key.index % block] =
                lmul_scaled(weight.operand, work->value_scales[key.index]);
        }
    }
    return work->maximum - before;
}

/* The block's weighted sum in one dimension. NaNs and infinities go round the product, since a
 * visible key's weight is above zero however small it gets. */
static lmul_number sum_values(workspace *work, size_t visible_count, size_t dimension) {
    size_t block = (size_t)work->config->key_block;
    lmul_number zero = lmul_special(LMUL_ZERO, false);
    lmul_number special = zero;
    for (size_t i = 0; i < visible_count; i++) {
        size_t key = work->visible[i].index;
        lmul_number value = work->values[key * work->dim + dimension];
        if (!lmul_is_finite(value)) {
            special = lmul_number_add(special, value);
            value = zero;
        }
        work->column[key % block] = lmul_scaled(value, -work->value_scales[key]);
    }
    if (!lmul_is_finite(special)) {
        return special;
    }
    return lmul_dot(work->config, work->weights, work->column, block, LMUL_B_SCALE_ONE);
}

/* False if a visible logit is not finite. */
static bool run_query(workspace *work, size_t head, size_t query) {
    size_t block = (size_t)work->config->key_block;
    lmul_key_range reach = lmul_keys_in_reach(work->job, query);
    lmul_tensor_operands(&work->softmax.arithmetic, &work->job->q, head, query, work->query);
    work->maximum = INT64_MIN / 2;
    work->total = 0;
    for (size_t j = 0; j < work->dim; j++) {
        work->sums[j] = lmul_special(LMUL_ZERO, false);
    }
    for (size_t key = reach.begin; key < reach.end;) {
        size_t count = 0;
        for (size_t end = lmul_min_size((key / block + 1) * block, reach.end); key < end; key++) {
            if (!lmul_key_hidden(work->job, head, query, key)) {
                work->visible[count].index = key;
                if (!find_logit(work, head, query, &work->visible[count++])) {
                    return false;
                }
            }
        }
        int64_t rise = weigh_block(work, count);
        for (size_t j = 0; j < work->dim && count > 0; j++) {
            work->sums[j] = lmul_merge(work->sums[j], rise, sum_values(work, count, j));
        }
    }
    return true;
}

static void run_heads(workspace *work, float *out) {
    const lmul_attention_job *job = work->job;
    float nan = lmul_number_to_float(lmul_special(LMUL_NAN, false));
    for (size_t head = 0; head < job->q.batch; head++) {
        size_t group = job->q.batch / job->k.batch;
        if (head % group == 0) {
            load_key_head(work, head / group);
        }
        for (size_t query = 0; query < job->q.rows; query++) {
            bool finite = run_query(work, head, query);
            for (size_t j = 0; j < work->dim; j++) {
                *out++ = finite ? lmul_normalise(&work->softmax, work->sums[j], work->total,
                                                 job->result_exp)
                                : nan;
            }
        }
    }
}

lmul_status lmul_plain_attention(const lmul_config *config, const lmul_attention_job *job,
                                 float *out) {
    size_t dim = job->q.cols;
    size_t keys = job->k.rows;
    size_t block = (size_t)config->key_block;
    workspace work = {.config = config, .job = job, .dim = dim};
    lmul_status status = lmul_scale_of_job(job, &work.scale);
    work.keys = lmul_allocate(2 * (keys * dim + dim + block), sizeof *work.keys);
    work.visible = lmul_allocate(block, sizeof *work.visible);
    work.value_scales = lmul_allocate(keys, sizeof *work.value_scales);
    if (work.keys == NULL || work.visible == NULL || work.value_scales == NULL) {
        status = LMUL_ERROR_MEMORY;
    }
    if (status == LMUL_OK) {
        work.values = work.keys + keys * dim;
        work.query = work.values + keys * dim;
        work.sums = work.query + dim;
        work.weights = work.sums + dim;
        work.column = work.weights + block;
        lmul_softmax_init(&work.softmax, config);
        run_heads(&work, out);
    }
    free(work.keys);
    free(work.visible);
    free(work.value_scales);
    return status;
}
