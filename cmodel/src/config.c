/* SPDX-License-Identifier: Apache-2.0 */
#include "config.h"

static bool within(int value, int low, int high) {
    return value >= low && value <= high;
}

bool lmul_all_zero(const int *reserved, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (reserved[i] != 0) {
            return false;
        }
    }
    return true;
}

int lmul_offset_exp(const lmul_config *config) {
    if (config->offset_exp != LMUL_OFFSET_PAPER) {
        return config->offset_exp;
    }
    int kept = lmul_kept_bits(config);
    if (kept <= 3) {
        return kept;
    }
    return kept == 4 ? 3 : 4;
}

static const char *scalar_problem(const lmul_config *config) {
    if (!within(config->offset_exp, LMUL_OFFSET_PAPER, config->input.man_bits)) {
        return "offset_exp must be paper (-1), none (0), or at most the input's mantissa bits";
    }
    if (!within(config->keep_bits, 0, config->input.man_bits)) {
        return "keep_bits must be 0 (all) to the input's mantissa bits";
    }
    if (!within(config->saturate, 0, 1) || !within(config->subnormals, 0, 1)) {
        return "saturate and subnormals must be 0 or 1";
    }
    return NULL;
}

static const char *product_problem(const lmul_config *config) {
    if (!within((int)config->product, LMUL_PRODUCT_PAPER, LMUL_PRODUCT_EXACT)) {
        return "product must be paper, corrected or exact";
    }
    if (config->product != LMUL_PRODUCT_PAPER && config->offset_exp != LMUL_OFFSET_PAPER) {
        return "only the paper's product takes an offset_exp";
    }
    if (config->product != LMUL_PRODUCT_CORRECTED) {
        return config->log_bits == 0 ? NULL : "only the corrected product takes log_bits";
    }
    if (config->keep_bits != 0) {
        return "the corrected product takes log_bits, not keep_bits";
    }
    return within(config->log_bits, 1, LMUL_MAX_LOG_BITS) ? NULL : "log_bits must be 1 to 8";
}

static const char *sequential_problem(const lmul_config *config) {
    if (config->product == LMUL_PRODUCT_CORRECTED) {
        return "the corrected product needs a fused sum";
    }
    if (config->dot != 1) {
        return "dot must be 1 in a sequential sum";
    }
    if (config->lane_bits != 0 || config->guard_bits != 0) {
        return "only a fused sum takes lane_bits and guard_bits";
    }
    if (!lmul_format_fits_tensor(config->accumulator) ||
        !lmul_format_has_nan(config->accumulator)) {
        return "the accumulator needs 2 to 8 exponent bits, 1 to 23 mantissa bits and a NaN";
    }
    return NULL;
}

static const char *fused_problem(const lmul_config *config) {
    if (config->product == LMUL_PRODUCT_PAPER) {
        return "the paper's product needs a sequential sum";
    }
    if (!lmul_format_equal(config->accumulator, LMUL_FP32)) {
        return "only a sequential sum takes an accumulator format";
    }
    if (!within(config->dot, 1, LMUL_MAX_DOT)) {
        return "dot must be 1 to 64";
    }
    int fraction_bits =
        config->product == LMUL_PRODUCT_CORRECTED ? config->log_bits : lmul_kept_bits(config);
    if (!within(config->lane_bits, 4, 16) || config->lane_bits <= fraction_bits) {
        return "lane_bits must be 4 to 16, and above log_bits or the mantissa bits kept";
    }
    return NULL;
}

static const char *packed_product_problem(const lmul_config *config,
                                          const lmul_block_format *format) {
    if (format->kind == LMUL_CODE_LOGARITHM) {
        bool legal = config->product == LMUL_PRODUCT_CORRECTED &&
                     config->log_bits == LMUL_LOG8_FRACTION_BITS &&
                     config->scale_rule == LMUL_SCALE_FIT;
        return legal ? NULL : "log8 needs the corrected product, log_bits=4 and scale_rule=fit";
    }
    bool may_cut = lmul_format_bits(format->code) == 8;
    bool legal =
        config->product == LMUL_PRODUCT_EXACT || (config->product == LMUL_PRODUCT_CUT && may_cut);
    if (!legal || config->log_bits != 0) {
        return "a packed baseline's product is exact, or cut if it has 8 bits, with no log_bits";
    }
    return within((int)config->scale_rule, LMUL_SCALE_FIT, LMUL_SCALE_OCP)
               ? NULL
               : "scale_rule must be fit or ocp";
}

