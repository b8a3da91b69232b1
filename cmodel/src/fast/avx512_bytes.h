/* SPDX-License-Identifier: Apache-2.0
 *
 * AVX-512's operations on bytes, for avx512.c, and log8's lanes with VBMI, VNNI and GFNI.
 *
 * A lane comes whole from a table. Levels add up to 2 to 176 before a lane is zero, and A's are
 * biased so that the last 128 of these sums have their top bit set. The first 47 give lanes too
 * large for a byte, but multiples of 4, so their table holds a quarter and their sign is 4 or -4.
 */
#include "vector/bytes.h"

INLINE vb repeat_quad(const void *bytes) {
    return (vb)_mm512_broadcast_i32x4(_mm_loadu_si128(bytes));
}

INLINE vb load_quads(const uint8_t *const *rows, size_t offset) {
    __m512i quads = (__m512i)repeat_quad(rows[0] + offset);
    UNROLLED for (size_t i = 1; i < 4; i++) {
        __m128i next = _mm_loadu_si128((const void *)(rows[4 * i] + offset));
        quads = _mm512_mask_broadcast_i32x4(quads, (__mmask16)(15U << 4 * i), next);
    }
    return (vb)quads;
}

INLINE vb pick(vb table, vb indices) {
    return (vb)_mm512_shuffle_epi8((__m512i)table, (__m512i)indices);
}

INLINE vb zip_low(vb a, vb b) {
    return (vb)_mm512_unpacklo_epi32((__m512i)a, (__m512i)b);
}

INLINE vb zip_high(vb a, vb b) {
    return (vb)_mm512_unpackhi_epi32((__m512i)a, (__m512i)b);
}

INLINE vb add_saturating(vb a, vb b) {
    return (vb)_mm512_adds_epu8((__m512i)a, (__m512i)b);
}

INLINE vb subtract_saturating(vb a, vb b) {
    return (vb)_mm512_subs_epu8((__m512i)a, (__m512i)b);
}

INLINE vb average(vb a, vb b) {
    return (vb)_mm512_avg_epu8((__m512i)a, (__m512i)b);
}

/* The low seven bits of each byte pick one of 128. */
INLINE __m512i look_up_bytes(const uint8_t *table, vb indices) {
    return _mm512_permutex2var_epi8((__m512i)load(table), (__m512i)indices,
                                    (__m512i)load(table + 64));
}

INLINE vb logarithms_of(vb x) {
    return (vb)_mm512_mask_blend_epi8(_mm512_movepi8_mask((__m512i)x),
                                      look_up_bytes(lmul_q4_logarithms, x),
                                      look_up_bytes(lmul_q4_logarithms + 128, x));
}

/* What A's levels gain, and its signs. A zero is the level 255, on either side. */
enum { LEFT_BIAS = 79, LEFT_POSITIVE = 0xff, LEFT_NEGATIVE = 0x01 };

#define LEVEL(x) ((x) == 0 ? UINT8_MAX : (x))
#define QUARTER_LANE(x) ((x) < 2 ? 0 : LANE((x)&UINT8_MAX) / 4 & UINT8_MAX)

INLINE vb right_levels(vb codes) {
    static const uint8_t levels[] = {SIXTY_FOUR_OF(LEVEL, 0), SIXTY_FOUR_OF(LEVEL, 64)};
    return (vb)look_up_bytes(levels, codes);
}

/* A byte with its top bit set picks zero. */
INLINE vb right_signs(vb codes) {
    return (vb)_mm512_shuffle_epi8((__m512i)splat_byte(0xfe), (__m512i)codes);
}

/* For a codebook whose zero point is 0. Odd quads are for an odd gain, and the upper two for a
 * negative block. */
typedef struct centred_tables {
    vb levels, signs;
} centred_tables;

INLINE centred_tables centred_tables_of(vb entries) {
    vi quads = lane_numbers() / 4;
    vb odd = (vb)(quads % 2 != 0) & splat_byte(1);
    vb halves = (logarithms_of(magnitudes_of(entries)) + odd) >> 1;
    return (centred_tables){(splat_byte(LMUL_Q4_TOP - LMUL_Q4_GAIN / 2) - halves) |
                                (vb)(entries == 0),
                            right_signs(entries ^ (vb)(quads >= 2))};
}

/* `flags` has the second byte of each index's header. */
INLINE void look_up_centred(const centred_tables *tables, vb flags, vb indices, vb *levels,
                            vb *signs) {
    vb variant =
        ((vb)((vu)flags << 4) & splat_byte(0x10)) | ((vb)((vu)flags >> 2) & splat_byte(0x20));
    vb loss = ~(vb)((vu)flags >> 1) & splat_byte(LMUL_Q4_GAIN / 2);
    __m512i places = (__m512i)(indices | variant);
    *levels = add_saturating((vb)_mm512_permutexvar_epi8(places, (__m512i)tables->levels), loss);
    *signs = (vb)_mm512_permutexvar_epi8(places, (__m512i)tables->signs);
}

/* `start` plus each column's sum of 32 lanes. */
INLINE vi sum_block(const lmul_left_block *a, const vb *levels, const vb *signs, vi start) {
    static const uint8_t quarters[] = {SIXTY_FOUR_OF(QUARTER_LANE, 64 - LEFT_BIAS)};
    static const uint8_t lanes[] = {SIXTY_FOUR_OF(LANE, 128 - LEFT_BIAS),
                                    SIXTY_FOUR_OF(LANE, 192 - LEFT_BIAS)};
    const __m512i fourfold = _mm512_set1_epi64(0x0000010204081020); /* the matrix of x << 2 */
    __m512i totals[2] = {(__m512i)start, {0}};
    UNROLLED for (int i = 0; i < LMUL_QUADS; i++) {
        vb sum = add_saturating(levels[i], (vb)broadcast(a->levels + i));
        __m512i sign = (__m512i)(signs[i] ^ (vb)broadcast(a->signs + i));
        __mmask64 large = _mm512_cmpge_epi8_mask((__m512i)sum, (__m512i){0});
        __m512i lane = _mm512_mask_permutexvar_epi8(look_up_bytes(lanes, sum), large, (__m512i)sum,
                                                    (__m512i)load(quarters));
        sign = _mm512_mask_gf2p8affine_epi64_epi8(sign, large, sign, fourfold, 0);
        totals[i % 2] = _mm512_dpbusd_epi32(totals[i % 2], lane, sign);
    }
    return (vi)totals[0] + (vi)totals[1];
}
