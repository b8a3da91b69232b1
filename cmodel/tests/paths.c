/* SPDX-License-Identifier: Apache-2.0
 *
 * Every path that the machine runs gives the plain path's bits, on any number of threads and in any
 * floating-point state, which it leaves as it was.
 */
#include <fenv.h>
#include <math.h>

#include "random.h"

#if defined(__x86_64__)
#include <xmmintrin.h>

static uint64_t control_word(void) {
    return _mm_getcsr();
}

/* Flush to zero, and read subnormals as zero; or trap on everything. */
static void set_extra_modes(bool flush, bool trap) {
    _mm_setcsr((_mm_getcsr() | (flush ? 0x8040U : 0)) & ~(trap ? 0x1f80U : 0));
}
#elif defined(__aarch64__)
static uint64_t control_word(void) {
    uint64_t fpcr = 0;
    __asm__ volatile("mrs %0, fpcr" : "=r"(fpcr));
    return fpcr;
}

/* Flush to zero and default NaNs; or trap on everything, where the processor can. */
static void set_extra_modes(bool flush, bool trap) {
    uint64_t fpcr = control_word() | (flush ? 3U << 24 : 0) | (trap ? 0x1f00U : 0);
    __asm__ volatile("msr fpcr, %0" : : "r"(fpcr));
}
#else
static uint64_t control_word(void) {
    return (uint64_t)fegetround();
}

static void set_extra_modes(bool flush, bool trap) {
    (void)flush;
    (void)trap;
}
#endif

typedef struct job {
    lmul_config config;
    lmul_tensor a, b;
    int result_exp;
    lmul_attention_job attention;
    lmul_weights *weights;
} job;

typedef lmul_status operation(const job *work, float *out, const lmul_options *options);