static const char *packed_lanes_problem(const lmul_config *config,
                                        const lmul_block_format *format) {
    if (config->dot < 1 || LMUL_BLOCK % config->dot != 0) {
        return "dot must divide the block of 32";
    }
    if (format->kind != LMUL_CODE_INTEGER) {
        return within(config->lane_bits, 6, 14) ? NULL : "lane_bits must be 6 to 14";
    }
    if (config->product == LMUL_PRODUCT_CUT) {
        return within(config->lane_bits, 8, 14) ? NULL : "lane_bits must be 8 to 14";
    }
    return config->lane_bits == 2 * format->code.man_bits
               ? NULL
               : "lane_bits must be those of the integers' exact product";
}

static const char *packed_problem(const lmul_config *config) {
    const lmul_block_format *format = lmul_block_format_of(config->packing);
    if (format == NULL) {
        return "the packing is unknown";
    }
    if (!lmul_format_equal(config->input, format->code) ||
        config->rounding != LMUL_ROUND_NEAREST_EVEN || config->sum != LMUL_SUM_FUSED ||
        !lmul_format_equal(config->accumulator, LMUL_FP32) ||
        config->offset_exp != LMUL_OFFSET_PAPER || config->keep_bits != 0) {
        return "a packing fixes input, rounding, sum, accumulator, offset_exp and keep_bits";
    }
    const char *problem = packed_product_problem(config, format);
    problem = problem != NULL ? problem : packed_lanes_problem(config, format);
    return problem != NULL ? problem : scalar_problem(config);
}

static const char *unpacked_problem(const lmul_config *config) {
    if (!lmul_format_fits_tensor(config->input)) {
        return "the input format needs 2 to 8 exponent bits and 1 to 23 mantissa bits";
    }
    if (!within((int)config->rounding, LMUL_ROUND_NEAREST_EVEN, LMUL_ROUND_TRUNCATE)) {
        return "rounding must be nearest or truncate";
    }
    if (!within((int)config->sum, LMUL_SUM_SEQUENTIAL, LMUL_SUM_FUSED)) {
        return "sum must be sequential or fused";
    }
    if (config->scale_rule != LMUL_SCALE_FIT) {
        return "only a packed baseline takes a scale_rule";
    }
    const char *problem = scalar_problem(config);
    problem = problem != NULL ? problem : product_problem(config);
    if (problem != NULL) {
        return problem;
    }
    return config->sum == LMUL_SUM_FUSED ? fused_problem(config) : sequential_problem(config);
}

const char *lmul_config_problem(const lmul_config *config) {
    if (config == NULL) {
        return "the configuration is null";
    }
    if (!LMUL_RESERVED_IS_ZERO(config)) {
        return "reserved fields must be 0";
    }
    const char *problem =
        lmul_is_packed(config) ? packed_problem(config) : unpacked_problem(config);
    if (problem != NULL) {
        return problem;
    }
    if (!within(config->guard_bits, 0, 8)) {
        return "guard_bits must be 0 to 8";
    }
    return within(config->key_block, 1, LMUL_MAX_KEY_BLOCK) ? NULL : "key_block must be 1 to 1024";
}

lmul_status lmul_check_scalar_config(const lmul_config *config) {
    if (config == NULL) {
        return LMUL_ERROR_ARGUMENT;
    }
    bool legal = lmul_block_format_of(config->packing) == NULL &&
                 lmul_format_fits_scalar(config->input) && scalar_problem(config) == NULL;
    return legal ? LMUL_OK : LMUL_ERROR_CONFIG;
}

lmul_status lmul_check_config(const lmul_config *config) {
    if (config == NULL) {
        return LMUL_ERROR_ARGUMENT;
    }
    return lmul_config_problem(config) == NULL ? LMUL_OK : LMUL_ERROR_CONFIG;
}
