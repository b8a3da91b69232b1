/* SPDX-License-Identifier: Apache-2.0
 *
 * Stimuli for lmul_array and lmul_attention: jobs of random shapes and settings, back to back.
 * Of every four jobs, the first is sure to cross tile and block borders, and the last holds
 * extreme values.
 */
#include <stdlib.h>

#include "error.h"
#include "vectors.h"

enum { DEFAULT_JOBS = 4, ROUND_OF_JOBS = 4, TYPICAL_HEAD_DIM = 24 };

typedef struct job_source {
    vector_files *files;
    const lmul_config *config;
    const lmul_geometry *geometry;
    uint64_t random;
    bool crosses_borders, has_extremes;
} job_source;

/* 1 to 2 x `border`, or above `border` if the job must cross it. */
static size_t random_size(job_source *jobs, size_t border) {
    return jobs->crosses_borders ? border + 1 + random_below(&jobs->random, border)
                                 : 1 + random_below(&jobs->random, 2 * border);
}

static bool one_in(job_source *jobs, size_t odds) {
    return random_below(&jobs->random, odds) == 0;
}

static float random_value(job_source *jobs) {
    if (jobs->has_extremes && one_in(jobs, 32)) {
        const lmul_format bf16 = {8, 7}; /* a block's scale has this range */
        const lmul_format format =
            jobs->config->packing == LMUL_PACKING_NONE ? jobs->config->input : bf16;
        const uint64_t largest = ((uint64_t)1 << (format.exp_bits + format.man_bits)) - 1;
        const uint64_t codes[] = {1, largest, largest >> format.man_bits << format.man_bits,
                                  random_bits(&jobs->random) & largest};
        double value = 0;
        (void)lmul_decode(format, codes[one_in(jobs, 4) ? random_below(&jobs->random, 3) : 3],
                          &value);
        return (float)(one_in(jobs, 2) ? value : -value);
    }
    if (one_in(jobs, 16))
        return 0;
    /* A sum of four uniform numbers is close to Gaussian, and the same on every host. */
    const uint64_t bits = random_bits(&jobs->random);
    const uint64_t sum =
        (bits & 0xffff) + (bits >> 16 & 0xffff) + (bits >> 32 & 0xffff) + (bits >> 48);
    return (float)sum * 0x1p-15F - 4;
}

static float *random_values(job_source *jobs, size_t count) {
    float *values = malloc(count * sizeof *values);
    for (size_t i = 0; values != NULL && i < count; i++)
        values[i] = random_value(jobs);
    return values;
}

static int random_result_exp(job_source *jobs) {
    return (int)random_below(&jobs->random, 9) - 4;
}

static bool put_matmul(job_source *jobs, lmul_error *error) {
    const size_t m = random_size(jobs, (size_t)jobs->geometry->rows);
    const size_t n = random_size(jobs, (size_t)jobs->geometry->cols);
    const size_t k = random_size(jobs, (size_t)jobs->config->dot + 8);
    const int result_exp = random_result_exp(jobs);
    float *values = random_values(jobs, m * k + k * n + m * n);
    if (values == NULL)
        return FAIL_MEMORY(error, "vectors");
    const lmul_tensor a = lmul_tensor_contiguous(values, LMUL_TYPE_F32, 1, m, k);
    const lmul_tensor b = lmul_tensor_contiguous(values + m * k, LMUL_TYPE_F32, 1, k, n);
    float *result = values + m * k + k * n;
    lmul_stream *stream = NULL;
    lmul_status status =
        lmul_matmul(jobs->config, &a, &b, result_exp, result, jobs->files->options);
    if (status == LMUL_OK)
        status = lmul_stream_matmul(jobs->config, jobs->geometry, &a, &b, result_exp, &stream);
    const bool ok =
        lmul_check(status, "vectors", error) && put_stream(jobs->files, stream, result, error);
    lmul_stream_free(stream);
    free(values);
    return ok;
}

static lmul_attention_job random_settings(job_source *jobs, size_t keys, uint8_t *padding) {
    lmul_attention_job job = {.result_exp = random_result_exp(jobs)};
    job.causal = one_in(jobs, 2);
    job.has_scale = one_in(jobs, 2);
    job.scale = job.has_scale ? (double)(1 + random_below(&jobs->random, 64)) / 64 : 0;
    if (!jobs->crosses_borders && one_in(jobs, 2))
        job.window = 1 + random_below(&jobs->random, keys);
    if (one_in(jobs, 2)) {
        for (size_t key = 0; key < keys; key++)
            padding[key] = one_in(jobs, 4);
        job.padding = padding;
    }
    return job;
}

static bool put_attention(job_source *jobs, lmul_error *error) {
    const size_t kv_heads = 1 + random_below(&jobs->random, 2);
    const size_t heads = kv_heads * (1 + random_below(&jobs->random, 2));
    const size_t queries = random_size(jobs, (size_t)jobs->geometry->rows);
    const size_t keys = random_size(jobs, (size_t)jobs->config->key_block);
    const size_t limit = (size_t)jobs->geometry->max_head_dim;
    const size_t wanted = random_size(jobs, TYPICAL_HEAD_DIM / 2);
    const size_t dim = wanted < limit ? wanted : limit;
    const size_t q_size = heads * queries * dim;
    const size_t k_size = kv_heads * keys * dim;
    float *values = random_values(jobs, 2 * q_size + 2 * k_size);
    uint8_t *padding = malloc(keys);
    lmul_stream *stream = NULL;
    bool ok = (values != NULL && padding != NULL) || FAIL_MEMORY(error, "vectors");
    if (ok) {
        lmul_attention_job job = random_settings(jobs, keys, padding);
        float *result = values + q_size + 2 * k_size;
        job.q = lmul_tensor_contiguous(values, LMUL_TYPE_F32, heads, queries, dim);
        job.k = lmul_tensor_contiguous(values + q_size, LMUL_TYPE_F32, kv_heads, keys, dim);
        job.v =
            lmul_tensor_contiguous(values + q_size + k_size, LMUL_TYPE_F32, kv_heads, keys, dim);
        lmul_status status = lmul_attention(jobs->config, &job, result, jobs->files->options);
        if (status == LMUL_OK)
            status = lmul_stream_attention(jobs->config, jobs->geometry, &job, &stream);
        ok = lmul_check(status, "vectors", error) && put_stream(jobs->files, stream, result, error);
    }
    lmul_stream_free(stream);
    free(padding);
    free(values);
    return ok;
}

bool put_random_jobs(vector_files *files, uint64_t seed, size_t count, lmul_error *error) {
    const design *self = files->design;
    job_source jobs = {files, &self->config, &self->geometry, seed, false, false};
    bool ok = true;
    for (size_t i = 0; ok && i < (count == 0 ? DEFAULT_JOBS : count) && can_write(files); i++) {
        jobs.crosses_borders = i % ROUND_OF_JOBS == 0;
        jobs.has_extremes = i % ROUND_OF_JOBS == ROUND_OF_JOBS - 1;
        ok = self->module == LMUL_MODULE_ARRAY ? put_matmul(&jobs, error)
                                               : put_attention(&jobs, error);
    }
    return ok;
}
