/* SPDX-License-Identifier: Apache-2.0
 *
 * Seeded configurations, tensors and jobs, aimed at the places where arithmetic goes wrong.
 * Make one draw in an expression: C leaves their order open, and a seed must replay anywhere.
 */
#ifndef LMUL_RANDOM_H
#define LMUL_RANDOM_H

#include "check.h"

void random_seed(uint64_t seed);
uint64_t random_bits(void);
int random_between(int low, int high);
bool one_in(int chances);
/* Mostly small, or next to a multiple of 16. */
size_t random_size(size_t most);

/* A named configuration or any legal one. */
lmul_config random_config(void);
/* The same, among those with a packing. */
lmul_config random_packed_config(void);
/* Either of the two. */
lmul_config random_any_config(void);
/* One that the RTL has. */
lmul_config random_hardware_config(void);

lmul_options random_path(void);

float *gaussians(size_t count);

/* Any type, strides and alignment, with values that `config` can cast. */
lmul_tensor random_tensor(const lmul_config *config, size_t batch, size_t rows, size_t cols);

/* Any legal codes and scales, also those that no encoder gives. */
lmul_tensor random_packed(const lmul_config *config, size_t batch, size_t rows, size_t cols);
/* Either of the two. */
lmul_tensor random_operand(const lmul_config *config, size_t batch, size_t rows, size_t cols);

/* log8 or q4 blocks of any bytes, with gaps between the rows. */
lmul_tensor random_blocks(size_t batch, size_t rows, size_t cols);

/* With masks of every kind, but no bias or soft cap. */
lmul_attention_job random_attention_job(const lmul_config *config, size_t queries, size_t keys,
                                        size_t dim);

#endif
