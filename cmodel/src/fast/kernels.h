/* SPDX-License-Identifier: Apache-2.0
 *
 * What one instruction set gives the blocked drivers. The code behind the table is in vector/,
 * written once and compiled by avx2.c, avx512.c and neon.c. It works on "words": fp32 bit patterns.
 *
 * A product is computed in tiles. A tile's left operand is a strip of rows, and its right operand a
 * panel of columns, one row of words for each k. Every buffer must have LMUL_SLACK spare words.
 */
#ifndef LMUL_KERNELS_H
#define LMUL_KERNELS_H

#include "bias.h"
#include "plan.h"
#include "softmax.h"

#define LMUL_SLACK LMUL_MAX_LANES
#define LMUL_MAX_STRIP 8   /* the most rows in a tile */
#define LMUL_MAX_CHUNK 512 /* the most steps of k in one call on a lifted strip */

/* A rectangle of one matrix of a tensor. */
typedef struct lmul_block {
    size_t batch, row, col, rows, cols;
} lmul_block;

/* The elements of a packed tensor are its codes. */
static inline size_t lmul_element_bytes(const lmul_tensor *x) {
    return lmul_is_coded(x) ? 1 : lmul_type_size(x->type);
}

/* Not for LMUL_TYPE_BLOCKS. */
static inline const char *lmul_first_element(const lmul_tensor *x, lmul_block block) {
    ptrdiff_t index = (x->batch == 1 ? 0 : (ptrdiff_t)block.batch * x->batch_stride) +
                      (ptrdiff_t)block.row * x->row_stride + (ptrdiff_t)block.col * x->col_stride;
    const void *data =
        x->type == LMUL_TYPE_PACKED ? ((const lmul_packed *)x->data)->codes : x->data;
    return (const char *)data + index * (ptrdiff_t)lmul_element_bytes(x);
}

/* The magnitudes among some operands. All zero means that there were only zeros. */
typedef struct lmul_range {
    uint32_t negated_least; /* 0 - the smallest that is not zero */
    uint32_t most;          /* the largest that is finite */
    bool non_finite;
} lmul_range;

static inline void lmul_range_widen(lmul_range *range, lmul_range other) {
    if (other.negated_least > range->negated_least) {
        range->negated_least = other.negated_least;
    }
    if (other.most > range->most) {
        range->most = other.most;
    }
    range->non_finite |= other.non_finite;
}

static inline int lmul_highest_exponent(lmul_range range) {
    return range.most == 0 ? 0 : (int)(range.most >> F32_POINT) - F32_BIAS;
}

static inline int lmul_lowest_exponent(lmul_range range) {
    return range.most == 0 ? 0 : (int)((0 - range.negated_least) >> F32_POINT) - F32_BIAS;
}

typedef struct lmul_strip {
    uint32_t *words;
    uint32_t *extras; /* fused: each group's scale; paper: each operand's signed power of two */
    size_t stride;    /* between rows, of both */
    size_t rows;
    lmul_range range;
    int lift;       /* if not 0, products come out 2^lift too large: see vector/lifted.h */
    uint32_t noise; /* a lifted sum of a smaller magnitude is zero */
} lmul_strip;

typedef struct lmul_panel {
    uint32_t *words;
    uint32_t *scales; /* fused: one row for each group, with no gap between rows */
    size_t stride;    /* between rows of `words` */
    lmul_range range;
} lmul_panel;

/* What follows from an attention job. */
typedef struct lmul_softmax_plan {
    lmul_softmax softmax;
    lmul_scale scale;
    lmul_logit_bits bits;
    const lmul_attention_job *job;
    bool capped;
    bool scalar_logits; /* the cap or the bias is beyond the vector code */
    double cap;         /* in base 2 */
    double log2_e;
    uint32_t antilog[1 << LMUL_LOGIT_FRACTION_BITS], log[1 << LMUL_LOGIT_FRACTION_BITS];
    lmul_table weight_antilog; /* indexed by the bits of a fraction that the weights keep */
    int weight_bits;
} lmul_softmax_plan;

/* One query's running state. */
typedef struct lmul_query {
    size_t head, index;
    size_t begin, end; /* the keys in its reach */
    int32_t maximum;
    uint64_t total;
    bool failed; /* it saw a logit that is not finite */
    uint32_t *sums;
    lmul_leaders leaders; /* with a bias */
    double bias_origin;
} lmul_query;

