/* SPDX-License-Identifier: Apache-2.0
 *
 * What a job holds.
 */
#ifndef LMUL_JOB_H
#define LMUL_JOB_H

#include "lmul_jobs.h"

enum { INPUT_A = 0, INPUT_B = 1 };
enum { INPUT_Q, INPUT_K, INPUT_V, INPUT_PADDING, INPUT_MASK, INPUT_BIAS, INPUT_COUNT };

_Static_assert(INPUT_COUNT <= LMUL_MAX_INPUTS, "a job's files are read together");

struct lmul_job {
    lmul_job_kind kind;
    const char *config_name;
    lmul_config config;
    int result_exp;
    lmul_attention_job attention; /* the settings that all parts share */

    const char *paths[INPUT_COUNT]; /* NULL where not given */
    lmul_data inputs[INPUT_COUNT];
    lmul_shape shapes[INPUT_COUNT]; /* as the job sees them */
    bool transposed[INPUT_COUNT];   /* the shape's last two axes are the input's, exchanged */

    lmul_shape parts; /* the leading dimensions */
    lmul_shape result;
};

/* Checks that the inputs fit each other, and fills in `shapes`, `parts` and `result`. The
 * elements of the padding and the mask become bytes of 0 and 1. */
bool lmul_job_fit(lmul_job *job, lmul_error *error);

/* The last dimensions of an input, which belong to one part: 2, or for attention 3. */
static inline size_t lmul_job_part_rank(const lmul_job *job) {
    return job->kind == LMUL_JOB_MATMUL ? 2 : 3;
}

static inline size_t lmul_job_operands(const lmul_job *job) {
    return job->kind == LMUL_JOB_ATTENTION ? 3 : 2;
}

/* Whether the arithmetic sums over the rows of an operand as the job shows it, not its columns. */
static inline bool lmul_job_sums_rows(const lmul_job *job, size_t operand) {
    return job->kind == LMUL_JOB_MATMUL && operand == INPUT_B;
}

/* Explains a status from the model. */
bool lmul_job_check(const lmul_job *job, lmul_status status, lmul_error *error);

#endif
