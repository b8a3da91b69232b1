/* SPDX-License-Identifier: Apache-2.0
 *
 * Each bad argument gets its status, and no output is written.
 */
#include <math.h>

#include "random.h"

enum { OUTPUT_WORDS = 64 };

/* A legal call of every function. */
typedef struct call {
    lmul_config config;
    lmul_tensor a, b;
    lmul_attention_job job;
    lmul_options options;
    lmul_geometry geometry;
    int result_exp;
    void *out;
} call;

static call legal_call(void) {
    call made = {.config = config_named("dense-bf16"),
                 .a = lmul_tensor_contiguous(gaussians(OUTPUT_WORDS), LMUL_TYPE_F32, 2, 3, 3),
                 .geometry = {.rows = 2, .cols = 2, .max_head_dim = 3},
                 .out = allocate(OUTPUT_WORDS, sizeof(float))};
    made.b = made.job.q = made.job.k = made.job.v = made.a;
    return made;
}

/* Bits for the functions that a change to a call concerns. */
enum {
    CAST = 1,
    MULTIPLY = 2,
    MATMUL = 4,
    WEIGHTS = 8,
    ATTENTION = 16,
    STREAM_MATMUL = 32,
    STREAM_ATTENTION = 64,
    PRODUCTS = MATMUL | STREAM_MATMUL,
    READ_B = CAST | MULTIPLY | WEIGHTS | PRODUCTS,
    ATTENTIONS = ATTENTION | STREAM_ATTENTION,
    STREAMS = STREAM_MATMUL | STREAM_ATTENTION,
    ALL = READ_B | ATTENTIONS
};

static lmul_status make_call(const call *c, int function) {
    switch (function) {
    case CAST:
        return lmul_cast(&c->config, &c->b, NULL, c->out, NULL, &c->options);
    case MULTIPLY:
        return lmul_multiply(&c->config, &c->a, &c->b, c->out, &c->options);
    case MATMUL:
        return lmul_matmul(&c->config, &c->a, &c->b, c->result_exp, c->out, &c->options);
    case WEIGHTS:
        return lmul_weights_create(&c->config, &c->b, &c->options, c->out);
    case ATTENTION:
        return lmul_attention(&c->config, &c->job, c->out, &c->options);
    case STREAM_MATMUL:
        return lmul_stream_matmul(&c->config, &c->geometry, &c->a, &c->b, c->result_exp, c->out);
    default:
        return lmul_stream_attention(&c->config, &c->geometry, &c->job, c->out);
    }
}

static void check_call(const call *c, int functions, lmul_status wanted, const char *change) {
    for (int function = 1; function <= functions; function *= 2) {
        if ((functions & function) == 0) {
            continue;
        }
        note("%s, function %d", change, function);
        CHECK_EQUAL(make_call(c, function), wanted);
        if (wanted != LMUL_OK) {
            CHECK(c->out == NULL || is_untouched(c->out, OUTPUT_WORDS * sizeof(float)));
        } else if (function == WEIGHTS) {
            lmul_weights_free(*(lmul_weights **)c->out);
        } else if ((function & STREAMS) != 0) {
            lmul_stream_free(*(lmul_stream **)c->out);
        }
    }
}

