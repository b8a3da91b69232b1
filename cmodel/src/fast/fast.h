/* SPDX-License-Identifier: Apache-2.0
 *
 * The blocked and threaded forms of the tensor functions, for checked jobs. `threads` is the
 * caller's option. Each fails only for lack of memory, and then before it writes a result.
 */
#ifndef LMUL_FAST_H
#define LMUL_FAST_H

#include "kernels.h"

/* Every panel of a right-hand operand. Release it with free(). */
typedef struct lmul_panels lmul_panels;

lmul_status lmul_fast_pack(const lmul_plan *plan, const lmul_tensor *b, int threads,
                           lmul_panels **panels);

/* `panels` is NULL, or what lmul_fast_pack() made of `b` with the same plan. */
lmul_status lmul_fast_matmul(const lmul_plan *plan, const lmul_tensor *a, const lmul_tensor *b,
                             const lmul_panels *panels, int result_exp, float *c, int threads);

/* What lmul_fast_matmul() does if this holds, for a job that is not empty. It needs no panels, and
 * no words in the plan. */
bool lmul_suits_coded_matmul(const lmul_plan *plan, const lmul_tensor *b);
lmul_status lmul_coded_matmul(const lmul_plan *plan, const lmul_tensor *a, const lmul_tensor *b,
                              int result_exp, float *c, int threads);

lmul_status lmul_fast_attention(const lmul_plan *plan, const lmul_attention_job *job, float *out,
                                int threads);

/* The counts are right only for a type that lmul_counts_through_fp32(). */
lmul_status lmul_fast_cast(const lmul_plan *plan, const lmul_tensor *x, lmul_cast_outputs outputs,
                           lmul_cast_counts *counts, int threads);

lmul_status lmul_fast_encode(const lmul_plan *plan, const lmul_tensor *x, lmul_pack_outputs outputs,
                             lmul_cast_counts *counts, int threads);

lmul_status lmul_fast_multiply(const lmul_plan *plan, const lmul_tensor *a, const lmul_tensor *b,
                               float *y, int threads);

#endif
