/* SPDX-License-Identifier: Apache-2.0
 *
 * Limits on shapes, their text form, and NumPy's broadcasting.
 */
#ifndef LMUL_SHAPE_H
#define LMUL_SHAPE_H

#include "lmul_files.h"

/* Small enough that no count of bytes overflows. */
#define LMUL_MAX_ELEMENTS ((uint64_t)1 << (SIZE_MAX > UINT32_MAX ? 40 : 27))

/* Adds a last dimension. Returns NULL, or the limit that it would break. */
const char *lmul_shape_append(lmul_shape *shape, uint64_t dim);
/* The dimensions as a list with these marks. */
lmul_shape_text lmul_shape_join(const lmul_shape *shape, const char *open, const char *between,
                                const char *close);
/* The inverse of lmul_shape_to_text(). Returns NULL, or what is wrong. */
const char *lmul_shape_parse(const char *text, size_t length, lmul_shape *shape);

/* The comment that records what a text or hex file cannot say itself. 1 is its format version. */
#define LMUL_MARK "lmul tensor "
#define LMUL_MARK_VERSION "1"
/* If `*text` starts with `comment` and LMUL_MARK, parses the version, `fields` and a shape, and
 * moves `*text` past them. */
bool lmul_read_mark(const char *path, const char **text, const char *comment, const char *fields,
                    lmul_shape *shape, lmul_error *error);

static inline size_t lmul_smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

static inline size_t lmul_blocks_along(size_t values) {
    return (values + LMUL_BLOCK - 1) / LMUL_BLOCK;
}

bool lmul_shape_equal(const lmul_shape *a, const lmul_shape *b);
/* The product of all dimensions but the last. */
size_t lmul_shape_rows(const lmul_shape *shape);
/* The dimension `back` places before the last, or 1 if there is none. */
size_t lmul_shape_from_end(const lmul_shape *shape, size_t back);
/* Of a packed tensor's scales: one for each block along the last axis. */
lmul_shape lmul_shape_of_scales(const lmul_shape *shape);
/* All but the last `dropped` dimensions. */
lmul_shape lmul_shape_leading(const lmul_shape *shape, size_t dropped);
/* "[1, 0, 7]" for a row-major index. */
lmul_shape_text lmul_shape_position(const lmul_shape *shape, size_t index);

/* Widens `shape` to take in `other`. False if they do not broadcast within the limits. */
bool lmul_shape_broadcast(lmul_shape *shape, const lmul_shape *other);
bool lmul_shape_broadcasts_to(const lmul_shape *shape, const lmul_shape *target);
/* The index into `shape` of element `index` of `target`, to which it broadcasts. */
size_t lmul_shape_source_index(const lmul_shape *shape, const lmul_shape *target, size_t index);

#endif
