/* SPDX-License-Identifier: Apache-2.0 */
#include "attention.h"

#include <stdlib.h>
#include <string.h>

#include "bias.h"
#include "dot.h"
#include "edge.h"
#include "softmax.h"

/* A visible key of the current block. */
typedef struct visible_key {
    size_t index;
    int64_t logit;
    lmul_number weight;
} visible_key;

typedef struct workspace {
    const lmul_config *config;
    const lmul_attention_job *job;
    lmul_softmax softmax;
    lmul_scale scale;
    size_t block;
    lmul_rows keys;       /* of one key head, and then the query */
    lmul_rows values;     /* of that head */
    int *value_scales;    /* [keys], without a packing */
    visible_key *visible; /* [block] */
    size_t visible_count;

    /* The operands of a block's second product: its weights, and one dimension of its values. */
    lmul_number *weights, *column;             /* [block] */
    lmul_group *weight_groups, *column_groups; /* the same, with a packing */

    /* One query's running state. */
    lmul_number bias_origin;
    lmul_leaders leaders; /* the first is its maximum */
    uint64_t total;
    lmul_number *sums; /* for each dimension of V */
} workspace;

static void load_key_head(workspace *work, size_t kv_head) {
    const lmul_rows *values = &work->values;
    for (size_t key = 0; key < work->job->k.rows; key++) {
        lmul_rows_load(&work->keys, key, &work->job->k, kv_head, key);
        lmul_rows_load(values, key, &work->job->v, kv_head, key);
        /* A scale shared between keys would let a hidden key change a result. */
        if (work->config->sum == LMUL_SUM_FUSED && !lmul_is_packed(work->config)) {
            work->value_scales[key] =
                lmul_largest_exponent(values->numbers + key * values->length, values->length);
        }
    }
}

/* False if the logit is not finite. */
static bool find_logit(const workspace *work, size_t head, size_t query, visible_key *key) {
    const lmul_attention_job *job = work->job;
    lmul_logit_bits bits = lmul_logit_bits_of(work->config);
    lmul_number score = lmul_round(LMUL_FP32, lmul_rows_dot(&work->keys, job->k.rows, key->index));
    if (!lmul_is_finite(score)) {
        return false;
    }
    lmul_number logit = lmul_logit_scaled(bits, &work->scale, score);
    lmul_number softcap = lmul_number_from_double(job->softcap);
    if (softcap.kind != LMUL_ZERO) {
        logit = lmul_logit_capped(logit, softcap);
    }
    if (job->bias.data != NULL) {
        lmul_number bias = lmul_tensor_at(&job->bias, head, query, key->index);
        logit = lmul_logit_biased(logit, lmul_bias_from(work->bias_origin, bias));
    }
    if (!lmul_is_finite(logit)) {
        return false;
    }
    key->logit = lmul_logit_fixed(bits, logit);
    return true;
}

/* Gives each visible key its weight, and returns how far the maximum rose. */
static int64_t weigh_block(workspace *work) {
    int64_t before = work->leaders.first;
    for (size_t i = 0; i < work->visible_count; i++) {
        int64_t octave = lmul_shift_floor(work->visible[i].logit, LMUL_LOGIT_FRACTION_BITS);
        lmul_leaders_add(&work->leaders, octave);
    }
    int64_t maximum = work->leaders.first;
    work->total = lmul_shift_right(work->total, maximum - before);
    for (size_t i = 0; i < work->visible_count; i++) {
        lmul_weight weight = lmul_weigh(&work->softmax, work->visible[i].logit, maximum);
        work->total += weight.share;
        work->visible[i].weight = weight.operand;
    }
    return maximum - before;
}

static void clear_operands(workspace *work) {
    for (size_t slot = 0; slot < work->block; slot++) {
        work->weights[slot] = work->column[slot] = lmul_special(LMUL_ZERO, false);
    }
}

/* The block's weighted sum in one dimension. NaNs and infinities go round the product, since a
 * visible key's weight is above zero however small it gets. */
static lmul_number sum_values(workspace *work, size_t dimension) {
    lmul_number zero = lmul_special(LMUL_ZERO, false);
    lmul_number special = zero;
    clear_operands(work);
    for (size_t i = 0; i < work->visible_count; i++) {
        size_t key = work->visible[i].index;
        int scale = work->value_scales[key];
        lmul_number value = work->values.numbers[key * work->values.length + dimension];
        if (!lmul_is_finite(value)) {
            special = lmul_number_add(special, value);
            value = zero;
        }
        if (scale != LMUL_NO_EXPONENT) {
            work->weights[key % work->block] = lmul_scaled(work->visible[i].weight, scale);
        }
        work->column[key % work->block] = lmul_scaled(value, -scale);
    }
    if (!lmul_is_finite(special)) {
        return special;
    }
    return lmul_dot(work->config, work->weights, work->column, work->block, LMUL_B_SCALE_ONE);
}

