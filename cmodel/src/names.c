/* SPDX-License-Identifier: Apache-2.0
 *
 * The named formats and configurations, and the text that changes their fields.
 */
#include <string.h>

#include "config.h"

typedef struct named_format {
    const char *name;
    lmul_format format;
} named_format;

static const named_format formats[] = {
    {"fp64", {11, 52}}, {"fp32", {8, 23}}, {"fp16", {5, 10}},
    {"bf16", {8, 7}},   {"fp12", {5, 6}},  {"fp4", {2, 1}},
};

typedef struct named_config {
    const char *name;
    lmul_format input;
    lmul_product product;
    lmul_sum sum;
} named_config;

static const named_config configs[] = {
    {"dense-bf16", {8, 7}, LMUL_PRODUCT_CORRECTED, LMUL_SUM_FUSED},
    {"dense-e4m3", {4, 3}, LMUL_PRODUCT_CORRECTED, LMUL_SUM_FUSED},
    {"paper-bf16", {8, 7}, LMUL_PRODUCT_PAPER, LMUL_SUM_SEQUENTIAL},
    {"paper-e4m3", {4, 3}, LMUL_PRODUCT_PAPER, LMUL_SUM_SEQUENTIAL},
    {"exact-fp32", {8, 23}, LMUL_PRODUCT_EXACT, LMUL_SUM_SEQUENTIAL},
    {"exact-bf16", {8, 7}, LMUL_PRODUCT_EXACT, LMUL_SUM_SEQUENTIAL},
    {"exact-fp16", {5, 10}, LMUL_PRODUCT_EXACT, LMUL_SUM_SEQUENTIAL},
    {"exact-e4m3", {4, 3}, LMUL_PRODUCT_EXACT, LMUL_SUM_SEQUENTIAL},
    {"exact-e5m2", {5, 2}, LMUL_PRODUCT_EXACT, LMUL_SUM_SEQUENTIAL},
    {"exact-fused-bf16", {8, 7}, LMUL_PRODUCT_EXACT, LMUL_SUM_FUSED},
    {"exact-fused-e4m3", {4, 3}, LMUL_PRODUCT_EXACT, LMUL_SUM_FUSED},
};

static lmul_config expand(const named_config *named) {
    bool fused = named->sum == LMUL_SUM_FUSED;
    return (lmul_config){
        .input = named->input,
        .rounding = LMUL_ROUND_NEAREST_EVEN,
        .product = named->product,
        .sum = named->sum,
        .offset_exp = LMUL_OFFSET_PAPER,
        .accumulator = LMUL_FP32,
        .dot = fused ? 16 : 1,
        .log_bits = named->product == LMUL_PRODUCT_CORRECTED ? 4 : 0,
        .lane_bits = fused ? 13 : 0,
        .guard_bits = fused ? 3 : 0,
        .key_block = 64,
    };
}

typedef struct packed_config {
    const char *name;
    lmul_packing packing;
    lmul_product product;
    int lane_bits;
    lmul_scale_rule scale_rule; /* the more accurate of the two: see docs/accuracy.md */
} packed_config;

enum { LOG8_LANE_BITS = 10 };

