/* SPDX-License-Identifier: Apache-2.0
 *
 * Kinds of fault that similar products have shipped, each on every path. Expected values are worked
 * out from docs/arithmetic.md.
 */
#include <math.h>

#include "random.h"

enum { QUIET_NAN = 0x7fc00000 };

static uint64_t unit(const char *name, uint64_t a, uint64_t b) {
    lmul_config config = config_named(name);
    uint64_t y = 0;
    uint64_t swapped = 0;
    CHECK_OK(lmul_unit(&config, a, b, &y));
    CHECK_OK(lmul_unit(&config, b, a, &swapped));
    CHECK_EQUAL(swapped, y);
    return y;
}

static uint64_t encode(const char *name, double value) {
    lmul_config config = config_named(name);
    uint64_t code = 0;
    CHECK_OK(lmul_encode(config.input, config.rounding, value, &code));

    lmul_tensor x = lmul_tensor_contiguous(&value, LMUL_TYPE_F64, 1, 1, 1);
    lmul_options paths[MAX_PATHS];
    for (size_t i = 0, count = available_paths(paths); i < count; i++) {
        uint32_t cast = 0;
        CHECK_OK(lmul_cast(&config, &x, &cast, NULL, NULL, &paths[i]));
        CHECK_EQUAL(cast, code);
    }
    return code;
}

/* The bits that all paths give: of a dot product, or of an element-wise one if `length` is 0. */
static uint32_t product(const char *name, const float *a, const float *b, size_t length) {
    lmul_config config = config_named(name);
    lmul_tensor row = matrix(a, 1, length == 0 ? 1 : length);
    lmul_tensor column = matrix(b, row.cols, 1);
    lmul_options paths[MAX_PATHS];
    float results[MAX_PATHS] = {0};
    for (size_t i = 0, count = available_paths(paths); i < count; i++) {
        CHECK_OK(length == 0 ? lmul_multiply(&config, &row, &column, &results[i], &paths[i])
                             : lmul_matmul(&config, &row, &column, 0, &results[i], &paths[i]));
        CHECK_BITS(&results[i], &results[0], 1);
    }
    return bits_of(results[0]);
}

static uint32_t multiply(const char *name, float a, float b) {
    return product(name, &a, &b, 0);
}

static uint32_t dot(const char *name, float a, float b) {
    return product(name, &a, &b, 1);
}

TEST(the_core_is_the_papers_integer_add) {
    static const struct {
        const char *name;
        uint64_t one, constant;
    } formats[] = {{"paper-bf16,input=fp32", 0x3f800000, 0x3f780000},
                   {"paper-bf16", 0x3f80, 0x3f78},
                   {"paper-e4m3", 56, 55}};
    for (size_t i = 0; i < COUNT(formats); i++) {
        lmul_config config = config_named(formats[i].name);
        uint64_t y = 0;
        CHECK_OK(lmul_core(&config, formats[i].one + 5, formats[i].one + 6, &y));
        CHECK_EQUAL(y, 2 * formats[i].one + 11 - formats[i].constant);
    }
    CHECK_EQUAL(dot("paper-bf16", 1, 1), bits_of(1.0625F));
    CHECK_EQUAL(dot("paper-e4m3", 1, 1), bits_of(1.125F));
    CHECK_EQUAL(dot("paper-bf16,offset_exp=none", 1.5F, 1.75F), bits_of(2.5F));
    CHECK_EQUAL(dot("paper-bf16,keep_bits=2", 1.49F, 1), bits_of(1.5F));
}

TEST(zero_does_not_go_through_the_adder) {
    CHECK_EQUAL(unit("paper-e4m3", 0x00, 0x30), 0x00);
    CHECK_EQUAL(unit("paper-e4m3", 0x80, 0x7e), 0x80);
    CHECK_EQUAL(unit("paper-bf16", 0x0001, 0x7f00), 0x0000);
    for (size_t i = 0; lmul_config_name(i) != NULL; i++) {
        const char *name = lmul_config_name(i);
        CHECK_EQUAL(multiply(name, 0, 0.5F), 0);
        CHECK_EQUAL(dot(name, 0, 0.5F), 0);
        CHECK_EQUAL(dot(name, -448, 0), 0);
        CHECK_EQUAL(dot(name, 0, 0), 0);
    }
}

TEST(the_exponent_does_not_wrap_upward) {
    CHECK_EQUAL(unit("paper-e4m3", 0x7e, 0x40), 0x7e);
    CHECK_EQUAL(multiply("paper-e4m3", 448, -2), bits_of(-448.0F));
    CHECK_EQUAL(dot("paper-e4m3", 448, 2), bits_of(960.0F));
    CHECK_EQUAL(dot("dense-e4m3", 256, 256), bits_of(65536.0F));
    CHECK_EQUAL(dot("paper-e4m3,accumulator=e4m3", 448, 2), bits_of(448.0F));
    CHECK_EQUAL(dot("paper-bf16", 3e38F, 3e38F), bits_of(INFINITY));
    CHECK_EQUAL(dot("dense-bf16", 3e38F, -3e38F), bits_of(-INFINITY));
}

