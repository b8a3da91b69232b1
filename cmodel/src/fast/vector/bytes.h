/* SPDX-License-Identifier: Apache-2.0
 *
 * Vectors as bytes, and what each instruction set must supply for them. A quad is 16 bytes.
 */
#ifndef LMUL_VECTOR_BYTES_H
#define LMUL_VECTOR_BYTES_H

#include "../../decoder.h"
#include "../coded.h"
#include "types.h"

typedef uint8_t vb __attribute__((vector_size(4 * LANES)));
typedef int8_t vsb __attribute__((vector_size(4 * LANES)));
typedef int16_t vh __attribute__((vector_size(4 * LANES)));

/* The same 16 bytes in every quad. */
INLINE vb repeat_quad(const void *bytes);
/* Quad i is at rows[4 i] + offset. */
INLINE vb load_quads(const uint8_t *const *rows, size_t offset);
/* Each byte picks one of its own quad's 16, and is below 16. */
INLINE vb pick(vb table, vb indices);
/* In each quad, the first or last two words of a and of b, in turn. */
INLINE vb zip_low(vb a, vb b);
INLINE vb zip_high(vb a, vb b);
INLINE vb add_saturating(vb a, vb b);
INLINE vb subtract_saturating(vb a, vb b);
/* (a + b + 1) / 2 */
INLINE vb average(vb a, vb b);
/* lmul_q4_logarithms[x] */
INLINE vb logarithms_of(vb x);

/* A load. GCC would build a constant in a general register each time, and move it over. */
INLINE vb splat_byte(uint8_t byte) {
    return (vb)broadcast(&lmul_repeated_bytes[byte]);
}

INLINE vb high_nibbles(vb x) {
    return (vb)((vu)x >> 4) & splat_byte(15);
}

enum { LARGEST_ENTRY_LOGARITHM = 7 * LMUL_Q4_STEPS };

INLINE vb magnitudes_of(vb entries) {
    vb negative = (vb)((vsb)entries < 0);
    return (entries ^ negative) - negative;
}

/* In each quad of four vectors, exchanges words and vectors. */
INLINE void transpose_quads(vb x[4]) {
    UNROLLED for (int round = 0; round < 2; round++) {
        vb zipped[] = {zip_low(x[0], x[2]), zip_high(x[0], x[2]), zip_low(x[1], x[3]),
                       zip_high(x[1], x[3])};
        UNROLLED for (int i = 0; i < 4; i++) {
            x[i] = zipped[i];
        }
    }
}

/* A lane's antilogarithm in 64ths, and the whole lane, for levels that add up to x. */
#define FRACTION(x) (64 - 2 * ((x) % 16) - ((x) % 16 >= 4 && (x) % 16 < 12))
#define LANE(x) ((((32 * FRACTION(x) - 1) >> ((x) / 16)) + 1) / 2)

#endif
