/* SPDX-License-Identifier: Apache-2.0
 *
 * lmul vectors: a folder of $readmemh files for a self-checking bench.
 */
#include "vectors.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "error.h"
#include "interrupt.h"
#include "options.h"
#include "output.h"

enum { VECTORS_VERSION = 1, SIDEBAND_BITS = 16, MAX_COUNT = 100000000 };
enum { PARAMETERS, STIMULUS, EXPECTED, CARE, FILE_COUNT };

static const char *const FILE_NAMES[FILE_COUNT] = {"parameters.vh", "stimulus.hex", "expected.hex",
                                                   "care.hex"};

typedef struct plan {
    design design;
    lmul_options options;
    long long seed, count;
    lmul_job *job; /* the user's operands; or NULL */
    float *result;
} plan;

static bool put_job(vector_files *files, const plan *what, lmul_error *error) {
    bool ok = true;
    for (size_t part = 0; ok && part < lmul_job_parts(what->job) && can_write(files); part++) {
        lmul_stream *stream = NULL;
        ok = lmul_job_stream(what->job, part, &what->design.geometry, &stream, error) &&
             put_stream(files, stream, what->result + part * lmul_job_part_size(what->job), error);
        lmul_stream_free(stream);
    }
    return ok;
}

static void put_parameters(FILE *out, const vector_files *files) {
    const design *self = files->design;
    const size_t sideband = is_streaming(self) ? SIDEBAND_BITS : 0;
    for (size_t i = 0; i < self->parameter_count; i++)
        (void)fprintf(out, "localparam %s = %d;\n", self->parameters[i].name,
                      self->parameters[i].value);
    (void)fprintf(out,
                  "\nlocalparam VECTORS_VERSION = %d;\n"
                  "localparam STIMULUS_WORDS = %zu;\nlocalparam EXPECTED_WORDS = %zu;\n"
                  "localparam STIMULUS_W = %zu;\nlocalparam EXPECTED_W = %zu;\n"
                  "localparam IN_DATA_W = %zu;\nlocalparam OUT_DATA_W = %zu;\n"
                  "\n`undef LMUL_PARAMETERS\n`define LMUL_PARAMETERS",
                  VECTORS_VERSION, files->stimulus_words, files->expected_words,
                  files->input_bits + sideband, files->output_bits + sideband, files->input_bits,
                  files->output_bits);
    for (size_t i = 0; i < self->parameter_count; i++)
        (void)fprintf(out, "%s .%s(%s)", i == 0 ? "" : ",", self->parameters[i].name,
                      self->parameters[i].name);
    (void)putc('\n', out);
}

static bool write_files(FILE *const *streams, const void *context, lmul_error *error) {
    static const char BEAT[] = "{tuser[7:0], 7'b0, tlast, tdata}";
    const plan *what = context;
    const design *self = &what->design;
    const char *const contents[FILE_COUNT] = {
        "include this inside the bench's module", is_streaming(self) ? BEAT : "{b, a}",
        is_streaming(self) ? BEAT : "y", "the bits of each expected word that must match"};
    for (size_t i = 0; i < FILE_COUNT; i++)
        (void)fprintf(streams[i], "// lmul_%s, %s: %s\n", self->name, self->config_name,
                      contents[i]);

    vector_files files = {.design = self,
                          .options = &what->options,
                          .stimulus = streams[STIMULUS],
                          .expected = streams[EXPECTED],
                          .care = streams[CARE]};
    const bool ok = what->job != NULL
                        ? put_job(&files, what, error)
                        : (has_array(self) ? put_random_jobs : put_unit_stimuli)(
                              &files, (uint64_t)what->seed, (size_t)what->count, error);
    put_parameters(streams[PARAMETERS], &files);
    return ok;
}