TEST(the_exponent_does_not_wrap_downward) {
    CHECK_EQUAL(unit("paper-bf16,input=fp32", bits_of(3.4e-24F), bits_of(3.4e-24F)), 0);
    CHECK_EQUAL(unit("paper-e4m3", 0x08, 0x88), 0x80);
    CHECK_EQUAL(multiply("paper-bf16,input=fp32", 3.4e-24F, 3.4e-24F), 0);
    CHECK_EQUAL(dot("paper-bf16", 3.4e-24F, 3.4e-24F), 0);
    CHECK_EQUAL(dot("dense-bf16", 3.4e-24F, 3.4e-24F), 0);
    /* In a matmul, e4m3's subnormals and their products survive. */
    CHECK_EQUAL(dot("paper-e4m3", 0x1p-9F, 0x1p-9F), bits_of(0x1.2p-18F));
    CHECK_EQUAL(dot("dense-e4m3", 0x1p-9F, 0x1p-9F), bits_of(0x1p-18F));
}

TEST(overflow_does_not_land_on_the_nan_code) {
    CHECK_EQUAL(unit("paper-bf16", 0x7f00, 0x4100), 0x7f80);
    CHECK_EQUAL(unit("paper-bf16,saturate=1", 0x7f00, 0x4100), 0x7f7f);
    CHECK_EQUAL(unit("paper-e4m3", 0x7e, 0x38), 0x7e);
    CHECK_EQUAL(multiply("paper-bf16", 0x1p127F, 8), bits_of(INFINITY));
    CHECK_EQUAL(encode("paper-e4m3", 672), 0x7e);
    CHECK_EQUAL(encode("paper-e4m3", -470), 0xfe);
    CHECK_EQUAL(encode("paper-bf16", 1e300), 0x7f80);
    CHECK_EQUAL(encode("paper-bf16,rounding=truncate", 1e300), 0x7f7f);
}

TEST(nan_does_not_turn_into_a_number) {
    CHECK_EQUAL(unit("paper-bf16", 0x7fc0, 0x3f00), 0x7fc0);
    CHECK_EQUAL(unit("paper-bf16,keep_bits=2", 0x7f81, 0x3f00), 0x7fc0);
    CHECK_EQUAL(unit("paper-bf16", 0x7f80, 0x0000), 0x7fc0);
    CHECK_EQUAL(unit("paper-e4m3", 0x7f, 0x00), 0x7f);
    CHECK_EQUAL(encode("paper-e4m3", INFINITY), 0x7f);
    for (size_t i = 0; lmul_config_name(i) != NULL; i++) {
        const char *name = lmul_config_name(i);
        CHECK_EQUAL(multiply(name, NAN, 0.5F), QUIET_NAN);
        CHECK_EQUAL(multiply(name, INFINITY, 0), QUIET_NAN);
        CHECK_EQUAL(dot(name, 0.5F, float_of(0xff800001)), QUIET_NAN);
        CHECK_EQUAL(dot(name, INFINITY, 0), QUIET_NAN);
        CHECK_EQUAL(dot(name, 0, INFINITY), QUIET_NAN);
    }
}

PROPERTY(nan_reaches_only_the_outputs_that_depend_on_it, 40) {
    enum { M = 9, K = 300, N = 19 };
    lmul_config config = config_named(lmul_config_name((size_t)random_between(0, 5)));
    float *a = gaussians((size_t)M * K);
    float *b = gaussians((size_t)K * N);
    lmul_tensor left = matrix(a, M, K);
    lmul_tensor right = matrix(b, K, N);
    float wanted[M * N];
    CHECK_OK(lmul_matmul(&config, &left, &right, 0, wanted, NULL));
    int row = random_between(0, M - 1);
    int col = random_between(0, N - 1);
    a[row * K + random_between(0, K - 1)] = NAN;
    b[random_between(0, K - 1) * N + col] = NAN;
    for (int i = 0; i < M * N; i++) {
        wanted[i] = i / N == row || i % N == col ? float_of(QUIET_NAN) : wanted[i];
    }
    lmul_options paths[MAX_PATHS];
    for (size_t i = 0, count = available_paths(paths); i < count; i++) {
        float got[M * N];
        CHECK_OK(lmul_matmul(&config, &left, &right, 0, got, &paths[i]));
        CHECK_BITS(got, wanted, COUNT(got));
    }
}

TEST(a_cast_rounds_once) {
    CHECK_EQUAL(encode("paper-e4m3", 1.8131605), 0x3f);
    CHECK_EQUAL(encode("paper-e4m3,rounding=truncate", 1.87), 0x3e);
    CHECK_EQUAL(encode("paper-e4m3", 1.8125), 0x3e);
    CHECK_EQUAL(encode("paper-e4m3", 1.6875), 0x3e);
    /* A float32 on the way would make ties of these. */
    CHECK_EQUAL(encode("paper-e4m3", 1.8125 + 0x1p-50), 0x3f);
    CHECK_EQUAL(encode("paper-e4m3", 1.6875 - 0x1p-50), 0x3d);
    CHECK_EQUAL(encode("paper-e4m3", 0x1p-10 + 0x1p-60), 0x01);
    CHECK_EQUAL(encode("paper-bf16", 1 + 0x1p-8 + 0x1p-50), 0x3f81);
}

