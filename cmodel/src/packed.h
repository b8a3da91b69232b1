/* SPDX-License-Identifier: Apache-2.0
 *
 * Tensors as blocks of codes, whether they arrive packed or as values.
 */
#ifndef LMUL_PACKED_H
#define LMUL_PACKED_H

#include "blocks.h"

static inline size_t lmul_blocks_in(size_t cols) {
    return lmul_ceil_div(cols, LMUL_BLOCK);
}

static inline size_t lmul_groups_in(const lmul_config *config, size_t cols) {
    return lmul_ceil_div(cols, (size_t)config->dot);
}

/* Values that can be cast, or a packed tensor whose blocks run along its rows. */
lmul_status lmul_check_operand(const lmul_config *config, const lmul_tensor *x);
/* The same for a matmul's b, whose blocks run down its columns. */
lmul_status lmul_check_right_operand(const lmul_config *config, const lmul_tensor *b);

/* Whether it holds codes, and not values. */
static inline bool lmul_is_coded(const lmul_tensor *x) {
    return x->type == LMUL_TYPE_PACKED || x->type == LMUL_TYPE_BLOCKS;
}

/* Where the blocks of a coded matrix lie, in bytes. */
typedef struct lmul_coded_rows {
    const uint8_t *codes, *scales;    /* in q4, both are the first block's header */
    size_t code_stride, scale_stride; /* between rows */
    size_t code_step, scale_step;     /* between the blocks of a row */
    const int8_t *codebook;           /* NULL but in q4 */
} lmul_coded_rows;

/* One matrix of a checked, coded operand that has a column. A batch of 1 answers for every one. */
lmul_coded_rows lmul_coded_rows_of(const lmul_tensor *x, size_t batch);
/* The first `count` codes of a row's block number `index`, and its scale. */
lmul_group lmul_coded_block(const lmul_coded_rows *rows, size_t row, size_t index, size_t count);

/* Block number `index` of a row of any tensor. Encoding adds to `counts` unless that is NULL. */
lmul_group lmul_tensor_block(const lmul_config *config, const lmul_tensor *x, size_t batch,
                             size_t row, size_t index, lmul_cast_counts *counts);
/* A whole row, as groups of `dot` codes. */
void lmul_tensor_groups(const lmul_config *config, const lmul_tensor *x, size_t batch, size_t row,
                        lmul_group *groups);

/* Where a packed tensor goes. Any pointer may be NULL. */
typedef struct lmul_pack_outputs {
    uint8_t *codes, *scales;
    uint8_t *blocks; /* of LMUL_LOG8_BYTES each */
    uint32_t *wide_codes;
    float *values;
} lmul_pack_outputs;

lmul_cast_counts lmul_plain_pack(const lmul_config *config, const lmul_tensor *x,
                                 lmul_pack_outputs outputs);

/* The bytes of x's codes and then its scales, and those as a tensor. */
size_t lmul_packed_bytes(const lmul_tensor *x);
lmul_packed lmul_packed_in(const uint8_t *bytes, const lmul_config *config, const lmul_tensor *x);

#endif
