/* SPDX-License-Identifier: Apache-2.0
 *
 * A task takes some of the queries that share one key head. It packs each block of keys and values
 * once, and runs its queries past them a strip at a time, so memory does not grow with the keys.
 */
#include <string.h>

#include "attention.h"
#include "fast.h"
#include "layout.h"
#include "scalar.h"
#include "threads.h"

enum {
    TASK_QUERIES = 512,
    FEWEST_QUERIES = 32,
    WIDEST_CAP = 300 /* octaves from 1, which keeps the cap's arithmetic within doubles */
};

typedef struct attention {
    const lmul_plan *plan, *value_plan; /* of the first product and the second */
    const lmul_attention_job *job;
    lmul_softmax_plan softmax;
    lmul_tensor key_columns;
    float *out;
    size_t dim;              /* of Q and K */
    size_t value_dim, width; /* of V, and that in whole panels */
    size_t block;            /* the most keys in one */
    size_t group;            /* query heads for each key head */
    size_t task_queries;     /* a whole number of strips */
    size_t head_tasks;
} attention;

typedef struct key_block {
    size_t head, first, count;
    bool packed;
    uint32_t *unpadded;
    lmul_panel *keys;
    lmul_range key_range;
    lmul_panel values;      /* all columns */
    uint32_t *value_scales; /* [keys], or with a packing [blocks of dimensions, keys] */
    bool *non_finite;       /* for each key, whether a value is */
    bool any_non_finite;
} key_block;

typedef struct workspace {
    lmul_query *queries;
    lmul_strip *query_strips;
    uint32_t *lifted; /* the words of one of them */
    uint32_t *sums;
    key_block block;
    lmul_logits logits[LMUL_MAX_STRIP];
    size_t score_stride;
    lmul_strip weights, coded_weights;
    uint32_t *state;
    uint32_t *partials; /* [strip, width] */
} workspace;

static void take_workspace(const attention *all, lmul_arena *arena, workspace *work) {
    const lmul_plan *plan = all->plan;
    size_t rows = plan->kernels->strip_rows;
    size_t cols = plan->kernels->panel_cols;
    size_t depth = lmul_whole_groups(plan, all->block);
    size_t keys = lmul_round_up(depth, cols);
    work->queries = lmul_take(arena, all->task_queries, sizeof *work->queries);
    work->query_strips = lmul_take(arena, all->task_queries / rows, sizeof *work->query_strips);
    for (size_t i = 0; i < all->task_queries / rows; i++) {
        lmul_strip strip = lmul_take_strip(arena, plan, all->dim);
        if (work->query_strips != NULL) {
            work->query_strips[i] = strip;
        }
    }
    work->lifted = lmul_take_strip(arena, plan, all->dim).words;
    work->sums = lmul_take_words(arena, lmul_saturating_product(all->task_queries, all->width));

    key_block *block = &work->block;
    block->unpadded = lmul_take_words(arena, keys);
    block->keys = lmul_take_panels(arena, plan, lmul_ceil_div(all->block, cols), all->dim);
    block->values.words = lmul_take_words(arena, lmul_saturating_product(depth, all->width));
    block->values.scales = lmul_take_words(arena, depth * cols);
    block->values.stride = all->width;
    block->value_scales = lmul_take_words(
        arena, lmul_saturating_product(keys, plan->packed ? all->width / LMUL_BLOCK : 1));
    block->non_finite = lmul_take(arena, keys, sizeof *block->non_finite);

    work->score_stride = keys;
    uint32_t *scores = lmul_take_words(arena, rows * keys);
    int32_t *octaves = lmul_take(arena, keys, sizeof *octaves);
    uint32_t *fractions = lmul_take_words(arena, keys);
    for (size_t row = 0; row < rows; row++) {
        work->logits[row] = (lmul_logits){.octaves = octaves, .fractions = fractions};
        work->logits[row].scores = scores == NULL ? NULL : scores + row * keys;
        work->logits[row].seen = lmul_take_words(arena, keys);
        work->logits[row].bias = lmul_take_words(arena, keys);
    }
    work->weights = lmul_take_strip(arena, plan, all->block);
    work->coded_weights = lmul_take_strip(arena, plan, plan->packed ? all->block : 0);
    work->state = lmul_take_words(arena, lmul_tile_words(plan));
    work->partials = lmul_take_words(arena, rows * all->width);
}

