/* SPDX-License-Identifier: Apache-2.0
 *
 * A thread's floating-point modes and flags. The compiler does not know that arithmetic depends on
 * them, so arithmetic between two changes must take its inputs from memory and store its results.
 */
#ifndef LMUL_FLOAT_STATE_H
#define LMUL_FLOAT_STATE_H

#include <stdint.h>

typedef struct lmul_float_state {
    uint64_t control, flags;
} lmul_float_state;

/* Both named states keep subnormals and trap nothing. */
#if defined(__GNUC__) && defined(__x86_64__)

#define LMUL_FLOAT_NEAREST ((lmul_float_state){0x1f80, 0})
#define LMUL_FLOAT_TRUNCATE ((lmul_float_state){0x7f80, 0})

static inline lmul_float_state lmul_get_float_state(void) {
    uint32_t mxcsr = 0;
    __asm__ volatile("stmxcsr %0" : "=m"(mxcsr) : : "memory");
    return (lmul_float_state){mxcsr, 0};
}

static inline void lmul_set_float_state(lmul_float_state state) {
    uint32_t mxcsr = (uint32_t)state.control;
    __asm__ volatile("ldmxcsr %0" : : "m"(mxcsr) : "memory");
}

#elif defined(__GNUC__) && defined(__aarch64__)

#define LMUL_FLOAT_NEAREST ((lmul_float_state){0, 0})
#define LMUL_FLOAT_TRUNCATE ((lmul_float_state){3 << 22, 0})

static inline lmul_float_state lmul_get_float_state(void) {
    lmul_float_state state;
    __asm__ volatile("mrs %0, fpcr\n\tmrs %1, fpsr"
                     : "=r"(state.control), "=r"(state.flags)
                     :
                     : "memory");
    return state;
}

static inline void lmul_set_float_state(lmul_float_state state) {
    __asm__ volatile("msr fpcr, %0\n\tmsr fpsr, %1"
                     :
                     : "r"(state.control), "r"(state.flags)
                     : "memory");
}

#else /* No kernels. Only the conversion of ggml's types computes with floats, in the caller's     \
         state. */

#define LMUL_FLOAT_NEAREST ((lmul_float_state){0, 0})

static inline lmul_float_state lmul_get_float_state(void) {
    return LMUL_FLOAT_NEAREST;
}

static inline void lmul_set_float_state(lmul_float_state state) {
    (void)state;
}

#endif
#endif
