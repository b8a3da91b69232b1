/* SPDX-License-Identifier: Apache-2.0
 *
 * The values of options. A parser leaves `*value` as it is if the option was not given.
 */
#ifndef LMUL_OPTIONS_H
#define LMUL_OPTIONS_H

#include "lmul_files.h"

static inline bool lmul_given(const char *text) {
    return text != NULL && text[0] != '\0';
}

bool lmul_parse_switch(const char *option, const char *text, bool *value, lmul_error *error);
bool lmul_parse_integer(const char *option, const char *text, long long least, long long most,
                        long long *value, lmul_error *error);
/* A finite number. */
bool lmul_parse_real(const char *option, const char *text, double *value, lmul_error *error);

#endif