static size_t workspace_bytes(const attention *all) {
    lmul_arena measure = {0};
    workspace work;
    take_workspace(all, &measure, &work);
    return measure.used;
}

static void pack_block(const attention *all, workspace *work) {
    const lmul_plan *plan = all->plan;
    key_block *block = &work->block;
    lmul_panel *values = &block->values;
    size_t depth = lmul_whole_groups(plan, block->count);
    lmul_pack_panels(plan, &all->key_columns,
                     (lmul_block){block->head, 0, block->first, all->dim, block->count},
                     block->keys);
    block->key_range = (lmul_range){0};
    for (size_t i = 0; i * plan->kernels->panel_cols < block->count; i++) {
        lmul_range_widen(&block->key_range, block->keys[i].range);
    }
    lmul_block rows = {block->head, block->first, 0, block->count, all->value_dim};
    memset(values->words + block->count * all->width, 0,
           (depth - block->count) * all->width * sizeof *values->words);
    if (plan->packed) {
        size_t scales = work->score_stride * (all->width / LMUL_BLOCK);
        memset(block->value_scales, 0, scales * sizeof *block->value_scales);
        lmul_read_codes(plan, &all->job->v, rows,
                        (lmul_code_rows){values->words, all->width, block->value_scales, 1,
                                         work->score_stride});
        plan->kernels->translate(all->value_plan->words.panel, values->words, depth * all->width);
        values->range = (lmul_range){0};
        block->any_non_finite = false;
        for (size_t i = 0; i < scales; i++) {
            block->any_non_finite |= block->value_scales[i] == LMUL_NAN_SCALE;
        }
    } else {
        plan->kernels->read(plan, &all->job->v, rows, values->words, all->width, all->width);
        block->any_non_finite =
            plan->kernels->pack_values(plan, values, depth, block->value_scales, block->non_finite);
    }
    block->packed = true;
}

/* NaNs and infinities among the values go round the product. */
static void add_non_finite(const attention *all, const key_block *block, const lmul_logits *logits,
                           uint32_t *partial) {
    bool sees_one = false;
    for (size_t key = 0; key < logits->count; key++) {
        sees_one |= block->non_finite[key] && logits->seen[key] != 0;
    }
    for (size_t j = 0; sees_one && j < all->value_dim; j++) {
        uint32_t sum = 0;
        for (size_t key = 0; key < logits->count; key++) {
            if (block->non_finite[key] && logits->seen[key] != 0) {
                uint32_t value =
                    lmul_scalar_read(all->plan, &all->job->v, block->head, block->first + key, j);
                if ((value & F32_MAGNITUDE) >= F32_INFINITY) {
                    sum = sum == 0 || sum == value ? value : F32_NAN;
                }
            }
        }
        partial[j] = sum != 0 ? sum : partial[j];
    }
}

/* With a packing, one of them spoils its whole block of dimensions. */
static void spoil_blocks(const attention *all, const workspace *work, const lmul_logits *logits,
                         uint32_t *partial) {
    for (size_t j = 0; j < all->value_dim; j++) {
        const uint32_t *scales = work->block.value_scales + j / LMUL_BLOCK * work->score_stride;
        for (size_t key = 0; key < logits->count; key++) {
            if (scales[key] == LMUL_NAN_SCALE && logits->seen[key] != 0) {
                partial[j] = F32_NAN;
            }
        }
    }
}

static void multiply_tile(const lmul_plan *plan, const lmul_strip *strip, const lmul_panel *panel,
                          size_t depth, uint32_t *state, uint32_t *out, size_t stride) {
    plan->kernels->multiply(plan, strip, panel, depth, true, state);
    plan->kernels->finish(plan, state, strip->rows, plan->kernels->panel_cols, 0, out, stride);
}