static const packed_config packed_configs[] = {
    {"dense-log8", LMUL_PACKING_LOG8, LMUL_PRODUCT_CORRECTED, LOG8_LANE_BITS, LMUL_SCALE_FIT},
    {"mxfp8", LMUL_PACKING_MXFP8, LMUL_PRODUCT_EXACT, LOG8_LANE_BITS, LMUL_SCALE_FIT},
    {"mxfp8-cut", LMUL_PACKING_MXFP8, LMUL_PRODUCT_CUT, LOG8_LANE_BITS, LMUL_SCALE_FIT},
    {"mxfp6", LMUL_PACKING_MXFP6, LMUL_PRODUCT_EXACT, LOG8_LANE_BITS, LMUL_SCALE_OCP},
    {"mxint8", LMUL_PACKING_MXINT8, LMUL_PRODUCT_EXACT, 14, LMUL_SCALE_OCP},
    {"mxint8-cut", LMUL_PACKING_MXINT8, LMUL_PRODUCT_CUT, 9, LMUL_SCALE_OCP},
    {"block-int7", LMUL_PACKING_INT7, LMUL_PRODUCT_EXACT, 12, LMUL_SCALE_OCP},
    {"block-int6", LMUL_PACKING_INT6, LMUL_PRODUCT_EXACT, 10, LMUL_SCALE_OCP},
    {"block-e3m4", LMUL_PACKING_E3M4, LMUL_PRODUCT_EXACT, LOG8_LANE_BITS, LMUL_SCALE_OCP},
    {"block-e3m4-cut", LMUL_PACKING_E3M4, LMUL_PRODUCT_CUT, LOG8_LANE_BITS, LMUL_SCALE_OCP},
};

static lmul_config expand_packed(const packed_config *named) {
    lmul_format code = lmul_block_format_of(named->packing)->code;
    lmul_config config = expand(&(named_config){named->name, code, named->product, LMUL_SUM_FUSED});
    config.dot = LMUL_BLOCK;
    config.lane_bits = named->lane_bits;
    config.packing = named->packing;
    config.scale_rule = named->scale_rule;
    return config;
}

typedef struct span {
    const char *text;
    size_t length;
} span;

static bool is(span word, const char *text) {
    return strlen(text) == word.length && memcmp(word.text, text, word.length) == 0;
}

/* Cuts `rest` at the first `separator` and returns what came before it. */
static span take(span *rest, char separator) {
    const char *found = memchr(rest->text, separator, rest->length);
    span head = {rest->text, found != NULL ? (size_t)(found - rest->text) : rest->length};
    size_t used = head.length + (found != NULL);
    *rest = (span){rest->text + used, rest->length - used};
    return head;
}

static bool parse_int(span word, int *value) {
    enum { MAX_DIGITS = 9 };
    size_t first = word.length > 0 && word.text[0] == '-' ? 1 : 0;
    if (word.length == first || word.length > MAX_DIGITS) {
        return false;
    }
    int magnitude = 0;
    for (size_t i = first; i < word.length; i++) {
        if (word.text[i] < '0' || word.text[i] > '9') {
            return false;
        }
        magnitude = magnitude * 10 + (word.text[i] - '0');
    }
    *value = first != 0 ? -magnitude : magnitude;
    return true;
}

static lmul_status parse_format(span word, lmul_format *format) {
    for (size_t i = 0; i < LMUL_COUNT(formats); i++) {
        if (is(word, formats[i].name)) {
            *format = formats[i].format;
            return LMUL_OK;
        }
    }
    lmul_format widths = {0, 0};
    if (take(&word, 'e').length != 0 || !parse_int(take(&word, 'm'), &widths.exp_bits) ||
        !parse_int(word, &widths.man_bits) || !lmul_format_fits_scalar(widths)) {
        return LMUL_ERROR_UNKNOWN_FORMAT;
    }
    *format = widths;
    return LMUL_OK;
}

typedef struct named_value {
    const char *field;
    const char *name;
    int value;
} named_value;

static const named_value values[] = {
    {"rounding", "nearest", LMUL_ROUND_NEAREST_EVEN},
    {"rounding", "truncate", LMUL_ROUND_TRUNCATE},
    {"product", "paper", LMUL_PRODUCT_PAPER},
    {"product", "corrected", LMUL_PRODUCT_CORRECTED},
    {"product", "exact", LMUL_PRODUCT_EXACT},
    {"product", "cut", LMUL_PRODUCT_CUT},
    {"scale_rule", "fit", LMUL_SCALE_FIT},
    {"scale_rule", "ocp", LMUL_SCALE_OCP},
    {"sum", "sequential", LMUL_SUM_SEQUENTIAL},
    {"sum", "fused", LMUL_SUM_FUSED},
    {"offset_exp", "paper", LMUL_OFFSET_PAPER},
    {"offset_exp", "none", LMUL_OFFSET_NONE},
};

