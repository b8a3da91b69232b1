/* SPDX-License-Identifier: Apache-2.0
 *
 * The beats of a stream. The testbenches check them against the RTL; these cases check them against
 * the protocol's description and against each other.
 */
#include "random.h"

static lmul_geometry random_geometry(void) {
    lmul_geometry geometry = {.max_head_dim = 128};
    geometry.rows = random_between(1, 9);
    geometry.cols = random_between(1, 9);
    note("%d x %d", geometry.rows, geometry.cols);
    return geometry;
}

static size_t tiles(size_t count, int size) {
    return (count + (size_t)size - 1) / (size_t)size;
}

static uint32_t field_of(const uint8_t *tdata, size_t index, size_t bits) {
    uint32_t value = 0;
    for (size_t i = 0, bit = index * bits; i < bits; i++, bit++) {
        value |= (uint32_t)(tdata[bit / 8] >> bit % 8 & 1) << i;
    }
    return value;
}

/* Output beats carry each result once, with anything in their padding. Returns the packets. */
static size_t check_outputs(const lmul_stream *stream, size_t count) {
    lmul_stream_size size = lmul_stream_measure(stream);
    float *result = gaussians(count);
    float *unpacked = allocate(count, sizeof *unpacked);
    uint8_t *tdata = allocate(size.output_bytes, 1);
    uint8_t *care = allocate(size.output_bytes, 1);
    size_t cared = 0;
    size_t packets = 0;
    lmul_sideband sideband = {.tlast = true};
    for (size_t beat = 0; beat < size.output_beats; beat++) {
        CHECK_OK(lmul_stream_expect(stream, beat, result, tdata, care, &sideband));
        for (size_t i = 0; i < size.output_bytes; i++) {
            cared += care[i] == UINT8_MAX;
            tdata[i] ^= (uint8_t)(~care[i] & random_bits());
        }
        CHECK_OK(lmul_stream_unpack(stream, beat, tdata, sideband, unpacked));
        packets += sideband.tlast;

        memset(tdata, 0, size.output_bytes);
        lmul_sideband wrong[] = {{0, !sideband.tlast}, {1, sideband.tlast}};
        CHECK_EQUAL(lmul_stream_unpack(stream, beat, tdata, wrong[beat % 2], unpacked),
                    LMUL_ERROR_STREAM);
    }
    CHECK(sideband.tlast);
    CHECK_EQUAL(cared, count * sizeof *result);
    CHECK_BITS(unpacked, result, count);
    CHECK_EQUAL(lmul_stream_unpack(stream, size.output_beats, tdata, sideband, unpacked),
                LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_stream_expect(stream, size.output_beats, result, tdata, NULL, &sideband),
                LMUL_ERROR_ARGUMENT);
    CHECK_EQUAL(lmul_stream_pack(stream, size.input_beats, tdata, &sideband), LMUL_ERROR_ARGUMENT);
    return packets;
}

/* The codes of x's rows, which for B are its columns. */
static uint32_t *codes_of(const lmul_config *config, lmul_tensor x) {
    uint32_t *codes = allocate(count_of(&x), sizeof *codes);
    CHECK_OK(lmul_cast(config, &x, codes, NULL, NULL, NULL));
    return codes;
}