/* One query against one block of keys. The arrays are indexed from the block's first key. */
typedef struct lmul_logits {
    size_t first_key;
    size_t count;   /* up to the last key seen */
    uint32_t *seen; /* all ones or zero */
    uint32_t *bias;
    uint32_t *scores;
    int32_t *octaves;
    uint32_t *fractions;
    uint32_t rise; /* of the query's maximum */
} lmul_logits;

/* Where a cast goes. Any pointer may be NULL. */
typedef struct lmul_cast_outputs {
    uint32_t *codes;
    float *values;
    uint16_t *halves; /* the values as bf16 */
} lmul_cast_outputs;

struct lmul_kernels {
    size_t lanes, strip_rows, panel_cols;

    /* Copies a block as words, with zeros from its last column up to `width`. */
    void (*read)(const lmul_plan *plan, const lmul_tensor *x, lmul_block block, uint32_t *words,
                 size_t stride, size_t width);

    /* With a packing, these first turn whole blocks of words into codes and a scale byte each. */
    lmul_cast_counts (*encode_row)(const lmul_plan *plan, const lmul_encoder *encoder,
                                   uint32_t *words, size_t count, uint32_t *scales,
                                   size_t scale_step);
    void (*encode_panel)(const lmul_plan *plan, const lmul_panel *panel, size_t depth);
    void (*translate)(const uint32_t *table, uint32_t *words, size_t count);

    /* These turn words or codes into operands. `depth` is a result of lmul_whole_groups(). */
    void (*pack_strip)(const lmul_plan *plan, lmul_strip *strip, size_t depth);
    void (*pack_panel)(const lmul_plan *plan, lmul_panel *panel, size_t depth);
    /* Readies a packed strip for multiply(). The ranges cover every operand of the dot
     * products so far, which are `length` long in all. */
    void (*prepare_strip)(const lmul_plan *plan, lmul_strip *strip, size_t depth,
                          const lmul_range ranges[2], size_t length);

    /* Adds `depth` steps to a tile's state, or starts it with them if `fresh`. */
    void (*multiply)(const lmul_plan *plan, const lmul_strip *strip, const lmul_panel *panel,
                     size_t depth, bool fresh, uint32_t *state);
    void (*finish)(const lmul_plan *plan, const uint32_t *state, size_t rows, size_t cols,
                   int result_exp, void *out, size_t stride);

    /* Packs whole rows of values, with NaNs and infinities as zeros, and tells whether there were
     * any. Each key gets a flag for that, and its scale, which is 0 if its values all are. */
    bool (*pack_values)(const lmul_plan *plan, lmul_panel *values, size_t keys, uint32_t *scales,
                        bool *non_finite);
    /* Fills `seen`, `count` and `bias`, given which of the block's `keys` are not padded. */
    void (*see)(const lmul_softmax_plan *softmax, const lmul_query *query, const uint32_t *unpadded,
                size_t keys, lmul_logits *logits);
    /* Turns scores into row `row` of the second product's strip, or with a packing into the
     * weights from which encode_weights() makes that row for each block of dimensions. */
    void (*weigh)(const lmul_plan *plan, const lmul_softmax_plan *softmax, lmul_query *query,
                  lmul_logits *logits, const uint32_t *value_scales, lmul_strip *strip, size_t row,
                  size_t depth);
    void (*encode_weights)(const lmul_plan *plan, const uint32_t *weights,
                           const uint32_t *value_scales, const lmul_strip *strip, size_t row,
                           size_t depth);
    void (*merge)(lmul_query *query, uint32_t rise, const uint32_t *partial, size_t dim);
    void (*normalise)(const lmul_softmax_plan *softmax, const lmul_query *query, float *out);

    /* On `count` words that were read. */
    lmul_cast_counts (*cast)(const lmul_plan *plan, const uint32_t *words, size_t count,
                             lmul_cast_outputs outputs);
    void (*multiply_elements)(const lmul_plan *plan, const uint32_t *a, const uint32_t *b,
                              size_t count, float *y);
};

/* Words in one tile's state: a sum for each result, then an exponent for each if fused. */
static inline size_t lmul_tile_words(const lmul_plan *plan) {
    return plan->kernels->strip_rows * plan->kernels->panel_cols * (plan->fused ? 2 : 1);
}

/* Each is NULL if this build or processor lacks the instruction set. */
const lmul_kernels *lmul_avx2_kernels(void);
const lmul_kernels *lmul_avx512_kernels(void);
const lmul_kernels *lmul_neon_kernels(void);

#endif
