/* SPDX-License-Identifier: Apache-2.0
 *
 * One-line errors and warnings.
 */
#ifndef LMUL_ERROR_H
#define LMUL_ERROR_H

#include "lmul_files.h"

#define PRINTF_LIKE(position) __attribute__((format(printf, position, (position) + 1)))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

PRINTF_LIKE(2) void lmul_error_set(lmul_error *error, const char *format, ...);
PRINTF_LIKE(2) void lmul_error_append(lmul_error *error, const char *format, ...);
PRINTF_LIKE(2) void lmul_data_add_warning(lmul_data *data, const char *format, ...);

/* A macro, so that compilers and analysers see that it is false. */
#define FAIL(error, ...) (lmul_error_set(error, __VA_ARGS__), false)
#define FAIL_MEMORY(error, subject) FAIL(error, "%s: out of memory", subject)

/* True for LMUL_OK, else "subject: cause". */
bool lmul_check(lmul_status status, const char *subject, lmul_error *error);

/* Part of a file, made short and safe enough to show. */
typedef struct lmul_excerpt {
    char text[104];
} lmul_excerpt;

lmul_excerpt lmul_excerpt_of(const char *text, size_t length);
lmul_excerpt lmul_shown(const char *text);

static inline const char *lmul_plural(size_t count) {
    return count == 1 ? "" : "s";
}

#endif
