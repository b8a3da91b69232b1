/* SPDX-License-Identifier: Apache-2.0
 *
 * Stimuli for lmul_core, lmul_unit and lmul_elementwise: every pair of a small format, else pairs
 * of boundary values and then random ones.
 */
#include <stdlib.h>
#include <string.h>

#include "error.h"
#include "vectors.h"

enum {
    EXHAUSTIVE_WIDTH = 8,
    DEFAULT_PAIRS = 4096,
    DEFAULT_BEATS = 256,
    PACKET_BEATS = 8, /* on average */
    EXPONENTS = 7,
    MANTISSAS = 4,
    BOUNDARIES = EXPONENTS * MANTISSAS
};

typedef struct pair_source {
    lmul_format format;
    bool exhaustive;
    size_t boundary_pairs; /* that come first */
    size_t made;
    uint64_t random;
} pair_source;

static uint64_t ones(int count) {
    return count >= 64 ? UINT64_MAX : ((uint64_t)1 << count) - 1;
}

static uint64_t boundary_code(pair_source *pairs, size_t index) {
    const lmul_format format = pairs->format;
    const uint64_t top = ones(format.exp_bits);
    const uint64_t bias = top / 2;
    const uint64_t full = ones(format.man_bits);
    const uint64_t exponents[EXPONENTS] = {0, 1, bias - 1, bias, bias + 1, top - 1, top};
    const uint64_t mantissas[MANTISSAS] = {0, 1, full - 1, full};
    const uint64_t sign = random_bits(&pairs->random) & 1;
    return (sign << format.exp_bits | exponents[index / MANTISSAS]) << format.man_bits |
           mantissas[index % MANTISSAS];
}

static void next_pair(pair_source *pairs, uint64_t *a, uint64_t *b) {
    const int width = width_of_format(pairs->format);
    const size_t index = pairs->made++;
    if (pairs->exhaustive) {
        *a = index & ones(width);
        *b = index >> width;
    } else if (index < pairs->boundary_pairs) {
        /* A step prime to their number visits each pair once, and spreads a short run out. */
        const size_t which = index * 173 % ((size_t)BOUNDARIES * BOUNDARIES);
        *a = boundary_code(pairs, which % BOUNDARIES);
        *b = boundary_code(pairs, which / BOUNDARIES);
    } else {
        *a = random_bits(&pairs->random) & ones(width);
        *b = random_bits(&pairs->random) & ones(width);
    }
}

static void set_field(uint8_t *bytes, size_t field, int width, uint64_t code) {
    for (int bit = 0; bit < width; bit++) {
        const size_t place = field * (size_t)width + (size_t)bit;
        bytes[place / 8] |= (uint8_t)((code >> bit & 1) << place % 8);
    }
}

static size_t whole_bytes(size_t bits) {
    return (bits + 7) / 8;
}

static lmul_status fill_word(const design *self, size_t lanes, pair_source *pairs, uint8_t *input,
                             uint8_t *output) {
    const int width = width_of_format(pairs->format);
    lmul_status status = LMUL_OK;
    for (size_t lane = 0; status == LMUL_OK && lane < lanes; lane++) {
        uint64_t a = 0;
        uint64_t b = 0;
        uint64_t y = 0;
        next_pair(pairs, &a, &b);
        status =
            (self->module == LMUL_MODULE_CORE ? lmul_core : lmul_unit)(&self->config, a, b, &y);
        set_field(input, lane, width, a);
        set_field(input, lanes + lane, width, b);
        set_field(output, lane, width, y);
    }
    return status;
}

bool takes_every_pair(const design *self) {
    return !is_streaming(self) && width_of_format(self->config.input) <= EXHAUSTIVE_WIDTH;
}

bool put_unit_stimuli(vector_files *files, uint64_t seed, size_t count, lmul_error *error) {
    const design *self = files->design;
    const bool streaming = is_streaming(self);
    const size_t width = (size_t)width_of_format(self->config.input);
    const size_t lanes = streaming ? (size_t)self->lanes : 1;
    pair_source pairs = {.format = self->config.input, .random = seed};
    pairs.exhaustive = count == 0 && takes_every_pair(self);
    if (pairs.exhaustive)
        count = (size_t)1 << 2 * width;
    else if (count == 0)
        count = streaming ? DEFAULT_BEATS : DEFAULT_PAIRS;
    pairs.boundary_pairs = (size_t)BOUNDARIES * BOUNDARIES;
    if (pairs.boundary_pairs > count * lanes / 2)
        pairs.boundary_pairs = count * lanes / 2;

    const size_t input_bytes = whole_bytes(2 * lanes * width);
    const size_t output_bytes = whole_bytes(lanes * width);
    files->input_bits = streaming ? 8 * input_bytes : 2 * width;
    files->output_bits = streaming ? 8 * output_bytes : width;
    uint8_t *input = malloc(input_bytes + output_bytes);
    if (input == NULL)
        return FAIL_MEMORY(error, "vectors");
    lmul_status status = LMUL_OK;
    for (size_t word = 0; status == LMUL_OK && word < count && can_write(files); word++) {
        memset(input, 0, input_bytes + output_bytes);
        status = fill_word(self, lanes, &pairs, input, input + input_bytes);
        const bool last = random_below(&pairs.random, PACKET_BEATS) == 0 || word + 1 == count;
        put_stimulus(files, input, (lmul_sideband){0, last});
        put_expected(files, input + input_bytes, NULL, (lmul_sideband){0, last});
    }
    free(input);
    return lmul_check(status, "vectors", error);
}
