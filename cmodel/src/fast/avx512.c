/* SPDX-License-Identifier: Apache-2.0
 *
 * The kernels in AVX-512 (F, BW and DQ; the coded ones need VBMI, VNNI and GFNI too). The tests
 * define LMUL_EMULATE_AVX512 to run this file through SIMDe on a processor that lacks them.
 */
#include "coded.h"
#include "scalar.h"

#if defined(__GNUC__) && defined(__x86_64__)
#include <string.h>

#if defined(LMUL_EMULATE_AVX512)
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#include <simde/x86/gfni.h>
#elif defined(__clang__)
#include <immintrin.h>
#pragma clang attribute push(__attribute__((target("avx512f,avx512bw,avx512dq"))),                 \
                             apply_to = function)
#else
#include <immintrin.h>
#pragma GCC push_options
#pragma GCC target("avx512f,avx512bw,avx512dq")
#endif

#define LANES 16
#define TILE_ROWS 8
#define TILE_VECTORS 2
#define LOOK_UP_ROWS TILE_ROWS
#include "vector/types.h"

INLINE vu min_u(vu a, vu b) {
    return (vu)_mm512_min_epu32((__m512i)a, (__m512i)b);
}

INLINE vu max_u(vu a, vu b) {
    return (vu)_mm512_max_epu32((__m512i)a, (__m512i)b);
}

INLINE vi min_i(vi a, vi b) {
    return (vi)_mm512_min_epi32((__m512i)a, (__m512i)b);
}

INLINE vi max_i(vi a, vi b) {
    return (vi)_mm512_max_epi32((__m512i)a, (__m512i)b);
}

INLINE vu excess(vu a, vu b) {
    return (vu)_mm512_subs_epu16((__m512i)a, (__m512i)b);
}

INLINE vf fused_multiply_add(vf a, vf b, vf c) {
    return (vf)_mm512_fmadd_ps((__m512)a, (__m512)b, (__m512)c);
}

INLINE vu choose(vi mask, vu yes, vu no) {
    return ((vu)mask & yes) | (~(vu)mask & no);
}

INLINE vf at_most(vf x, vf limit) {
    return (vf)_mm512_min_ps((__m512)limit, (__m512)x);
}

INLINE bool any(vi mask) {
    return _mm512_test_epi32_mask((__m512i)mask, (__m512i)mask) != 0;
}

INLINE vu broadcast(const uint32_t *word) {
    return splat(*word);
}

INLINE vu load_halves(const void *halves) {
    uint16_t __attribute__((vector_size(2 * LANES))) narrow;
    memcpy(&narrow, halves, sizeof narrow);
    return __builtin_convertvector(narrow, vu);
}

INLINE vu load_bytes(const void *bytes) {
    __m256i halves = _mm256_cvtepu8_epi16(_mm_loadu_si128(bytes));
    return load_halves(&halves);
}

INLINE vu permute(vu x, vu index) {
    return (vu)_mm512_permutexvar_epi32((__m512i)index, (__m512i)x);
}

INLINE vu shuffle_bytes(const uint8_t *table, vu indices) {
    __m512i bytes = _mm512_broadcast_i32x4(_mm_loadu_si128((const __m128i *)table));
    return (vu)_mm512_shuffle_epi8(bytes, (__m512i)indices);
}

INLINE vu gather(const uint32_t *table, vu index) {
    union {
        vu whole;
        __m256i halves[2];
    } x = {index};
    for (int i = 0; i < 2; i++) {
        x.halves[i] = _mm256_i32gather_epi32((const int *)table, x.halves[i], sizeof *table);
    }
    return x.whole;
}

INLINE uint32_t largest_lane(vu x) {
    x = max_u(x, (vu)_mm512_shuffle_i32x4((__m512i)x, (__m512i)x, 0x4e));
    x = max_u(x, (vu)_mm512_shuffle_i32x4((__m512i)x, (__m512i)x, 0xb1));
    x = max_u(x, (vu)_mm512_unpackhi_epi64((__m512i)x, (__m512i)x));
    return x[0] > x[1] ? x[0] : x[1];
}

#include "vector/table.h"

#if defined(LMUL_EMULATE_AVX512)
#elif defined(__clang__)
#pragma clang attribute pop
#pragma clang attribute push(                                                                      \
    __attribute__((target("avx512f,avx512bw,avx512dq,avx512vbmi,avx512vnni,gfni"))),               \
    apply_to = function)
#else
#pragma GCC target("avx512f,avx512bw,avx512dq,avx512vbmi,avx512vnni,gfni")
#endif

#include "avx512_bytes.h"
#include "vector/coded.h"

#if defined(LMUL_EMULATE_AVX512)
#define SUPPORTS(feature) true
#elif defined(__clang__)
#define SUPPORTS __builtin_cpu_supports
#pragma clang attribute pop
#else
#define SUPPORTS __builtin_cpu_supports
#pragma GCC pop_options
#endif

const lmul_kernels *lmul_avx512_kernels(void) {
    return SUPPORTS("avx512f") && SUPPORTS("avx512bw") && SUPPORTS("avx512dq") ? &kernels : NULL;
}

const lmul_coded_kernels *lmul_avx512_coded_kernels(void) {
    bool has_bytes = SUPPORTS("avx512vbmi") && SUPPORTS("avx512vnni") && SUPPORTS("gfni");
    return lmul_avx512_kernels() != NULL && has_bytes ? &coded_kernels : NULL;
}

#else

const lmul_kernels *lmul_avx512_kernels(void) {
    return NULL;
}

const lmul_coded_kernels *lmul_avx512_coded_kernels(void) {
    return NULL;
}

#endif