/* The same with a packing. Each key's scale in this dimension moves into its weight. */
static lmul_number sum_packed_values(workspace *work, size_t dimension) {
    size_t dot = (size_t)work->config->dot;
    size_t groups = lmul_groups_in(work->config, work->block);
    clear_operands(work);
    memset(work->column_groups, 0, groups * sizeof *work->column_groups);
    for (size_t i = 0; i < work->visible_count; i++) {
        size_t key = work->visible[i].index;
        size_t slot = key % work->block;
        const lmul_group *value = &work->values.groups[key * work->values.length + dimension / dot];
        work->weights[slot] = lmul_scaled(work->visible[i].weight, value->scale);
        work->column_groups[slot / dot].codes[slot % dot] = value->codes[dimension % dot];
        work->column_groups[slot / dot].spoilt |= value->spoilt;
    }
    /* The dimensions of one block of V share their scales, and so their weights. */
    for (size_t i = 0; dimension % LMUL_BLOCK == 0 && i < groups; i++) {
        work->weight_groups[i] = lmul_encode_weights(work->config, work->weights + i * dot);
    }
    lmul_config second = lmul_weighted_sum_config(work->config);
    return lmul_packed_dot(&second, work->weight_groups, work->column_groups, groups);
}

/* False if a visible logit is not finite. */
static bool walk_keys(workspace *work, size_t head, size_t query) {
    const lmul_attention_job *job = work->job;
    size_t block = work->block;
    lmul_key_range reach = lmul_keys_in_reach(job, query);
    lmul_rows_load(&work->keys, job->k.rows, &job->q, head, query);
    work->leaders = LMUL_NO_LEADERS;
    work->total = 0;
    for (size_t j = 0; j < job->v.cols; j++) {
        work->sums[j] = lmul_special(LMUL_ZERO, false);
    }
    for (size_t key = reach.begin; key < reach.end;) {
        work->visible_count = 0;
        for (size_t end = lmul_min_size((key / block + 1) * block, reach.end); key < end; key++) {
            if (!lmul_key_hidden(job, head, query, key)) {
                visible_key *visible = &work->visible[work->visible_count++];
                visible->index = key;
                if (!find_logit(work, head, query, visible)) {
                    return false;
                }
            }
        }
        int64_t rise = weigh_block(work);
        for (size_t j = 0; j < job->v.cols && work->visible_count > 0; j++) {
            lmul_number partial =
                lmul_is_packed(work->config) ? sum_packed_values(work, j) : sum_values(work, j);
            work->sums[j] = lmul_merge(work->sums[j], rise, partial);
        }
    }
    return true;
}

static bool run_query(workspace *work, size_t head, size_t query) {
    work->bias_origin = lmul_special(LMUL_ZERO, false);
    if (!walk_keys(work, head, query)) {
        return false;
    }
    work->bias_origin = lmul_bias_origin(work->config, work->job, head, query, work->leaders);
    return work->bias_origin.kind == LMUL_ZERO || walk_keys(work, head, query);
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
            for (size_t j = 0; j < job->v.cols; j++) {
                *out++ = finite ? lmul_normalise(&work->softmax, work->sums[j], work->total,
                                                 job->result_exp)
                                : nan;
            }
        }
    }
}

lmul_status lmul_plain_attention(const lmul_config *config, const lmul_attention_job *job,
                                 float *out) {
    size_t keys = job->k.rows;
    size_t block = (size_t)config->key_block;
    size_t groups = lmul_groups_in(config, block);
    size_t slots = groups * (size_t)config->dot;
    workspace work = {.config = config, .job = job, .block = block};
    lmul_softmax_init(&work.softmax, config);
    lmul_status status = lmul_scale_of_job(job, &work.scale);
    work.weights = lmul_allocate(2 * slots + job->v.cols, sizeof *work.weights);
    work.weight_groups = lmul_allocate(2 * groups, sizeof *work.weight_groups);
    work.visible = lmul_allocate(block, sizeof *work.visible);
    work.value_scales = lmul_allocate(keys, sizeof *work.value_scales);
    if (!lmul_rows_create(&work.softmax.arithmetic, keys + 1, job->k.cols, &work.keys) ||
        !lmul_rows_create(&work.softmax.arithmetic, keys, job->v.cols, &work.values) ||
        work.weights == NULL || work.weight_groups == NULL || work.visible == NULL ||
        work.value_scales == NULL) {
        status = LMUL_ERROR_MEMORY;
    }
    if (status == LMUL_OK) {
        work.column = work.weights + slots;
        work.sums = work.column + slots;
        work.column_groups = work.weight_groups + groups;
        run_heads(&work, out);
    }
    lmul_rows_free(&work.keys);
    lmul_rows_free(&work.values);
    free(work.weights);
    free(work.weight_groups);
    free(work.visible);
    free(work.value_scales);
    return status;
}
