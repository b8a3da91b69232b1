/* SPDX-License-Identifier: Apache-2.0 */
#include "options.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "error.h"

bool lmul_parse_switch(const char *option, const char *text, bool *value, lmul_error *error) {
    static const char *const WORDS[] = {"no", "yes", "0", "1", "false", "true", "off", "on"};
    if (!lmul_given(text))
        return true;
    for (size_t i = 0; i < COUNT_OF(WORDS); i++) {
        if (strcasecmp(text, WORDS[i]) == 0) {
            *value = i % 2 == 1;
            return true;
        }
    }
    return FAIL(error, "%s takes yes or no, not '%s'", option, text);
}

bool lmul_parse_integer(const char *option, const char *text, long long least, long long most,
                        long long *value, lmul_error *error) {
    if (!lmul_given(text))
        return true;
    char *end = NULL;
    errno = 0;
    const long long number = strtoll(text, &end, 10);
    if (errno != 0 || *end != '\0' || number < least || number > most)
        return FAIL(error, "%s takes a whole number from %lld to %lld, not '%s'", option, least,
                    most, text);
    *value = number;
    return true;
}

bool lmul_parse_real(const char *option, const char *text, double *value, lmul_error *error) {
    if (!lmul_given(text))
        return true;
    char *end = NULL;
    const double number = strtod(text, &end);
    if (*end != '\0' || !isfinite(number))
        return FAIL(error, "%s takes a finite number such as 0.125, not '%s'", option, text);
    *value = number;
    return true;
}
