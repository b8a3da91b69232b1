/* SPDX-License-Identifier: Apache-2.0
 *
 * Jobs made of tensor files, for the command and the simulation harness. Errors and options are as
 * in lmul_files.h.
 */
#ifndef LMUL_JOBS_H
#define LMUL_JOBS_H

#include "lmul_files.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The default configuration for NULL. Does not ask whether the tensor functions accept it. */
bool lmul_parse_config(const char *text, lmul_config *config, lmul_error *error);

typedef enum lmul_job_kind {
    LMUL_JOB_MATMUL = 0,    /* operands A, B */
    LMUL_JOB_ATTENTION = 1, /* operands Q, K, V */
    LMUL_JOB_MULTIPLY = 2   /* operands A, B, element by element */
} lmul_job_kind;

typedef struct lmul_job_request {
    lmul_job_kind kind;
    const char *operands[3]; /* paths */
    const char *config;
    const char *result_exp;
    lmul_read_options read;

    /* Matmul only: the file holds the operand with its last two axes exchanged. A switch is "1",
     * "yes", "true", "on", or "0", "no", "false", "off". */
    const char *transpose_a, *transpose_b;

    /* Attention only. */
    const char *causal; /* a switch */
    const char *scale;
    const char *window;
    const char *padding; /* path */
    const char *mask;    /* path */
    const char *bias;    /* path */
    const char *softcap;
} lmul_job_request;

/* Operands that have been read and found to fit each other. Leading dimensions broadcast as in
 * NumPy and split the job into parts: one pair of matrices, or one sequence with all its heads. */
typedef struct lmul_job lmul_job;

/* The strings of `request` must outlive the job. */
bool lmul_job_load(const lmul_job_request *request, lmul_job **job, lmul_error *error);
void lmul_job_free(lmul_job *job);

const lmul_config *lmul_job_config(const lmul_job *job);
const lmul_shape *lmul_job_result_shape(const lmul_job *job);
int lmul_job_result_exp(const lmul_job *job);

/* Part p fills result[p * size] up to result[(p + 1) * size]. An empty result has no parts. */
size_t lmul_job_parts(const lmul_job *job);
size_t lmul_job_part_size(const lmul_job *job);
/* Views into the job, for the functions of lmul.h. That of a packed file points to `room`. */
lmul_tensor lmul_job_operand(const lmul_job *job, size_t part, size_t operand, lmul_room *room);
lmul_attention_job lmul_job_attention(const lmul_job *job, size_t part, lmul_room room[3]);
/* Some rows of one matrix of an operand's view. */
lmul_tensor lmul_job_rows(lmul_tensor view, size_t matrix, size_t first, size_t rows,
                          lmul_room *room);

/* Prints a line for each operand that its cast saturates or flushes to zero, with the counts,
 * and each reader's warning. */
bool lmul_job_warn_of_casts(const lmul_job *job, const lmul_options *options, FILE *out,
                            lmul_error *error);
/* That line, for `count` values. */
void lmul_warn_of_counts(const char *path, size_t count, const lmul_config *config,
                         lmul_cast_counts counts, FILE *out);

/* Told the fraction done, from 0 to 1. */
typedef void lmul_progress(double fraction, void *context);

/* Runs every part on the C model. The caller frees `*result`. `progress` may be NULL. */
bool lmul_job_run(const lmul_job *job, const lmul_options *options, lmul_progress *progress,
                  void *context, float **result, lmul_error *error);

/* One part of a matmul or attention job as beats. */
bool lmul_job_stream(const lmul_job *job, size_t part, const lmul_geometry *geometry,
                     lmul_stream **stream, lmul_error *error);

#ifdef __cplusplus
}
#endif

#endif
