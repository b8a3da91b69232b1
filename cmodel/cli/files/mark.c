/* SPDX-License-Identifier: Apache-2.0
 *
 * The first-line comment by which our own text and hex files keep their shape.
 */
#include <string.h>

#include "error.h"
#include "formats.h"
#include "shape.h"

static bool skip(const char **text, const char *expected) {
    const bool matches = strncmp(*text, expected, strlen(expected)) == 0;
    if (matches)
        *text += strlen(expected);
    return matches;
}

bool lmul_read_mark(const char *path, const char *text, const char *comment, const char *fields,
                    bool *found, lmul_shape *shape, lmul_error *error) {
    *found = skip(&text, comment) && skip(&text, LMUL_MARK) && *text >= '0' && *text <= '9';
    if (!*found)
        return true;
    if (!skip(&text, LMUL_MARK_VERSION " ") || !skip(&text, fields))
        return FAIL(error, "%s: line 1: this comment is damaged, or from a later version of lmul",
                    path);
    const char *problem = lmul_shape_parse(text, strcspn(text, " \t,;\n"), shape);
    return problem == NULL || FAIL(error, "%s: line 1: %s", path, problem);
}