static void run_in_random_modes(operation *run, const job *work, float *out,
                                const lmul_options *options) {
    static const int roundings[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
    fenv_t usual;
    CHECK(fegetenv(&usual) == 0 && feclearexcept(FE_ALL_EXCEPT) == 0);
    CHECK(fesetround(roundings[random_between(0, COUNT(roundings) - 1)]) == 0);
    bool flush = one_in(2);
    set_extra_modes(flush, one_in(4));
    uint64_t before = control_word();
    lmul_status status = run(work, out, options);
    uint64_t after = control_word();
    int flags = fetestexcept(FE_ALL_EXCEPT);
    CHECK(fesetenv(&usual) == 0);
    CHECK_OK(status);
    CHECK_EQUAL(after, before);
    CHECK_EQUAL(flags, 0);
}

/* `run` on each path against `reference` on the plain one. */
static void compare_paths(operation *reference, operation *run, const job *work, size_t count) {
    lmul_options paths[MAX_PATHS];
    size_t path_count = available_paths(paths);
    float *wanted = allocate(count, sizeof *wanted);
    run_in_random_modes(reference, work, wanted, &paths[0]);
    for (size_t i = run == reference; i < path_count; i++) {
        float *got = allocate(count, sizeof *got);
        paths[i].threads = random_between(0, 5);
        note("instruction set %d, %d threads", (int)paths[i].isa, paths[i].threads);
        run_in_random_modes(run, work, got, &paths[i]);
        CHECK_BITS(got, wanted, count);
    }
}

static lmul_status matmul(const job *work, float *out, const lmul_options *options) {
    return lmul_matmul(&work->config, &work->a, &work->b, work->result_exp, out, options);
}

static lmul_status matmul_weights(const job *work, float *out, const lmul_options *options) {
    return lmul_matmul_weights(&work->a, work->weights, work->result_exp, out, options);
}

static void sometimes_blocks(const job *work, int chances, lmul_tensor *x) {
    if (work->config.packing == LMUL_PACKING_LOG8 && one_in(chances)) {
        *x = random_blocks(x->batch, x->rows, x->cols);
    }
}

/* Returns the number of results. */
static size_t random_product(job *work, size_t batch, size_t m, size_t k, size_t n) {
    work->a = random_operand(&work->config, one_in(3) ? 1 : batch, m, k);
    work->b = random_tensor(&work->config, one_in(3) ? 1 : batch, k, n);
    if (work->config.packing != LMUL_PACKING_NONE && one_in(3)) {
        work->b = lmul_tensor_transposed(random_packed(&work->config, work->b.batch, n, k));
    }
    sometimes_blocks(work, 4, &work->a);
    lmul_tensor columns = lmul_tensor_transposed(work->b);
    sometimes_blocks(work, 2, &columns);
    work->b = lmul_tensor_transposed(columns);
    work->result_exp = one_in(3) ? random_between(LMUL_MIN_RESULT_EXP, LMUL_MAX_RESULT_EXP) : 0;
    note("result_exp %d", work->result_exp);
    return (work->a.batch == 1 ? work->b.batch : work->a.batch) * m * n;
}

static size_t ragged_product(job *work) {
    size_t k = random_size(one_in(6) ? 700 : 70);
    size_t m = random_size(k > 70 ? 9 : 20);
    size_t n = random_size(k > 70 ? 18 : 70);
    return random_product(work, one_in(4) ? random_size(3) : 1, m, k, n);
}

PROPERTY(paths_agree_on_matmul, 6000) {
    job work = {.config = random_any_config()};
    size_t count = ragged_product(&work);
    compare_paths(matmul, matmul, &work, count);
}

/* These have kernels of their own. */
PROPERTY(paths_agree_on_dense_log8, 1000) {
    job work = {.config = config_named("dense-log8")};
    work.config.guard_bits = one_in(2) ? random_between(0, 8) : work.config.guard_bits;
    size_t count = one_in(100) ? random_product(&work, 1, 131, 40, 35) : ragged_product(&work);
    compare_paths(matmul, matmul, &work, count);
}

/* With one value in a row, each result is one lane. */
TEST(paths_agree_on_every_pair_of_log8_codes) {
    enum { CODES = 256 };
    uint8_t(*blocks)[LMUL_LOG8_BYTES] = allocate(CODES, sizeof *blocks);
    for (size_t code = 0; code < CODES; code++) {
        blocks[code][0] = (uint8_t)code;
        blocks[code][LMUL_BLOCK] = 127;
    }
    lmul_blocks all = {blocks[0], 1, CODES, 1, 0, sizeof *blocks, LMUL_BLOCKS_LOG8, {0}, {0}};
    job work = {.config = config_named("dense-log8"), .a = lmul_tensor_blocks(&all)};
    work.b = lmul_tensor_transposed(work.a);
    compare_paths(matmul, matmul, &work, (size_t)CODES * CODES);
}

/* Each shape is split into blocks or chunks in another way. */
PROPERTY(paths_agree_on_large_matmul, 30) {
    static const size_t shapes[][3] = {
        {1100, 20, 40}, {3, 270, 1100}, {150, 300, 130}, {2, 70000, 3}, {1, 600, 1030}};
    job work = {.config = random_any_config()};
    const size_t *shape = shapes[random_between(0, COUNT(shapes) - 1)];
    size_t count = random_product(&work, 2, shape[0], shape[1], shape[2]);
    compare_paths(matmul, matmul, &work, count);
}

/* The paper's quickest kernel lets products with zero vanish in the rounding. This aims at the
 * edge of its range: long runs of large values times zero, then small products that cancel. */
PROPERTY(paths_agree_on_zeros_beside_wide_ranges, 1500) {
    enum { M = 2, N = 4 };
    job work = {.config = config_named(one_in(2) ? "paper-bf16" : "paper-bf16,input=fp32")};
    size_t k = (size_t)random_between(4, 600);
    float *operands[] = {allocate(M * k, sizeof(float)), allocate(N * k, sizeof(float))};
    size_t run = (size_t)random_between(0, (int)k - 3);
    size_t zero_side = one_in(2);
    for (size_t side = 0; side < 2; side++) {
        int top = random_between(-60, 60);
        int bottom = top - random_between(10, 60);
        for (size_t i = 0; i < (side == 0 ? M : N) * k; i++) {
            bool small = i % k >= run && i % k < run + 3;
            float value = 1 + ldexpf((float)random_between(0, 1), -work.config.input.man_bits);
            value = small ? ldexpf(one_in(2) ? value : -value, bottom) : ldexpf(1.99F, top);
            operands[side][i] =
                !small && side == (i % k + 1 == k ? !zero_side : zero_side) ? 0 : value;
        }
    }
    work.a = matrix(operands[0], M, k);
    work.b = lmul_tensor_transposed(matrix(operands[1], N, k));
    compare_paths(matmul, matmul, &work, (size_t)M * N);
}

/* A sum rounded to fp32 and then to the accumulator goes wrong beside a tie. In each row here the
 * first term is tiny, or the second is about half of the first's last bit. */
PROPERTY(paths_agree_on_ties_of_narrow_accumulators, 2000) {
    enum { M = 48, N = 16, K = 2 };
    job work = {.config = config_named(one_in(2) ? "paper-bf16,offset_exp=none" : "exact-bf16")};
    int input_bits = work.config.input.man_bits = random_between(1, one_in(2) ? 11 : 23);
    int exp_bits = work.config.accumulator.exp_bits = random_between(4, 8);
    int man_bits = work.config.accumulator.man_bits = random_between(1, one_in(2) ? 11 : 23);
    note("product %d, e8m%d into e%dm%d", (int)work.config.product, input_bits, exp_bits, man_bits);
    float *a = gaussians((size_t)M * K);
    float *b = gaussians((size_t)K * N);
    int top = random_between(0, 1 << (exp_bits - 2));
    b[0] = b[N] = 1;
    for (size_t i = 0; i < M; i++) {
        float *row = a + i * K;
        if (one_in(2)) {
            row[0] = 1;
            row[1] = 1 + ldexpf(1, -random_between(1, input_bits));
        }
        bool tiny_first = one_in(2);
        row[0] = ldexpf(row[0], tiny_first ? top - random_between(20, 28) : top);
        row[1] = ldexpf(row[1], tiny_first ? top : top - man_bits - 1);
    }
    work.a = matrix(a, M, K);
    work.b = matrix(b, K, N);
    compare_paths(matmul, matmul, &work, (size_t)M * N);
}

PROPERTY(packed_weights_agree_on_every_path, 750) {
    job work = {.config = random_any_config()};
    size_t count = one_in(50) ? random_product(&work, 2, 2, 270, 530) : ragged_product(&work);
    lmul_options packer = random_path();
    CHECK_OK(lmul_weights_create(&work.config, &work.b, &packer, &work.weights));
    compare_paths(matmul, matmul_weights, &work, count);
    lmul_weights_free(work.weights);
}

static lmul_status attention(const job *work, float *out, const lmul_options *options) {
    return lmul_attention(&work->config, &work->attention, out, options);
}

static void compare_attention(job *work, size_t queries, size_t keys, size_t dim) {
    lmul_attention_job *made = &work->attention;
    *made = random_attention_job(&work->config, queries, keys, dim);
    sometimes_blocks(work, 4, &made->q);
    sometimes_blocks(work, 4, &made->k);
    sometimes_blocks(work, 4, &made->v);
    if (one_in(3)) {
        lmul_config any_value = config_named("exact-fp32");
        made->bias = random_tensor(&any_value, one_in(2) ? 1 : made->q.batch, queries, keys);
    }
    if (one_in(4)) {
        made->softcap = random_between(1, 100000) / 1000.0;
        made->softcap = ldexp(made->softcap, one_in(5) ? random_between(-1000, 1000) : 0);
        note("soft cap %a", made->softcap);
    }
    if (one_in(4)) {
        made->v = random_operand(&work->config, made->k.batch, keys, random_size(80));
    }
    compare_paths(attention, attention, work, made->q.batch * queries * made->v.cols);
}

PROPERTY(paths_agree_on_attention, 3000) {
    job work = {.config = random_any_config()};
    size_t queries = random_size(14);
    size_t keys = random_size(150);
    compare_attention(&work, queries, keys, random_size(one_in(5) ? 80 : 12) + 1);
}

PROPERTY(paths_agree_on_large_attention, 24) {
    static const size_t shapes[][3] = {{600, 40, 5}, {130, 130, 16}, {2, 2500, 8}, {3, 70, 300}};
    job work = {.config = random_any_config()};
    const size_t *shape = shapes[random_between(0, COUNT(shapes) - 1)];
    work.config.key_block = one_in(3) ? 1024 : work.config.key_block;
    compare_attention(&work, shape[0], shape[1], shape[2]);
}

static void random_elements(job *work) {
    size_t batch = random_size(3);
    size_t cols = random_size(one_in(30) ? 9000 : 70);
    size_t rows = random_size(cols > 70 ? 2 : one_in(20) ? 300 : 12);
    work->config = random_any_config();
    work->a = random_tensor(&work->config, batch, rows, cols);
    work->b = random_tensor(&work->config, batch, rows, cols);
}

static lmul_status multiply(const job *work, float *out, const lmul_options *options) {
    return lmul_multiply(&work->config, &work->a, &work->b, out, options);
}

PROPERTY(paths_agree_on_multiply, 4500) {
    job work = {0};
    random_elements(&work);
    compare_paths(multiply, multiply, &work, count_of(&work.a));
}

/* Gives the two counts, the values and the codes. */
static lmul_status cast(const job *work, float *out, const lmul_options *options) {
    lmul_cast_counts counts = {0, 0};
    uint32_t *words = (uint32_t *)out;
    lmul_status status = lmul_cast(&work->config, &work->a, words + 2 + count_of(&work->a), out + 2,
                                   &counts, options);
    words[0] = (uint32_t)counts.saturated;
    words[1] = (uint32_t)counts.flushed;
    return status;
}

PROPERTY(paths_agree_on_cast, 4500) {
    job work = {0};
    random_elements(&work);
    compare_paths(cast, cast, &work, 2 + 2 * count_of(&work.a));
}

PROPERTY(paths_agree_on_the_values_of_codes, 500) {
    job work = {.config = random_packed_config()};
    size_t rows = random_size(20);
    work.a = random_packed(&work.config, 2, rows, random_size(600));
    sometimes_blocks(&work, 2, &work.a);
    compare_paths(cast, cast, &work, 2 + 2 * count_of(&work.a));
}

/* Column j of b and row i of a each hold one code, so no rounding but the lane's touches a result.
 */
PROPERTY(paths_agree_on_every_pair_of_packed_codes, 60) {
    job work = {.config = random_packed_config()};
    uint8_t codes[256];
    uint8_t scales[256];
    size_t count = 0;
    lmul_packed packed = {codes, scales, 1, 1, 1, work.config.packing, {0}};
    memset(scales, 127, sizeof scales);
    for (int code = 0; code < 256; code++) {
        float value = 0;
        codes[count] = (uint8_t)code;
        packed.codes = codes + count;
        count += lmul_packed_values(&packed, &value, NULL) == LMUL_OK;
    }
    CHECK(count >= 63);
    packed.codes = codes;
    packed.rows = count;
    work.a = lmul_tensor_packed(&packed);
    work.b = lmul_tensor_transposed(work.a);
    compare_paths(matmul, matmul, &work, count * count);
}

PROPERTY(paths_agree_on_encoding_every_half_float, 40) {
    enum { CODES = 1 << 16 };
    uint16_t *codes = allocate(CODES, sizeof *codes);
    size_t step = 2 * (size_t)random_between(0, 40) + 1;
    for (size_t i = 0; i < CODES; i++) {
        codes[i] = (uint16_t)(i * step);
    }
    job work = {.config = random_packed_config()};
    work.a = lmul_tensor_contiguous(codes, one_in(2) ? LMUL_TYPE_F16 : LMUL_TYPE_BF16, 1, 1, CODES);
    compare_paths(cast, cast, &work, 2 + 2 * CODES);
}

PROPERTY(paths_agree_on_every_short_code, 40) {
    enum { CODES = 1 << 16 };
    uint16_t *codes = allocate(CODES, sizeof *codes);
    for (size_t i = 0; i < CODES; i++) {
        codes[i] = (uint16_t)i;
    }
    job work = {0};
    uint64_t nan = 0;
    do {
        work.config = random_any_config();
    } while (lmul_encode(work.config.input, work.config.rounding, NAN, &nan) != LMUL_OK);
    work.a = lmul_tensor_contiguous(codes, one_in(2) ? LMUL_TYPE_F16 : LMUL_TYPE_BF16, 1, 1, CODES);
    compare_paths(cast, cast, &work, 2 + 2 * CODES);

    /* Every pair of 8-bit codes. */
    work.a =
        lmul_tensor_contiguous(codes, one_in(2) ? LMUL_TYPE_E4M3 : LMUL_TYPE_E5M2, 1, 256, 256);
    work.a.row_stride = 0;
    work.a.col_stride = sizeof *codes;
    work.b = lmul_tensor_transposed(work.a);
    compare_paths(multiply, multiply, &work, CODES);
}
