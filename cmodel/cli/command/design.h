/* SPDX-License-Identifier: Apache-2.0
 *
 * One RTL module with its parameters, as the command line asks for it.
 */
#ifndef LMUL_DESIGN_H
#define LMUL_DESIGN_H

#include "command.h"

typedef struct design {
    lmul_module module;
    const char *name; /* without "lmul_" */
    const char *config_name;
    lmul_config config;
    lmul_geometry geometry; /* array and attention */
    int lanes;              /* elementwise */

    /* The arithmetic's parameters come first, and then the sizes. */
    lmul_parameter parameters[LMUL_MAX_PARAMETERS + 3];
    size_t parameter_count;
} design;

/* A size that the user did not give is listed only with `all_sizes`. */
bool parse_design(const arguments *given, bool all_sizes, design *out, lmul_error *error);

static inline bool is_streaming(const design *self) {
    return self->module != LMUL_MODULE_CORE && self->module != LMUL_MODULE_UNIT;
}

static inline bool has_array(const design *self) {
    return self->module == LMUL_MODULE_ARRAY || self->module == LMUL_MODULE_ATTENTION;
}

#endif
