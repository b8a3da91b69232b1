/* SPDX-License-Identifier: Apache-2.0
 *
 * Plans a split of outlier channels, and applies it.
 *
 * The r copies of a channel are scaled so that they fall evenly across one step of the code. Their
 * mean then rounds as a code with r times as many steps would, and its variance falls as 1 / r^2.
 */
#include <float.h>
#include <stdlib.h>

#include "config.h"
#include "fast/float_state.h"
#include "tensor.h"

/* How the copies differ. */
typedef struct recipe {
    double weight_octaves; /* the weights' gains are spread over this much */
    int share_steps;       /* if not 0, the products are spread over an octave of so many steps */
    bool even_steps;       /* whether the code's steps are all of one size, as an integer's are */
} recipe;

static recipe recipe_for(const lmul_config *config) {
    const lmul_block_format *format = lmul_block_format_of(config->packing);
    if (format != NULL && format->kind == LMUL_CODE_INTEGER) {
        return (recipe){.weight_octaves = 0.5, .even_steps = true};
    }
    if (config->product == LMUL_PRODUCT_PAPER) { /* its error repeats only once an octave */
        return (recipe){.weight_octaves = 1};
    }
    if (config->product == LMUL_PRODUCT_CORRECTED) {
        /* Shares that are whole steps apart even out the antilogarithm's error too, and keep the
         * inputs as evenly spread as the weights. */
        int steps = 1 << config->log_bits;
        return (recipe){.weight_octaves = 1.0 / steps, .share_steps = steps};
    }
    return (recipe){.weight_octaves = 1.0 / (1 << lmul_kept_bits(config))};
}

/* 2^x for x from 0 to 1, by its series, since the library does without libm. */
static double power_of_two(double x) {
    enum { TERMS = 16 };
    const double ln2 = 0x1.62e42fefa39efp-1;
    double sum = 1;
    for (int term = TERMS; term > 0; term--) {
        sum = 1 + sum * x * ln2 / term;
    }
    return sum;
}

/* What one more copy takes from a channel's variance. */
static double saving(recipe how, double importance, double copies) {
    double now = 1 / copies;
    double then = 1 / (copies + 1);
    return importance * importance * (how.even_steps ? now - then : now * now - then * then);
}

/* Each extra lane goes where it saves most, and in a tie to the channel with fewest. */
static void deal_lanes(recipe how, const float *importance, size_t depth, size_t extra,
                       size_t *copies) {
    for (size_t channel = 0; channel < depth; channel++) {
        copies[channel] = 1;
    }
    for (size_t lane = 0; lane < extra; lane++) {
        size_t best = 0;
        double most = -1;
        for (size_t channel = 0; channel < depth; channel++) {
            double saved = saving(how, importance[channel], (double)copies[channel]);
            if (saved > most || (saved == most && copies[channel] < copies[best])) {
                best = channel;
                most = saved;
            }
        }
        copies[best]++;
    }
}

static double share_of(recipe how, size_t copy, size_t copies) {
    size_t steps = (size_t)how.share_steps;
    size_t nearest_step = (2 * steps * copy + copies) / (2 * copies);
    return steps == 0 ? 1 : power_of_two((double)nearest_step / (double)steps);
}

static void fill_lanes(recipe how, const size_t *copies, size_t depth, lmul_split_lane *lanes) {
    lmul_split_lane *spare = lanes + depth;
    for (size_t channel = 0; channel < depth; channel++) {
        size_t count = copies[channel];
        double total = 0;
        for (size_t copy = 0; copy < count; copy++) {
            total += share_of(how, copy, count);
        }
        for (size_t copy = 0; copy < count; copy++) {
            double weight_gain = power_of_two(how.weight_octaves * (double)copy / (double)count);
            double input_gain = share_of(how, copy, count) / total / weight_gain;
            *(copy == 0 ? &lanes[channel] : spare++) =
                (lmul_split_lane){(uint32_t)channel, (float)input_gain, (float)weight_gain};
        }
    }
}

static bool is_magnitude(float x) {
    return x >= 0 && x <= FLT_MAX;
}

static lmul_status check_sizes(size_t depth, size_t extra) {
    if (depth == 0 || extra > LMUL_MAX_EXTRA_LANES) {
        return LMUL_ERROR_ARGUMENT;
    }
    return depth <= UINT32_MAX && lmul_count_fits(1, 1, depth) ? LMUL_OK : LMUL_ERROR_TOO_LARGE;
}

static lmul_status plan(const lmul_config *config, const float *importance, size_t depth,
                        size_t extra, lmul_split_lane *lanes) {
    for (size_t channel = 0; channel < depth; channel++) {
        if (!is_magnitude(importance[channel])) {
            return LMUL_ERROR_IMPORTANCE;
        }
    }
    size_t *copies = lmul_allocate(depth, sizeof *copies);
    if (copies == NULL) {
        return LMUL_ERROR_MEMORY;
    }
    recipe how = recipe_for(config);
    deal_lanes(how, importance, depth, extra, copies);
    fill_lanes(how, copies, depth, lanes);
    free(copies);
    return LMUL_OK;
}

