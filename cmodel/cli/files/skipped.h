/* SPDX-License-Identifier: Apache-2.0
 *
 * The one rule for what a text or hex reader passes over. If it holds a number, a warning quotes
 * it. If it changes what the other numbers mean, the file is refused.
 */
#ifndef LMUL_SKIPPED_H
#define LMUL_SKIPPED_H

#include "lmul_files.h"
#include "text_cells.h"

typedef struct lmul_skips {
    const char *path;
    int radix;       /* in which the reader takes the numbers */
    lmul_data *data; /* gets the warnings */
    size_t lines;    /* that were worth one */
    size_t last_line;
    lmul_span last;
} lmul_skips;

/* `text` starts in line `line`. If it lies between two rows of a table, each whole line of it
 * may be a lost row or the border of a second matrix, and is quoted whatever it holds. */
bool lmul_skip_text(lmul_skips *skips, lmul_span text, size_t line, bool between_rows,
                    lmul_error *error);
/* `cell` is the column's first that holds a number. */
bool lmul_skip_column(lmul_skips *skips, lmul_span cell, size_t line, size_t column,
                      lmul_error *error);
/* For a column that holds none. */
void lmul_skip_labels(lmul_skips *skips, lmul_span cell, size_t line, size_t column);
/* Warns of the lines that were too many to quote. */
void lmul_skips_finish(const lmul_skips *skips);

/* Replaces a reader's error if the file shows that it is of a kind that is refused. */
void lmul_name_cause(const lmul_skips *skips, const char *text, lmul_error *error);

#endif
