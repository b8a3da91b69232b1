/* SPDX-License-Identifier: Apache-2.0
 *
 * Splits: who gets the lanes, that the exact product stays, and that the error falls.
 */
#include <fenv.h>
#include <math.h>

#include "check.h"

static lmul_split planned(const char *name, const float *importance, size_t depth, size_t extra) {
    lmul_config config = config_named(name);
    lmul_split_lane *lanes = allocate(depth + extra, sizeof *lanes);
    CHECK_OK(lmul_split_plan(&config, importance, depth, extra, lanes));
    return (lmul_split){.lanes = lanes, .depth = depth, .extra = extra};
}

TEST(lanes_go_where_they_save_most) {
    /* The last channel's lanes save 12, 2.2 and 0.78; the first channel's first saves 0.75. */
    const float importance[] = {1, 0, 4};
    const uint32_t channels[] = {0, 1, 2, 0, 2, 2, 2};
    lmul_split split = planned("dense-log8", importance, 3, 4);
    for (size_t i = 0; i < COUNT(channels); i++) {
        CHECK_EQUAL(split.lanes[i].channel, channels[i]);
    }
    CHECK(split.lanes[1].input_gain == 1 && split.lanes[1].weight_gain == 1);
    CHECK(fabs(split.lanes[0].input_gain - 1 / (1 + sqrt(2))) < 1e-7);
    CHECK(fabs(split.lanes[3].weight_gain - exp2(1.0 / 32)) < 1e-7);

    const float none[3] = {0};
    split = planned("dense-log8", none, 3, 3);
    for (size_t i = 0; i < 6; i++) {
        CHECK_EQUAL(split.lanes[i].channel, i % 3);
    }
}

/* The RMS relative error of single products, each spread over `copies` lanes. */
static double error_with(const char *name, size_t copies) {
    enum { SIDE = 96 };
    const float one = 1;
    float values[SIDE];
    for (size_t i = 0; i < SIDE; i++) {
        values[i] = (float)exp2(fmod((double)i * 0.618034, 1));
    }
    lmul_config config = config_named(name);
    lmul_split split = planned(name, &one, 1, copies - 1);
    lmul_tensor column = matrix(values, SIDE, 1);
    float *x = allocate(SIDE * copies, sizeof *x);
    float *w = allocate(SIDE * copies, sizeof *w);
    float *y = allocate((size_t)SIDE * SIDE, sizeof *y);
    CHECK_OK(lmul_split_check(&split));
    CHECK_OK(lmul_split_inputs(&split, &column, x));
    CHECK_OK(lmul_split_weights(&split, &column, w));
    lmul_tensor a = matrix(x, SIDE, copies);
    lmul_tensor b = lmul_tensor_transposed(matrix(w, SIDE, copies));
    CHECK_OK(lmul_matmul(&config, &a, &b, 0, y, NULL));
    double sum = 0;
    for (size_t i = 0; i < SIDE; i++) {
        for (size_t j = 0; j < SIDE; j++) {
            sum += pow(y[i * SIDE + j] / ((double)values[i] * values[j]) - 1, 2);
        }
    }
    return sqrt(sum) / SIDE;
}

TEST(copies_cancel_each_others_errors) {
    /* Independent errors would fall only as the root of the number of copies. */
    for (size_t copies = 2; copies <= 16; copies++) {
        note("%zu copies", copies);
        CHECK(error_with("dense-log8", copies) <
              0.8 * error_with("dense-log8", 1) / sqrt((double)copies));
        CHECK(error_with("exact-fp32", copies) < 1e-6);
    }
    const char *others[] = {"mxfp8", "mxint8", "dense-bf16", "paper-bf16"};
    for (size_t i = 0; i < COUNT(others); i++) {
        note("%s", others[i]);
        CHECK(error_with(others[i], 8) < 0.6 * error_with(others[i], 1));
    }
}

TEST(a_split_reads_any_type_and_stride_in_any_rounding_mode) {
    const float importance[] = {1, 3};
    const float values[] = {1, -2, 3, 5, 7, 11, 13, -17};
    const int64_t backwards[] = {-17, 13, 11, 7, 5, 3, -2, 1};
    lmul_tensor plain = lmul_tensor_contiguous(values, LMUL_TYPE_F32, 2, 2, 2);
    lmul_tensor reversed = {backwards + 7, LMUL_TYPE_I64, 2, 2, 2, -4, -2, -1};
    float wanted[4 * 7];
    float got[4 * 7];
    lmul_split split = planned("dense-log8", importance, 2, 5);
    CHECK_OK(lmul_split_inputs(&split, &plain, wanted));
    CHECK(wanted[3 * 7 + 1] == -17 * split.lanes[1].input_gain);

    fesetround(FE_UPWARD);
    split = planned("dense-log8", importance, 2, 5);
    CHECK_OK(lmul_split_inputs(&split, &reversed, got));
    CHECK_EQUAL(fegetround(), FE_UPWARD);
    fesetround(FE_TONEAREST);
    CHECK_BITS(got, wanted, COUNT(got));
}

TEST(bad_splits_are_refused) {
    lmul_config config = config_named("dense-log8");
    void *out = allocate(8, sizeof(lmul_split_lane));
    const float bad[] = {NAN, INFINITY, -1};
    for (size_t i = 0; i < COUNT(bad); i++) {
        const float importance[] = {1, bad[i]};
        CHECK_EQUAL(lmul_split_plan(&config, importance, 2, 2, out), LMUL_ERROR_IMPORTANCE);
    }
    const float values[] = {1, 2, 3};
    CHECK_EQUAL(lmul_split_plan(&config, values, 0, 2, out), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_split_plan(&config, values, 2, SIZE_MAX, out), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_split_plan(&config, NULL, 2, 2, out), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_split_plan(NULL, values, 2, 2, out), LMUL_ERROR_ARGUMENT);

    lmul_split_lane lanes[] = {{0, 0.5F, 1}, {1, 1, 1}, {0, 0.25F, 2}};
    lmul_split split = {.lanes = lanes, .depth = 2, .extra = 1};
    lmul_tensor fits = matrix(values, 1, 2);
    lmul_tensor wider = matrix(values, 1, 3);
    lmul_packed packed = {.batch = 1, .rows = 1, .cols = 2, .packing = LMUL_PACKING_LOG8};
    lmul_tensor codes = lmul_tensor_packed(&packed);
    CHECK_OK(lmul_split_check(&split));
    CHECK_EQUAL(lmul_split_inputs(&split, &wider, out), LMUL_ERROR_SPLIT);
    CHECK_EQUAL(lmul_split_weights(&split, &codes, out), LMUL_ERROR_SPLIT);
    CHECK_EQUAL(lmul_split_weights(&split, NULL, out), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_split_weights(NULL, &fits, out), LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_split_weights(&split, &fits, NULL), LMUL_ERROR_ARGUMENT);
    for (size_t i = 0; i < COUNT(bad); i++) {
        lanes[2].weight_gain = bad[i];
        CHECK_EQUAL(lmul_split_check(&split), LMUL_ERROR_SPLIT);
    }
    lanes[2].channel = 2;
    CHECK_EQUAL(lmul_split_inputs(&split, &fits, out), LMUL_ERROR_SPLIT);
    CHECK(is_untouched(out, 8 * sizeof(lmul_split_lane)));
}
