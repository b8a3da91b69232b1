/* SPDX-License-Identifier: Apache-2.0 */
#include <math.h>

#include "ggml-alloc.h"
#include "graphs.h"

typedef struct layer {
    context *graph;
    ggml_backend_buffer_t weights, inputs;
    tensor *w, *x, *gain, *ids;
} layer;

/* Gaussian weights [depth, outputs, matrices] and inputs [depth, rows, batch]. */
static layer new_layer(enum ggml_type type, int64_t depth, int64_t outputs, int64_t matrices,
                       int64_t rows, int64_t batch) {
    context *weights = new_context(), *inputs = new_context();
    layer made = {.graph = new_context(),
                  .w = ggml_new_tensor_3d(weights, type, depth, outputs, matrices),
                  .gain = ggml_new_tensor_1d(weights, GGML_TYPE_F32, depth),
                  .x = ggml_new_tensor_3d(inputs, GGML_TYPE_F32, depth, rows, batch),
                  .ids = ggml_new_tensor_2d(inputs, GGML_TYPE_I32, 3, batch)};
    ggml_set_name(made.w, "the.weight");
    made.weights = place(weights, GGML_BACKEND_BUFFER_USAGE_WEIGHTS);
    made.inputs = place(inputs, GGML_BACKEND_BUFFER_USAGE_ANY);
    fill(made.w, NULL);
    fill(made.x, NULL);
    note("%s, %d x %d", ggml_type_name(type), (int)outputs, (int)depth);
    return made;
}

static void free_layer(const layer *old) {
    ggml_backend_buffer_free(old->weights);
    ggml_backend_buffer_free(old->inputs);
}

static double error_on_device(tensor *y) {
    const float *got = compute(NULL, y, "LMUL");
    return error_of(got, compute_on_cpu(y), ggml_nelements(y));
}

static size_t bytes_in_use(void) {
    size_t free_bytes = 0, total = 0;
    ggml_backend_dev_memory(lmul_device(), &free_bytes, &total);
    return total - free_bytes;
}

TEST(four_bit_weights_keep_their_indices) {
    const enum ggml_type types[] = {GGML_TYPE_Q4_0,   GGML_TYPE_Q4_1,   GGML_TYPE_Q4_K,
                                    GGML_TYPE_IQ4_NL, GGML_TYPE_IQ4_XS, GGML_TYPE_MXFP4};
    const size_t depth = 256, outputs = 70;
    lmul_config config = config_named("dense-log8");
    for (size_t i = 0; i < COUNT(types); i++) {
        size_t rows = i == 0 ? 33 : i;
        layer own = new_layer(types[i], depth, outputs, 1, (int64_t)rows, 1);
        float *got = compute(NULL, ggml_mul_mat(own.graph, own.w, own.x), "LMUL");

        lmul_blocks q4;
        uint8_t *room = allocate(outputs, lmul_blocks_row_bytes(LMUL_BLOCKS_Q4, depth));
        CHECK_OK(
            lmul_pack_ggml(ggml_type_name(types[i]), own.w->data, outputs, depth, room, &q4, NULL));
        lmul_tensor a = matrix(own.x->data, rows, depth);
        lmul_tensor b = lmul_tensor_transposed(lmul_tensor_blocks(&q4));
        float *wanted = allocate(rows * outputs, sizeof *wanted);
        CHECK_OK(lmul_matmul(&config, &a, &b, 0, wanted, NULL));
        CHECK_BITS(got, wanted, rows * outputs);
        free_layer(&own);
    }
}

TEST(other_weights_become_log8) {
    const enum ggml_type types[] = {GGML_TYPE_F32,  GGML_TYPE_F16,  GGML_TYPE_BF16,
                                    GGML_TYPE_Q8_0, GGML_TYPE_Q5_0, GGML_TYPE_Q5_1,
                                    GGML_TYPE_Q6_K, GGML_TYPE_Q3_K, GGML_TYPE_Q2_K};
    for (size_t i = 0; i < COUNT(types); i++) {
        layer own = new_layer(types[i], ggml_is_quantized(types[i]) ? 256 : 75, 67, 1, 5, 1);
        CHECK(error_on_device(ggml_mul_mat(own.graph, own.w, own.x)) < LOG8_ERROR);
        free_layer(&own);
    }
}

TEST(views_and_broadcasts_are_right) {
    layer own = new_layer(GGML_TYPE_Q4_0, 64, 40, 2, 4, 6);
    context *graph = own.graph;
    const size_t *nb = own.w->nb;
    tensor *some = ggml_view_3d(graph, own.w, 32, 30, 2, nb[1], nb[2], 5 * nb[1] + nb[0]);
    tensor *half = ggml_view_3d(graph, own.x, 32, 4, 6, own.x->nb[1], own.x->nb[2], 4);
    CHECK(error_on_device(ggml_mul_mat(graph, own.w, own.x)) < LOG8_ERROR);
    CHECK(error_on_device(ggml_mul_mat(graph, own.w, ggml_permute(graph, own.x, 0, 2, 1, 3))) <
          LOG8_ERROR);
    CHECK(error_on_device(ggml_mul_mat(graph, some, half)) < LOG8_ERROR);
}

TEST(each_token_gets_its_experts) {
    enum { EXPERTS = 5, CHOSEN = 3, TOKENS = 7 };
    for (int inputs = 1; inputs <= CHOSEN; inputs += CHOSEN - 1) {
        layer own = new_layer(GGML_TYPE_Q4_0, 64, 40, EXPERTS, inputs, TOKENS);
        int32_t *ids = own.ids->data;
        for (int i = 0; i < CHOSEN * TOKENS; i++) {
            ids[i] = (i / CHOSEN * 2 + i % CHOSEN) % (EXPERTS - 1); /* the last is idle */
        }
        CHECK(error_on_device(ggml_mul_mat_id(own.graph, own.w, own.x, own.ids)) < LOG8_ERROR);
        ids[4] = EXPERTS;
        CHECK_EQUAL(try_to_compute(NULL, ggml_mul_mat_id(own.graph, own.w, own.x, own.ids)),
                    GGML_STATUS_FAILED);
    }
}

