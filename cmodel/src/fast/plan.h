/* SPDX-License-Identifier: Apache-2.0
 *
 * A configuration as the kernels see it: constants on fp32 bit patterns, and the choice of method.
 */
#ifndef LMUL_PLAN_H
#define LMUL_PLAN_H

#include "code_words.h"
#include "encoder.h"
#include "packed.h"

#define F32_POINT 23
#define F32_BIAS 127
#define F32_SIGN 0x80000000U
#define F32_MAGNITUDE 0x7fffffffU
#define F32_FRACTION 0x007fffffU
#define F32_LEAST_NORMAL 0x00800000U
#define F32_ONE 0x3f800000U
#define F32_INFINITY 0x7f800000U
#define F32_NAN 0x7fc00000U

/* The pattern of 2^exponent, for a normal result. */
static inline uint32_t lmul_power_pattern(int exponent) {
    return (uint32_t)(exponent + F32_BIAS) << F32_POINT;
}

static inline size_t lmul_round_up(size_t count, size_t multiple) {
    return lmul_ceil_div(count, multiple) * multiple;
}

static inline size_t lmul_max_size(size_t a, size_t b) {
    return a > b ? a : b;
}

/* The values of a format, and how to round an fp32 magnitude onto them. */
typedef struct lmul_grid {
    int dropped;        /* fraction bits of fp32 that the format lacks */
    uint32_t increment; /* added before they are cleared */
    uint32_t tie;       /* 1 if the last kept bit is added too, which sends ties to even */
    bool truncates;
    bool narrow; /* fewer than 8 exponent bits */
    uint32_t least_normal, largest;
    uint32_t overflow;    /* what a value above `largest` becomes */
    uint32_t last_number; /* anything above this becomes NaN */
    uint32_t subnormal;   /* adding and subtracting this rounds to a subnormal of the format */
} lmul_grid;

lmul_grid lmul_grid_of(lmul_format format, lmul_rounding rounding);

/* How a sequential sum gets from an fp32 sum to its accumulator's format. */
typedef enum lmul_narrowing {
    LMUL_NARROW_NOTHING,
    LMUL_NARROW_FRACTION,    /* 8 exponent bits */
    LMUL_NARROW_SATURATING,  /* fewer, and no infinity */
    LMUL_NARROW_OVERFLOWING, /* fewer, with an infinity */
} lmul_narrowing;

typedef enum lmul_method {
    LMUL_METHOD_FLOAT,   /* fp32 instructions alone give the right bits */
    LMUL_METHOD_CAREFUL, /* sequential: each sum is first rounded to odd; fused: integer steps */
    LMUL_METHOD_SCALAR   /* sequential: the plain arithmetic */
} lmul_method;

/* A table of bytes, in the two forms that vector/lookup.h reads. */
#define LMUL_TABLE_VECTORS 4
#define LMUL_MAX_LANES 16
typedef struct lmul_table {
    int vectors; /* that `packed` fills; 0 if the table is too long for it */
    uint32_t packed[LMUL_TABLE_VECTORS * LMUL_MAX_LANES];
    uint32_t words[1 << (LMUL_MAX_LOG_BITS + 2)];
} lmul_table;

void lmul_table_init(lmul_table *table, const uint8_t *bytes, size_t count, size_t lanes);

/* log8's table has a byte for each span of indices, which holds at most one threshold. Adding it to
 * an index moves that threshold onto a multiple of LMUL_LOG8_STEP. */
#define LMUL_LOG8_STEP ((1 << LMUL_LOG8_INDEX_BITS) / LMUL_LOG8_STEPS)
#define LMUL_LOG8_SPAN (LMUL_LOG8_STEP / 2)
#define LMUL_LOG8_SPANS (2 * LMUL_LOG8_STEPS)

typedef struct lmul_kernels lmul_kernels;

typedef struct lmul_plan {
    lmul_arithmetic arithmetic;
    const lmul_kernels *kernels;
    bool fused, packed;
    lmul_lane_kind lane;
    lmul_method method;
    lmul_narrowing narrowing;
    lmul_grid input, accumulator;
    uint32_t least_operand; /* a smaller magnitude is read as zero */
    uint32_t kept;          /* the bits of a pattern that keep_bits leaves */
    uint32_t offset;        /* the paper's, as a fraction */
    lmul_table logs;        /* the corrected product's */
    lmul_encoder encoder;   /* with a packing, and so are the words */
    lmul_code_words words;
} lmul_plan;

/* False for a packed configuration whose accumulator is wider than a float's significand. */
bool lmul_has_kernels(const lmul_config *config);
void lmul_plan_init(lmul_plan *plan, const lmul_config *config, const lmul_kernels *kernels);
/* Strips and panels need these too. They take longer than a small coded matmul. */
void lmul_plan_words(lmul_plan *plan);

/* Whether a type reaches fp32 with all that the cast to the input format needs to know of it. */
bool lmul_reads_through_fp32(const lmul_config *config, lmul_type type);
/* Whether fp32 also keeps what tells that the cast saturated or flushed an element. */
bool lmul_counts_through_fp32(const lmul_config *config, lmul_type type);

#endif