/* Each public function runs in the default floating-point mode, whatever the caller's is. */
static lmul_float_state enter_default_mode(void) {
    lmul_float_state callers = lmul_get_float_state();
    lmul_set_float_state(LMUL_FLOAT_NEAREST);
    return callers;
}

lmul_status lmul_split_plan(const lmul_config *config, const float *importance, size_t depth,
                            size_t extra, lmul_split_lane *lanes) {
    lmul_status status = lmul_check_config(config);
    if (status == LMUL_OK) {
        status = importance && lanes ? check_sizes(depth, extra) : LMUL_ERROR_ARGUMENT;
    }
    if (status == LMUL_OK) {
        lmul_float_state callers = enter_default_mode();
        status = plan(config, importance, depth, extra, lanes);
        lmul_set_float_state(callers);
    }
    return status;
}

/* All that applying a plan needs in order to stay within its tensors. */
static lmul_status check_channels(const lmul_split *split) {
    if (split == NULL || split->lanes == NULL || !LMUL_RESERVED_IS_ZERO(split)) {
        return LMUL_ERROR_ARGUMENT;
    }
    lmul_status status = check_sizes(split->depth, split->extra);
    for (size_t lane = 0; status == LMUL_OK && lane < split->depth + split->extra; lane++) {
        status = split->lanes[lane].channel < split->depth ? LMUL_OK : LMUL_ERROR_SPLIT;
    }
    return status;
}

static lmul_status check_shares(const lmul_split *split) {
    const double tolerance = 0x1p-20; /* eight times what rounding two gains can do */
    double *totals = lmul_allocate(split->depth, sizeof *totals);
    if (totals == NULL) {
        return LMUL_ERROR_MEMORY;
    }
    for (size_t i = 0; i < split->depth + split->extra; i++) {
        lmul_split_lane lane = split->lanes[i];
        totals[lane.channel] += (double)lane.input_gain * lane.weight_gain;
    }
    bool whole = true;
    for (size_t channel = 0; whole && channel < split->depth; channel++) {
        whole = totals[channel] > 1 - tolerance && totals[channel] < 1 + tolerance;
    }
    free(totals);
    return whole ? LMUL_OK : LMUL_ERROR_SPLIT;
}

lmul_status lmul_split_check(const lmul_split *split) {
    lmul_status status = check_channels(split);
    if (status == LMUL_OK) {
        lmul_float_state callers = enter_default_mode();
        status = check_shares(split);
        lmul_set_float_state(callers);
    }
    return status;
}

static void apply_to_row(const lmul_split *split, const lmul_tensor *x, size_t batch, size_t row,
                         bool weights, float *out) {
    ptrdiff_t first = (ptrdiff_t)batch * x->batch_stride + (ptrdiff_t)row * x->row_stride;
    for (size_t i = 0; i < split->depth + split->extra; i++) {
        lmul_split_lane lane = split->lanes[i];
        float value =
            x->type == LMUL_TYPE_F32
                ? ((const float *)x->data)[first + (ptrdiff_t)lane.channel * x->col_stride]
                : lmul_number_to_float(lmul_tensor_at(x, batch, row, lane.channel));
        out[i] = value * (weights ? lane.weight_gain : lane.input_gain);
    }
}

static lmul_status check_operand(const lmul_split *split, const lmul_tensor *x, const float *out) {
    if (x == NULL) {
        return LMUL_ERROR_ARGUMENT;
    }
    if (x->type >= LMUL_TYPE_PACKED || x->cols != split->depth) {
        return LMUL_ERROR_SPLIT;
    }
    lmul_status status = lmul_check_tensor(x);
    if (status != LMUL_OK) {
        return status;
    }
    if (!lmul_count_fits(x->batch, x->rows, split->depth + split->extra)) {
        return LMUL_ERROR_TOO_LARGE;
    }
    return out != NULL || lmul_tensor_count(x) == 0 ? LMUL_OK : LMUL_ERROR_ARGUMENT;
}

static lmul_status apply(const lmul_split *split, const lmul_tensor *x, bool weights, float *out) {
    lmul_status status = check_channels(split);
    if (status == LMUL_OK) {
        status = check_operand(split, x, out);
    }
    if (status != LMUL_OK) {
        return status;
    }
    lmul_float_state callers = enter_default_mode();
    for (size_t row = 0; row < x->batch * x->rows; row++) {
        apply_to_row(split, x, row / x->rows, row % x->rows, weights,
                     out + row * (split->depth + split->extra));
    }
    lmul_set_float_state(callers);
    return LMUL_OK;
}

lmul_status lmul_split_inputs(const lmul_split *split, const lmul_tensor *x, float *out) {
    return apply(split, x, false, out);
}

lmul_status lmul_split_weights(const lmul_split *split, const lmul_tensor *w, float *out) {
    return apply(split, w, true, out);
}
