/* SPDX-License-Identifier: Apache-2.0
 *
 * The options, for the parser and for --help. getopt_long() will not do: it takes the operands
 * -1.5 and -inf for options.
 */
#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "error.h"

typedef struct option {
    const char *name;
    const char *value; /* NULL for a switch */
    unsigned group;
    size_t field;
    const char *help;
} option;

#define AT(field) offsetof(arguments, field)

static const option OPTIONS[] = {
    {"--output", "PATH", TAKES_OUTPUT, AT(output), "where to write; -o for short"},
    {"--config", "NAME", TAKES_CONFIG, AT(job.config), "the arithmetic; see `lmul configs`"},
    {"--module", "NAME", TAKES_MODULE, AT(module), "core, unit, elementwise, array or attention"},
    {"--lanes", "N", TAKES_MODULE, AT(lanes), "LANES of elementwise"},
    {"--rows", "N", TAKES_MODULE, AT(rows), "ROWS of array and attention"},
    {"--cols", "N", TAKES_MODULE, AT(cols), "COLS of array and attention"},
    {"--out-rows", "N", TAKES_MODULE, AT(out_rows), "OUT_ROWS of the array"},
    {"--max-head-dim", "N", TAKES_MODULE, AT(max_head_dim), "MAX_HEAD_DIM of attention"},
    {"--plain", NULL, TAKES_PLAIN, AT(plain), "one NAME=VALUE a line, for scripts"},
    {"--seed", "N", TAKES_STIMULI, AT(seed), "of the random stimuli (default 1)"},
    {"--count", "N", TAKES_STIMULI, AT(count), "how many operand pairs, beats or jobs"},
    {"--result-exp", "N", TAKES_RESULT_EXP, AT(job.result_exp), "scale the result by 2^N"},
    {"--transpose-a", NULL, TAKES_TRANSPOSE, AT(job.transpose_a), "the file holds A as [K, M]"},
    {"--transpose-b", NULL, TAKES_TRANSPOSE, AT(job.transpose_b),
     "the file holds B as [N, K], as nn.Linear does"},
    {"--transpose", NULL, TAKES_PACKING, AT(transpose), "exchange the last two axes first"},
    {"--causal", NULL, TAKES_ATTENTION, AT(job.causal), "hide the keys after each query"},
    {"--scale", "X", TAKES_ATTENTION, AT(job.scale), "of the scores (default 1/sqrt(d))"},
    {"--window", "N", TAKES_ATTENTION, AT(job.window), "hide the keys N or more positions away"},
    {"--padding", "FILE", TAKES_ATTENTION, AT(job.padding), "[..., keys]; 1 hides a key"},
    {"--mask", "FILE", TAKES_ATTENTION, AT(job.mask), "[..., queries, keys]; 0 hides a key"},
    {"--bias", "FILE", TAKES_C_ATTENTION, AT(job.bias),
     "[..., queries, keys], added to the logits"},
    {"--softcap", "X", TAKES_C_ATTENTION, AT(job.softcap), "logits become X tanh(logit / X)"},
    {"--tolerance", "X", TAKES_TOLERANCE, AT(tolerance),
     "accept an error of up to X, such as 0.05"},
    {"--threads", "N", TAKES_THREADS, AT(threads), "default: one for each core"},
    {"--separator", "NAME", TAKES_READING, AT(job.read.separator),
     "text: comma, semicolon, tab, space or a character"},
    {"--decimal", "NAME", TAKES_READING, AT(job.read.decimal), "text: point or comma"},
    {"--header", "yes|no", TAKES_READING, AT(job.read.header), "text: the first row is a header"},
    {"--index", "yes|no", TAKES_READING, AT(job.read.index), "text: the first column is an index"},
    {"--hex-format", "NAME", TAKES_READING, AT(job.read.hex_format),
     "hex: of the codes, such as bf16"},
    {"--hex-shape", "SHAPE", TAKES_READING, AT(job.read.hex_shape), "hex: such as 4x8"},
};

const char *first_given(const arguments *given, unsigned groups) {
    for (size_t i = 0; i < COUNT_OF(OPTIONS); i++) {
        const char *const *field = (const char *const *)((const char *)given + OPTIONS[i].field);
        if ((OPTIONS[i].group & groups) != 0 && *field != NULL)
            return OPTIONS[i].name;
    }
    return NULL;
}

void print_options(const command *self) {
    for (size_t i = 0; i < COUNT_OF(OPTIONS); i++) {
        const option *each = &OPTIONS[i];
        if ((each->group & self->takes) != 0)
            printf("  %s %-*s %s\n", each->name, 19 - (int)strlen(each->name),
                   each->value == NULL ? "" : each->value, each->help);
    }
    printf("  %-20s %s\n", "--help", "show this");
    if ((self->takes & TAKES_READING) != 0 && self->most_operands != SIZE_MAX)
        printf("A text or hex option may list a value for each such file: --hex-shape 4x8,8x3\n");
}

static bool is_operand(const char *word) {
    char *end = NULL;
    (void)strtod(word, &end);
    return word[0] != '-' || *end == '\0';
}

static const option *find_option(const char *word, size_t length) {
    if (strncmp(word, "-o", 2) == 0 && length == 2)
        return &OPTIONS[0];
    for (size_t i = 0; i < COUNT_OF(OPTIONS); i++) {
        if (strlen(OPTIONS[i].name) == length && strncmp(OPTIONS[i].name, word, length) == 0)
            return &OPTIONS[i];
    }
    return NULL;
}

/* `next` is the word after `word`, or NULL. Sets `*used_next` if that was the option's value. */
static bool take_option(const command *self, const char *word, const char *next, bool *used_next,
                        arguments *given, lmul_error *error) {
    const size_t length = strcspn(word, "=");
    const option *found = find_option(word, length);
    if (found == NULL || (found->group & self->takes) == 0)
        return FAIL(error, "%s has no option %.*s; see `lmul %s --help`", self->name, (int)length,
                    word, self->name);
    const char *value = word[length] == '=' ? word + length + 1 : NULL;
    if (found->value == NULL) {
        if (value != NULL)
            return FAIL(error, "%s takes no value", found->name);
        value = "yes";
    } else if (value == NULL && next != NULL && strncmp(next, "--", 2) != 0) {
        value = next;
        *used_next = true;
    }
    /* An empty value is most often a shell variable that was never set. */
    if (value == NULL || value[0] == '\0')
        return FAIL(error, "%.*s needs a value: %s", (int)length, word, found->help);
    const char **field = (const char **)((char *)given + found->field);
    if (*field != NULL && strcmp(*field, value) != 0)
        return FAIL(error, "%s is given twice, as '%s' and as '%s'", found->name, *field, value);
    *field = value;
    return true;
}

bool parse_arguments(const command *self, const char **words, size_t count, arguments *given,
                     lmul_error *error) {
    *given = (arguments){.operands = words};
    bool options_ended = false;
    for (size_t i = 0; i < count; i++) {
        const char *word = words[i];
        bool used_next = false;
        if (options_ended || is_operand(word)) {
            words[given->operand_count++] = word;
        } else if (strcmp(word, "--") == 0) {
            options_ended = true;
        } else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
            given->help = true;
            return true;
        } else if (!take_option(self, word, i + 1 < count ? words[i + 1] : NULL, &used_next, given,
                                error)) {
            return false;
        }
        i += used_next;
    }
    return (given->operand_count >= self->least_operands &&
            given->operand_count <= self->most_operands) ||
           FAIL(error, "%s got %zu operand%s; usage: lmul %s %s", self->name, given->operand_count,
                lmul_plural(given->operand_count), self->name, self->usage);
}
