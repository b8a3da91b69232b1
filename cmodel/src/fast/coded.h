/* SPDX-License-Identifier: Apache-2.0
 *
 * dense-log8's own kernels, which work on bytes and read B's blocks where they lie. One row of A
 * then costs little more than reading B. vector/coded.h has the code.
 */
#ifndef LMUL_CODED_H
#define LMUL_CODED_H

#include "plan.h"

#define LMUL_CODED_LANE_BITS 10
#define LMUL_QUADS (LMUL_BLOCK / 4)

/* For tables: f(x), f(x + 1) and so on. */
#define FOUR_OF(f, x) f(x), f((x) + 1), f((x) + 2), f((x) + 3)
#define SIXTEEN_OF(f, x)                                                                           \
    FOUR_OF(f, x), FOUR_OF(f, (x) + 4), FOUR_OF(f, (x) + 8), FOUR_OF(f, (x) + 12)
#define SIXTY_FOUR_OF(f, x)                                                                        \
    SIXTEEN_OF(f, x), SIXTEEN_OF(f, (x) + 16), SIXTEEN_OF(f, (x) + 32), SIXTEEN_OF(f, (x) + 48)

/* Each byte, four times over. */
extern const uint32_t lmul_repeated_bytes[LMUL_CODES];

/* A block of A, a byte for each value, in the order in which B's blocks come apart. */
typedef struct lmul_left_block {
    uint32_t levels[LMUL_QUADS], signs[LMUL_QUADS];
} lmul_left_block;

/* Some rows of A, as [block, row]. */
typedef struct lmul_left {
    lmul_left_block *blocks;
    uint32_t *scales;
    size_t rows;
} lmul_left;

/* A vector's worth of B's columns. */
typedef struct lmul_columns {
    const uint8_t *codes[LMUL_MAX_LANES], *scales[LMUL_MAX_LANES];
    size_t code_step, scale_step;
    const int8_t *codebook; /* NULL but in q4 */
    uintptr_t ahead;        /* the address of the next columns, which may lie past B's end */
} lmul_columns;

typedef struct lmul_coded_kernels {
    size_t cols;
    /* `count` blocks of one row, from a word for each code and scale to every `stride`th place. */
    void (*prepare)(const uint32_t *codes, const uint32_t *scales, size_t count, bool for_q4,
                    lmul_left to, size_t stride);
    /* Adds `count` blocks to a state, which starts as lmul_coded_state_words() of zeros. */
    void (*multiply)(const lmul_config *config, lmul_left a, const lmul_columns *b, size_t count,
                     uint32_t *state);
    /* One row's results, of which the first `cols` are stored. */
    void (*finish)(const lmul_config *config, const uint32_t *state, size_t row, size_t cols,
                   int result_exp, float *out);
} lmul_coded_kernels;

/* Each column's largest scale, and then for each row its sums and their exponents. */
static inline size_t lmul_coded_state_words(size_t rows, size_t cols) {
    return (1 + 2 * rows) * cols;
}

/* Each is NULL if this build or processor lacks the instructions. */
const lmul_coded_kernels *lmul_avx2_coded_kernels(void);
const lmul_coded_kernels *lmul_avx512_coded_kernels(void);
const lmul_coded_kernels *lmul_neon_coded_kernels(void);

/* NULL unless they compute the plan's configuration. */
const lmul_coded_kernels *lmul_coded_kernels_for(const lmul_plan *plan);

#endif
