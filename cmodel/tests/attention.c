/* SPDX-License-Identifier: Apache-2.0
 *
 * What attention promises, whatever its bits: masks that hide completely, and a true softmax.
 */
#include <math.h>

#include "random.h"

static float *attend(const lmul_config *config, const lmul_attention_job *job,
                     const lmul_options *path) {
    float *out = allocate(count_of(&job->q), sizeof *out);
    CHECK_OK(lmul_attention(config, job, out, path));
    return out;
}

static float *writable(const lmul_tensor *x) {
    return (float *)x->data;
}

static lmul_attention_job gaussian_job(size_t heads, size_t kv_heads, size_t queries, size_t keys,
                                       size_t dim) {
    lmul_attention_job job = {0};
    job.q = lmul_tensor_contiguous(NULL, LMUL_TYPE_F32, heads, queries, dim);
    job.k = job.v = lmul_tensor_contiguous(NULL, LMUL_TYPE_F32, kv_heads, keys, dim);
    job.q.data = gaussians(count_of(&job.q));
    job.k.data = gaussians(count_of(&job.k));
    job.v.data = gaussians(count_of(&job.v));
    return job;
}

/* The definition in docs/attention.md, apart from the bias. */
static bool sees(const lmul_attention_job *job, size_t head, size_t query, size_t key) {
    long distance = (long)query + (long)job->k.rows - (long)job->q.rows - (long)key;
    const ptrdiff_t *strides = job->mask_strides;
    ptrdiff_t at =
        (ptrdiff_t)head * strides[0] + (ptrdiff_t)query * strides[1] + (ptrdiff_t)key * strides[2];
    return !(job->causal && distance < 0) &&
           (job->window == 0 || (size_t)(distance < 0 ? -distance : distance) < job->window) &&
           (job->padding == NULL || job->padding[key] == 0) &&
           (job->mask == NULL || job->mask[at] != 0);
}

static float *values_of(lmul_tensor *x) {
    lmul_config fp32 = config_named("exact-fp32,rounding=truncate");
    float *values = allocate(count_of(x), sizeof *values);
    CHECK_OK(x->type == LMUL_TYPE_PACKED ? lmul_packed_values(x->data, values, NULL)
                                         : lmul_cast(&fp32, x, NULL, values, NULL, NULL));
    *x = lmul_tensor_contiguous(values, LMUL_TYPE_F32, x->batch, x->rows, x->cols);
    return values;
}

PROPERTY(hidden_keys_change_no_bit, 450) {
    lmul_config config = random_any_config();
    lmul_options path = random_path();
    size_t queries = (size_t)random_between(1, 9);
    size_t keys = 1 + random_size(140);
    size_t dim = 1 + random_size(20);
    lmul_attention_job job = random_attention_job(&config, queries, keys, dim);
    float *operands[] = {values_of(&job.k), values_of(&job.v)};
    const float *before = attend(&config, &job, &path);

    uint64_t code = 0;
    bool has_nan = config.packing != LMUL_PACKING_NONE ||
                   lmul_encode(config.input, config.rounding, NAN, &code) == LMUL_OK;
    const float junk[] = {3e38F, -1e-30F, 0, 1e4F, NAN, -INFINITY};
    size_t head = (size_t)random_between(0, (int)job.q.batch - 1);
    size_t query = (size_t)random_between(0, (int)queries - 1);
    for (size_t i = 0; i < 2 * count_of(&job.k); i++) {
        if (!sees(&job, head, query, i / 2 / dim % keys)) {
            operands[i % 2][i / 2] = junk[random_between(0, has_nan ? 5 : 3)];
        }
    }
    size_t row = (head * queries + query) * dim;
    CHECK_BITS(attend(&config, &job, &path) + row, before + row, dim);
}

