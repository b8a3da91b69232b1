/* SPDX-License-Identifier: Apache-2.0
 *
 * Tries the zero points on either side of the true one. For each, an even and an odd gain round the
 * logarithms in two ways, and each way has a factor that fits best. The least squared error wins.
 */
#include "q4_fit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { ENTRIES = LMUL_CODEBOOK_ENTRIES, STEPS = LMUL_Q4_STEPS, F64_POINT = 52, F64_BIAS = 1023 };

/* 2^(i / 32) */
static const double powers[STEPS] = {
    1.000000000000, 1.021897148654, 1.044273782427, 1.067140400677, 1.090507732665, 1.114386742596,
    1.138788634757, 1.163724858778, 1.189207115003, 1.215247359980, 1.241857812073, 1.269050957192,
    1.296839554651, 1.325236643160, 1.354255546937, 1.383909881964, 1.414213562373, 1.445180806977,
    1.476826145939, 1.509164427593, 1.542210825408, 1.575980845108, 1.610490331949, 1.645755478154,
    1.681792830507, 1.718619298122, 1.756252160373, 1.794709075003, 1.834008086409, 1.874167634110,
    1.915206561397, 1.957144124175};
/* 2^(1 / 50): on average, the lanes take a code for this much more than its level says. */
static const double lanes_bias = 1.013959479790;

typedef struct search {
    const int8_t *codebook;
    double counts[ENTRIES], sums[ENTRIES]; /* of each index's weights */
    double error;                          /* less that of a block of zeros */
    uint8_t *header;
} search;

static double power_of_two(int exponent) {
    uint64_t bits = (uint64_t)(exponent + F64_BIAS) << F64_POINT;
    double power = 0;
    memcpy(&power, &bits, sizeof power);
    return power;
}

static int octave_of(double magnitude) {
    uint64_t bits = 0;
    memcpy(&bits, &magnitude, sizeof bits);
    return (int)(bits >> F64_POINT) - F64_BIAS;
}

/* floor(32 log2(x)), for x in [1, 2). */
static int steps_of(double x) {
    int steps = 0;
    for (int bit = STEPS / 2; bit > 0; bit /= 2) {
        steps += x >= powers[steps + bit] ? bit : 0;
    }
    return steps;
}

/* The lowest scale under which the largest weight fits, and the gain fits its six bits. */
static void store_header(uint8_t *header, int octave, int gain, int largest, int flags, int zero) {
    enum { TOP_OCTAVE = LMUL_Q4_TOP / LMUL_LOG8_STEPS - 1 };
    int rise = (largest + gain) / STEPS - TOP_OCTAVE;
    while (gain - rise * STEPS > LMUL_Q4_GAIN) {
        rise++;
    }
    header[0] = (uint8_t)(LMUL_SCALE_BIAS + TOP_OCTAVE + octave + rise);
    header[1] = (uint8_t)(flags | (gain - rise * STEPS));
    header[2] = (uint8_t)zero;
}

/* `along` is the sum of weight times value, and `length` of value squared, at a gain of `odd`. */
static void try_gain(search *best, double along, double length, int odd, int largest, int far,
                     int byte) {
    double factor = (along < 0 ? -along : along) / length;
    int octave = octave_of(factor / lanes_bias);
    int gain = (steps_of(factor / lanes_bias * power_of_two(-octave)) + 1) / 2 * 2;
    double stored = lanes_bias * powers[gain % STEPS] * power_of_two(octave + gain / STEPS);
    double error = length * stored * (stored - 2 * factor);
    if (error < best->error) {
        best->error = error;
        store_header(best->header, octave, gain + odd, largest,
                     far | (along < 0 ? LMUL_Q4_NEGATIVE : 0), byte);
    }
}

static void try_zero_point(search *best, int far, int byte) {
    lmul_zero_point zero = lmul_q4_zero_point(far != 0, (uint8_t)byte);
    double along[2] = {0};
    double length[2] = {0};
    int largest = 0;
    for (int i = 0; i < ENTRIES; i++) {
        int difference = lmul_q4_difference(zero, best->codebook[i]);
        int logarithm = lmul_q4_logarithms[abs(difference)];
        int sign = (difference > 0) - (difference < 0);
        for (int odd = 0; odd < 2; odd++) {
            unsigned steps = (unsigned)(logarithm + odd) & ~1U;
            double value = powers[steps % STEPS] * (sign * (1 << steps / STEPS));
            along[odd] += best->sums[i] * value;
            length[odd] += best->counts[i] * value * value;
        }
        int used = logarithm * (best->counts[i] != 0);
        largest = used > largest ? used : largest;
    }
    for (int odd = 0; odd < 2; odd++) {
        if (along[odd] != 0) {
            try_gain(best, along[odd], length[odd], odd, largest, far, byte);
        }
    }
}

static void try_far_zero_points(search *best, double distance, int sign) {
    int byte = 1;
    for (; byte < INT8_MAX; byte++) {
        lmul_zero_point zero = lmul_q4_zero_point(true, (uint8_t)byte);
        if (zero.value << zero.shift > distance) {
            break;
        }
    }
    try_zero_point(best, LMUL_Q4_FAR, sign | (byte - 1));
    try_zero_point(best, LMUL_Q4_FAR, sign | byte);
}

void lmul_q4_fit(const int8_t *codebook, double step, double centre,
                 const uint8_t indices[LMUL_BLOCK], uint8_t block[LMUL_Q4_BYTES]) {
    enum { SIGN = 0x80 };
    int counts[ENTRIES] = {0};
    for (size_t i = 0; i < LMUL_BLOCK; i += 2) {
        block[LMUL_Q4_HEADER_BYTES + i / 2] = (uint8_t)(indices[i] | indices[i + 1] << 4);
        counts[indices[i]]++;
        counts[indices[i + 1]]++;
    }
    memset(block, 0, LMUL_Q4_HEADER_BYTES);
    if (!isfinite(step + centre)) {
        block[0] = LMUL_NAN_SCALE;
        return;
    }
    search best = {.codebook = codebook, .header = block};
    for (int i = 0; i < ENTRIES; i++) {
        best.counts[i] = counts[i];
        best.sums[i] = counts[i] * (step * codebook[i] + centre);
    }
    if (step == 0) {
        try_zero_point(&best, LMUL_Q4_FAR, INT8_MAX);
        return;
    }
    double zero = -centre / step;
    if (zero < INT8_MIN || zero > INT8_MAX) {
        try_far_zero_points(&best, zero < 0 ? -zero : zero, zero < 0 ? SIGN : 0);
        return;
    }
    int below = (int)(zero - INT8_MIN) + INT8_MIN;
    try_zero_point(&best, 0, below);
    if (zero > below) {
        try_zero_point(&best, 0, below + 1);
    }
}
