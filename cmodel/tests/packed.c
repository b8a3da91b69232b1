/* SPDX-License-Identifier: Apache-2.0
 *
 * Packed tensors: they stand in for their values, and a wrong one is refused.
 */
#include <math.h>

#include "random.h"

static lmul_packed *pack(const lmul_config *config, lmul_tensor x, lmul_cast_counts *counts) {
    uint8_t *codes = allocate(count_of(&x), 1);
    uint8_t *scales = allocate(x.batch * x.rows * ((x.cols + LMUL_BLOCK - 1) / LMUL_BLOCK), 1);
    lmul_options path = random_path();
    CHECK_OK(lmul_pack_tensor(config, &x, codes, scales, counts, &path));
    lmul_packed *packed = allocate(1, sizeof *packed);
    *packed = (lmul_packed){codes, scales, x.batch, x.rows, x.cols, config->packing, {0}};
    return packed;
}

static float *product(const lmul_config *config, lmul_tensor a, lmul_tensor b_columns) {
    lmul_tensor b = lmul_tensor_transposed(b_columns);
    float *c = allocate(a.batch * a.rows * b.cols, sizeof *c);
    lmul_options path = random_path();
    CHECK_OK(lmul_matmul(config, &a, &b, 0, c, &path));
    return c;
}

PROPERTY(packed_operands_give_the_bits_of_their_values, 300) {
    lmul_config config = random_packed_config();
    size_t m = random_size(9);
    size_t k = random_size(100);
    size_t n = random_size(20);
    lmul_tensor a = random_tensor(&config, 2, m, k);
    lmul_tensor b = random_tensor(&config, 2, n, k);
    lmul_tensor packed_a = lmul_tensor_packed(pack(&config, a, NULL));
    lmul_tensor packed_b = lmul_tensor_packed(pack(&config, b, NULL));
    /* A view may leave out the last rows of each matrix. */
    a.rows = packed_a.rows = m - (m > 1 && one_in(2));
    const float *wanted = product(&config, a, b);
    CHECK_BITS(product(&config, packed_a, packed_b), wanted, 2 * a.rows * n);
}

PROPERTY(a_short_last_block_acts_as_if_zeros_filled_it, 100) {
    enum { ROWS = 3, WIDTH = 2 * LMUL_BLOCK };
    lmul_config config = random_packed_config();
    size_t k = (size_t)random_between(1, WIDTH);
    float *values = gaussians((size_t)ROWS * WIDTH);
    lmul_tensor x = matrix(values, ROWS, WIDTH);
    x.cols = k;
    const float *wanted = product(&config, x, x);
    for (size_t row = 0; row < ROWS; row++) {
        memset(values + row * WIDTH + k, 0, (WIDTH - k) * sizeof *values);
    }
    x.cols = WIDTH;
    CHECK_BITS(product(&config, x, x), wanted, (size_t)ROWS * ROWS);
}

PROPERTY(packing_counts_what_it_loses_and_spoils_only_one_block, 10) {
    lmul_config config = config_named("dense-log8");
    float x[3 * LMUL_BLOCK] = {1, 0x1p-7F, 0x1p-9F, 0x1p-127F, [32] = 1, NAN, [64] = 0x1.ffp127F};
    lmul_cast_counts counts;
    const lmul_packed *packed = pack(&config, matrix(x, 1, COUNT(x)), &counts);
    CHECK(counts.flushed == 2 && counts.saturated == 1);
    CHECK(packed->scales[0] == 127 && packed->scales[1] == 255 && packed->scales[2] == 254);
    CHECK_OK(lmul_packed_values(packed, x, NULL));
    CHECK(x[0] == 1 && x[1] > 0x1p-7F && x[2] == 0 && isfinite(x[64]));
    CHECK(isnan(x[32]) && isnan(x[63]));
}

enum { ROWS = 4, COLS = 40 };

