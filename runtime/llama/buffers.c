/* SPDX-License-Identifier: Apache-2.0
 *
 * Buffers of ordinary memory, each of which keeps the device's copies of its tensors true. A write
 * drops a copy of weights, and marks the rows of a cache's copy as stale.
 */
#include <stdlib.h>
#include <string.h>

#include "backend.h"

#define ALIGNMENT ((size_t)64)
/* Of a GGUF file's tensors, which a mapped buffer takes where they lie. */
#define TENSOR_ALIGNMENT ((size_t)32)

typedef struct storage {
    char *memory;
    bool owns_memory;
    lmul_copy *copies;
} storage;

/* ---- Tensors ---- */

const ggml_tensor *lmul_root(const ggml_tensor *tensor) {
    return tensor->view_src != NULL ? tensor->view_src : tensor;
}

/* llama.cpp asks its questions with empty buffers, which have no storage. */
static storage *storage_of(const ggml_tensor *tensor) {
    ggml_backend_buffer_t buffer = lmul_root(tensor)->buffer;
    return buffer != NULL && buffer->buft == &lmul_buffer_type ? buffer->context : NULL;
}

bool lmul_is_resident(const ggml_tensor *tensor) {
    ggml_backend_buffer_t buffer = lmul_root(tensor)->buffer;
    return buffer != NULL && buffer->buft == &lmul_buffer_type &&
           buffer->usage != GGML_BACKEND_BUFFER_USAGE_COMPUTE;
}

char *lmul_row(const ggml_tensor *tensor, int64_t row) {
    const int64_t *ne = tensor->ne;
    const size_t *nb = tensor->nb;
    return (char *)tensor->data + row % ne[1] * nb[1] + row / ne[1] % ne[2] * nb[2] +
           row / ne[1] / ne[2] * nb[3];
}

bool lmul_reads_as_floats(const ggml_tensor *tensor) {
    return tensor->nb[0] == ggml_type_size(tensor->type) &&
           (tensor->type == GGML_TYPE_F32 || ggml_get_type_traits(tensor->type)->to_float != NULL);
}

void lmul_read_floats(enum ggml_type type, const void *from, float *to, int64_t count) {
    if (type == GGML_TYPE_F32) {
        memcpy(to, from, (size_t)count * sizeof *to);
    } else {
        ggml_get_type_traits(type)->to_float(from, to, count);
    }
}

/* ---- Copies ---- */

lmul_copy *lmul_make_copy(const ggml_tensor *source, lmul_blocks blocks, lmul_error *error) {
    blocks.row_stride = lmul_blocks_row_bytes(blocks.kind, blocks.cols);
    blocks.batch_stride = blocks.rows * blocks.row_stride;
    uint8_t *memory = lmul_device_allocate(lmul_shared_device, blocks.batch * blocks.batch_stride,
                                           source->name, error);
    if (memory == NULL) {
        lmul_error_append(error, ". Try a shorter context (-c), or fewer layers (-ngl)");
        return NULL;
    }
    lmul_copy *copy = malloc(sizeof *copy);
    if (copy == NULL) {
        lmul_device_free(lmul_shared_device, memory);
        (void)FAIL_MEMORY(error, source->name);
        return NULL;
    }
    blocks.data = memory;
    *copy = (lmul_copy){.source = *source, .blocks = blocks, .memory = memory};
    return copy;
}

void lmul_free_copy(lmul_copy *copy) {
    lmul_device_free(lmul_shared_device, copy->memory);
    free(copy->lanes);
    free(copy->stale);
    free(copy);
}

void lmul_keep_copy(lmul_copy *copy) {
    storage *own = storage_of(&copy->source);
    copy->next = own->copies;
    own->copies = copy;
}

lmul_copy *lmul_find_copy(const ggml_tensor *source, size_t head_dim) {
    const storage *own = storage_of(source);
    for (lmul_copy *copy = own != NULL ? own->copies : NULL; copy != NULL; copy = copy->next) {
        const ggml_tensor *known = &copy->source;
        if (known->data == source->data && known->type == source->type &&
            ggml_are_same_shape(known, source) && ggml_are_same_stride(known, source) &&
            head_dim == (copy->stale != NULL ? copy->blocks.cols : 0)) {
            return copy;
        }
    }
    return NULL;
}

static bool overlaps(const lmul_copy *copy, const char *start, size_t bytes) {
    const char *source = copy->source.data;
    return bytes != 0 && start + bytes > source && start < source + ggml_nbytes(&copy->source);
}

static void mark_stale(lmul_copy *copy, const char *start, size_t bytes) {
    if (!overlaps(copy, start, bytes)) {
        return;
    }
    const char *source = copy->source.data;
    size_t stride = copy->source.nb[1], end = (size_t)(start + bytes - source);
    size_t row = start > source ? (size_t)(start - source) / stride : 0;
    for (; row < copy->blocks.rows && row * stride < end; row++) {
        copy->stale[row] = true;
    }
}

