/* SPDX-License-Identifier: Apache-2.0 */
#include "plan.h"

#include <string.h>

#include "kernels.h"

/* Rounding to odd in fp32 needs two spare bits to stand in for the exact value. */
enum { ODD_ROUNDING_BITS = F32_POINT - 2 };

lmul_grid lmul_grid_of(lmul_format format, lmul_rounding rounding) {
    int dropped = F32_POINT - format.man_bits;
    int least_exponent = 1 - lmul_format_bias(format);
    bool nearest = rounding == LMUL_ROUND_NEAREST_EVEN;
    bool has_infinity = lmul_format_has_infinity(format);
    uint32_t largest = (uint32_t)lmul_pack(LMUL_FP32, LMUL_ROUND_TRUNCATE,
                                           lmul_unpack(format, lmul_format_largest(format)));
    return (lmul_grid){
        .dropped = dropped,
        .increment = nearest && dropped > 0 ? (1U << (dropped - 1)) - 1 : 0,
        .tie = nearest && dropped > 0,
        .truncates = !nearest,
        .narrow = format.exp_bits < LMUL_FP32.exp_bits,
        .least_normal = lmul_power_pattern(least_exponent),
        .largest = largest,
        .overflow = has_infinity && nearest ? F32_INFINITY : largest,
        .last_number = has_infinity ? F32_INFINITY : F32_INFINITY - 1,
        .subnormal = lmul_power_pattern(least_exponent + dropped),
    };
}

void lmul_table_init(lmul_table *table, const uint8_t *bytes, size_t count, size_t lanes) {
    size_t vector_bytes = lanes * sizeof *table->packed;
    size_t vectors = lmul_ceil_div(count, vector_bytes);
    table->vectors = vectors <= LMUL_TABLE_VECTORS ? (int)vectors : 0;
    memset(table->packed, 0, sizeof table->packed);
    for (size_t i = 0; i < count; i++) {
        table->words[i] = bytes[i];
    }
    for (size_t i = 0; table->vectors != 0 && i < count; i++) {
        size_t byte = i % vector_bytes / lanes;
        table->packed[i / vector_bytes * lanes + i % lanes] |= table->words[i] << (8 * byte);
    }
}

static int product_bits(const lmul_config *config) {
    int kept = lmul_kept_bits(config);
    if (config->product == LMUL_PRODUCT_EXACT) {
        return 2 * (kept + 1);
    }
    return 1 + (kept > lmul_offset_exp(config) ? kept : lmul_offset_exp(config));
}

/* Rounding to fp32 and then to the accumulator goes wrong only if the first lands on a tie of the
 * second. That takes an addend so small that it loses bits, while the other lies near a tie. */
static bool rounds_twice_safely(const lmul_config *config) {
    int product = product_bits(config);
    int fraction = config->accumulator.man_bits;
    int span = 2 * lmul_format_bias(config->accumulator) + fraction;
    bool small_product_safe = product + fraction < F32_POINT;
    bool small_total_safe =
        span <= F32_POINT || (product <= fraction + 1 && 2 * fraction < F32_POINT - 1);
    return small_product_safe && small_total_safe;
}

static lmul_method sequential_method(const lmul_config *config) {
    if (lmul_format_equal(config->accumulator, LMUL_FP32) || rounds_twice_safely(config)) {
        return LMUL_METHOD_FLOAT;
    }
    bool fits =
        product_bits(config) <= F32_POINT + 1 && config->accumulator.man_bits <= ODD_ROUNDING_BITS;
    return fits ? LMUL_METHOD_CAREFUL : LMUL_METHOD_SCALAR;
}

static lmul_method fused_method(const lmul_config *config) {
    bool lanes_fit = config->product != LMUL_PRODUCT_EXACT || product_bits(config) <= F32_POINT + 1;
    return lanes_fit && lmul_fused_bits(config) <= F32_POINT ? LMUL_METHOD_FLOAT
                                                             : LMUL_METHOD_CAREFUL;
}

static lmul_narrowing narrowing_of(lmul_format accumulator) {
    if (accumulator.exp_bits == LMUL_FP32.exp_bits) {
        return accumulator.man_bits == F32_POINT ? LMUL_NARROW_NOTHING : LMUL_NARROW_FRACTION;
    }
    return lmul_format_has_infinity(accumulator) ? LMUL_NARROW_OVERFLOWING : LMUL_NARROW_SATURATING;
}

bool lmul_has_kernels(const lmul_config *config) {
    return !lmul_is_packed(config) || fused_method(config) == LMUL_METHOD_FLOAT;
}

static void plan_packing(lmul_plan *plan, const lmul_config *config) {
    plan->encoder = lmul_encoder_of(config);
    uint8_t moves[LMUL_LOG8_SPANS];
    for (unsigned span = 0; span < LMUL_LOG8_SPANS; span++) {
        int step = lmul_log8_fraction(span * LMUL_LOG8_SPAN);
        size_t end = lmul_min_size(lmul_log8_threshold(step), (size_t)(span + 1) * LMUL_LOG8_SPAN);
        moves[span] = (uint8_t)((size_t)(step + 1) * LMUL_LOG8_STEP - end);
    }
    lmul_table_init(&plan->logs, moves, sizeof moves, plan->kernels->lanes);
}

void lmul_plan_init(lmul_plan *plan, const lmul_config *config, const lmul_kernels *kernels) {
    lmul_arithmetic_init(&plan->arithmetic, config);
    plan->kernels = kernels;
    plan->fused = config->sum == LMUL_SUM_FUSED;
    plan->method = plan->fused ? fused_method(config) : sequential_method(config);
    plan->packed = lmul_is_packed(config);
    plan->lane = lmul_lane_kind_of(config);
    plan->narrowing = narrowing_of(config->accumulator);
    if (plan->packed) {
        plan_packing(plan, config);
        return;
    }
    plan->input = lmul_grid_of(config->input, config->rounding);
    plan->accumulator = lmul_grid_of(config->accumulator, LMUL_ROUND_NEAREST_EVEN);
    plan->least_operand = lmul_normalises_subnormals(config->input) ? 1 : plan->input.least_normal;
    plan->kept = UINT32_MAX << (F32_POINT - lmul_kept_bits(config));
    int offset_exp = config->product == LMUL_PRODUCT_PAPER ? lmul_offset_exp(config) : 0;
    plan->offset = offset_exp == 0 ? 0 : F32_LEAST_NORMAL >> offset_exp;
    if (config->product == LMUL_PRODUCT_CORRECTED) {
        const lmul_log_table *table = &plan->arithmetic.log;
        lmul_table_init(&plan->logs, table->entries, (size_t)1 << table->index_bits,
                        kernels->lanes);
    }
}

void lmul_plan_words(lmul_plan *plan) {
    if (plan->packed) {
        lmul_code_words_init(&plan->words, &plan->arithmetic.config);
    }
}

bool lmul_reads_through_fp32(const lmul_config *config, lmul_type type) {
    if (type == LMUL_TYPE_F64) {
        return config->input.man_bits <= ODD_ROUNDING_BITS;
    }
    return type != LMUL_TYPE_I64 && type != LMUL_TYPE_U64;
}

bool lmul_counts_through_fp32(const lmul_config *config, lmul_type type) {
    /* A double beyond fp32's range arrives as its largest value, which truncates into range. */
    bool hides_overflow = type == LMUL_TYPE_F64 && config->rounding == LMUL_ROUND_TRUNCATE &&
                          config->input.exp_bits == LMUL_FP32.exp_bits;
    return lmul_reads_through_fp32(config, type) && !hides_overflow;
}
