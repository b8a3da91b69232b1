/* SPDX-License-Identifier: Apache-2.0
 *
 * Keys and values in log8. llama.cpp's own cache stays the truth, so its shifts, copies and saved
 * states work as on the CPU. A row is encoded when attention first needs it, and again only if it
 * has been written since.
 *
 * A cache's row holds a token's heads side by side. The copy holds each head's rows together, so
 * that the accelerator reads no bus word twice.
 */
#include <stdlib.h>
#include <string.h>

#include "backend.h"

#define ROWS_AT_A_TIME 64

/* Whether `tensor` is whole rows of a resident tensor. */
static bool views_a_cache(const ggml_tensor *tensor) {
    const ggml_tensor *root = lmul_root(tensor);
    size_t row = root->nb[1];
    return lmul_is_resident(root) && root->data != NULL && root->op == GGML_OP_NONE &&
           root->type == tensor->type && ggml_is_contiguous(root) &&
           root->ne[0] == tensor->ne[0] * tensor->ne[2] && tensor->nb[1] == row &&
           (tensor->ne[2] == 1 || tensor->nb[2] == ggml_row_size(tensor->type, tensor->ne[0])) &&
           tensor->nb[3] % row == 0 && tensor->view_offs % row == 0 &&
           (uint64_t)ggml_nrows(root) * lmul_blocks_row_bytes(LMUL_BLOCKS_LOG8, tensor->ne[0]) <=
               UINT32_MAX;
}

/* Of `rows` tokens with the heads of `tensor`, all stale. */
static lmul_copy *make_copy(const ggml_tensor *source, const ggml_tensor *tensor, int64_t rows,
                            lmul_error *error) {
    lmul_blocks blocks = {.kind = LMUL_BLOCKS_LOG8,
                          .batch = (size_t)tensor->ne[2],
                          .rows = (size_t)rows,
                          .cols = (size_t)tensor->ne[0]};
    lmul_copy *copy = lmul_make_copy(source, blocks, error);
    if (copy == NULL) {
        return NULL;
    }
    copy->stale = malloc(blocks.rows * sizeof *copy->stale);
    if (copy->stale == NULL) {
        lmul_free_copy(copy);
        (void)FAIL_MEMORY(error, source->name);
        return NULL;
    }
    for (size_t row = 0; row < blocks.rows; row++) {
        copy->stale[row] = true;
    }
    return copy;
}

bool lmul_prepare_cache(const ggml_tensor *tensor, lmul_error *error) {
    const ggml_tensor *root = lmul_root(tensor);
    if (!views_a_cache(tensor) || lmul_find_copy(root, (size_t)tensor->ne[0]) != NULL) {
        return true;
    }
    lmul_copy *copy = make_copy(root, tensor, ggml_nrows(root), error);
    if (copy != NULL) {
        lmul_keep_copy(copy);
    }
    return copy != NULL;
}

bool lmul_open_cache(const ggml_tensor *tensor, int64_t stream, lmul_cache_view *view,
                     lmul_error *error) {
    *view = (lmul_cache_view){.tensor = *tensor, .is_kept = views_a_cache(tensor)};
    view->tensor.data = (char *)tensor->data + stream * tensor->nb[3];
    if (!view->is_kept) {
        view->copy = make_copy(tensor, tensor, tensor->ne[1], error);
    } else if (lmul_prepare_cache(tensor, error)) {
        view->copy = lmul_find_copy(lmul_root(tensor), (size_t)tensor->ne[0]);
        view->first_row = (tensor->view_offs + stream * tensor->nb[3]) / tensor->nb[1];
    }
    return view->copy != NULL;
}

void lmul_close_cache(const lmul_cache_view *view) {
    if (view->copy != NULL && !view->is_kept) {
        lmul_free_copy(view->copy);
    }
}

static bool encode(const lmul_cache_view *view, size_t first, size_t count, lmul_error *error) {
    const ggml_tensor *tensor = &view->tensor;
    const lmul_blocks *blocks = &view->copy->blocks;
    size_t rows = blocks->batch * count, head_bytes = count * blocks->row_stride;
    float *values = malloc(rows * (blocks->cols * sizeof *values + blocks->row_stride));
    if (values == NULL) {
        return FAIL_MEMORY(error, tensor->name);
    }
    for (size_t row = 0; row < rows; row++) {
        int64_t head = (int64_t)(row / count), key = (int64_t)(first + row % count);
        lmul_read_floats(tensor->type, lmul_row(tensor, head * tensor->ne[1] + key),
                         values + row * blocks->cols, tensor->ne[0]);
    }
    uint8_t *encoded = (uint8_t *)(values + rows * blocks->cols);
    lmul_tensor x = lmul_tensor_contiguous(values, LMUL_TYPE_F32, 1, rows, blocks->cols);
    lmul_status status = lmul_pack_blocks(&x, encoded, &(lmul_options){.threads = 1});
    uint8_t *to = view->copy->memory + (view->first_row + first) * blocks->row_stride;
    for (size_t head = 0; status == LMUL_OK && head < blocks->batch; head++) {
        lmul_device_write(lmul_shared_device, to + head * blocks->batch_stride,
                          encoded + head * head_bytes, head_bytes);
    }
    free(values);
    return lmul_check(status, tensor->name, error);
}

bool lmul_cache_keys(const lmul_cache_view *view, size_t first, size_t count, lmul_blocks *blocks,
                     lmul_error *error) {
    bool *stale = view->copy->stale + view->first_row;
    for (size_t key = first; key < first + count; key++) {
        size_t run = 0;
        while (run < ROWS_AT_A_TIME && key + run < first + count && stale[key + run]) {
            run++;
        }
        if (run != 0 && !encode(view, key, run, error)) {
            return false;
        }
        memset(stale + key, false, run * sizeof *stale);
    }
    *blocks = view->copy->blocks;
    blocks->data += (view->first_row + first) * blocks->row_stride;
    blocks->rows = count;
    return true;
}
