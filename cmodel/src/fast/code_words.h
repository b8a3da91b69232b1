/* SPDX-License-Identifier: Apache-2.0
 *
 * What a packed configuration's codes become in a strip and in a panel. vector/lanes.h says how
 * each kind of lane multiplies them.
 */
#ifndef LMUL_CODE_WORDS_H
#define LMUL_CODE_WORDS_H

#include "config.h"

typedef enum lmul_lane_kind {
    LMUL_LANE_ADD, /* of two patterns; no packing takes it */
    LMUL_LANE_MULTIPLY,
    LMUL_LANE_LOOK_UP,
    LMUL_LANE_DIGITS
} lmul_lane_kind;

#define LMUL_MANTISSAS 16
/* Bytes of `mantissas` for each unit of a strip word's lowest byte. */
#define LMUL_MANTISSA_STEP 8
#define LMUL_DIGIT_BITS 4
#define LMUL_LOSS_SHIFT 16

typedef struct lmul_code_words {
    uint32_t strip[LMUL_CODES], panel[LMUL_CODES];
    /* Bits 23 to 16 of the product's pattern, less those of 1. */
    uint8_t mantissas[(LMUL_MANTISSAS + 1) * LMUL_MANTISSAS];
} lmul_code_words;

lmul_lane_kind lmul_lane_kind_of(const lmul_config *config);
void lmul_code_words_init(lmul_code_words *words, const lmul_config *config);

#endif
