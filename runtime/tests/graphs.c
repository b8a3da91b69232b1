/* SPDX-License-Identifier: Apache-2.0 */
#include "graphs.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "ggml-alloc.h"

enum { MAX_TENSORS = 256, THREADS = 2 };

context *new_context(void) {
    size_t bytes = MAX_TENSORS * ggml_tensor_overhead() + ggml_graph_overhead();
    return ggml_init((struct ggml_init_params){.mem_size = bytes, .no_alloc = true});
}

ggml_backend_dev_t lmul_device(void) {
    if (ggml_backend_dev_by_name("LMUL") == NULL) {
        ggml_backend_load_all();
    }
    CHECK(ggml_backend_dev_by_name("LMUL") != NULL);
    return ggml_backend_dev_by_name("LMUL");
}

ggml_backend_buffer_t place(context *tensors, enum ggml_backend_buffer_usage usage) {
    ggml_backend_buffer_type_t type = ggml_backend_dev_buffer_type(lmul_device());
    ggml_backend_buffer_t buffer = ggml_backend_alloc_ctx_tensors_from_buft(tensors, type);
    ggml_backend_buffer_set_usage(buffer, usage);
    ggml_backend_buffer_clear(buffer, 0);
    return buffer;
}

void fill(tensor *x, const float *values) {
    void *bytes = allocate(ggml_nbytes(x), 1);
    values = values != NULL ? values : gaussians((size_t)ggml_nelements(x));
    ggml_quantize_chunk(x->type, values, bytes, 0, ggml_nrows(x), x->ne[0], NULL);
    ggml_backend_tensor_set(x, bytes, 0, ggml_nbytes(x));
}

float *values_of(const tensor *x) {
    float *values = allocate((size_t)ggml_nelements(x), sizeof *values);
    void *bytes = x->type == GGML_TYPE_F32 ? values : allocate(ggml_nbytes(x), 1);
    ggml_backend_tensor_get(x, bytes, 0, ggml_nbytes(x));
    if (x->type != GGML_TYPE_F32) {
        ggml_get_type_traits(x->type)->to_float(bytes, values, ggml_nelements(x));
    }
    return values;
}

static ggml_backend_t start(ggml_backend_dev_t device, int threads) {
    ggml_backend_t backend = ggml_backend_dev_init(device, NULL);
    ggml_backend_set_n_threads_t set_threads = NULL;
    *(void **)&set_threads = ggml_backend_reg_get_proc_address(ggml_backend_dev_backend_reg(device),
                                                               "ggml_backend_set_n_threads");
    set_threads(backend, threads);
    return backend;
}

static ggml_backend_t cpu(void) {
    static ggml_backend_t backend;
    if (backend == NULL) {
        backend = start(ggml_backend_dev_by_type(GGML_BACKEND_DEVICE_TYPE_CPU), 1);
    }
    return backend;
}

static ggml_backend_sched_t scheduler(void) {
    static ggml_backend_sched_t made;
    if (made == NULL) {
        ggml_backend_t backends[] = {start(lmul_device(), THREADS), NULL};
        backends[1] = cpu();
        made = ggml_backend_sched_new(backends, NULL, 2, GGML_DEFAULT_GRAPH_SIZE, false, true);
    }
    return made;
}

enum ggml_status try_to_compute(tensor *before, tensor *result) {
    context *own = new_context();
    struct ggml_cgraph *graph = ggml_new_graph(own);
    if (before != NULL) {
        ggml_build_forward_expand(graph, before);
    }
    ggml_build_forward_expand(graph, result);
    for (int source = 0; source < GGML_MAX_SRC && result->src[source] != NULL; source++) {
        ggml_set_output(result->src[source]); /* kept for compute_on_cpu() */
    }
    ggml_backend_sched_reset(scheduler());
    enum ggml_status status = ggml_backend_sched_graph_compute(scheduler(), graph);
    ggml_free(own);
    return status;
}

float *compute(tensor *before, tensor *result, const char *device) {
    CHECK_EQUAL(try_to_compute(before, result), GGML_STATUS_SUCCESS);
    const char *ran = ggml_backend_name(ggml_backend_sched_get_tensor_backend(scheduler(), result));
    note("it ran on %s", ran);
    CHECK(strcmp(ran, device) == 0);
    if (!ggml_is_contiguous(result)) {
        return NULL;
    }
    float *values = values_of(result);
    uint64_t hash = 0;
    for (int64_t i = 0; i < ggml_nelements(result); i++) {
        hash = (hash ^ bits_of(values[i])) * 0x100000001b3U + 1;
    }
    printf("%016" PRIx64 "\n", hash);
    return values;
}

float *compute_on_cpu(tensor *result) {
    context *own = new_context();
    struct ggml_cgraph *graph = ggml_new_graph(own);
    tensor twin = *result;
    twin.data = allocate(ggml_nbytes(result), 1);
    ggml_graph_add_node(graph, &twin);
    CHECK_EQUAL(ggml_backend_graph_compute(cpu(), graph), GGML_STATUS_SUCCESS);
    ggml_free(own);
    return twin.data;
}

double error_of(const float *got, const float *wanted, int64_t count) {
    double difference = 0, size = 0;
    for (int64_t i = 0; i < count; i++) {
        difference += pow(got[i] - wanted[i], 2);
        size += pow(wanted[i], 2);
    }
    note("the error is %g", sqrt(difference / size));
    return sqrt(difference / size);
}