TEST(weights_are_converted_once_and_again_if_they_are_set) {
    layer own = new_layer(GGML_TYPE_F32, 64, 100, 1, 3, 1);
    float *first = compute(NULL, ggml_mul_mat(own.graph, own.w, own.x), "LMUL");
    size_t bytes = bytes_in_use();
    CHECK(bytes >= 100 * 2 * LMUL_LOG8_BYTES && bytes < 100 * 3 * LMUL_LOG8_BYTES);
    memset(own.w->data, 0, ggml_nbytes(own.w)); /* behind its back */
    CHECK_BITS(compute(NULL, ggml_mul_mat(own.graph, own.w, own.x), "LMUL"), first, 300);
    fill(own.w, NULL);
    CHECK(error_on_device(ggml_mul_mat(own.graph, own.w, own.x)) < LOG8_ERROR);
    CHECK_EQUAL(bytes_in_use(), bytes);
    free_layer(&own);
    CHECK_EQUAL(bytes_in_use(), 0);
}

TEST(a_norms_outlier_channels_are_split) {
    layer own = new_layer(GGML_TYPE_F32, 128, 100, 1, 8, 1);
    float *gains = allocate(128, sizeof *gains);
    for (int channel = 0; channel < 128; channel++) {
        gains[channel] = channel % 50 == 7 ? 40 : 1;
    }
    fill(own.gain, gains);
    tensor *normed = ggml_mul(own.graph, ggml_rms_norm(own.graph, own.x, 1e-5F), own.gain);
    CHECK(error_on_device(ggml_mul_mat(own.graph, own.w, normed)) < LOG8_ERROR / 2);
    CHECK(bytes_in_use() >= 100 * 5 * LMUL_LOG8_BYTES);
}

TEST(a_weight_that_is_not_finite_spoils_its_own_column) {
    layer own = new_layer(GGML_TYPE_F32, 64, 4, 1, 1, 1);
    float *values = gaussians(64 * 4);
    values[64 + 9] = NAN;
    fill(own.w, values);
    const float *y = compute(NULL, ggml_mul_mat(own.graph, own.w, own.x), "LMUL");
    CHECK(isfinite(y[0]) && isnan(y[1]) && isfinite(y[2]) && isfinite(y[3]));
}

TEST(other_products_are_left_to_the_cpu) {
    layer own = new_layer(GGML_TYPE_F32, 64, 8, 1, 3, 1);
    context *graph = own.graph, *elsewhere = new_context();
    tensor *on_cpu = ggml_new_tensor_2d(elsewhere, GGML_TYPE_F32, 64, 8);
    ggml_backend_buffer_set_usage(
        ggml_backend_alloc_ctx_tensors_from_buft(elsewhere, ggml_backend_cpu_buffer_type()),
        GGML_BACKEND_BUFFER_USAGE_WEIGHTS);
    fill(on_cpu, NULL);
    compute(NULL, ggml_mul_mat(graph, on_cpu, own.x), "CPU");
    compute(NULL, ggml_mul_mat(graph, ggml_scale(graph, own.w, 2), own.x), "CPU");
    compute(NULL, ggml_mul_mat(graph, ggml_view_2d(graph, own.x, 64, 2, 256, 0), own.x), "CPU");
    compute(NULL, ggml_scale(graph, own.w, 2), "CPU");
}

/* Needs a device with 1 MiB. */
TEST(alone_full_memory_is_an_error) {
    layer small = new_layer(GGML_TYPE_F16, 32, 3, 1, 100, 1);
    layer large = new_layer(GGML_TYPE_F16, 1024, 1024, 1, 1, 1);
    CHECK_EQUAL(try_to_compute(NULL, ggml_mul_mat(large.graph, large.w, large.x)),
                GGML_STATUS_FAILED);
    CHECK(error_on_device(ggml_mul_mat(small.graph, small.w, small.x)) < LOG8_ERROR);
}

/* Needs a device with 8 KiB. */
TEST(alone_a_job_takes_as_many_rows_as_fit) {
    layer own = new_layer(GGML_TYPE_F16, 32, 100, 1, 37, 1);
    CHECK(error_on_device(ggml_mul_mat(own.graph, own.w, own.x)) < LOG8_ERROR);
}

/* Needs a device whose first job fails. */
TEST(alone_a_failed_job_is_an_error) {
    layer own = new_layer(GGML_TYPE_F16, 64, 100, 1, 3, 1);
    CHECK_EQUAL(try_to_compute(NULL, ggml_mul_mat(own.graph, own.w, own.x)), GGML_STATUS_FAILED);
    CHECK(error_on_device(ggml_mul_mat(own.graph, own.w, own.x)) < LOG8_ERROR);
}

TEST(alone_a_prompt_and_two_tokens) {
    layer own = new_layer(GGML_TYPE_Q4_0, 64, 64, 2, 20, 1);
    for (int pass = 0; pass < 3; pass++) {
        tensor *x = ggml_view_2d(own.graph, own.x, 64, pass == 0 ? 20 : 1, own.x->nb[1], 0);
        for (int matrix = 0; matrix < 2; matrix++) {
            tensor *w = ggml_view_2d(own.graph, own.w, 64, 64, own.w->nb[1], matrix * own.w->nb[2]);
            x = ggml_mul_mat(own.graph, w, x);
        }
        compute(NULL, x, "LMUL");
    }
}
