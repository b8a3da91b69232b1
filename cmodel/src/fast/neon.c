/* SPDX-License-Identifier: Apache-2.0
 *
 * The kernels in NEON, which every AArch64 processor has.
 */
#include "coded.h"
#include "scalar.h"

#if defined(__GNUC__) && defined(__AARCH64EL__)
#include <arm_neon.h>
#include <string.h>

#define LANES 4
#define TILE_ROWS 4
#define TILE_VECTORS 4
#define LOOK_UP_ROWS TILE_ROWS
#include "vector/types.h"

INLINE vu min_u(vu a, vu b) {
    return (vu)vminq_u32((uint32x4_t)a, (uint32x4_t)b);
}

INLINE vu max_u(vu a, vu b) {
    return (vu)vmaxq_u32((uint32x4_t)a, (uint32x4_t)b);
}

INLINE vi min_i(vi a, vi b) {
    return (vi)vminq_s32((int32x4_t)a, (int32x4_t)b);
}

INLINE vi max_i(vi a, vi b) {
    return (vi)vmaxq_s32((int32x4_t)a, (int32x4_t)b);
}

INLINE vu excess(vu a, vu b) {
    return (vu)vqsubq_u32((uint32x4_t)a, (uint32x4_t)b);
}

INLINE vf fused_multiply_add(vf a, vf b, vf c) {
    return (vf)vfmaq_f32((float32x4_t)c, (float32x4_t)a, (float32x4_t)b);
}

INLINE vf at_most(vf x, vf limit) {
    return (vf)vminq_f32((float32x4_t)x, (float32x4_t)limit);
}

INLINE vu choose(vi mask, vu yes, vu no) {
    return (vu)vbslq_u32((uint32x4_t)mask, (uint32x4_t)yes, (uint32x4_t)no);
}

INLINE bool any(vi mask) {
    return vmaxvq_u32((uint32x4_t)mask) != 0;
}

INLINE vu broadcast(const uint32_t *word) {
    return splat(*word);
}

INLINE vu load_bytes(const void *bytes) {
    uint32_t four;
    memcpy(&four, bytes, sizeof four);
    return (vu)vmovl_u16(vget_low_u16(vmovl_u8(vcreate_u8(four))));
}

INLINE vu load_halves(const void *halves) {
    return (vu)vmovl_u16(vreinterpret_u16_u8(vld1_u8(halves)));
}

INLINE vu permute(vu x, vu index) {
    return (vu)vqtbl1q_u8((uint8x16_t)x, (uint8x16_t)(index % LANES * 0x04040404 + 0x03020100));
}

INLINE vu shuffle_bytes(const uint8_t *table, vu indices) {
    return (vu)vqtbl1q_u8(vld1q_u8(table), (uint8x16_t)indices);
}

INLINE vu gather(const uint32_t *table, vu index) {
    return (vu){table[index[0]], table[index[1]], table[index[2]], table[index[3]]};
}

INLINE uint32_t largest_lane(vu x) {
    return vmaxvq_u32((uint32x4_t)x);
}

#include "neon_bytes.h"
#include "vector/coded.h"
#include "vector/table.h"

const lmul_kernels *lmul_neon_kernels(void) {
    return &kernels;
}

const lmul_coded_kernels *lmul_neon_coded_kernels(void) {
    return &coded_kernels;
}

#else

const lmul_kernels *lmul_neon_kernels(void) {
    return NULL;
}

const lmul_coded_kernels *lmul_neon_coded_kernels(void) {
    return NULL;
}

#endif
