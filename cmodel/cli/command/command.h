/* SPDX-License-Identifier: Apache-2.0
 *
 * The lmul command. docs/command.md is its manual.
 */
#ifndef LMUL_COMMAND_H
#define LMUL_COMMAND_H

#include "lmul_jobs.h"

/* The exit statuses are those of cmp and diff. */
typedef enum outcome { SUCCESS = 0, DIFFERENT = 1, TROUBLE = 2 } outcome;

static inline outcome outcome_of(bool ok) {
    return ok ? SUCCESS : TROUBLE;
}

/* Options come in groups, and a command takes some of the groups. */
enum {
    TAKES_CONFIG = 1 << 0,
    TAKES_OUTPUT = 1 << 1,
    TAKES_RESULT_EXP = 1 << 2,
    TAKES_ATTENTION = 1 << 3,
    TAKES_C_ATTENTION = 1 << 4, /* what the hardware lacks */
    TAKES_MODULE = 1 << 5,
    TAKES_PLAIN = 1 << 6,
    TAKES_STIMULI = 1 << 7,
    TAKES_TOLERANCE = 1 << 8,
    TAKES_THREADS = 1 << 9,
    TAKES_READING = 1 << 10,
    TAKES_TRANSPOSE = 1 << 11,
    TAKES_PACKING = 1 << 12
};

/* The command line, as typed. An option that was not given is NULL. */
typedef struct arguments {
    const char *const *operands;
    size_t operand_count;
    bool help;

    lmul_job_request job;
    const char *output, *threads, *tolerance, *transpose;
    const char *module, *lanes, *rows, *cols, *out_rows, *max_head_dim, *plain;
    const char *seed, *count;
} arguments;

typedef struct command {
    const char *name;
    outcome (*run)(const arguments *given, lmul_error *error);
    unsigned takes;
    size_t least_operands, most_operands;
    const char *usage, *summary, *details, *examples;
} command;

/* Moves the operands to the front of `words`. */
bool parse_arguments(const command *self, const char **words, size_t count, arguments *given,
                     lmul_error *error);
/* The name of an option of these TAKES_ groups that was given, or NULL. */
const char *first_given(const arguments *given, unsigned groups);
void print_options(const command *self);

outcome run_matmul(const arguments *given, lmul_error *error);
outcome run_attention(const arguments *given, lmul_error *error);
outcome run_pack(const arguments *given, lmul_error *error);
outcome run_mul(const arguments *given, lmul_error *error);
outcome run_configs(const arguments *given, lmul_error *error);
outcome run_parameters(const arguments *given, lmul_error *error);
outcome run_vectors(const arguments *given, lmul_error *error);
outcome run_info(const arguments *given, lmul_error *error);
outcome run_compare(const arguments *given, lmul_error *error);

bool parse_threads(const arguments *given, lmul_options *options, lmul_error *error);
/* Reads the operands and prints the warnings about them. */
bool load_job(const arguments *given, lmul_job_kind kind, const lmul_options *options,
              lmul_job **job, lmul_error *error);
/* Loads the job, runs it and writes the output. */
bool compute(const arguments *given, lmul_job_kind kind, lmul_error *error);

typedef struct format_name {
    char text[32];
} format_name;

format_name name_of_format(lmul_format format);

static inline int width_of_format(lmul_format format) {
    return 1 + format.exp_bits + format.man_bits;
}

#endif
