/* SPDX-License-Identifier: Apache-2.0
 *
 * The kernels in AVX2 with FMA.
 */
#include "coded.h"
#include "scalar.h"

#if defined(__GNUC__) && defined(__x86_64__)
#include <immintrin.h>
#include <string.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma")
#endif

#define LANES 8
#define TILE_ROWS 6
#define TILE_VECTORS 2
#define LOOK_UP_ROWS 3 /* these lanes need more registers */
#include "vector/types.h"

INLINE vu min_u(vu a, vu b) {
    return (vu)_mm256_min_epu32((__m256i)a, (__m256i)b);
}

INLINE vu max_u(vu a, vu b) {
    return (vu)_mm256_max_epu32((__m256i)a, (__m256i)b);
}

INLINE vi min_i(vi a, vi b) {
    return (vi)_mm256_min_epi32((__m256i)a, (__m256i)b);
}

INLINE vi max_i(vi a, vi b) {
    return (vi)_mm256_max_epi32((__m256i)a, (__m256i)b);
}

INLINE vu excess(vu a, vu b) {
    return (vu)_mm256_subs_epu16((__m256i)a, (__m256i)b);
}

INLINE vf fused_multiply_add(vf a, vf b, vf c) {
    return (vf)_mm256_fmadd_ps((__m256)a, (__m256)b, (__m256)c);
}

INLINE vf at_most(vf x, vf limit) {
    return (vf)_mm256_min_ps((__m256)limit, (__m256)x);
}

INLINE vu choose(vi mask, vu yes, vu no) {
    return (vu)_mm256_blendv_ps((__m256)no, (__m256)yes, (__m256)mask);
}

INLINE bool any(vi mask) {
    return _mm256_movemask_ps((__m256)mask) != 0;
}

INLINE vu broadcast(const uint32_t *word) {
    float value;
    memcpy(&value, word, sizeof value);
    return (vu)_mm256_set1_ps(value);
}

INLINE vu load_bytes(const void *bytes) {
    return (vu)_mm256_cvtepu8_epi32(_mm_loadl_epi64(bytes));
}

INLINE vu load_halves(const void *halves) {
    return (vu)_mm256_cvtepu16_epi32(_mm_loadu_si128(halves));
}

INLINE vu permute(vu x, vu index) {
    return (vu)_mm256_permutevar8x32_epi32((__m256i)x, (__m256i)index);
}

INLINE vu shuffle_bytes(const uint8_t *table, vu indices) {
    __m256i bytes = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)table));
    return (vu)_mm256_shuffle_epi8(bytes, (__m256i)indices);
}

INLINE vu gather(const uint32_t *table, vu index) {
    return (vu)_mm256_i32gather_epi32((const int *)table, (__m256i)index, sizeof *table);
}

INLINE uint32_t largest_lane(vu x) {
    x = max_u(x, (vu)_mm256_permute2x128_si256((__m256i)x, (__m256i)x, 1));
    x = max_u(x, (vu)_mm256_shuffle_epi32((__m256i)x, 0x4e));
    return max_u(x, (vu)_mm256_shuffle_epi32((__m256i)x, 0xb1))[0];
}

#include "avx2_bytes.h"
#include "vector/coded.h"
#include "vector/table.h"

#if defined(__clang__)
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif

const lmul_kernels *lmul_avx2_kernels(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &kernels : NULL;
}

const lmul_coded_kernels *lmul_avx2_coded_kernels(void) {
    return lmul_avx2_kernels() != NULL ? &coded_kernels : NULL;
}

#else

const lmul_kernels *lmul_avx2_kernels(void) {
    return NULL;
}

const lmul_coded_kernels *lmul_avx2_coded_kernels(void) {
    return NULL;
}

#endif
