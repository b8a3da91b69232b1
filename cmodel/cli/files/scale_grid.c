/* SPDX-License-Identifier: Apache-2.0 */
#include "scale_grid.h"

#include <stdlib.h>
#include <string.h>

#include "error.h"
#include "json.h"
#include "shape.h"
#include "source.h"

#define NO_FIT "their shapes do not fit each other"
enum { MAX_CONFIG_BYTES = 1 << 24 };

/* Transformers' key, and compressed-tensors'. Fails if the file has several sizes. */
static bool find_block(char *text, uint64_t block[2]) {
    static const char *const KEYS[] = {"\"weight_block_size\"", "\"block_structure\""};
    bool found = false;
    for (size_t i = 0; i < COUNT_OF(KEYS); i++) {
        for (char *at = strstr(text, KEYS[i]); at != NULL; at = strstr(at + 1, KEYS[i])) {
            lmul_json json = {at + strlen(KEYS[i]), false};
            uint64_t rows = 0, cols = 0;
            if (!lmul_json_take(&json, ":") || !lmul_json_item(&json, 0) ||
                !lmul_json_whole(&json, &rows) || !lmul_json_item(&json, 1) ||
                !lmul_json_whole(&json, &cols))
                continue;
            if (found && (block[0] != rows || block[1] != cols))
                return false;
            block[0] = rows;
            block[1] = cols;
            found = true;
        }
    }
    return found;
}

static bool covers(uint64_t shared, size_t values, size_t scales) {
    return shared > 0 && (values - 1) / shared + 1 == scales;
}

static bool take_block_from_config(const char *path, lmul_scale_grid *grid) {
    char config[PATH_MAX], *text = NULL;
    lmul_source source;
    lmul_error ignored;
    uint64_t block[2] = {0};
    if (grid->values.rank < 2 || !lmul_beside(path, "config.json", config))
        return false;
    bool ok = lmul_source_open(config, &source, &ignored) && source.size <= MAX_CONFIG_BYTES &&
              lmul_source_load(&source, 0, source.size, "", &text, &ignored) &&
              find_block(text, block);
    free(text);
    lmul_source_close(&source);
    const size_t first = grid->values.rank - 2;
    for (size_t i = 0; i < 2; i++)
        ok = ok && block[i] <= LMUL_MAX_ELEMENTS &&
             covers(block[i], grid->values.dims[first + i], grid->scales[first + i]);
    for (size_t i = 0; ok && i < 2; i++)
        grid->shared[first + i] = (size_t)block[i];
    return ok;
}

/* Scales either divide an axis evenly, or have blocks of a power of two with a short last one.
 * 0 if both fit: 192 values under 2 scales may be 96 + 96, or 128 + 64. */
static size_t values_to_a_scale(size_t values, size_t scales) {
    size_t power = 1;
    while (power * scales < values)
        power *= 2;
    const bool power_fits = covers(power, values, scales);
    if (values % scales != 0)
        return power_fits && (power == 32 || power == 128) ? power : 0;
    return scales == 1 || !power_fits || power == values / scales ? values / scales : 0;
}

/* Gives the scales the rank of the values. */
static const char *align_axes(const lmul_shape *scales, bool rows_are_outputs,
                              lmul_scale_grid *grid) {
    const lmul_shape *values = &grid->values;
    const size_t rank = values->rank, count = lmul_shape_count(scales);
    const size_t step = scales->rank == 2 * rank ? 2 : 1; /* as [N / 128, 1, K / 128, 1] */
    size_t placed = 1;
    for (size_t i = 0; i < rank; i++) {
        const bool given = count != 1 && i * step < scales->rank;
        grid->scales[i] = given ? scales->dims[i * step] : 1;
        placed *= grid->scales[i];
        if (grid->scales[i] == 0 || grid->scales[i] > values->dims[i] ||
            (given && scales->rank < rank && grid->scales[i] != values->dims[i]))
            return NO_FIT;
    }
    if (count != 1 && scales->rank + 1 == rank && !(rank == 2 && rows_are_outputs) &&
        values->dims[rank - 1] == values->dims[rank - 2])
        return "the scales may belong to the rows or to the columns";
    return placed == count ? NULL : NO_FIT;
}

const char *lmul_fit_scale_grid(const char *path, const lmul_shape *values,
                                const lmul_shape *scales, bool rows_are_outputs,
                                lmul_scale_grid *grid) {
    *grid = (lmul_scale_grid){.values = *values};
    if (values->rank == 0)
        grid->values = (lmul_shape){1, {1}};
    const char *problem = align_axes(scales, rows_are_outputs, grid);
    if (problem != NULL)
        return problem;
    for (size_t i = 0; i < grid->values.rank; i++)
        grid->shared[i] = values_to_a_scale(grid->values.dims[i], grid->scales[i]);
    (void)take_block_from_config(path, grid);
    for (size_t i = 0; i < grid->values.rank; i++) {
        if (grid->shared[i] == 0)
            return "their shapes leave the size of a block open, and no config.json beside the "
                   "file gives one that fits";
    }
    return NULL;
}

size_t lmul_first_scale(const lmul_scale_grid *grid, size_t row) {
    size_t index = 0, stride = grid->scales[grid->values.rank - 1];
    for (size_t axis = grid->values.rank - 1; axis-- > 0;) {
        index += row % grid->values.dims[axis] / grid->shared[axis] * stride;
        row /= grid->values.dims[axis];
        stride *= grid->scales[axis];
    }
    return index;
}
