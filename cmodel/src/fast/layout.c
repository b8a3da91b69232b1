/* SPDX-License-Identifier: Apache-2.0 */
#include "layout.h"

#include <string.h>

#include "threads.h"

static bool join(size_t *outer, ptrdiff_t outer_stride, size_t *inner, ptrdiff_t *inner_stride) {
    if (*inner == 1) {
        *inner_stride = outer_stride;
    } else if (*outer != 1 && outer_stride != (ptrdiff_t)*inner * *inner_stride) {
        return false;
    }
    *inner *= *outer;
    *outer = 1;
    return true;
}

bool lmul_join_batches(lmul_tensor *x) {
    return x->type != LMUL_TYPE_BLOCKS &&
           join(&x->batch, x->batch_stride, &x->rows, &x->row_stride);
}

bool lmul_join_rows(lmul_tensor *x) {
    return join(&x->rows, x->row_stride, &x->cols, &x->col_stride);
}

lmul_prefetch lmul_prefetch_of(const lmul_tensor *x, lmul_block block) {
    bool along_rows = x->col_stride == 1;
    if (block.rows * block.cols == 0 || x->type == LMUL_TYPE_BLOCKS ||
        (!along_rows && x->row_stride != 1)) {
        return (lmul_prefetch){0};
    }
    size_t size = lmul_element_bytes(x);
    size_t run_lines = (along_rows ? block.cols : block.rows) * size / LMUL_CACHE_LINE + 1;
    return (lmul_prefetch){.run = (uintptr_t)lmul_first_element(x, block),
                           .run_stride =
                               (uintptr_t)(along_rows ? x->row_stride : x->col_stride) * size,
                           .run_lines = run_lines,
                           .lines = run_lines * (along_rows ? block.rows : block.cols)};
}

void lmul_prefetch_some(lmul_prefetch *ahead, size_t lines) {
    lmul_prefetch at = *ahead;
    for (; lines > 0 && at.lines > 0; lines--, at.lines--) {
#if defined(__GNUC__)
        /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
        __builtin_prefetch((const void *)(at.run + at.line * LMUL_CACHE_LINE), 0, 2);
#endif
        if (++at.line == at.run_lines) {
            at.line = 0;
            at.run += at.run_stride;
        }
    }
    *ahead = at;
}

void *lmul_take(lmul_arena *arena, size_t count, size_t size) {
    void *piece = arena->memory == NULL ? NULL : arena->memory + arena->used;
    /* A total that cannot be addressed stops where every allocation fails. */
    size_t bytes = lmul_min_size(lmul_saturating_product(count, size), PTRDIFF_MAX / 2);
    bytes = lmul_round_up(bytes + LMUL_SLACK * sizeof(uint32_t), LMUL_CACHE_LINE);
    arena->used = lmul_min_size(arena->used + bytes, PTRDIFF_MAX / 2);
    return piece;
}

lmul_strip lmul_take_strip(lmul_arena *arena, const lmul_plan *plan, size_t depth) {
    size_t stride = lmul_round_up(lmul_whole_groups(plan, depth), LMUL_SLACK) + LMUL_SLACK;
    lmul_strip strip = {.stride = stride};
    strip.words = lmul_take_words(arena, plan->kernels->strip_rows * stride);
    strip.extras = lmul_take_words(arena, plan->kernels->strip_rows * stride);
    return strip;
}

lmul_panel *lmul_take_panels(lmul_arena *arena, const lmul_plan *plan, size_t count, size_t depth) {
    size_t cols = plan->kernels->panel_cols;
    size_t rows = lmul_whole_groups(plan, depth);
    size_t groups = plan->fused ? rows / (size_t)plan->arithmetic.config.dot : 0;
    /* An odd number of rows spreads the panels over the cache's sets. */
    size_t panel_words = lmul_saturating_product((rows + groups) | 1, cols);
    lmul_panel *panels = lmul_take(arena, count, sizeof *panels);
    uint32_t *words = lmul_take_words(arena, lmul_saturating_product(count, panel_words));
    for (size_t i = 0; panels != NULL && i < count; i++, words += panel_words) {
        panels[i] = (lmul_panel){.words = words, .scales = words + rows * cols, .stride = cols};
    }
    return panels;
}

static void copy_scales(const lmul_tensor *x, lmul_block block, lmul_code_rows to) {
    lmul_coded_rows from = lmul_coded_rows_of(x, block.batch);
    for (size_t row = 0; row < block.rows; row++) {
        const uint8_t *scales = from.scales + (block.row + row) * from.scale_stride;
        for (size_t i = 0; i < lmul_blocks_in(block.cols); i++) {
            to.scales[row * to.scale_stride + i * to.scale_step] =
                scales[(block.col / LMUL_BLOCK + i) * from.scale_step];
        }
    }
}