/* Makes the missing folders on the way to `path`. `*kept` is the length of what existed. */
static bool make_folders(char *path, size_t *kept, lmul_error *error) {
    *kept = strlen(path);
    for (char *slash = strchr(path + 1, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
        struct stat status;
        *slash = '\0';
        const bool missing = stat(path, &status) != 0;
        const bool ok = !missing || mkdir(path, 0777) == 0 || errno == EEXIST ||
                        FAIL(error, "%s: cannot make the folder: %s", path, strerror(errno));
        if (missing && *kept > strlen(path))
            *kept = strlen(path) - 1;
        *slash = '/';
        if (!ok)
            return false;
    }
    return true;
}

static void remove_folders(char *path, size_t kept) {
    for (char *slash = strrchr(path, '/'); slash != NULL && (size_t)(slash - path) > kept;
         slash = strrchr(path, '/')) {
        *slash = '\0';
        (void)rmdir(path);
    }
}

static bool write_folder(const char *folder, const plan *what, lmul_error *error) {
    char paths[FILE_COUNT][PATH_MAX];
    const char *pointers[FILE_COUNT];
    for (size_t i = 0; i < FILE_COUNT; i++) {
        if (snprintf(paths[i], PATH_MAX, "%s/%s", folder, FILE_NAMES[i]) >= PATH_MAX)
            return FAIL(error, "the name of the output folder is too long");
        pointers[i] = paths[i];
    }
    size_t kept = 0;
    lmul_interrupt_hold(); /* new folders are temporary too */
    const bool ok = make_folders(paths[0], &kept, error) &&
                    lmul_output_write(pointers, FILE_COUNT, write_files, what, error);
    if (!ok)
        remove_folders(paths[0], kept);
    lmul_interrupt_release(ok);
    return ok;
}

static bool check_without_files(const arguments *given, const design *self, lmul_error *error) {
    const char *setting = first_given(given, TAKES_RESULT_EXP | TAKES_TRANSPOSE | TAKES_ATTENTION);
    const char *reading = first_given(given, TAKES_READING);
    if (setting != NULL && !has_array(self))
        return FAIL(error, "%s does not apply to lmul_%s", setting, self->name);
    if (setting != NULL)
        return FAIL(error, "random jobs pick their own settings, so for %s give operand files",
                    setting);
    if (reading != NULL)
        return FAIL(error, "%s says how to read a file, and none is given", reading);
    return given->seed == NULL || given->count != NULL || !takes_every_pair(self) ||
           FAIL(error, "every pair is written, so --seed has nothing to pick; for random pairs, "
                       "add --count N");
}

static bool check_arguments(const arguments *given, const design *self, lmul_error *error) {
    const bool attention = self->module == LMUL_MODULE_ATTENTION;
    if (given->output == NULL)
        return FAIL(error, "name the output folder, as in -o vectors");
    if (given->operand_count == 0)
        return check_without_files(given, self, error);
    if (!has_array(self))
        return FAIL(error, "the vectors for lmul_%s take no operand files", self->name);
    if (given->operand_count != (attention ? 3 : 2))
        return FAIL(error, "the vectors for lmul_%s take the files %s, or none", self->name,
                    attention ? "Q K V" : "A B");
    if (!attention && first_given(given, TAKES_ATTENTION) != NULL)
        return FAIL(error, "the options of attention do not apply to lmul_array");
    if (attention && first_given(given, TAKES_TRANSPOSE) != NULL)
        return FAIL(error, "--transpose-a and --transpose-b do not apply to lmul_attention");
    return first_given(given, TAKES_STIMULI) == NULL ||
           FAIL(error, "--seed and --count do not apply to operand files");
}

static bool run_job(const arguments *given, plan *what, lmul_error *error) {
    const bool attention = what->design.module == LMUL_MODULE_ATTENTION;
    lmul_job *job = NULL;
    if (!load_job(given, attention ? LMUL_JOB_ATTENTION : LMUL_JOB_MATMUL, &what->options, &job,
                  error))
        return false;
    what->job = job;
    if (lmul_job_parts(job) == 0)
        return FAIL(error, "the result is empty, so there are no vectors to write");
    return lmul_job_run(job, &what->options, NULL, NULL, &what->result, error);
}

outcome run_vectors(const arguments *given, lmul_error *error) {
    plan what = {.seed = 1};
    const bool ok = parse_design(given, true, &what.design, error) &&
                    check_arguments(given, &what.design, error) &&
                    parse_threads(given, &what.options, error) &&
                    lmul_parse_integer("--seed", given->seed, 0, LLONG_MAX, &what.seed, error) &&
                    lmul_parse_integer("--count", given->count, 1, MAX_COUNT, &what.count, error) &&
                    (given->operand_count == 0 || run_job(given, &what, error)) &&
                    write_folder(given->output, &what, error);
    free(what.result);
    lmul_job_free(what.job);
    return outcome_of(ok);
}