PROPERTY(every_kind_of_mask_hides_alike, 225) {
    lmul_config config = random_any_config();
    lmul_options path = random_path();
    size_t queries = random_size(12);
    size_t keys = random_size(140);
    lmul_attention_job job = random_attention_job(&config, queries, keys, 1 + random_size(8));
    size_t count = job.q.batch * queries * keys;
    uint8_t *mask = allocate(count, 1);
    float *bias = allocate(count, sizeof *bias);
    for (size_t i = 0; i < count; i++) {
        mask[i] = sees(&job, i / keys / queries, i / keys % queries, i % keys);
        bias[i] = mask[i] ? 0 : -INFINITY;
    }
    const float *wanted = attend(&config, &job, &path);
    job.causal = false;
    job.window = 0;
    job.padding = NULL;
    job.mask = mask;
    job.mask_strides[0] = (ptrdiff_t)(queries * keys);
    job.mask_strides[1] = (ptrdiff_t)keys;
    job.mask_strides[2] = 1;
    CHECK_BITS(attend(&config, &job, &path), wanted, count_of(&job.q));
    job.mask = NULL;
    job.bias = lmul_tensor_contiguous(bias, LMUL_TYPE_F32, job.q.batch, queries, keys);
    CHECK_BITS(attend(&config, &job, &path), wanted, count_of(&job.q));
}

PROPERTY(decoding_gives_the_bits_of_one_causal_pass, 45) {
    lmul_config config = one_in(3) ? random_packed_config() : random_hardware_config();
    lmul_options path = random_path();
    size_t tokens = (size_t)random_between(60, 140);
    size_t dim = 1 + random_size(20);
    lmul_attention_job job = gaussian_job(2, (size_t)random_between(1, 2), tokens, tokens, dim);
    job.causal = true;
    job.window = one_in(3) ? (size_t)random_between(1, 80) : 0;
    /* Later tokens dwarf earlier ones, so any scale that they shared would show. */
    for (size_t i = 0; i < count_of(&job.v); i++) {
        writable(&job.v)[i] *= ldexpf(1, (int)(i / dim % tokens / 10) - 8);
    }
    const float *whole = attend(&config, &job, &path);
    for (size_t token = 0; token < tokens; token++) {
        lmul_attention_job step = job;
        step.q.data = writable(&job.q) + token * dim;
        step.q.rows = 1;
        step.k.rows = step.v.rows = token + 1;
        const float *out = attend(&config, &step, &path);
        CHECK_BITS(out, whole + token * dim, dim);
        CHECK_BITS(out + dim, whole + (tokens + token) * dim, dim);
    }
}

PROPERTY(grouped_heads_equal_separate_ones, 30) {
    enum { HEADS = 6, QUERIES = 5, KEYS = 70, DIM = 9 };
    lmul_config config = random_hardware_config();
    lmul_options path = random_path();
    size_t kv_heads = (size_t)random_between(1, 3);
    lmul_attention_job job = gaussian_job(HEADS, kv_heads, QUERIES, KEYS, DIM);
    job.causal = one_in(2);
    const float *together = attend(&config, &job, &path);
    for (size_t head = 0; head < HEADS; head++) {
        size_t first = head / (HEADS / kv_heads) * KEYS * DIM;
        lmul_attention_job one = job;
        one.q = matrix(writable(&job.q) + head * QUERIES * DIM, QUERIES, DIM);
        one.k = matrix(writable(&job.k) + first, KEYS, DIM);
        one.v = matrix(writable(&job.v) + first, KEYS, DIM);
        CHECK_BITS(attend(&config, &one, &path), together + head * QUERIES * DIM, count_of(&one.q));
    }
}

TEST(a_fully_masked_row_gives_zeros) {
    enum { QUERIES = 5, KEYS = 3, DIM = 4 };
    static const uint8_t padding[KEYS] = {1, 1, 1};
    static const float zeros[QUERIES * DIM];
    lmul_options paths[MAX_PATHS];
    for (size_t i = 0, count = available_paths(paths); i < count * LMUL_HARDWARE_CONFIGS; i++) {
        lmul_config config = config_named(lmul_config_name(i / count));
        lmul_attention_job job = gaussian_job(1, 1, QUERIES, KEYS, DIM);
        job.causal = true;
        const float *out = attend(&config, &job, &paths[i % count]);
        CHECK_BITS(out, zeros, (size_t)(QUERIES - KEYS) * DIM);
        CHECK(out[(size_t)(QUERIES - KEYS) * DIM] != 0);
        writable(&job.q)[0] = writable(&job.k)[0] = writable(&job.v)[0] = NAN;
        job.padding = padding;
        CHECK_BITS(attend(&config, &job, &paths[i % count]), zeros, COUNT(zeros));
        job.k.rows = job.v.rows = 0;
        CHECK_BITS(attend(&config, &job, &paths[i % count]), zeros, COUNT(zeros));
    }
}

