/* SPDX-License-Identifier: Apache-2.0
 *
 * Advice for a text file that is refused. The reader proposes options, and only those with which
 * the file can then be read reach the message.
 */
#ifndef LMUL_TEXT_ADVICE_H
#define LMUL_TEXT_ADVICE_H

#include "skipped.h"

enum {
    SAY_HEADER_YES = 1 << 0,
    SAY_HEADER_NO = 1 << 1,
    SAY_INDEX_YES = 1 << 2,
    SAY_INDEX_NO = 1 << 3,
    SAY_DECIMAL_POINT = 1 << 4,
    SAY_DECIMAL_COMMA = 1 << 5,
    SAY_SEPARATOR_COMMA = 1 << 6
};

typedef struct lmul_advice {
    unsigned proposals; /* SAY_ bits */
    bool is_question;   /* the file is not damaged, but has several readings */
} lmul_advice;

/* Always false. */
static inline bool lmul_ask(lmul_advice *advice, unsigned answers) {
    *advice = (lmul_advice){answers, true};
    return false;
}

typedef bool lmul_table_reader(const char *text, const lmul_read_options *options,
                               lmul_skips *skips, lmul_advice *advice, lmul_error *error);

bool lmul_read_with_advice(lmul_table_reader *reader, const char *text,
                           const lmul_read_options *options, lmul_skips *skips, lmul_error *error);

#endif
