/* SPDX-License-Identifier: Apache-2.0 */
#include "shape.h"

#include <ctype.h>
#include <string.h>

#include "error.h"

static const char SCALAR[] = "scalar";

size_t lmul_shape_count(const lmul_shape *shape) {
    size_t count = 1;
    for (size_t i = 0; i < shape->rank; i++)
        count *= shape->dims[i];
    return count;
}

lmul_shape_text lmul_shape_join(const lmul_shape *shape, const char *open, const char *between,
                                const char *close) {
    lmul_shape_text out;
    size_t used = (size_t)snprintf(out.text, sizeof out.text, "%s", open);
    for (size_t i = 0; i < shape->rank && used < sizeof out.text; i++)
        used += (size_t)snprintf(out.text + used, sizeof out.text - used, "%s%zu",
                                 i == 0 ? "" : between, shape->dims[i]);
    if (used < sizeof out.text)
        (void)snprintf(out.text + used, sizeof out.text - used, "%s", close);
    return out;
}

lmul_shape_text lmul_shape_to_text(const lmul_shape *shape) {
    return lmul_shape_join(shape, shape->rank == 0 ? SCALAR : "", "x", "");
}

lmul_shape_text lmul_shape_position(const lmul_shape *shape, size_t index) {
    lmul_shape position = *shape;
    for (size_t i = shape->rank; i-- > 0; index /= shape->dims[i])
        position.dims[i] = index % shape->dims[i];
    return lmul_shape_join(&position, "[", ", ", "]");
}

const char *lmul_shape_append(lmul_shape *shape, uint64_t dim) {
    if (shape->rank == LMUL_MAX_RANK)
        return "the shape has more than the limit of 32 dimensions";
    /* Zeros are left out, so that the limit also holds for any part of an empty shape. */
    uint64_t count = 1;
    for (size_t i = 0; i < shape->rank; i++)
        count *= shape->dims[i] == 0 ? 1 : shape->dims[i];
    if (dim > LMUL_MAX_ELEMENTS / count)
        return SIZE_MAX > UINT32_MAX ? "the shape has more than the limit of 2^40 elements"
                                     : "the shape has more than the limit of 2^27 elements";
    shape->dims[shape->rank++] = (size_t)dim;
    return NULL;
}

const char *lmul_shape_parse(const char *text, size_t length, lmul_shape *shape) {
    static const char *const MALFORMED = "a shape is written like 4x8";
    shape->rank = 0;
    if (length == strlen(SCALAR) && memcmp(text, SCALAR, length) == 0)
        return NULL;
    for (size_t at = 0;; at++) {
        const size_t start = at;
        uint64_t dim = 0;
        for (; at < length && isdigit((unsigned char)text[at]); at++)
            dim = dim > LMUL_MAX_ELEMENTS ? dim : dim * 10 + (uint64_t)(text[at] - '0');
        const char *problem = at == start ? MALFORMED : lmul_shape_append(shape, dim);
        if (problem != NULL || at == length)
            return problem;
        if (text[at] != 'x' && text[at] != 'X')
            return MALFORMED;
    }
}

static bool skip(const char **text, const char *expected) {
    const bool matches = strncmp(*text, expected, strlen(expected)) == 0;
    *text += matches ? strlen(expected) : 0;
    return matches;
}

bool lmul_read_mark(const char *path, const char **text, const char *comment, const char *fields,
                    lmul_shape *shape, lmul_error *error) {
    const char *at = *text;
    if (!skip(&at, comment) || !skip(&at, LMUL_MARK) || !isdigit((unsigned char)*at))
        return true;
    if (!skip(&at, LMUL_MARK_VERSION " ") || !skip(&at, fields))
        return FAIL(error, "%s: line 1: this comment is damaged, or from a later version of lmul",
                    path);
    *text = at + strcspn(at, " \t,;\n");
    const char *problem = lmul_shape_parse(at, (size_t)(*text - at), shape);
    return problem == NULL || FAIL(error, "%s: line 1: %s", path, problem);
}

bool lmul_shape_equal(const lmul_shape *a, const lmul_shape *b) {
    return a->rank == b->rank && memcmp(a->dims, b->dims, a->rank * sizeof *a->dims) == 0;
}

size_t lmul_shape_rows(const lmul_shape *shape) {
    const lmul_shape leading = lmul_shape_leading(shape, 1);
    return lmul_shape_count(&leading);
}

size_t lmul_shape_from_end(const lmul_shape *shape, size_t back) {
    return back < shape->rank ? shape->dims[shape->rank - 1 - back] : 1;
}

lmul_shape lmul_shape_of_scales(const lmul_shape *shape) {
    lmul_shape scales = *shape;
    if (shape->rank > 0)
        scales.dims[shape->rank - 1] = lmul_blocks_along(shape->dims[shape->rank - 1]);
    return scales;
}

lmul_shape lmul_shape_leading(const lmul_shape *shape, size_t dropped) {
    lmul_shape leading = *shape;
    leading.rank = shape->rank > dropped ? shape->rank - dropped : 0;
    return leading;
}

bool lmul_shape_broadcast(lmul_shape *shape, const lmul_shape *other) {
    lmul_shape both = {0};
    for (size_t back = shape->rank > other->rank ? shape->rank : other->rank; back-- > 0;) {
        const size_t mine = lmul_shape_from_end(shape, back);
        const size_t theirs = lmul_shape_from_end(other, back);
        if ((mine != theirs && mine != 1 && theirs != 1) ||
            lmul_shape_append(&both, mine == 1 ? theirs : mine) != NULL)
            return false;
    }
    *shape = both;
    return true;
}

bool lmul_shape_broadcasts_to(const lmul_shape *shape, const lmul_shape *target) {
    for (size_t back = 0; back < shape->rank; back++) {
        const size_t dim = lmul_shape_from_end(shape, back);
        if (dim != 1 && dim != lmul_shape_from_end(target, back))
            return false;
    }
    return true;
}

size_t lmul_shape_source_index(const lmul_shape *shape, const lmul_shape *target, size_t index) {
    size_t source = 0;
    size_t stride = 1;
    for (size_t back = 0; back < shape->rank; back++) {
        const size_t dim = lmul_shape_from_end(shape, back);
        const size_t target_dim = lmul_shape_from_end(target, back);
        source += dim == 1 ? 0 : index % target_dim * stride;
        index /= target_dim;
        stride *= dim;
    }
    return source;
}
