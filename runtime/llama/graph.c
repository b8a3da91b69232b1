/* SPDX-License-Identifier: Apache-2.0
 *
 * Which nodes the back end takes, and the walk through a graph.
 */
#include <stdlib.h>

#include "backend.h"

typedef struct stream {
    struct ggml_backend backend;
    int threads;
    ggml_backend_t cpu; /* with a graph of one node, for run_on_cpu() */
    struct ggml_context *context;
    struct ggml_cgraph *graph;
} stream;

static bool is_view(const ggml_tensor *op) {
    return op->op == GGML_OP_NONE || op->op == GGML_OP_RESHAPE || op->op == GGML_OP_VIEW ||
           op->op == GGML_OP_PERMUTE || op->op == GGML_OP_TRANSPOSE;
}

/* It also takes whatever writes to a resident tensor: a KV cache's new rows, and their rotation
 * in a context shift. The CPU does that work, but so no copy goes stale unseen. */
bool lmul_takes(const ggml_tensor *op) {
    if (is_view(op) || lmul_takes_product(op) || lmul_takes_attention(op)) {
        return true;
    }
    ggml_backend_dev_t cpu =
        lmul_is_resident(op) ? ggml_backend_dev_by_type(GGML_BACKEND_DEVICE_TYPE_CPU) : NULL;
    return cpu != NULL && ggml_backend_dev_supports_op(cpu, op);
}

static void set_cpu_threads(ggml_backend_t cpu, int threads) {
    ggml_backend_reg_t registry = ggml_backend_dev_backend_reg(ggml_backend_get_device(cpu));
    ggml_backend_set_n_threads_t set = NULL;
    *(void **)&set = ggml_backend_reg_get_proc_address(registry, "ggml_backend_set_n_threads");
    if (set != NULL) {
        set(cpu, threads);
    }
}

static bool run_on_cpu(stream *own, ggml_tensor *node, lmul_error *error) {
    if (own->cpu == NULL) {
        own->cpu = ggml_backend_init_by_type(GGML_BACKEND_DEVICE_TYPE_CPU, NULL);
    }
    if (own->cpu == NULL) {
        return FAIL(error, "%s needs ggml's CPU back end, which is not loaded", node->name);
    }
    /* A few new rows do not repay the starting of threads. */
    set_cpu_threads(own->cpu, node->op == GGML_OP_SET_ROWS ? 1 : own->threads);
    ggml_graph_clear(own->graph);
    ggml_graph_add_node(own->graph, node);
    return ggml_backend_graph_compute(own->cpu, own->graph) == GGML_STATUS_SUCCESS ||
           FAIL(error, "%s failed on the CPU", node->name);
}

static bool run_node(stream *own, ggml_tensor *node, lmul_error *error) {
    if (lmul_takes_product(node)) {
        return lmul_run_product(node, error);
    }
    if (lmul_takes_attention(node)) {
        const char *problem = lmul_attention_problem(node);
        if (problem == NULL) {
            return lmul_run_attention(node, error);
        }
        lmul_count_cpu_attention(node, problem);
    }
    return run_on_cpu(own, node, error);
}

static enum ggml_status compute(ggml_backend_t backend, struct ggml_cgraph *graph) {
    stream *own = backend->context;
    lmul_error error;
    bool ok = true;
    lmul_lock();
    lmul_device_set_threads(lmul_shared_device, own->threads);
    for (int i = 0; ok && i < ggml_graph_n_nodes(graph); i++) {
        ggml_tensor *node = ggml_graph_node(graph, i);
        if (!is_view(node) && !ggml_is_empty(node) && (node->flags & GGML_TENSOR_FLAG_COMPUTE)) {
            ok = run_node(own, node, &error);
            lmul_note_result(node);
        }
    }
    lmul_unlock();
    if (!ok) {
        lmul_report(&error);
    }
    return ok ? GGML_STATUS_SUCCESS : GGML_STATUS_FAILED;
}

/* llama.cpp shows its first graph as it loads a model, and that is when copies are made. This hook
 * cannot fail, so what fails here is tried again, and reported, when the graph runs. */
static void prepare(ggml_backend_t backend, struct ggml_cgraph *graph) {
    (void)backend;
    lmul_error ignored;
    lmul_lock();
    for (int i = 0; i < ggml_graph_n_nodes(graph); i++) {
        const ggml_tensor *node = ggml_graph_node(graph, i);
        if (lmul_takes_product(node)) {
            (void)lmul_prepare_product(node, &ignored);
        } else if (lmul_takes_attention(node)) {
            (void)lmul_prepare_cache(node->src[1], &ignored);
            (void)lmul_prepare_cache(node->src[2], &ignored);
        }
    }
    lmul_unlock();
}

/* Later versions of ggml pass the hook a third argument. */
struct ggml_backend_graph_optimize_params;
static void prepare_with(ggml_backend_t backend, struct ggml_cgraph *graph,
                         struct ggml_backend_graph_optimize_params *parameters) {
    (void)parameters;
    prepare(backend, graph);
}

static const char *backend_name(ggml_backend_t backend) {
    return ggml_backend_dev_name(backend->device);
}

static void stop_backend(ggml_backend_t backend) {
    stream *own = backend->context;
    ggml_backend_free(own->cpu);
    ggml_free(own->context);
    free(own);
}

void lmul_set_threads(ggml_backend_t backend, int threads) {
    ((stream *)backend->context)->threads = threads;
}

ggml_backend_t lmul_start_backend(ggml_backend_dev_t device, const char *parameters) {
    static ggml_guid guid = {0x6c, 0x6d, 0x75, 0x6c, 0x3b, 0x91, 0x4e, 0x07,
                             0xa2, 0x58, 0xd4, 0x1f, 0x86, 0xc3, 0x70, 0xe9};
    (void)parameters;
    stream *own = malloc(sizeof *own);
    if (own == NULL) {
        return NULL;
    }
    *own = (stream){.backend = {.guid = &guid, .device = device, .context = own}, .threads = 1};
    struct ggml_backend_i *functions = &own->backend.iface;
    functions->get_name = backend_name;
    functions->free = stop_backend;
    functions->graph_compute = compute;
    functions->graph_optimize =
        _Generic(functions->graph_optimize, void (*)(ggml_backend_t, struct ggml_cgraph *)
                 : prepare, default
                 : prepare_with);
    own->context =
        ggml_init((struct ggml_init_params){.mem_size = ggml_graph_overhead_custom(1, false)});
    own->graph = ggml_new_graph_custom(own->context, 1, false);
    return &own->backend;
}