/* The Frobenius error against float64, for one head. */
static double error_of(const lmul_attention_job *job, const float *out) {
    size_t dim = job->q.cols;
    double scale = job->has_scale ? job->scale : 1 / sqrt((double)dim);
    double *logits = allocate(job->k.rows, sizeof *logits);
    double *sums = allocate(dim, sizeof *sums);
    double error = 0;
    double norm = 0;
    for (size_t query = 0; query < job->q.rows; query++) {
        double maximum = -INFINITY;
        for (size_t key = 0; key < job->k.rows; key++) {
            double logit = 0;
            for (size_t j = 0; j < dim; j++) {
                logit +=
                    scale * writable(&job->q)[query * dim + j] * writable(&job->k)[key * dim + j];
            }
            logit = job->softcap == 0 ? logit : job->softcap * tanh(logit / job->softcap);
            size_t place = query * (size_t)job->bias.row_stride + key;
            logit += job->bias.data == NULL ? 0 : writable(&job->bias)[place];
            logits[key] = sees(job, 0, query, key) ? logit : -INFINITY;
            maximum = fmax(maximum, logits[key]);
        }
        double total = 0;
        memset(sums, 0, dim * sizeof *sums);
        for (size_t key = 0; key < job->k.rows; key++) {
            double weight = exp(logits[key] - maximum);
            total += weight;
            for (size_t j = 0; j < dim; j++) {
                sums[j] += weight * writable(&job->v)[key * dim + j];
            }
        }
        for (size_t j = 0; j < dim; j++) {
            error += pow(out[query * dim + j] - sums[j] / total, 2);
            norm += pow(sums[j] / total, 2);
        }
    }
    return sqrt(error / norm);
}

/* With exact products the error is the softmax's alone, and with the default it is at most 5%. */
static void check_softmax(const lmul_attention_job *job) {
    static const struct {
        const char *name;
        double limit;
    } configs[] = {{"exact-fp32", 0.01}, {"dense-bf16", 0.05}};
    lmul_options paths[MAX_PATHS];
    size_t count = available_paths(paths);
    for (size_t i = 0; i < COUNT(configs); i++) {
        lmul_config config = config_named(configs[i].name);
        const float *plain = attend(&config, job, &paths[0]);
        double error = error_of(job, plain);
        note("%s, %zu queries, %zu keys, dimension %zu: error %.4f", configs[i].name, job->q.rows,
             job->k.rows, job->q.cols, error);
        CHECK(error <= configs[i].limit);
        for (size_t path = 1; path < count; path++) {
            CHECK_BITS(attend(&config, job, &paths[path]), plain, count_of(&job->q));
        }
    }
}

TEST(attention_is_accurate_in_shapes_that_fit_no_tile) {
    static const size_t shapes[][3] = {{1, 1, 64},   {9, 1, 80},  {1, 65, 80},
                                       {65, 65, 80}, {7, 130, 1}, {5, 70, 256}};
    for (size_t i = 0; i < 2 * COUNT(shapes); i++) {
        const size_t *shape = shapes[i / 2];
        lmul_attention_job job = gaussian_job(1, 1, shape[0], shape[1], shape[2]);
        job.causal = i % 2 == 1 && shape[0] <= shape[1];
        check_softmax(&job);
    }
}

TEST(attention_is_accurate_with_a_bias_and_a_soft_cap) {
    lmul_attention_job job = gaussian_job(1, 1, 20, 100, 32);
    job.softcap = 1.5;
    check_softmax(&job);
    job.bias = matrix(gaussians(job.q.rows * job.k.rows), job.q.rows, job.k.rows);
    check_softmax(&job);
    job.softcap = 0;
    check_softmax(&job);
}

/* One query whose logits are all `logit`, until a test adds to them through the bias. */
static lmul_attention_job equal_scores(size_t keys, size_t dim, float logit) {
    lmul_attention_job job = gaussian_job(1, 1, 1, keys, dim);
    memset(writable(&job.q), 0, dim * sizeof(float));
    writable(&job.q)[0] = logit;
    for (size_t key = 0; key < keys; key++) {
        writable(&job.k)[key * dim] = 1;
    }
    job.has_scale = true;
    job.scale = 1;
    return job;
}