static void find_scores(const attention *all, workspace *work, const lmul_strip *queries,
                        size_t keys) {
    const lmul_plan *plan = all->plan;
    size_t depth = lmul_whole_groups(plan, all->dim);
    lmul_strip strip = *queries;
    if (plan->arithmetic.config.product == LMUL_PRODUCT_PAPER) {
        /* Lifting changes the words, and differs from block to block. */
        strip.words =
            memcpy(work->lifted, strip.words, strip.rows * strip.stride * sizeof(uint32_t));
    }
    lmul_range ranges[] = {strip.range, work->block.key_range};
    plan->kernels->prepare_strip(plan, &strip, depth, ranges, depth);
    const lmul_panel *panel = work->block.keys;
    for (size_t key = 0; key < keys; key += plan->kernels->panel_cols) {
        multiply_tile(plan, &strip, panel++, depth, work->state, work->logits[0].scores + key,
                      work->score_stride);
    }
}

static void sum_values(const attention *all, workspace *work, size_t depth) {
    const lmul_plan *plan = all->value_plan;
    const lmul_kernels *kernels = plan->kernels;
    const lmul_strip *weights = &work->weights;
    lmul_strip *strip = plan->packed ? &work->coded_weights : &work->weights;
    lmul_range ranges[] = {weights->range, work->block.values.range};
    strip->rows = weights->rows;
    kernels->prepare_strip(plan, strip, depth, ranges, depth);
    for (size_t col = 0; col < all->value_dim; col += kernels->panel_cols) {
        for (size_t row = 0; plan->packed && col % LMUL_BLOCK == 0 && row < strip->rows; row++) {
            const uint32_t *scales =
                work->block.value_scales + col / LMUL_BLOCK * work->score_stride;
            kernels->encode_weights(plan, weights->words + row * weights->stride, scales, strip,
                                    row, depth);
        }
        lmul_panel values = work->block.values;
        values.words += col;
        multiply_tile(plan, strip, &values, depth, work->state, work->partials + col, all->width);
    }
}

/* Behind a maximum in the linear range, the second leader decides nothing. */
static void follow_leaders(const attention *all, lmul_query *query, const lmul_logits *logits) {
    if (lmul_maximum_is_linear(all->softmax.bits, query->maximum)) {
        query->leaders = (lmul_leaders){query->maximum, LMUL_NO_LOGIT};
        return;
    }
    for (size_t key = 0; key < logits->count; key++) {
        if (logits->seen[key] != 0) {
            lmul_leaders_add(&query->leaders, logits->octaves[key]);
        }
    }
}

static void run_strip(const attention *all, workspace *work, const lmul_strip *strip,
                      lmul_query *queries) {
    const lmul_plan *plan = all->plan;
    const lmul_kernels *kernels = plan->kernels;
    key_block *block = &work->block;
    size_t keys = 0;
    for (size_t row = 0; row < strip->rows; row++) {
        work->logits[row].first_key = block->first;
        kernels->see(&all->softmax, &queries[row], block->unpadded, block->count,
                     &work->logits[row]);
        keys = lmul_max_size(keys, work->logits[row].count);
    }
    if (keys == 0) {
        return;
    }
    if (!block->packed) {
        pack_block(all, work);
    }

    find_scores(all, work, strip, keys);

    size_t depth = lmul_whole_groups(plan, keys);
    work->weights.rows = strip->rows;
    work->weights.range = (lmul_range){0};
    for (size_t row = 0; row < strip->rows; row++) {
        kernels->weigh(plan, &all->softmax, &queries[row], &work->logits[row], block->value_scales,
                       &work->weights, row, depth);
        if (all->job->bias.data != NULL) {
            follow_leaders(all, &queries[row], &work->logits[row]);
        }
    }
    sum_values(all, work, depth);

    for (size_t row = 0; row < strip->rows; row++) {
        uint32_t *partial = work->partials + row * all->width;
        if (block->any_non_finite && plan->packed) {
            spoil_blocks(all, work, &work->logits[row], partial);
        } else if (block->any_non_finite) {
            add_non_finite(all, block, &work->logits[row], partial);
        }
        if (work->logits[row].count != 0) {
            kernels->merge(&queries[row], work->logits[row].rise, partial, all->value_dim);
        }
    }
}