static void expect(const char *config_name, lmul_tensor x, lmul_status wanted) {
    lmul_config config = config_named(config_name);
    lmul_tensor b = lmul_tensor_transposed(x);
    lmul_attention_job job = {.q = x, .k = x, .v = x};
    lmul_geometry geometry = {.rows = 2, .cols = 2};
    void *out = allocate((size_t)ROWS * COLS, sizeof(float));
    CHECK_EQUAL(lmul_cast(&config, &x, NULL, out, NULL, NULL), wanted);
    CHECK_EQUAL(lmul_matmul(&config, &x, &b, 0, out, NULL), wanted);
    CHECK_EQUAL(lmul_attention(&config, &job, out, NULL), wanted);
    if (wanted != LMUL_OK) {
        CHECK_EQUAL(lmul_weights_create(&config, &b, NULL, out), wanted);
        CHECK_EQUAL(lmul_stream_matmul(&config, &geometry, &x, &b, 0, out), wanted);
        CHECK(is_untouched(out, (size_t)ROWS * COLS * sizeof(float)));
    }
}

/* Changes a legal tensor `x`, a view of `*p`, by the statements that follow. */
#define EXPECT(name, status, ...)                                                                  \
    do {                                                                                           \
        lmul_config config = config_named(name);                                                   \
        lmul_packed *p = pack(&config, matrix(gaussians((size_t)ROWS * COLS), ROWS, COLS), NULL);  \
        lmul_tensor x = lmul_tensor_packed(p);                                                     \
        const char *used = name;                                                                   \
        __VA_ARGS__;                                                                               \
        note("%s", #__VA_ARGS__);                                                                  \
        expect(used, x, status);                                                                   \
    } while (0)
#define LAST_CODE ((uint8_t *)p->codes)[ROWS * COLS - 1]

TEST(bad_packed_tensors_are_refused) {
    EXPECT("dense-log8", LMUL_OK, LAST_CODE = 0x80);
    EXPECT("dense-log8", LMUL_OK, x.rows = 2, x.row_stride *= 2);
    EXPECT("mxfp8", LMUL_OK, used = "mxfp8-cut");
    EXPECT("dense-log8", LMUL_ERROR_PACKED, used = "dense-bf16");
    EXPECT("dense-log8", LMUL_ERROR_PACKED, used = "mxint8");
    EXPECT("dense-log8", LMUL_ERROR_PACKED, x = lmul_tensor_transposed(x));
    EXPECT("dense-log8", LMUL_ERROR_PACKED, x.cols = LMUL_BLOCK);
    EXPECT("dense-log8", LMUL_ERROR_PACKED, x.rows++);
    EXPECT("dense-log8", LMUL_ERROR_PACKED, x.batch++);
    EXPECT("dense-log8", LMUL_ERROR_PACKED, x.row_stride = -COLS);
    EXPECT("dense-log8", LMUL_ERROR_PACKED, x.row_stride = LMUL_BLOCK);
    EXPECT("mxfp8", LMUL_ERROR_PACKED, LAST_CODE = 0xff);
    EXPECT("mxfp6", LMUL_ERROR_PACKED, LAST_CODE = 0x40);
    EXPECT("mxint8", LMUL_ERROR_PACKED, LAST_CODE = 0x80);
    EXPECT("block-int7", LMUL_ERROR_PACKED, LAST_CODE = 0x40);
    EXPECT("dense-log8", LMUL_ERROR_ARGUMENT, p->codes = NULL);
    EXPECT("dense-log8", LMUL_ERROR_ARGUMENT, p->scales = NULL);
    EXPECT("dense-log8", LMUL_ERROR_ARGUMENT, p->reserved[4] = 1);
    EXPECT("dense-log8", LMUL_ERROR_ARGUMENT, p->packing = (lmul_packing)99);
    EXPECT("dense-log8", LMUL_ERROR_ARGUMENT, x = lmul_tensor_packed(NULL));
    EXPECT("dense-log8", LMUL_ERROR_TOO_LARGE, p->batch = SIZE_MAX / 4);
}

TEST(calls_that_make_no_sense_for_blocks_are_refused) {
    lmul_config log8 = config_named("dense-log8");
    lmul_config bf16 = config_named("dense-bf16");
    lmul_tensor values = matrix(gaussians(4), 2, 2);
    lmul_tensor x = lmul_tensor_packed(pack(&log8, values, NULL));
    void *out = allocate(4, sizeof(uint64_t));
    CHECK_EQUAL(lmul_pack_tensor(&bf16, &values, out, out, NULL, NULL), LMUL_ERROR_PACKED);
    CHECK_EQUAL(lmul_pack_tensor(&log8, &values, NULL, out, NULL, NULL), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_pack_tensor(&log8, &values, out, NULL, NULL, NULL), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_pack_tensor(&log8, NULL, out, out, NULL, NULL), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_packed_values(NULL, out, NULL), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_packed_values(x.data, NULL, NULL), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_matmul(&log8, &x, &x, 0, out, NULL), LMUL_ERROR_PACKED);
    CHECK_EQUAL(lmul_multiply(&log8, &values, &x, out, NULL), LMUL_ERROR_PACKED);
    CHECK_EQUAL(lmul_unit(&log8, 1, 1, out), LMUL_ERROR_CONFIG);
    lmul_attention_job job = {.q = x, .k = x, .v = x, .bias = x};
    CHECK_EQUAL(lmul_attention(&log8, &job, out, NULL), LMUL_ERROR_ARGUMENT);

    lmul_geometry lanes = {.cols = 8};
    CHECK_EQUAL(lmul_stream_encoder(&bf16, &lanes, &values, out), LMUL_ERROR_NOT_IN_HARDWARE);
    CHECK_EQUAL(lmul_stream_encoder(&log8, &lanes, &x, out), LMUL_ERROR_NOT_IN_HARDWARE);
    lanes.cols = 3;
    CHECK_EQUAL(lmul_stream_encoder(&log8, &lanes, &values, out), LMUL_ERROR_GEOMETRY);
    CHECK(is_untouched(out, 4 * sizeof(uint64_t)));
    CHECK(lmul_packing_name(LMUL_PACKING_NONE) == NULL &&
          lmul_packing_name((lmul_packing)99) == NULL);
}

/* Block number `index` of a packed row, as the encoder sends it and the array takes it. */
static void check_block(const uint8_t *bytes, const lmul_packed *packed, size_t row, size_t index) {
    for (size_t i = 0, col = index * LMUL_BLOCK; i < LMUL_BLOCK; i++, col++) {
        CHECK_EQUAL(bytes[i], col < packed->cols ? packed->codes[row * packed->cols + col] : 0);
    }
    size_t blocks = (packed->cols + LMUL_BLOCK - 1) / LMUL_BLOCK;
    CHECK_EQUAL(bytes[LMUL_BLOCK], packed->scales[row * blocks + index]);
}

PROPERTY(the_encoders_output_beats_are_the_arrays_groups, 50) {
    enum { GROUP = LMUL_BLOCK + 1 };
    lmul_config config = config_named("dense-log8");
    size_t k = 1 + random_size(100);
    lmul_tensor x = matrix(gaussians(2 * k), 2, k);
    lmul_tensor b = lmul_tensor_transposed(x);
    const lmul_packed *packed = pack(&config, x, NULL);
    float *values = allocate(2 * k, sizeof *values);
    CHECK_OK(lmul_packed_values(packed, values, NULL));

    lmul_geometry lanes = {.cols = 1 << random_between(0, 5)};
    lmul_geometry grid = {.rows = 2, .cols = 2};
    lmul_stream *encoder = NULL;
    lmul_stream *array = NULL;
    CHECK_OK(lmul_stream_encoder(&config, &lanes, &x, &encoder));
    CHECK_OK(lmul_stream_matmul(&config, &grid, &x, &b, 0, &array));
    size_t blocks = lmul_stream_measure(array).input_beats;
    CHECK_EQUAL(lmul_stream_measure(array).input_bytes, 4 * GROUP);
    CHECK_EQUAL(lmul_stream_measure(encoder).output_beats, 2 * blocks);
    float *unpacked = allocate(2 * k, sizeof *unpacked);
    for (size_t beat = 0; beat < 2 * blocks; beat++) {
        uint8_t tdata[4 * GROUP];
        lmul_sideband sideband;
        size_t row = beat / blocks;
        CHECK_OK(lmul_stream_pack(array, beat % blocks, tdata, &sideband));
        check_block(tdata + row * GROUP, packed, row, beat % blocks);
        check_block(tdata + (2 + row) * GROUP, packed, row, beat % blocks);
        CHECK_OK(lmul_stream_expect(encoder, beat, values, tdata, NULL, &sideband));
        check_block(tdata, packed, row, beat % blocks);
        CHECK_EQUAL(sideband.tlast, beat % blocks == blocks - 1);
        CHECK_OK(lmul_stream_unpack(encoder, beat, tdata, sideband, unpacked));
    }
    CHECK_BITS(unpacked, values, 2 * k);
    lmul_stream_free(encoder);
    lmul_stream_free(array);
}
