/* SPDX-License-Identifier: Apache-2.0
 *
 * lmul mul: one product explained, or two tensors element by element.
 */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "config_names.h"
#include "error.h"

typedef struct operand {
    uint64_t code;
    double value; /* of the code */
    double typed; /* before the cast */
} operand;

static bool is_code(const char *text) {
    return strpbrk(text, "xX") != NULL && strpbrk(text, ".pP") == NULL;
}

static bool parse_operand(const lmul_config *config, const char *text, operand *out,
                          lmul_error *error) {
    char *end = NULL;
    out->typed = strtod(text, &end);
    if (end == text || *end != '\0')
        return FAIL(error, "'%s' is not a number; to multiply files, add -o OUT", text);
    const int width = width_of_format(config->input);
    if (is_code(text)) {
        out->code = strtoull(text, NULL, 16);
        if (text[0] == '-' || out->typed > 0x1p64 || (width < 64 && out->code >> width != 0))
            return FAIL(error, "%s is not a code of %d bits", text, width);
    } else if (!lmul_check(lmul_encode(config->input, config->rounding, out->typed, &out->code),
                           text, error)) {
        return false;
    }
    if (!lmul_check(lmul_decode(config->input, out->code, &out->value), text, error))
        return false;
    if (is_code(text))
        out->typed = out->value;
    return true;
}

static void print_bits(uint64_t code, int lowest, int count) {
    putchar(' ');
    while (count-- > 0)
        putchar('0' + (int)(code >> (lowest + count) & 1));
}

static void print_code(const char *label, lmul_format format, uint64_t code) {
    double value = 0;
    (void)lmul_decode(format, code, &value);
    printf("%-14s %-16.9g 0x%0*" PRIx64 " ", label, value, (width_of_format(format) + 3) / 4, code);
    print_bits(code, format.exp_bits + format.man_bits, 1);
    print_bits(code, format.man_bits, format.exp_bits);
    print_bits(code, 0, format.man_bits);
}

static void print_operand(const char *label, lmul_format format, const operand *number) {
    print_code(label, format, number->code);
    if (number->value != number->typed && !isnan(number->typed))
        printf("  cast from %.9g", number->typed);
    putchar('\n');
}

static void print_error(double product, double exact) {
    if (product == exact)
        printf("  error 0%%");
    else if (isfinite(product) && isfinite(exact) && exact != 0)
        printf("  error %+.3g%%", 100 * (product / exact - 1));
    putchar('\n');
}

/* The corrected product exists only inside an array, and comes out as fp32. */
static bool array_product(const lmul_config *config, const operand *a, const operand *b,
                          float *product, lmul_error *error) {
    const lmul_tensor left = lmul_tensor_contiguous(&a->value, LMUL_TYPE_F64, 1, 1, 1);
    const lmul_tensor right = lmul_tensor_contiguous(&b->value, LMUL_TYPE_F64, 1, 1, 1);
    return lmul_check(lmul_multiply(config, &left, &right, product, NULL), "mul", error);
}

/* Each operand is alone in its block. */
static bool explain_packed(const arguments *given, const lmul_config *config, lmul_error *error) {
    const lmul_config as_typed = {.input = {11, 52}};
    operand pair[2];
    double exact = 1;
    float product = 0;
    for (size_t i = 0; i < 2; i++) {
        if (is_code(given->operands[i]))
            return FAIL(error, "%s: a packed code has no value without a scale; give a number",
                        given->operands[i]);
        if (!parse_operand(&as_typed, given->operands[i], &pair[i], error))
            return false;
    }
    if (!array_product(config, &pair[0], &pair[1], &product, error))
        return false;
    printf("%-14s %-16s %s code, scale\n", "", "value", lmul_packing_name(config->packing));
    for (size_t i = 0; i < 2; i++) {
        const lmul_tensor x = lmul_tensor_contiguous(&pair[i].value, LMUL_TYPE_F64, 1, 1, 1);
        uint8_t code = 0, scale = 0;
        float value = 0;
        if (!lmul_check(lmul_pack_tensor(config, &x, &code, &scale, NULL, NULL), "mul", error) ||
            !lmul_check(lmul_cast(config, &x, NULL, &value, NULL, NULL), "mul", error))
            return false;
        printf("%-14c %-16.9g 0x%02x  %d  cast from %.9g\n", "ab"[i], (double)value, code, scale,
               pair[i].typed);
        exact *= value;
    }
    printf("%-14s %.9g\n%-14s %-16.9g in the array", "exact product", exact, given->job.config,
           (double)product);
    print_error(product, exact);
    return true;
}

static bool explain(const arguments *given, lmul_error *error) {
    const char *name = lmul_config_label(given->job.config);
    lmul_config config;
    operand a;
    operand b;
    lmul_options options;
    const char *reading = first_given(given, TAKES_READING);
    if (reading != NULL)
        return FAIL(error, "%s says how to read a file; to multiply files, add -o OUT", reading);
    if (!parse_threads(given, &options, error) || !lmul_parse_config(name, &config, error))
        return false;
    if (config.packing != LMUL_PACKING_NONE)
        return explain_packed(given, &config, error);
    if (!parse_operand(&config, given->operands[0], &a, error) ||
        !parse_operand(&config, given->operands[1], &b, error))
        return false;
    const bool is_exact = config.product == LMUL_PRODUCT_EXACT;
    const bool is_corrected = config.product == LMUL_PRODUCT_CORRECTED;
    uint64_t code = 0;
    float corrected = 0;
    const lmul_status status =
        (is_exact ? lmul_exact_unit : lmul_unit)(&config, a.code, b.code, &code);
    const char *problem = lmul_config_problem(&config);
    if (problem != NULL && (status != LMUL_OK || is_corrected))
        return FAIL(error, "configuration '%s': %s", name, problem);
    if (!lmul_check(status, name, error) ||
        (is_corrected && !array_product(&config, &a, &b, &corrected, error)))
        return false;

    const double exact = a.value * b.value;
    double product = 0;
    (void)lmul_decode(config.input, code, &product);
    printf("%-14s %-16s %s code; sign, exponent, mantissa\n", "", "value",
           name_of_format(config.input).text);
    print_operand("a", config.input, &a);
    print_operand("b", config.input, &b);
    printf("%-14s %.17g\n", "exact product", exact);
    print_code(is_exact ? "rounded" : "lmul_unit", config.input, code);
    print_error(product, exact);
    if (is_corrected) {
        printf("%-14s %-16.9g edge-corrected, in the array", name, (double)corrected);
        print_error(corrected, exact);
    }
    return true;
}

outcome run_mul(const arguments *given, lmul_error *error) {
    return outcome_of(given->output != NULL ? compute(given, LMUL_JOB_MULTIPLY, error)
                                            : explain(given, error));
}