/* A key head's queries are numbered position by position, so that a strip's reach is alike. */
static void start_queries(const attention *all, workspace *work, size_t first, size_t count) {
    const lmul_plan *plan = all->plan;
    size_t rows = plan->kernels->strip_rows;
    size_t depth = lmul_whole_groups(plan, all->dim);
    for (size_t i = 0; i < count; i++) {
        size_t head = work->block.head * all->group + (first + i) % all->group;
        size_t index = (first + i) / all->group;
        lmul_key_range reach = lmul_keys_in_reach(all->job, index);
        work->queries[i] = (lmul_query){.head = head,
                                        .index = index,
                                        .begin = reach.begin,
                                        .end = reach.end,
                                        .sums = work->sums + i * all->width};
        lmul_strip *strip = &work->query_strips[i / rows];
        lmul_read_strip(plan, &all->job->q, (lmul_block){head, index, 0, 1, all->dim}, strip,
                        strip->rows++);
        if (strip->rows == rows || i + 1 == count) {
            plan->kernels->pack_strip(plan, strip, depth);
        }
    }
}

static void walk_keys(const attention *all, workspace *work, size_t count) {
    const lmul_attention_job *job = all->job;
    key_block *block = &work->block;
    memset(work->sums, 0, count * all->width * sizeof *work->sums);
    for (lmul_query *query = work->queries; query < work->queries + count; query++) {
        query->maximum = INT32_MIN;
        query->total = 0;
        query->leaders = LMUL_NO_LEADERS;
    }
    size_t end = work->queries[count - 1].end;
    for (size_t key = work->queries[0].begin / all->block * all->block; key < end;
         key += all->block) {
        block->first = key;
        block->count = lmul_min_size(all->block, end - key);
        block->packed = false;
        for (size_t i = 0; i < block->count; i++) {
            block->unpadded[i] = job->padding != NULL && job->padding[key + i] ? 0 : UINT32_MAX;
        }
        const lmul_strip *strip = work->query_strips;
        for (size_t i = 0; i < count; i += all->plan->kernels->strip_rows) {
            run_strip(all, work, strip++, work->queries + i);
        }
    }
}

static double double_of(lmul_number x) {
    uint64_t code = lmul_pack(LMUL_FP64, LMUL_ROUND_NEAREST_EVEN, x);
    double value = 0;
    memcpy(&value, &code, sizeof value);
    return value;
}

/* Whether any query's bias needs a second run. */
static bool move_origins(const attention *all, lmul_query *queries, size_t count) {
    bool moved = false;
    for (lmul_query *query = queries; query < queries + count; query++) {
        if (!query->failed) {
            lmul_number origin = lmul_bias_origin(&all->plan->arithmetic.config, all->job,
                                                  query->head, query->index, query->leaders);
            query->bias_origin = double_of(origin);
            moved |= origin.kind != LMUL_ZERO;
        }
    }
    return moved;
}

static void run_queries(void *argument, size_t index, void *scratch) {
    const attention *all = argument;
    const lmul_attention_job *job = all->job;
    const lmul_kernels *kernels = all->plan->kernels;
    workspace work;
    take_workspace(all, &(lmul_arena){scratch, 0}, &work);
    key_block *block = &work.block;
    block->head = index % job->k.batch;
    /* Under a causal mask the last queries have most to do, so they go first. */
    size_t first = (all->head_tasks - 1 - index / job->k.batch) * all->task_queries;
    size_t count = lmul_min_size(all->task_queries, all->group * job->q.rows - first);
    start_queries(all, &work, first, count);
    size_t groups =
        lmul_whole_groups(all->plan, all->block) / (size_t)all->plan->arithmetic.config.dot;
    for (size_t i = 0; i < groups * kernels->panel_cols; i++) {
        block->values.scales[i] = F32_BIAS; /* 2^0 */
    }

    walk_keys(all, &work, count);
    if (move_origins(all, work.queries, count)) {
        walk_keys(all, &work, count);
    }
    for (const lmul_query *query = work.queries; query < work.queries + count; query++) {
        kernels->normalise(&all->softmax, query,
                           all->out + (query->head * job->q.rows + query->index) * all->value_dim);
    }
}

/* x * log2(e), as the logits take it. */
static double in_base_two(lmul_number x) {
    return double_of(lmul_logit_biased(lmul_special(LMUL_ZERO, false), x));
}

