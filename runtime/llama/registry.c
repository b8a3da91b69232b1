/* SPDX-License-Identifier: Apache-2.0
 *
 * What llama.cpp finds when it loads the library: one device, called LMUL.
 */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "backend.h"

#define NAME "LMUL"

lmul_device *lmul_shared_device;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

void lmul_lock(void) {
    pthread_mutex_lock(&mutex);
}

bool lmul_try_lock(void) {
    return pthread_mutex_trylock(&mutex) == 0;
}

void lmul_unlock(void) {
    pthread_mutex_unlock(&mutex);
}

void lmul_report(const lmul_error *error) {
    (void)fprintf(stderr, "lmul: %s\n", error->text);
}

static const char *device_name(ggml_backend_dev_t device) {
    (void)device;
    return NAME;
}

static const char *description(ggml_backend_dev_t device) {
    (void)device;
    return lmul_device_describe(lmul_shared_device)->description;
}

static void memory(ggml_backend_dev_t device, size_t *free_bytes, size_t *total) {
    (void)device;
    lmul_lock();
    *free_bytes = lmul_device_free_bytes(lmul_shared_device);
    *total = lmul_device_describe(lmul_shared_device)->memory_bytes;
    lmul_unlock();
}

/* llama.cpp gives layers, and with them the KV cache and attention, to this type alone. */
static enum ggml_backend_dev_type device_type(ggml_backend_dev_t device) {
    (void)device;
    return GGML_BACKEND_DEVICE_TYPE_GPU;
}

static void properties(ggml_backend_dev_t device, struct ggml_backend_dev_props *props) {
    *props = (struct ggml_backend_dev_props){.name = NAME,
                                             .description = description(device),
                                             .type = device_type(device),
                                             .caps = {.buffer_from_host_ptr = true}};
#if GGML_BACKEND_API_VERSION >= 3
    props->caps.mmap_support = true;
#endif
    memory(device, &props->memory_free, &props->memory_total);
}

static ggml_backend_buffer_type_t buffer_type(ggml_backend_dev_t device) {
    (void)device;
    return &lmul_buffer_type;
}

static bool supports_op(ggml_backend_dev_t device, const ggml_tensor *op) {
    (void)device;
    return lmul_takes(op);
}

static bool supports_buffer_type(ggml_backend_dev_t device, ggml_backend_buffer_type_t type) {
    (void)device;
    return ggml_backend_buft_is_host(type);
}

static const char *registry_name(ggml_backend_reg_t registry) {
    (void)registry;
    return NAME;
}

static size_t device_count(ggml_backend_reg_t registry) {
    (void)registry;
    return 1;
}

static ggml_backend_dev_t device_at(ggml_backend_reg_t registry, size_t index) {
    (void)index;
    return registry->context;
}

static void *function_named(ggml_backend_reg_t registry, const char *name) {
    (void)registry;
    union {
        ggml_backend_set_n_threads_t function;
        void *address;
    } found = {.function = lmul_set_threads};
    return strcmp(name, "ggml_backend_set_n_threads") == 0 ? found.address : NULL;
}

static struct ggml_backend_reg registry;
static struct ggml_backend_device device = {
    .iface = {.get_name = device_name,
              .get_description = description,
              .get_memory = memory,
              .get_type = device_type,
              .get_props = properties,
              .init_backend = lmul_start_backend,
              .get_buffer_type = buffer_type,
              .buffer_from_host_ptr = lmul_buffer_from_memory,
              .supports_op = supports_op,
              .supports_buft = supports_buffer_type},
    .reg = &registry};
static struct ggml_backend_reg registry = {.api_version = GGML_BACKEND_API_VERSION,
                                           .iface = {.get_name = registry_name,
                                                     .get_device_count = device_count,
                                                     .get_device = device_at,
                                                     .get_proc_address = function_named},
                                           .context = &device};

/* ggml checks the API's version, but renumbers operations and grows structs without raising it. */
static bool host_matches_headers(void) {
    /* By rising number, so that none is past the end of the host's table of names. */
    static const struct {
        enum ggml_op op;
        const char *name;
    } known[] = {{GGML_OP_ADD, "ADD"},
                 {GGML_OP_MUL, "MUL"},
                 {GGML_OP_MUL_MAT, "MUL_MAT"},
                 {GGML_OP_MUL_MAT_ID, "MUL_MAT_ID"},
                 {GGML_OP_RESHAPE, "RESHAPE"},
                 {GGML_OP_TRANSPOSE, "TRANSPOSE"},
                 {GGML_OP_GET_ROWS, "GET_ROWS"},
                 {GGML_OP_SET_ROWS, "SET_ROWS"},
                 {GGML_OP_FLASH_ATTN_EXT, "FLASH_ATTN_EXT"}};
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (strcmp(ggml_op_name(known[i].op), known[i].name) != 0) {
            return false;
        }
    }
    /* A buffer's own fields follow its table of functions. They are compared and not followed. */
    static _Alignas(64) char sample[192];
    ggml_backend_buffer_t buffer = ggml_backend_cpu_buffer_from_ptr(sample, sizeof sample);
    bool same = buffer->context == sample && buffer->size == sizeof sample;
    ggml_backend_buffer_free(buffer);
    return same;
}

static bool start(lmul_error *error) {
    if (!host_matches_headers()) {
        return FAIL(error,
                    "this library was built for another llama.cpp (back-end API %d). Build it for "
                    "this one with `make llama LLAMA_CPP=dir`",
                    GGML_BACKEND_API_VERSION);
    }
    const char *name = getenv("LMUL_DEVICE");
    lmul_shared_device =
        lmul_device_open(name != NULL && *name != '\0' ? name : "model", lmul_show_progress, error);
    if (lmul_shared_device != NULL && !lmul_start_stats(error)) {
        lmul_device_close(lmul_shared_device);
        lmul_shared_device = NULL;
    }
    lmul_buffer_type.device = &device;
    return lmul_shared_device != NULL;
}

/* Some programs load their back ends twice. */
__attribute__((visibility("default"))) ggml_backend_reg_t ggml_backend_init(void) {
    lmul_error error;
    lmul_lock();
    bool started = lmul_shared_device != NULL || start(&error);
    lmul_unlock();
    if (!started) {
        lmul_report(&error);
    }
    return started ? &registry : NULL;
}
