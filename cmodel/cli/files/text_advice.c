/* SPDX-License-Identifier: Apache-2.0 */
#include "text_advice.h"

#include "error.h"

#define AT(field) offsetof(lmul_read_options, field)

/* In the order of the SAY_ bits. */
static const struct {
    const char *option, *value;
    size_t field;
    const char *condition; /* under which it mends a file that looks damaged */
} PROPOSALS[] = {
    {"--header", "yes", AT(header), "if this row is a header, "},
    {"--header", "no", AT(header), ""},
    {"--index", "yes", AT(index), "if this column holds labels, "},
    {"--index", "no", AT(index), ""},
    {"--decimal", "point", AT(decimal), "if the numbers are decimal, "},
    {"--decimal", "comma", AT(decimal), "for one column with decimal commas, "},
    {"--separator", "comma", AT(separator), ""},
};

typedef struct trial {
    lmul_table_reader *reader;
    const char *text, *path;
    lmul_read_options options;
    unsigned tried; /* SAY_ bits */
} trial;

/* Whether a proposal leads to the values, perhaps after the answer to a further question. */
/* NOLINTNEXTLINE(misc-no-recursion): no proposal is tried twice */
static bool works(trial attempt, size_t proposal, lmul_error *error) {
    lmul_data data = {0};
    lmul_skips skips = {.path = attempt.path, .radix = 10, .data = &data};
    lmul_advice next = {0};
    *(const char **)((char *)&attempt.options + PROPOSALS[proposal].field) =
        PROPOSALS[proposal].value;
    attempt.tried |= 1U << proposal;
    bool ok = attempt.reader(attempt.text, &attempt.options, &skips, &next, error);
    lmul_data_free(&data);
    for (size_t i = 0; !ok && next.is_question && i < COUNT_OF(PROPOSALS); i++)
        ok = ((next.proposals & ~attempt.tried) >> i & 1) != 0 && works(attempt, i, error);
    return ok;
}

bool lmul_read_with_advice(lmul_table_reader *reader, const char *text,
                           const lmul_read_options *options, lmul_skips *skips, lmul_error *error) {
    lmul_advice advice = {0};
    if (reader(text, options, skips, &advice, error))
        return true;
    lmul_data_free(skips->data);
    const trial attempt = {reader, text, skips->path, *options, 0};
    lmul_error behind = *error;
    size_t given = 0;
    for (size_t i = 0; i < COUNT_OF(PROPOSALS); i++) {
        if ((advice.proposals >> i & 1) == 0 || !works(attempt, i, &behind))
            continue;
        if (advice.is_question && given++ > 0)
            lmul_error_append(error, " or ");
        else
            lmul_error_append(error, "; %ssay ", advice.is_question ? "" : PROPOSALS[i].condition);
        lmul_error_append(error, "%s %s", PROPOSALS[i].option, PROPOSALS[i].value);
    }
    /* No answer helps, so the user needs the fault behind the question. */
    if (advice.is_question && given == 0)
        *error = behind;
    return false;
}
