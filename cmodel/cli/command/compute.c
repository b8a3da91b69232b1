/* SPDX-License-Identifier: Apache-2.0
 *
 * lmul matmul and lmul attention: files in, a file out.
 */
#include <stdlib.h>

#include "command.h"
#include "error.h"
#include "options.h"
#include "progress.h"

enum { MAX_THREADS = 1024 };

bool parse_threads(const arguments *given, lmul_options *options, lmul_error *error) {
    long long threads = 0;
    const bool ok =
        lmul_parse_integer("--threads", given->threads, 0, MAX_THREADS, &threads, error);
    *options = (lmul_options){.threads = (int)threads};
    return ok;
}

bool load_job(const arguments *given, lmul_job_kind kind, const lmul_options *options,
              lmul_job **job, lmul_error *error) {
    lmul_job_request request = given->job;
    request.kind = kind;
    for (size_t i = 0; i < given->operand_count && i < COUNT_OF(request.operands); i++)
        request.operands[i] = given->operands[i];
    if (!lmul_job_load(&request, job, error))
        return false;
    if (lmul_job_warn_of_casts(*job, options, stderr, error))
        return true;
    lmul_job_free(*job);
    return false;
}

bool compute(const arguments *given, lmul_job_kind kind, lmul_error *error) {
    if (given->output == NULL)
        return FAIL(error, "name the output file, as in -o result.npy");
    lmul_options options;
    lmul_job *job = NULL;
    if (!parse_threads(given, &options, error) || !lmul_file_check_output(given->output, error) ||
        !load_job(given, kind, &options, &job, error))
        return false;
    progress_bar bar;
    lmul_progress *progress = progress_start(&bar) ? progress_update : NULL;
    float *result = NULL;
    bool ok = lmul_job_run(job, &options, progress, &bar, &result, error);
    progress_erase(&bar);
    ok = ok && lmul_file_write(given->output, result, lmul_job_result_shape(job), error);
    free(result);
    lmul_job_free(job);
    return ok;
}

outcome run_matmul(const arguments *given, lmul_error *error) {
    return outcome_of(compute(given, LMUL_JOB_MATMUL, error));
}

outcome run_attention(const arguments *given, lmul_error *error) {
    return outcome_of(compute(given, LMUL_JOB_ATTENTION, error));
}
