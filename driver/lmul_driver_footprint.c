/* SPDX-License-Identifier: Apache-2.0
 *
 * The bytes that a strided tensor touches: whether two share any, and their runs for the cache.
 */
#include "lmul_driver_internal.h"

typedef struct lmul_driver_axis axis;

enum { AXES = 4 }; /* of two footprints */

static size_t reach(axis along) {
    return (along.count - 1) * along.stride;
}

size_t lmul_driver_extent(const lmul_driver_footprint *bytes) {
    return reach(bytes->outer) + reach(bytes->inner) + bytes->run;
}

/* Whether some steps along each axis, with up to `slack` single bytes, add up to `target`. The
 * strides descend, which leaves few counts to try at each. */
static bool adds_up(const axis *axes, int count, size_t slack, size_t target) {
    if (count == 0 || axes->stride == 0) {
        return target <= slack;
    }
    size_t others = slack;
    for (int i = 1; i < count; i++) {
        others += reach(axes[i]);
    }
    size_t steps = target > others ? (target - others - 1) / axes->stride + 1 : 0;
    for (; steps < axes->count && steps <= target / axes->stride; steps++) {
        if (adds_up(axes + 1, count - 1, slack, target - steps * axes->stride)) {
            return true;
        }
    }
    return false;
}

/* Sorts by stride, longest first. Axes of one stride become one, and the spare ones go last. */
static void sort(axis axes[AXES]) {
    for (int i = 0; i < AXES; i++) {
        for (int j = i + 1; j < AXES; j++) {
            axis later = axes[j];
            if (later.stride == axes[i].stride) {
                axes[i].count += later.count - 1;
                axes[j] = (axis){1, 0};
            } else if (later.stride > axes[i].stride) {
                axes[j] = axes[i];
                axes[i] = later;
            }
        }
    }
}

/* Count x's bytes up from its first, and y's down from its last. They meet where the two counts add
 * up to the distance between those ends. */
bool lmul_driver_overlap(const lmul_driver_footprint *x, uint64_t x_address,
                         const lmul_driver_footprint *y, uint64_t y_address) {
    size_t x_extent = lmul_driver_extent(x), y_extent = lmul_driver_extent(y);
    if (y_address - x_address >= x_extent && x_address - y_address >= y_extent) {
        return false;
    }
    if (x_extent > SIZE_MAX - y_extent) {
        return true; /* too large to tell */
    }
    axis axes[AXES] = {x->inner, x->outer, y->inner, y->outer};
    sort(axes);
    return adds_up(axes, AXES, x->run + y->run - 2, (size_t)(y_address - x_address) + y_extent - 1);
}

/* Makes one run of those along the axis, if no gap between them can hold a cache line. */
static bool join(axis *along, size_t *run, size_t cache_line) {
    bool joins = along->stride <= *run || along->stride - *run < cache_line;
    if (joins) {
        *run += reach(*along);
        along->count = 1;
    }
    return joins;
}

void lmul_driver_maintain(const lmul_driver_platform *platform,
                          void (*hook)(void *context, const void *memory, size_t bytes),
                          lmul_driver_footprint bytes) {
    if (join(&bytes.inner, &bytes.run, platform->cache_line)) {
        join(&bytes.outer, &bytes.run, platform->cache_line);
    }
    for (size_t i = 0; hook != NULL && i < bytes.outer.count; i++) {
        for (size_t j = 0; j < bytes.inner.count; j++) {
            hook(platform->context, bytes.memory + i * bytes.outer.stride + j * bytes.inner.stride,
                 bytes.run);
        }
    }
}