TEST(attention_follows_rising_and_falling_maxima) {
    enum { KEYS = 400, DIM = 64 };
    static const float slopes[] = {0.02F, -0.02F, 1, -1, 30, -30};
    for (size_t i = 0; i < COUNT(slopes); i++) {
        lmul_attention_job job = equal_scores(KEYS, DIM, 0);
        job.bias = matrix(allocate(KEYS, sizeof(float)), 1, KEYS);
        for (size_t key = 0; key < KEYS; key++) {
            writable(&job.bias)[key] = slopes[i] * (float)key;
        }
        check_softmax(&job);
    }
}

TEST(attention_ignores_a_shift_that_all_keys_share) {
    enum { QUERIES = 3, KEYS = 150, DIM = 32 };
    static const char *const names[] = {"dense-log8", "mxfp8", "mxint8", "dense-bf16"};
    static const float shifts[] = {4e6F, -4e6F, 16e6F, 3000, -1e4F};
    lmul_options paths[MAX_PATHS];
    size_t count = available_paths(paths);
    lmul_attention_job job = gaussian_job(1, 1, QUERIES, KEYS, DIM);
    job.bias = matrix(allocate((size_t)QUERIES * KEYS, sizeof(float)), QUERIES, KEYS);
    for (size_t i = 0; i < COUNT(names) * COUNT(shifts); i++) {
        lmul_config config = config_named(names[i % COUNT(names)]);
        for (size_t key = 0; key < (size_t)QUERIES * KEYS; key++) {
            writable(&job.bias)[key] =
                (float)(key % 3) + (key < KEYS ? 0 : shifts[i / COUNT(names)]);
        }
        for (size_t path = 0; path < count; path++) {
            note("%s, shift %g", names[i % COUNT(names)], shifts[i / COUNT(names)]);
            CHECK(error_of(&job, attend(&config, &job, &paths[path])) <= 0.08);
        }
    }
}

TEST(attention_follows_a_large_linear_bias) {
    enum { KEYS = 4096 };
    lmul_attention_job job = gaussian_job(1, 1, 4, KEYS, 32);
    job.causal = true;
    job.bias = matrix(allocate(KEYS, sizeof(float)), 4, KEYS);
    job.bias.row_stride = 0;
    for (size_t key = 0; key < KEYS; key++) {
        writable(&job.bias)[key] = 0.84F * (float)key;
    }
    lmul_config config = config_named("dense-log8");
    CHECK(error_of(&job, attend(&config, &job, NULL)) <= 0.05);
}

TEST(attention_finds_one_dominant_key) {
    enum { KEYS = 200, DIM = 64 };
    for (size_t key = 0; key < KEYS; key += 66) {
        lmul_attention_job job = equal_scores(KEYS, DIM, 300);
        writable(&job.k)[key * DIM] = 2;
        check_softmax(&job);
    }
}

/* No finite logit stands in for minus infinity. */
TEST(attention_takes_very_negative_scores) {
    enum { KEYS = 150, DIM = 64 };
    static const float logits[] = {-1e6F, -1e9F, -3e38F};
    for (size_t i = 0; i < COUNT(logits); i++) {
        lmul_attention_job job = equal_scores(KEYS, DIM, logits[i]);
        job.window = 100;
        check_softmax(&job);
        writable(&job.k)[(size_t)70 * DIM] = 0.5F;
        check_softmax(&job);
    }
    lmul_attention_job job = equal_scores(KEYS, DIM, -1e6F);
    job.bias = matrix(gaussians(KEYS), 1, KEYS);
    check_softmax(&job);
}

TEST(attention_averages_100000_equal_scores) {
    lmul_attention_job job = equal_scores(100000, 8, 3);
    check_softmax(&job);
    for (size_t i = 0; i < count_of(&job.v); i++) {
        writable(&job.v)[i] += 2;
    }
    check_softmax(&job);
}

TEST(attention_takes_a_million_keys) {
    lmul_attention_job job = equal_scores((size_t)1 << 20, 1, -2);
    for (size_t key = 0; key < job.v.rows; key++) {
        writable(&job.v)[key] = key < job.v.rows / 2 ? 1 : 4;
    }
    lmul_config config = config_named("dense-bf16");
    CHECK(fabs(*attend(&config, &job, NULL) / 2.5 - 1) < 0.05);
}