/* Whole blocks, with zeros past the last column. */
static inline void copy_codes(const lmul_tensor *x, lmul_block block, uint32_t *words,
                              size_t row_stride, size_t col_stride) {
    lmul_coded_rows from = lmul_coded_rows_of(x, block.batch);
    for (size_t row = 0; row < block.rows; row++) {
        for (size_t col = 0; col < block.cols; col += LMUL_BLOCK) {
            lmul_group one =
                lmul_coded_block(&from, block.row + row, (block.col + col) / LMUL_BLOCK,
                                 lmul_min_size(LMUL_BLOCK, block.cols - col));
            for (size_t i = 0; i < LMUL_BLOCK; i++) {
                words[row * row_stride + (col + i) * col_stride] = one.codes[i];
            }
        }
    }
}

lmul_cast_counts lmul_read_codes(const lmul_plan *plan, const lmul_tensor *x, lmul_block block,
                                 lmul_code_rows to) {
    size_t width = lmul_whole_groups(plan, block.cols);
    lmul_cast_counts all = {0, 0};
    if (x->type == LMUL_TYPE_BLOCKS) {
        copy_codes(x, block, to.codes, to.stride, 1);
    } else {
        plan->kernels->read(plan, x, block, to.codes, to.stride, width);
    }
    if (lmul_is_coded(x)) {
        copy_scales(x, block, to);
        return all;
    }
    for (size_t row = 0; row < block.rows; row++) {
        lmul_cast_counts counts =
            plan->kernels->encode_row(plan, &plan->encoder, to.codes + row * to.stride, width,
                                      to.scales + row * to.scale_stride, to.scale_step);
        all.saturated += counts.saturated;
        all.flushed += counts.flushed;
    }
    return all;
}

void lmul_store_blocks(const uint32_t *codes, const uint32_t *scales, size_t count, uint8_t *out) {
    for (size_t i = 0; i < count; i++, codes += LMUL_BLOCK, out += LMUL_LOG8_BYTES) {
        uint8_t bytes[LMUL_BLOCK];
        for (size_t lane = 0; lane < LMUL_BLOCK; lane++) {
            bytes[lane] = (uint8_t)codes[lane];
        }
        memcpy(out, bytes, sizeof bytes);
        out[LMUL_BLOCK] = (uint8_t)scales[i];
    }
}

void lmul_read_strip(const lmul_plan *plan, const lmul_tensor *x, lmul_block block,
                     const lmul_strip *strip, size_t row) {
    size_t first = row * strip->stride;
    if (plan->packed) {
        lmul_code_rows to = {strip->words + first, strip->stride, strip->extras + first,
                             strip->stride, 1};
        lmul_read_codes(plan, x, block, to);
        return;
    }
    size_t width = lmul_round_up(lmul_whole_groups(plan, block.cols), LMUL_SLACK);
    plan->kernels->read(plan, x, block, strip->words + first, strip->stride, width);
}

/* Gives codes and scale bytes to a panel that was read from `block`. */
static void code_panel(const lmul_plan *plan, const lmul_tensor *x, lmul_block block,
                       const lmul_panel *panel) {
    size_t depth = lmul_whole_groups(plan, block.rows);
    if (!lmul_is_coded(x)) {
        plan->kernels->encode_panel(plan, panel, depth);
        return;
    }
    lmul_tensor columns = lmul_tensor_transposed(*x);
    lmul_block turned = {block.batch, block.col, block.row, block.cols, block.rows};
    if (x->type == LMUL_TYPE_BLOCKS) {
        memset(panel->words, 0, depth * panel->stride * sizeof *panel->words);
        copy_codes(&columns, turned, panel->words, 1, panel->stride);
    }
    memset(panel->scales, 0, depth / LMUL_BLOCK * panel->stride * sizeof *panel->scales);
    copy_scales(
        &columns, turned,
        (lmul_code_rows){.scales = panel->scales, .scale_stride = 1, .scale_step = panel->stride});
}

void lmul_pack_panels(const lmul_plan *plan, const lmul_tensor *x, lmul_block block,
                      lmul_panel *panels) {
    enum { BAND = 8 };
    const lmul_kernels *kernels = plan->kernels;
    size_t cols = kernels->panel_cols;
    size_t depth = lmul_whole_groups(plan, block.rows);
    /* Memory is read in the order in which it lies: across all panels, or down each. */
    size_t band = x->col_stride == 1 && block.cols > cols ? BAND : block.rows;
    for (size_t row = 0; row < block.rows; row += band) {
        for (size_t col = 0; col < block.cols; col += cols) {
            lmul_panel *panel = &panels[col / cols];
            lmul_block piece = {block.batch, block.row + row, block.col + col,
                                lmul_min_size(band, block.rows - row),
                                lmul_min_size(cols, block.cols - col)};
            if (x->type != LMUL_TYPE_BLOCKS) {
                kernels->read(plan, x, piece, panel->words + row * cols, cols, cols);
            }
            if (row + band >= block.rows) {
                memset(panel->words + block.rows * cols, 0,
                       (depth - block.rows) * cols * sizeof *panel->words);
                if (plan->packed) {
                    piece.row = block.row;
                    piece.rows = block.rows;
                    code_panel(plan, x, piece, panel);
                }
                kernels->pack_panel(plan, panel, depth);
            }
        }
    }
}
