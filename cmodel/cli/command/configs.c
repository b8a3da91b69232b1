/* SPDX-License-Identifier: Apache-2.0
 *
 * lmul configs: the library's configurations as a table.
 */
#include "command.h"
#include "config_names.h"
#include "error.h"

format_name name_of_format(lmul_format format) {
    static const char *const NAMES[] = {"fp32", "fp16", "bf16", "fp12"};
    format_name name;
    (void)snprintf(name.text, sizeof name.text, "e%dm%d", format.exp_bits, format.man_bits);
    for (size_t i = 0; i < COUNT_OF(NAMES); i++) {
        lmul_format named;
        if (lmul_format_from_name(NAMES[i], &named) == LMUL_OK &&
            named.exp_bits == format.exp_bits && named.man_bits == format.man_bits)
            (void)snprintf(name.text, sizeof name.text, "%s", NAMES[i]);
    }
    return name;
}

static void print_config(const char *name, const lmul_config *config) {
    static const char *const PRODUCTS[] = {"paper", "corrected", "exact", "cut"};
    const char *packing = lmul_packing_name(config->packing);
    printf("%-17s %-6s %-10s ", name,
           packing != NULL ? packing : name_of_format(config->input).text,
           PRODUCTS[config->product]);
    if (config->sum == LMUL_SUM_SEQUENTIAL)
        printf("%-11s accumulator=%s", "sequential", name_of_format(config->accumulator).text);
    else
        printf("%-11s dot=%d,lane_bits=%d,guard_bits=%d", "fused", config->dot, config->lane_bits,
               config->guard_bits);
    if (config->product == LMUL_PRODUCT_CORRECTED)
        printf(",log_bits=%d", config->log_bits);
    if (config->scale_rule == LMUL_SCALE_OCP)
        printf(",scale_rule=ocp");
    putchar('\n');
}

static bool print_configs(bool in_hardware, lmul_error *error) {
    const char *name = NULL;
    for (size_t i = 0; (name = lmul_any_config_name(i)) != NULL; i++) {
        lmul_config config;
        if (!lmul_parse_config(name, &config, error))
            return false;
        if (in_hardware ==
            (config.product == LMUL_PRODUCT_PAPER || config.product == LMUL_PRODUCT_CORRECTED))
            print_config(name, &config);
    }
    return true;
}

outcome run_configs(const arguments *given, lmul_error *error) {
    (void)given;
    printf("%-17s %-6s %-10s %-11s %s\n", "name", "input", "product", "sum", "fields");
    if (!print_configs(true, error))
        return TROUBLE;
    printf("\nBaselines with multipliers, in the C model only:\n");
    if (!print_configs(false, error))
        return TROUBLE;
    printf(
        "\nThe default is %s. Fields may follow a name: paper-bf16,keep_bits=4,accumulator=fp16\n"
        "  input, accumulator     fp32, fp16, bf16, fp12, or widths such as e4m3\n"
        "  rounding               of the cast to input: nearest or truncate\n"
        "  product                paper, corrected, exact or cut\n"
        "  sum                    sequential or fused\n"
        "  offset_exp             paper, none, or N for an offset of 2^-N\n"
        "  keep_bits              mantissa bits kept of each operand; 0 keeps all\n"
        "  saturate, subnormals   0 or 1, for lmul_unit\n"
        "  dot                    products in one group of a fused sum\n"
        "  log_bits               fraction bits of a corrected logarithm\n"
        "  lane_bits, guard_bits  bits kept of a product, and below it in the accumulator\n"
        "  key_block              keys in one block of the softmax\n"
        "  scale_rule             of a baseline's blocks: fit (nothing saturates) or ocp\n",
        lmul_config_name(0));
    return SUCCESS;
}
