/* SPDX-License-Identifier: Apache-2.0 */
#include "design.h"

#include <string.h>

#include "config_names.h"
#include "error.h"
#include "options.h"

enum { DEFAULT_LANES = 4, MAX_LANES = 4096, MAX_SIDE = 256, MAX_HEAD_DIM = 4096 };

static bool parse_module(const arguments *given, design *out, lmul_error *error) {
    static const char *const NAMES[] = {"core", "unit", "elementwise", "array", "attention"};
    static const char PREFIX[] = "lmul_";
    const char *name = given->module;
    if (name == NULL)
        name = NAMES[given->operand_count == 3 ? LMUL_MODULE_ATTENTION : LMUL_MODULE_ARRAY];
    if (strncmp(name, PREFIX, strlen(PREFIX)) == 0)
        name += strlen(PREFIX);
    for (size_t i = 0; i < COUNT_OF(NAMES); i++) {
        if (strcmp(name, NAMES[i]) == 0) {
            out->module = (lmul_module)i;
            out->name = NAMES[i];
            return true;
        }
    }
    return FAIL(error, "--module takes core, unit, elementwise, array or attention, not '%s'",
                name);
}

static bool list_arithmetic(design *out, lmul_error *error) {
    const lmul_status status =
        lmul_config_parameters(&out->config, out->module, out->parameters, &out->parameter_count);
    const char *problem = status == LMUL_ERROR_CONFIG ? lmul_config_problem(&out->config) : NULL;
    return status == LMUL_OK || FAIL(error, "configuration '%s': %s", out->config_name,
                                     problem != NULL ? problem : lmul_status_text(status));
}

static bool list_sizes(const arguments *given, bool all_sizes, design *out, lmul_error *error) {
    const struct {
        const char *option, *text, *parameter;
        bool applies;
        int most;
        int *value;
    } sizes[] = {
        {"--lanes", given->lanes, "LANES", out->module == LMUL_MODULE_ELEMENTWISE, MAX_LANES,
         &out->lanes},
        {"--rows", given->rows, "ROWS", has_array(out), MAX_SIDE, &out->geometry.rows},
        {"--cols", given->cols, "COLS", has_array(out), MAX_SIDE, &out->geometry.cols},
        {"--out-rows", given->out_rows, "OUT_ROWS",
         out->module == LMUL_MODULE_ARRAY && given->out_rows != NULL, MAX_SIDE,
         &out->geometry.out_rows},
        {"--max-head-dim", given->max_head_dim, "MAX_HEAD_DIM",
         out->module == LMUL_MODULE_ATTENTION, MAX_HEAD_DIM, &out->geometry.max_head_dim},
    };
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        if (sizes[i].text != NULL && !sizes[i].applies)
            return FAIL(error, "%s does not apply to lmul_%s", sizes[i].option, out->name);
        long long value = *sizes[i].value;
        if (!lmul_parse_integer(sizes[i].option, sizes[i].text, 1, sizes[i].most, &value, error))
            return false;
        *sizes[i].value = (int)value;
        if (sizes[i].applies && (all_sizes || sizes[i].text != NULL))
            out->parameters[out->parameter_count++] =
                (lmul_parameter){sizes[i].parameter, (int)value};
    }
    return given->out_rows == NULL || out->geometry.rows % out->geometry.out_rows == 0 ||
           FAIL(error, "--out-rows must divide the %d rows", out->geometry.rows);
}

bool parse_design(const arguments *given, bool all_sizes, design *out, lmul_error *error) {
    *out = (design){.config_name = lmul_config_label(given->job.config), .lanes = DEFAULT_LANES};
    return parse_module(given, out, error) &&
           lmul_parse_config(out->config_name, &out->config, error) &&
           list_arithmetic(out, error) &&
           (!has_array(out) ||
            lmul_check(lmul_default_geometry(out->module, &out->geometry), out->name, error)) &&
           list_sizes(given, all_sizes, out, error);
}
