/* SPDX-License-Identifier: Apache-2.0 */
#include "error.h"

#include <stdarg.h>
#include <string.h>

#include "unicode.h"

/* A path may hold a line break, and the message must stay one line. */
static void hide_controls(char *text) {
    for (; *text != '\0'; text++) {
        if ((unsigned char)*text < ' ' || *text == '\x7f')
            *text = *text == '\t' ? ' ' : '?';
    }
}

void lmul_error_set(lmul_error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    hide_controls(error->text);
}

void lmul_error_append(lmul_error *error, const char *format, ...) {
    const size_t used = strlen(error->text);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(error->text + used, sizeof error->text - used, format, arguments);
    va_end(arguments);
    hide_controls(error->text + used);
}

bool lmul_check(lmul_status status, const char *subject, lmul_error *error) {
    return status == LMUL_OK || FAIL(error, "%s: %s", subject, lmul_status_text(status));
}

lmul_excerpt lmul_excerpt_of(const char *text, size_t length) {
    lmul_excerpt excerpt = {{0}};
    const size_t room = sizeof excerpt.text - LMUL_UTF8_MAX - sizeof "...";
    size_t used = 0;
    while (used < length && used < room) {
        const size_t bytes = lmul_utf8_length(text + used, length - used);
        if (bytes == 0 || text[used] == '\0') {
            excerpt.text[used++] = '?';
        } else {
            memcpy(excerpt.text + used, text + used, bytes);
            used += bytes;
        }
    }
    if (used < length)
        memcpy(excerpt.text + used, "...", sizeof "...");
    hide_controls(excerpt.text);
    return excerpt;
}