/* Only the rows that a SET_ROWS names. */
static void mark_set_rows(lmul_copy *copy, const ggml_tensor *node) {
    const ggml_tensor *rows = node->src[0], *indices = node->src[1];
    for (int64_t i = 0; i < ggml_nrows(rows); i++) {
        int64_t i1 = i % rows->ne[1], i2 = i / rows->ne[1] % rows->ne[2];
        int64_t i3 = i / rows->ne[1] / rows->ne[2];
        const void *index = (const char *)indices->data + i1 * indices->nb[0] +
                            i2 % indices->ne[1] * indices->nb[1] +
                            i3 % indices->ne[2] * indices->nb[2];
        int64_t row =
            indices->type == GGML_TYPE_I64 ? *(const int64_t *)index : *(const int32_t *)index;
        mark_stale(copy, lmul_row(node, (i3 * node->ne[2] + i2) * node->ne[1] + row),
                   ggml_row_size(node->type, node->ne[0]));
    }
}

/* `node` is the operation that wrote, or NULL. */
static void note_write(storage *own, const char *start, size_t bytes, const ggml_tensor *node) {
    for (lmul_copy **link = &own->copies; *link != NULL;) {
        lmul_copy *copy = *link;
        bool touched = overlaps(copy, start, bytes);
        if (touched && copy->stale == NULL) {
            *link = copy->next;
            lmul_free_copy(copy);
            continue;
        }
        if (touched && node != NULL && node->op == GGML_OP_SET_ROWS) {
            mark_set_rows(copy, node);
        } else if (touched) {
            mark_stale(copy, start, bytes);
        }
        link = &copy->next;
    }
}

void lmul_note_result(const ggml_tensor *node) {
    storage *own = storage_of(node);
    if (own != NULL) {
        note_write(own, node->data, ggml_nbytes(node), node);
    }
}

/* ---- What ggml calls ---- */

static char *about_to_write(ggml_backend_buffer_t buffer, void *base, size_t offset, size_t bytes) {
    lmul_lock();
    note_write(buffer->context, (char *)base + offset, bytes, NULL);
    lmul_unlock();
    return (char *)base + offset;
}

static void *buffer_base(ggml_backend_buffer_t buffer) {
    return ((storage *)buffer->context)->memory;
}

static void set_tensor(ggml_backend_buffer_t buffer, ggml_tensor *tensor, const void *data,
                       size_t offset, size_t bytes) {
    memcpy(about_to_write(buffer, tensor->data, offset, bytes), data, bytes);
}

static void fill_tensor(ggml_backend_buffer_t buffer, ggml_tensor *tensor, uint8_t value,
                        size_t offset, size_t bytes) {
    memset(about_to_write(buffer, tensor->data, offset, bytes), value, bytes);
}

static void clear_buffer(ggml_backend_buffer_t buffer, uint8_t value) {
    memset(about_to_write(buffer, buffer_base(buffer), 0, buffer->size), value, buffer->size);
}

static void get_tensor(ggml_backend_buffer_t buffer, const ggml_tensor *tensor, void *data,
                       size_t offset, size_t bytes) {
    (void)buffer;
    memcpy(data, (const char *)tensor->data + offset, bytes);
}

static void free_buffer(ggml_backend_buffer_t buffer) {
    storage *own = buffer->context;
    lmul_lock();
    for (lmul_copy *copy = own->copies, *next = NULL; copy != NULL; copy = next) {
        next = copy->next;
        lmul_free_copy(copy);
    }
    lmul_unlock();
    if (own->owns_memory) {
        free(own->memory);
    }
    free(own);
}

static ggml_backend_buffer_t make_buffer(void *memory, size_t bytes, bool owns_memory) {
    storage *own = memory != NULL ? malloc(sizeof *own) : NULL;
    if (own == NULL) {
        return NULL;
    }
    *own = (storage){.memory = memory, .owns_memory = owns_memory};
    struct ggml_backend_buffer_i functions = {.free_buffer = free_buffer,
                                              .get_base = buffer_base,
                                              .memset_tensor = fill_tensor,
                                              .set_tensor = set_tensor,
                                              .get_tensor = get_tensor,
                                              .clear = clear_buffer};
    return ggml_backend_buffer_init(&lmul_buffer_type, functions, own, bytes);
}

/* A mapped model file: once its weights are converted, the system may drop its pages. */
ggml_backend_buffer_t lmul_buffer_from_memory(ggml_backend_dev_t device, void *memory, size_t bytes,
                                              size_t largest_tensor) {
    (void)device;
    (void)largest_tensor;
    return make_buffer(memory, bytes, false);
}

static ggml_backend_buffer_t allocate_buffer(ggml_backend_buffer_type_t type, size_t bytes) {
    (void)type;
    void *memory = aligned_alloc(ALIGNMENT, (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT);
    ggml_backend_buffer_t buffer = make_buffer(memory, bytes, true);
    if (buffer == NULL) {
        free(memory);
    }
    return buffer;
}

static const char *type_name(ggml_backend_buffer_type_t type) {
    return ggml_backend_dev_name(type->device);
}

static size_t alignment(ggml_backend_buffer_type_t type) {
    (void)type;
    return TENSOR_ALIGNMENT;
}

static bool is_host(ggml_backend_buffer_type_t type) {
    (void)type;
    return true;
}

struct ggml_backend_buffer_type lmul_buffer_type = {.iface = {.get_name = type_name,
                                                              .alloc_buffer = allocate_buffer,
                                                              .get_alignment = alignment,
                                                              .is_host = is_host}};