PROPERTY(matmul_streams_follow_the_protocol, 300) {
    lmul_config config = random_hardware_config();
    lmul_geometry geometry = random_geometry();
    size_t batch = (size_t)random_between(1, 2);
    size_t m = random_size(20);
    size_t k = random_size(40);
    size_t n = random_size(20);
    int result_exp = random_between(LMUL_MIN_RESULT_EXP, LMUL_MAX_RESULT_EXP);
    lmul_tensor a = random_tensor(&config, batch, m, k);
    lmul_tensor b = random_tensor(&config, 1, k, n);
    lmul_stream *stream = NULL;
    CHECK_OK(lmul_stream_matmul(&config, &geometry, &a, &b, result_exp, &stream));

    size_t rows = (size_t)geometry.rows;
    size_t lines = rows + (size_t)geometry.cols;
    size_t dot = (size_t)config.dot;
    size_t bits = 1 + (size_t)config.input.exp_bits + (size_t)config.input.man_bits;
    size_t steps = k == 0 ? 1 : tiles(k, config.dot);
    size_t down = tiles(m, geometry.rows);
    size_t across = tiles(n, geometry.cols);
    lmul_stream_size size = lmul_stream_measure(stream);
    CHECK_EQUAL(size.input_beats, batch * down * across * steps);
    CHECK_EQUAL(size.input_bytes, tiles(lines * dot * bits, 8));
    CHECK_EQUAL(size.output_bytes, sizeof(float) * (size_t)geometry.cols);

    const uint32_t *left = codes_of(&config, a);
    const uint32_t *right = codes_of(&config, lmul_tensor_transposed(b));
    uint8_t *tdata = allocate(size.input_bytes, 1);
    for (size_t beat = 0; beat < size.input_beats; beat++) {
        lmul_sideband sideband;
        CHECK_OK(lmul_stream_pack(stream, beat, tdata, &sideband));
        CHECK_EQUAL(sideband.tlast, beat % steps == steps - 1);
        CHECK(!sideband.tlast || sideband.tuser == (uint8_t)result_exp);
        size_t tile = beat / steps;
        for (size_t i = 0; i < lines * dot; i++) {
            size_t at = beat % steps * dot + i % dot;
            size_t row = tile / across % down * rows + i / dot;
            size_t col = tile % across * (lines - rows) + i / dot - rows;
            uint32_t wanted = 0;
            if (at < k && i / dot < rows && row < m) {
                wanted = left[(tile / across / down * m + row) * k + at];
            } else if (at < k && i / dot >= rows && col < n) {
                wanted = right[col * k + at];
            }
            CHECK_EQUAL(field_of(tdata, i, bits), wanted);
        }
        for (size_t bit = lines * dot * bits; bit < 8 * size.input_bytes; bit++) {
            CHECK_EQUAL(field_of(tdata, bit, 1), 0);
        }
    }
    CHECK_EQUAL(check_outputs(stream, batch * m * n), batch * down * across);
    lmul_stream_free(stream);
}

PROPERTY(attention_streams_answer_each_packet_with_one, 200) {
    lmul_config config = random_hardware_config();
    lmul_geometry geometry = random_geometry();
    size_t queries = random_size(10);
    size_t keys = random_size(100);
    lmul_attention_job job = random_attention_job(&config, queries, keys, 1 + random_size(20));
    lmul_stream *stream = NULL;
    CHECK_OK(lmul_stream_attention(&config, &geometry, &job, &stream));
    lmul_stream_size size = lmul_stream_measure(stream);
    uint8_t *tdata = allocate(size.input_bytes, 1);
    lmul_sideband sideband = {.tlast = true};
    size_t packets = 0;
    for (size_t beat = 0; beat < size.input_beats; beat++) {
        CHECK_OK(lmul_stream_pack(stream, beat, tdata, &sideband));
        packets += sideband.tlast;
    }
    CHECK(sideband.tlast);
    /* Queries that share a key head share a pass. */
    CHECK_EQUAL(packets, job.k.batch * tiles(job.q.batch / job.k.batch * queries, geometry.rows));
    CHECK_EQUAL(check_outputs(stream, job.q.batch * queries * job.q.cols), packets);
    lmul_stream_free(stream);
}

static size_t attention_beats(const lmul_attention_job *job) {
    lmul_config config = config_named("dense-bf16,key_block=64");
    lmul_geometry geometry;
    lmul_stream *stream = NULL;
    CHECK_OK(lmul_default_geometry(LMUL_MODULE_ATTENTION, &geometry));
    CHECK_OK(lmul_stream_attention(&config, &geometry, job, &stream));
    size_t beats = lmul_stream_measure(stream).input_beats;
    lmul_stream_free(stream);
    return beats;
}

TEST(masked_blocks_cost_no_beats) {
    enum { KEYS = 640, BLOCK = 64, DIM = 16 };
    float *values = gaussians((size_t)KEYS * DIM);
    lmul_attention_job job = {.q = matrix(values, 1, DIM), .k = matrix(values, BLOCK, DIM)};
    job.v = job.k;
    size_t one_block = attention_beats(&job);
    job.k.rows = job.v.rows = KEYS;
    CHECK(attention_beats(&job) > 9 * one_block);

    job.window = BLOCK;
    CHECK_EQUAL(attention_beats(&job), one_block);
    job.window = 0;
    uint8_t *padding = allocate(KEYS, 1);
    memset(padding + (size_t)3 * BLOCK, 0, BLOCK);
    job.padding = padding;
    CHECK_EQUAL(attention_beats(&job), one_block);
}