static lmul_status plan_softmax(lmul_softmax_plan *plan, const lmul_config *config,
                                const lmul_attention_job *job, size_t lanes) {
    const size_t steps = sizeof plan->softmax.antilog;
    lmul_softmax_init(&plan->softmax, config);
    for (size_t i = 0; i < steps; i++) {
        plan->antilog[i] = plan->softmax.antilog[i];
        plan->log[i] = plan->softmax.log.entries[i];
    }
    bool corrected = config->product == LMUL_PRODUCT_CORRECTED;
    plan->bits = lmul_logit_bits_of(config);
    plan->weight_bits = corrected ? config->log_bits : plan->bits.fraction;
    uint8_t mantissas[sizeof plan->softmax.antilog];
    for (size_t i = 0; i < (size_t)1 << plan->weight_bits; i++) {
        mantissas[i] =
            (uint8_t)lmul_weight_mantissa(&plan->softmax, i * (steps >> plan->weight_bits));
    }
    lmul_table_init(&plan->weight_antilog, mantissas, (size_t)1 << plan->weight_bits, lanes);
    lmul_number cap = lmul_number_from_double(job->softcap);
    plan->job = job;
    plan->capped = cap.kind != LMUL_ZERO;
    plan->cap = in_base_two(cap);
    plan->log2_e = in_base_two(lmul_number_make(false, 1, 0));
    plan->scalar_logits =
        (plan->capped && (cap.exponent < -WIDEST_CAP || cap.exponent > WIDEST_CAP)) ||
        (job->bias.data != NULL && lmul_type_size(job->bias.type) > sizeof(float));
    return lmul_scale_of_job(job, &plan->scale);
}

/* Many queries in a task pack least. They shrink until the threads have work and the memory is
 * modest. */
static size_t split_queries(attention *all, size_t threads) {
    const lmul_attention_job *job = all->job;
    size_t queries = all->group * job->q.rows;
    size_t budget = (lmul_bytes_of(&job->q) + lmul_bytes_of(&job->k) + lmul_bytes_of(&job->v)) / 2 *
                    3 / threads;
    for (size_t parts = lmul_ceil_div(queries, TASK_QUERIES);; parts *= 2) {
        all->task_queries =
            lmul_round_up(lmul_ceil_div(queries, parts), all->plan->kernels->strip_rows);
        all->head_tasks = lmul_ceil_div(queries, all->task_queries);
        size_t tasks = job->k.batch * all->head_tasks;
        bool balanced = threads == 1 || tasks >= 4 * threads;
        if ((balanced && workspace_bytes(all) <= budget) || all->task_queries <= FEWEST_QUERIES) {
            return tasks;
        }
    }
}

lmul_status lmul_fast_attention(const lmul_plan *plan, const lmul_attention_job *job, float *out,
                                int threads) {
    if (job->q.batch * job->q.rows * job->v.cols == 0) {
        return LMUL_OK;
    }
    const lmul_config *config = &plan->arithmetic.config;
    lmul_plan exact;
    if (lmul_cuts_integers(config)) {
        lmul_config second = lmul_weighted_sum_config(config);
        lmul_plan_init(&exact, &second, plan->kernels);
        lmul_plan_words(&exact);
    }
    attention all = {
        .plan = plan,
        .value_plan = lmul_cuts_integers(config) ? &exact : plan,
        .job = job,
        .key_columns = lmul_tensor_transposed(job->k),
        .out = out,
        .dim = job->q.cols,
        .value_dim = job->v.cols,
        .width = lmul_round_up(job->v.cols, plan->packed ? LMUL_BLOCK : plan->kernels->panel_cols),
        .block = lmul_min_size((size_t)config->key_block, lmul_max_size(job->k.rows, 1)),
        .group = job->q.batch / job->k.batch,
    };
    lmul_status status = plan_softmax(&all.softmax, config, job, plan->kernels->lanes);
    if (status != LMUL_OK) {
        return status;
    }
    size_t workers = lmul_thread_count(
        threads, lmul_saturating_product(all.group * job->q.rows + LMUL_PACKING_MACS,
                                         lmul_tensor_count(&job->k) + lmul_tensor_count(&job->v)));
    size_t tasks = split_queries(&all, workers);
    return lmul_run_tasks(run_queries, &all, tasks, workers, workspace_bytes(&all));
}