/* Changes a legal call `c` by the statements that follow. */
#define EXPECT(functions, status, ...)                                                             \
    do {                                                                                           \
        call c = legal_call();                                                                     \
        __VA_ARGS__;                                                                               \
        check_call(&c, functions, status, #__VA_ARGS__);                                           \
    } while (0)

TEST(bad_arguments_are_refused) {
    EXPECT(ALL, LMUL_OK, c.result_exp = LMUL_MAX_RESULT_EXP);
    EXPECT(ALL, LMUL_ERROR_CONFIG, c.config.dot = 0);
    EXPECT(ALL & ~CAST, LMUL_ERROR_ARGUMENT, c.out = NULL);
    EXPECT(ALL, LMUL_ERROR_ARGUMENT, c.b.data = c.job.v.data = NULL);
    EXPECT(ALL, LMUL_ERROR_ARGUMENT, c.b.type = c.job.k.type = (lmul_type)8);
    EXPECT(ALL, LMUL_ERROR_TOO_LARGE, c.b.batch = c.job.q.batch = SIZE_MAX / 4);
    EXPECT(ALL & ~STREAMS, LMUL_ERROR_ARGUMENT, c.options.threads = -1);
    EXPECT(ALL & ~STREAMS, LMUL_ERROR_ARGUMENT, c.options.reserved[5] = 1);
    EXPECT(ALL & ~STREAMS, LMUL_OK, c.options.threads = INT32_MAX);
    EXPECT(ALL & ~STREAMS, LMUL_ERROR_ISA, c.options.isa = (lmul_isa)5);
    EXPECT(ALL & ~STREAMS, LMUL_ERROR_ISA,
           c.options.isa = lmul_isa_available(LMUL_ISA_NEON) ? LMUL_ISA_AVX2 : LMUL_ISA_NEON);
    float with_nan[2 * 3 * 3] = {[17] = NAN};
    EXPECT(ALL, LMUL_ERROR_NOT_FINITE, c.config = config_named("paper-e4m3,input=fp4");
           c.b.data = c.job.v.data = with_nan);
}

TEST(bad_products_are_refused) {
    EXPECT(PRODUCTS | MULTIPLY, LMUL_ERROR_SHAPE, c.a.cols = 2);
    EXPECT(MULTIPLY, LMUL_ERROR_SHAPE, c.a.batch = 1);
    EXPECT(PRODUCTS, LMUL_ERROR_BATCH, c.a.batch = 3);
    EXPECT(PRODUCTS, LMUL_ERROR_SCALE, c.result_exp = LMUL_MAX_RESULT_EXP + 1);
    EXPECT(PRODUCTS, LMUL_ERROR_SCALE, c.result_exp = LMUL_MIN_RESULT_EXP - 1);
    EXPECT(PRODUCTS, LMUL_ERROR_TOO_LARGE, c.a.rows = c.b.cols = (size_t)1 << 40);
    EXPECT(MATMUL, LMUL_OK, c.a.rows = 0; c.a.data = c.out = NULL);

    call c = legal_call();
    lmul_weights *weights = NULL;
    CHECK_OK(lmul_weights_create(&c.config, &c.b, NULL, &weights));
    c.a.cols = 2;
    CHECK_EQUAL(lmul_matmul_weights(&c.a, weights, 0, c.out, NULL), LMUL_ERROR_SHAPE);
    CHECK_EQUAL(lmul_matmul_weights(NULL, weights, 0, c.out, NULL), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_matmul_weights(&c.b, NULL, 0, c.out, NULL), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_matmul(NULL, &c.b, &c.b, 0, c.out, NULL), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_attention(&c.config, NULL, c.out, NULL), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_matmul_int8(NULL, c.a.data, 1, 1, 1, c.out), LMUL_ERROR_ARGUMENT);
    CHECK(is_untouched(c.out, OUTPUT_WORDS * sizeof(float)));
    lmul_weights_free(weights);
    lmul_weights_free(NULL);
    lmul_stream_free(NULL);
}

TEST(bad_attention_jobs_are_refused) {
    EXPECT(ATTENTIONS, LMUL_ERROR_HEADS, c.job.q.batch = 3);
    EXPECT(ATTENTIONS, LMUL_ERROR_HEADS, c.job.k.batch = c.job.v.batch = 0);
    EXPECT(ATTENTIONS, LMUL_ERROR_SHAPE, c.job.k.cols = 2);
    EXPECT(ATTENTION, LMUL_OK, c.job.v.cols = 2);
    EXPECT(ATTENTIONS, LMUL_ERROR_SHAPE, c.job.v.rows = 2);
    EXPECT(ATTENTIONS, LMUL_ERROR_SHAPE, c.job.v.batch = 1);
    EXPECT(ATTENTIONS, LMUL_ERROR_SHAPE, c.job.bias = c.a; c.job.bias.cols = 2);
    EXPECT(ATTENTIONS, LMUL_ERROR_HEAD_DIM, c.job.q.cols = c.job.k.cols = c.job.v.cols = 0);
    EXPECT(ATTENTIONS, LMUL_ERROR_TOO_LARGE, c.job.k.rows = c.job.v.rows = LMUL_MAX_KEYS + 1);
    EXPECT(ATTENTIONS, LMUL_ERROR_SCALE, c.job.has_scale = true; c.job.scale = NAN);
    EXPECT(ATTENTIONS, LMUL_ERROR_SCALE, c.job.has_scale = true; c.job.scale = 0x1p128);
    EXPECT(ATTENTIONS, LMUL_ERROR_SCALE, c.job.softcap = -1);
    EXPECT(ATTENTIONS, LMUL_ERROR_SCALE, c.job.softcap = INFINITY);
    EXPECT(ATTENTIONS, LMUL_ERROR_SCALE, c.job.result_exp = LMUL_MAX_RESULT_EXP + 1);
    EXPECT(ATTENTIONS, LMUL_ERROR_ARGUMENT, c.job.reserved[7] = 1);
}

TEST(streams_refuse_what_the_hardware_cannot_do) {
    EXPECT(STREAMS, LMUL_ERROR_GEOMETRY, c.geometry.rows = 0);
    EXPECT(STREAMS, LMUL_ERROR_GEOMETRY, c.geometry.cols = 257);
    EXPECT(STREAMS, LMUL_ERROR_ARGUMENT, c.geometry.reserved[2] = 1);
    EXPECT(STREAM_ATTENTION, LMUL_ERROR_GEOMETRY, c.geometry.max_head_dim = 0);
    EXPECT(STREAM_ATTENTION, LMUL_ERROR_HEAD_DIM, c.geometry.max_head_dim = 2);
    EXPECT(STREAM_ATTENTION, LMUL_ERROR_NOT_IN_HARDWARE, c.job.softcap = 50);
    EXPECT(STREAM_ATTENTION, LMUL_ERROR_NOT_IN_HARDWARE, c.job.bias = c.a);
}

TEST(bad_scalars_are_refused) {
    lmul_config config = config_named("paper-e4m3");
    lmul_format fp4 = {2, 1};
    void *out = allocate(1, sizeof(uint64_t));
    CHECK_EQUAL(lmul_core(&config, 0x100, 0, out), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_unit(&config, 0, 0x100, out), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_unit(&config, 0, 0, NULL), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_unit(NULL, 0, 0, out), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_decode(fp4, 0x10, out), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_encode(fp4, config.rounding, INFINITY, out), LMUL_ERROR_NOT_FINITE);
    CHECK_EQUAL(lmul_encode(fp4, (lmul_rounding)2, 1, out), LMUL_ERROR_ARGUMENT);
    config.input.man_bits = 24;
    CHECK_EQUAL(lmul_exact_unit(&config, 0, 0, out), LMUL_ERROR_CONFIG);
    config.input.exp_bits = 1;
    CHECK_EQUAL(lmul_unit(&config, 0, 0, out), LMUL_ERROR_CONFIG);
    CHECK_EQUAL(lmul_encode(config.input, config.rounding, 1, out), LMUL_ERROR_UNKNOWN_FORMAT);
    CHECK(is_untouched(out, sizeof(uint64_t)));
}

TEST(every_status_has_its_own_text) {
    for (int a = LMUL_OK; a <= LMUL_ERROR_SPLIT + 1; a++) {
        for (int b = LMUL_OK; b < a; b++) {
            CHECK(strcmp(lmul_status_text((lmul_status)a), lmul_status_text((lmul_status)b)) != 0);
        }
    }
}
