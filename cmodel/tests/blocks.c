/* SPDX-License-Identifier: Apache-2.0
 *
 * Blocks in memory as operands, and ggml's types. Python's tests have their values.
 */
#include "random.h"

enum { ROWS = 3, COLS = 64, Q4_0_BYTES = 18 };

/* The same codes and scales, as an lmul_packed. */
static lmul_tensor unpacked(const lmul_config *log8, const lmul_tensor *x) {
    uint8_t *codes = allocate(count_of(x), 1);
    uint8_t *scales = allocate(count_of(x), 1);
    CHECK_OK(lmul_pack_tensor(log8, x, codes, scales, NULL, NULL));
    lmul_packed *packed = allocate(1, sizeof *packed);
    *packed = (lmul_packed){codes, scales, x->batch, x->rows, x->cols, LMUL_PACKING_LOG8, {0}};
    return lmul_tensor_packed(packed);
}

static float *product(const lmul_config *config, lmul_tensor a, lmul_tensor columns) {
    lmul_tensor b = lmul_tensor_transposed(columns);
    lmul_options options = random_path();
    float *c = allocate(a.batch * a.rows * b.cols, sizeof *c);
    CHECK_OK(lmul_matmul(config, &a, &b, 0, c, &options));
    return c;
}

PROPERTY(blocks_stand_in_for_their_codes, 300) {
    lmul_config log8 = config_named(one_in(4) ? "dense-log8,dot=8" : "dense-log8");
    size_t cols = random_size(100);
    lmul_tensor a = random_blocks(2, random_size(4), cols);
    lmul_tensor b = random_blocks(one_in(2) ? 1 : 2, random_size(20), cols);
    b.rows -= b.rows > 1 && one_in(2);
    b.batch_stride = one_in(4) ? 0 : b.batch_stride;
    const float *wanted = product(&log8, unpacked(&log8, &a), unpacked(&log8, &b));
    CHECK_BITS(product(&log8, a, b), wanted, 2 * a.rows * b.rows);
}

PROPERTY(packed_blocks_stand_in_for_their_values, 300) {
    lmul_config log8 = config_named("dense-log8");
    size_t rows = random_size(9);
    lmul_tensor x = random_tensor(&log8, 2, rows, random_size(600));
    size_t bytes = lmul_blocks_row_bytes(LMUL_BLOCKS_LOG8, x.cols);
    uint8_t *data = allocate(2 * rows, bytes);
    lmul_options options = random_path();
    CHECK_OK(lmul_pack_blocks(&x, data, &options));
    for (size_t row = 1; row <= 2 * rows; row++) {
        for (size_t lane = x.cols % LMUL_BLOCK; lane % LMUL_BLOCK != 0; lane++) {
            CHECK_EQUAL(data[row * bytes - LMUL_LOG8_BYTES + lane], 0);
        }
    }
    lmul_blocks blocks = {data, 2, rows, x.cols, rows * bytes, bytes, LMUL_BLOCKS_LOG8, {0}, {0}};
    const float *wanted = product(&log8, x, x);
    CHECK_BITS(product(&log8, x, lmul_tensor_blocks(&blocks)), wanted, 2 * rows * rows);
}

PROPERTY(ggml_bytes_convert_alike_on_every_path, 100) {
    size_t types = 0;
    while (lmul_ggml_type_at(types) != NULL) {
        types++;
    }
    const lmul_ggml_type *type = lmul_ggml_type_at((size_t)random_between(0, (int)types - 1));
    size_t count = random_size(one_in(10) ? 300 : 9);
    size_t cols = count * type->block_values;
    uint8_t *data = allocate(count, type->block_bytes);
    for (size_t i = 0; i < count * type->block_bytes; i++) {
        data[i] = (uint8_t)random_bits();
    }
    size_t bytes = lmul_blocks_row_bytes(type->kind, cols);
    uint8_t *wanted = allocate(bytes, 1);
    uint8_t *got = allocate(bytes, 1);
    lmul_options plain = {.threads = 1, .isa = LMUL_ISA_PLAIN};
    lmul_options other = random_path();
    lmul_blocks blocks;
    CHECK_OK(lmul_pack_ggml(type->name, data, 1, cols, wanted, NULL, &plain));
    CHECK_OK(lmul_pack_ggml(type->name, data, count, type->block_values, got, &blocks, &other));
    CHECK(memcmp(got, wanted, bytes) == 0);
    CHECK(blocks.data == got && blocks.kind == type->kind && blocks.row_stride * count == bytes);
    CHECK(memcmp(blocks.codebook, type->codebook, sizeof blocks.codebook) == 0);
    CHECK_OK(lmul_ggml_values(type->name, data, 1, cols, allocate(cols, sizeof(float)), &other));
}