TEST(an_accumulator_rounds_once) {
    /* 17/16 squared is a tie in bf16, which only the tiny first term breaks. */
    const float a[] = {0x1p-40F, 1.0625F};
    const float b[] = {1, 1.0625F};
    CHECK_EQUAL(product("exact-bf16,accumulator=bf16", a, b, 2), 0x3f910000);
    CHECK_EQUAL(product("exact-bf16,accumulator=bf16", a + 1, b + 1, 1), 0x3f900000);
}

TEST(cancellation_gives_plus_zero) {
    const float ones[] = {1, 1};
    const float signs[] = {-1, 1, -1};
    float across_groups[17] = {-3};
    float factors[17] = {5};
    across_groups[16] = 3;
    factors[16] = 5;
    for (size_t i = 0; lmul_config_name(i) != NULL; i++) {
        CHECK_EQUAL(product(lmul_config_name(i), signs, ones, 2), 0);
        CHECK_EQUAL(product(lmul_config_name(i), signs + 1, ones, 2), 0);
        CHECK_EQUAL(product(lmul_config_name(i), across_groups, factors, 17), 0);
    }
    CHECK_EQUAL(product("paper-e4m3,accumulator=e4m3", signs, ones, 2), 0);
}

/* A job that is open keeps its own settings while others come and go. */
TEST(each_job_keeps_its_own_settings) {
    float one = 1;
    lmul_tensor x = matrix(&one, 1, 1);
    lmul_geometry geometry = {.rows = 1, .cols = 1};
    lmul_config config;
    lmul_weights *weights[2];
    lmul_stream *streams[2];
    for (int i = 0; i < 2; i++) {
        config = config_named(i == 0 ? "paper-bf16" : "paper-e4m3");
        CHECK_OK(lmul_weights_create(&config, &x, NULL, &weights[i]));
        CHECK_OK(lmul_stream_matmul(&config, &geometry, &x, &x, i == 0 ? -3 : 5, &streams[i]));
    }
    one = 2;
    memset(&config, 0, sizeof config);
    for (int i = 0; i < 2; i++) {
        float c = 0;
        uint8_t tdata[4];
        lmul_sideband sideband;
        CHECK_OK(lmul_matmul_weights(&x, weights[i], i, &c, NULL));
        CHECK_EQUAL(bits_of(c), bits_of(i == 0 ? 2.125F : 4.5F));
        CHECK_OK(lmul_stream_pack(streams[i], 0, tdata, &sideband));
        CHECK_EQUAL(sideband.tuser, i == 0 ? 0xfd : 5);
        CHECK_EQUAL(tdata[1], i == 0 ? 0x3f : 0x38);
        lmul_weights_free(weights[i]);
        lmul_stream_free(streams[i]);
    }
}

TEST(every_format_works) {
    for (int exp_bits = 2; exp_bits <= 15; exp_bits++) {
        for (int man_bits = 1; man_bits <= 52 && exp_bits + man_bits < 64; man_bits++) {
            note("e%dm%d", exp_bits, man_bits);
            lmul_config config = config_named("paper-bf16");
            config.input = (lmul_format){exp_bits, man_bits};
            double wanted = -1 - ldexp(1, man_bits <= 3 ? -man_bits : man_bits == 4 ? -3 : -4);
            uint64_t codes[3];
            double value = 0;
            CHECK_OK(lmul_encode(config.input, config.rounding, 1, &codes[0]));
            CHECK_OK(lmul_encode(config.input, config.rounding, -1, &codes[1]));
            CHECK_OK(lmul_unit(&config, codes[0], codes[1], &codes[2]));
            CHECK_OK(lmul_decode(config.input, codes[2], &value));
            CHECK(value == wanted);
            if (exp_bits <= 8 && man_bits <= 23) {
                float operands[] = {1, -1, 0};
                lmul_tensor a = matrix(&operands[0], 1, 1);
                lmul_tensor b = matrix(&operands[1], 1, 1);
                CHECK_OK(lmul_matmul(&config, &a, &b, 0, &operands[2], NULL));
                CHECK(operands[2] == wanted);
            }
        }
    }
}

TEST(int8_matmul_is_exact) {
    const int8_t a[] = {-128, 127, 3, 0, -1, 2};
    const int8_t b[] = {-128, 1, 127, 2, -5, 3};
    const int32_t wanted[] = {32498, 135, -137, 4};
    int32_t c[4];
    CHECK_OK(lmul_matmul_int8(a, b, 2, 3, 2, c));
    CHECK_BITS(c, wanted, COUNT(c));
}
