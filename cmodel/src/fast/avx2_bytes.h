/* SPDX-License-Identifier: Apache-2.0
 *
 * AVX2's operations on bytes, for avx2.c.
 */
#include "vector/quad_lanes.h"

INLINE vb repeat_quad(const void *bytes) {
    return (vb)_mm256_broadcastsi128_si256(_mm_loadu_si128(bytes));
}

INLINE vb load_quads(const uint8_t *const *rows, size_t offset) {
    return (vb)_mm256_blend_epi32((__m256i)repeat_quad(rows[0] + offset),
                                  (__m256i)repeat_quad(rows[4] + offset), 0xf0);
}

INLINE vb pick(vb table, vb indices) {
    return (vb)_mm256_shuffle_epi8((__m256i)table, (__m256i)indices);
}

INLINE vb zip_low(vb a, vb b) {
    return (vb)_mm256_unpacklo_epi32((__m256i)a, (__m256i)b);
}

INLINE vb zip_high(vb a, vb b) {
    return (vb)_mm256_unpackhi_epi32((__m256i)a, (__m256i)b);
}

INLINE vb add_saturating(vb a, vb b) {
    return (vb)_mm256_adds_epu8((__m256i)a, (__m256i)b);
}

INLINE vb subtract_saturating(vb a, vb b) {
    return (vb)_mm256_subs_epu8((__m256i)a, (__m256i)b);
}

INLINE vb average(vb a, vb b) {
    return (vb)_mm256_avg_epu8((__m256i)a, (__m256i)b);
}

/* Each quad of the table in turn. An index that is not in it saturates to one that picks zero. */
INLINE vb logarithms_of(vb x) {
    vb found = {0};
    UNROLLED for (int first = 0; first < LMUL_CODES; first += 16) {
        vb indices = add_saturating(x ^ (uint8_t)first, splat_byte(0x70));
        found |= (vb)shuffle_bytes(lmul_q4_logarithms + first, (vu)indices);
    }
    return found;
}

INLINE vb with_signs(vb x, vb signs) {
    return (vb)_mm256_sign_epi8((__m256i)x, (__m256i)signs);
}

INLINE vh multiply_pairs(vb factors, vb x) {
    return (vh)_mm256_maddubs_epi16((__m256i)factors, (__m256i)x);
}
