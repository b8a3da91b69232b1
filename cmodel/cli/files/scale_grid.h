/* SPDX-License-Identifier: Apache-2.0
 *
 * Which scale belongs to which value. A checkpoint states only the two shapes.
 */
#ifndef LMUL_SCALE_GRID_H
#define LMUL_SCALE_GRID_H

#include "lmul_files.h"

typedef struct lmul_scale_grid {
    lmul_shape values;
    size_t scales[LMUL_MAX_RANK]; /* how many there are along each axis */
    size_t shared[LMUL_MAX_RANK]; /* how many values share one */
} lmul_scale_grid;

/* Returns NULL, or why the shapes do not settle it. `rows_are_outputs`: the matrix is known to be
 * [N, K]. Where blocks may have several sizes, the config.json beside `path` decides. */
const char *lmul_fit_scale_grid(const char *path, const lmul_shape *values,
                                const lmul_shape *scales, bool rows_are_outputs,
                                lmul_scale_grid *grid);

/* The index of the first scale of a row. */
size_t lmul_first_scale(const lmul_scale_grid *grid, size_t row);

#endif
