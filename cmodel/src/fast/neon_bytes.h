/* SPDX-License-Identifier: Apache-2.0
 *
 * NEON's operations on bytes, for neon.c.
 */
#include "vector/quad_lanes.h"

INLINE vb repeat_quad(const void *bytes) {
    return (vb)load(bytes);
}

INLINE vb load_quads(const uint8_t *const *rows, size_t offset) {
    return (vb)load(rows[0] + offset);
}

INLINE vb pick(vb table, vb indices) {
    return (vb)vqtbl1q_u8((uint8x16_t)table, (uint8x16_t)indices);
}

INLINE vb zip_low(vb a, vb b) {
    return (vb)vzip1q_u32((uint32x4_t)a, (uint32x4_t)b);
}

INLINE vb zip_high(vb a, vb b) {
    return (vb)vzip2q_u32((uint32x4_t)a, (uint32x4_t)b);
}

INLINE vb add_saturating(vb a, vb b) {
    return (vb)vqaddq_u8((uint8x16_t)a, (uint8x16_t)b);
}

INLINE vb subtract_saturating(vb a, vb b) {
    return (vb)vqsubq_u8((uint8x16_t)a, (uint8x16_t)b);
}

INLINE vb average(vb a, vb b) {
    return (vb)vrhaddq_u8((uint8x16_t)a, (uint8x16_t)b);
}

INLINE vb logarithms_of(vb x) {
    vb found = {0};
    UNROLLED for (int first = 0; first < LMUL_CODES; first += 64) {
        found |= (vb)vqtbl4q_u8(vld1q_u8_x4(lmul_q4_logarithms + first),
                                (uint8x16_t)(x - (uint8_t)first));
    }
    return found;
}

INLINE vb with_signs(vb x, vb signs) {
    return x * signs;
}

INLINE vh multiply_pairs(vb factors, vb x) {
    int16x8_t low = vmull_s8(vget_low_s8((int8x16_t)factors), vget_low_s8((int8x16_t)x));
    return (vh)vpaddq_s16(low, vmull_high_s8((int8x16_t)factors, (int8x16_t)x));
}