TEST(ggml_refusals_leave_the_output_untouched) {
    static const uint8_t data[ROWS * COLS / LMUL_BLOCK * Q4_0_BYTES];
    size_t bytes = ROWS * lmul_blocks_row_bytes(LMUL_BLOCKS_Q4, COLS);
    uint8_t *out = allocate(bytes, 1);
    CHECK_EQUAL(lmul_pack_ggml("Q3_K", data, ROWS, COLS, out, NULL, NULL), LMUL_ERROR_GGML_TYPE);
    CHECK_EQUAL(lmul_pack_ggml("Q4_0_4_4", data, 1, COLS, out, NULL, NULL), LMUL_ERROR_GGML_TYPE);
    CHECK_EQUAL(lmul_pack_ggml("Q4_K", data, ROWS, COLS, out, NULL, NULL), LMUL_ERROR_SHAPE);
    CHECK_EQUAL(lmul_pack_ggml(NULL, data, ROWS, COLS, out, NULL, NULL), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_pack_ggml("Q4_0", NULL, ROWS, COLS, out, NULL, NULL), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_pack_ggml("Q4_0", data, ROWS, COLS, NULL, NULL, NULL), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_pack_ggml("Q4_0", data, SIZE_MAX, COLS, out, NULL, NULL),
                LMUL_ERROR_TOO_LARGE);
    CHECK(is_untouched(out, bytes));
    CHECK_OK(lmul_pack_ggml("q4_0", NULL, 0, COLS, NULL, NULL, NULL));
    for (size_t i = 0; lmul_ggml_type_at(i) != NULL; i++) {
        CHECK(strstr(lmul_status_text(LMUL_ERROR_GGML_TYPE), lmul_ggml_type_at(i)->name) != NULL);
    }
}

TEST(blocks_are_refused_where_they_do_not_fit) {
    lmul_config log8 = config_named("dense-log8");
    lmul_config mxfp8 = config_named("mxfp8");
    lmul_tensor x = random_blocks(1, ROWS, COLS);
    float *out = allocate(2 * count_of(&x), sizeof *out);
    lmul_tensor views[] = {lmul_tensor_transposed(x), x, x, x};
    views[1].rows++;
    views[2].cols--;
    views[3].batch++;
    for (size_t i = 0; i < COUNT(views); i++) {
        CHECK_EQUAL(lmul_cast(&log8, &views[i], NULL, out, NULL, NULL), LMUL_ERROR_PACKED);
    }
    CHECK_EQUAL(lmul_cast(&mxfp8, &x, NULL, out, NULL, NULL), LMUL_ERROR_PACKED);
    CHECK_EQUAL(lmul_multiply(&log8, &x, &x, out, NULL), LMUL_ERROR_PACKED);

    const lmul_blocks *good = x.data;
    lmul_blocks bad[] = {*good, *good, *good, *good};
    bad[0].data = NULL;
    bad[1].kind = (lmul_block_kind)0;
    bad[2].reserved[6] = 1;
    bad[3].row_stride = SIZE_MAX;
    for (size_t i = 0; i < COUNT(bad); i++) {
        lmul_tensor view = lmul_tensor_blocks(&bad[i]);
        CHECK_EQUAL(lmul_cast(&log8, &view, NULL, out, NULL, NULL),
                    i < 3 ? LMUL_ERROR_ARGUMENT : LMUL_ERROR_TOO_LARGE);
    }
    CHECK(is_untouched(out, 2 * count_of(&x) * sizeof *out));
}
