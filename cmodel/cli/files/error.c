/* SPDX-License-Identifier: Apache-2.0 */
#include "error.h"

#include <stdarg.h>
#include <string.h>

#include "utf8.h"

/* A path may hold a line break, and the message must stay one line. */
static void hide_controls(char *text) {
    for (; *text != '\0'; text++) {
        if ((unsigned char)*text < ' ' || *text == '\x7f')
            *text = *text == '\t' ? ' ' : '?';
    }
}

static void append(char *text, size_t room, const char *format, va_list arguments) {
    const size_t used = strlen(text);
    (void)vsnprintf(text + used, room - used, format, arguments);
    hide_controls(text + used);
}

void lmul_error_set(lmul_error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    error->text[0] = '\0';
    append(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
}

void lmul_error_append(lmul_error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    append(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
}

void lmul_data_add_warning(lmul_data *data, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    append(data->warnings, sizeof data->warnings, format, arguments);
    va_end(arguments);
    const size_t used = strlen(data->warnings);
    if (used + 1 < sizeof data->warnings)
        memcpy(data->warnings + used, "\n", 2);
}

void lmul_data_warn(const char *path, const lmul_data *data, FILE *out) {
    for (const char *at = data->warnings; *at != '\0'; at += *at == '\n') {
        const size_t length = strcspn(at, "\n");
        (void)fprintf(out, "warning: %s: %.*s\n", path, (int)length, at);
        at += length;
    }
}

bool lmul_check(lmul_status status, const char *subject, lmul_error *error) {
    return status == LMUL_OK || FAIL(error, "%s: %s", subject, lmul_status_text(status));
}

lmul_excerpt lmul_excerpt_of(const char *text, size_t length) {
    lmul_excerpt excerpt = {{0}};
    const size_t room = sizeof excerpt.text - LMUL_UTF8_MAX - sizeof "...";
    size_t used = 0;
    while (used < length && used < room) {
        uint32_t character = 0;
        const size_t bytes = lmul_utf8_get(text + used, length - used, &character);
        if (bytes == 0 || character == 0) {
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

lmul_excerpt lmul_shown(const char *text) {
    return lmul_excerpt_of(text, strlen(text));
}
