/* SPDX-License-Identifier: Apache-2.0
 *
 * What the parts of lmul vectors share: the files being written, and the random numbers.
 */
#ifndef LMUL_VECTORS_H
#define LMUL_VECTORS_H

#include "design.h"

typedef struct vector_files {
    const design *design;
    const lmul_options *options;
    FILE *stimulus, *expected, *care;
    size_t stimulus_words, expected_words;
    size_t input_bits, output_bits; /* of a word's data */
} vector_files;

/* False once a write has failed, or the user has interrupted it. */
bool can_write(const vector_files *files);
/* Bit i of `data` is bit i % 8 of byte i / 8. `care` may be NULL: every bit counts. */
void put_stimulus(vector_files *files, const uint8_t *data, lmul_sideband sideband);
void put_expected(vector_files *files, const uint8_t *data, const uint8_t *care,
                  lmul_sideband sideband);
/* Every beat of one job, given its result. */
bool put_stream(vector_files *files, const lmul_stream *stream, const float *result,
                lmul_error *error);

/* Whether the default stimuli are all pairs of codes. */
bool takes_every_pair(const design *self);
/* A count of 0 asks for the default. */
bool put_unit_stimuli(vector_files *files, uint64_t seed, size_t count, lmul_error *error);
bool put_random_jobs(vector_files *files, uint64_t seed, size_t count, lmul_error *error);

/* SplitMix64 (Steele, Lea and Flood), so that a seed means the same on every host. */
static inline uint64_t random_bits(uint64_t *state) {
    uint64_t bits = *state += 0x9e3779b97f4a7c15U;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111ebU;
    return bits ^ bits >> 31;
}

static inline size_t random_below(uint64_t *state, size_t limit) {
    return limit == 0 ? 0 : (size_t)(random_bits(state) % limit);
}

#endif