static bool parse_value(span field, span word, int *value) {
    for (size_t i = 0; i < LMUL_COUNT(values); i++) {
        if (is(field, values[i].field) && is(word, values[i].name)) {
            *value = values[i].value;
            return true;
        }
    }
    return parse_int(word, value);
}

static bool set_value(lmul_config *config, span field, int value) {
    const struct {
        const char *name;
        int *value;
    } integers[] = {
        {"offset_exp", &config->offset_exp},
        {"keep_bits", &config->keep_bits},
        {"saturate", &config->saturate},
        {"subnormals", &config->subnormals},
        {"dot", &config->dot},
        {"log_bits", &config->log_bits},
        {"lane_bits", &config->lane_bits},
        {"guard_bits", &config->guard_bits},
        {"key_block", &config->key_block},
    };
    for (size_t i = 0; i < LMUL_COUNT(integers); i++) {
        if (is(field, integers[i].name)) {
            *integers[i].value = value;
            return true;
        }
    }
    if (is(field, "rounding")) {
        config->rounding = (lmul_rounding)value;
    } else if (is(field, "product")) {
        config->product = (lmul_product)value;
    } else if (is(field, "sum")) {
        config->sum = (lmul_sum)value;
    } else if (is(field, "scale_rule")) {
        config->scale_rule = (lmul_scale_rule)value;
    } else {
        return false;
    }
    return true;
}

static lmul_status set_field(lmul_config *config, span setting) {
    span field = take(&setting, '=');
    if (is(field, "input")) {
        return parse_format(setting, &config->input);
    }
    if (is(field, "accumulator")) {
        return parse_format(setting, &config->accumulator);
    }
    int value = 0;
    bool known = parse_value(field, setting, &value) && set_value(config, field, value);
    return known ? LMUL_OK : LMUL_ERROR_UNKNOWN_CONFIG;
}

lmul_status lmul_format_from_name(const char *name, lmul_format *format) {
    if (name == NULL || format == NULL) {
        return LMUL_ERROR_ARGUMENT;
    }
    return parse_format((span){name, strlen(name)}, format);
}

const char *lmul_config_name(size_t index) {
    return index < LMUL_COUNT(configs) ? configs[index].name : NULL;
}

const char *lmul_packed_config_name(size_t index) {
    return index < LMUL_COUNT(packed_configs) ? packed_configs[index].name : NULL;
}

bool lmul_config_for_packing(lmul_packing packing, lmul_config *config) {
    for (size_t i = 0; i < LMUL_COUNT(packed_configs); i++) {
        if (packed_configs[i].packing == packing) {
            *config = expand_packed(&packed_configs[i]);
            return true;
        }
    }
    return false;
}

static bool find_config(span name, lmul_config *config) {
    for (size_t i = 0; i < LMUL_COUNT(configs); i++) {
        if (is(name, configs[i].name)) {
            *config = expand(&configs[i]);
            return true;
        }
    }
    for (size_t i = 0; i < LMUL_COUNT(packed_configs); i++) {
        if (is(name, packed_configs[i].name)) {
            *config = expand_packed(&packed_configs[i]);
            return true;
        }
    }
    return false;
}

lmul_status lmul_config_from_name(const char *name, lmul_config *config) {
    if (name == NULL || config == NULL) {
        return LMUL_ERROR_ARGUMENT;
    }
    span rest = {name, strlen(name)};
    lmul_config parsed;
    if (!find_config(take(&rest, ','), &parsed)) {
        return LMUL_ERROR_UNKNOWN_CONFIG;
    }
    while (rest.length > 0) {
        lmul_status status = set_field(&parsed, take(&rest, ','));
        if (status != LMUL_OK) {
            return status;
        }
    }
    *config = parsed;
    return LMUL_OK;
}
