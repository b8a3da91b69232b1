/* SPDX-License-Identifier: Apache-2.0
 *
 * Finds the block of numbers in a text file, below its titles and header and beside its index.
 * Whatever could as well be data is never dropped unasked.
 */
#ifndef LMUL_TEXT_LAYOUT_H
#define LMUL_TEXT_LAYOUT_H

#include "text_advice.h"
#include "text_cells.h"

typedef enum lmul_choice { LMUL_DETECT, LMUL_NO, LMUL_YES } lmul_choice;

typedef struct lmul_table {
    const char *path;
    char separator;
    lmul_choice header, index; /* on return, LMUL_YES if there is one */
    lmul_cursor start;         /* on return, just before the first row of numbers */
    lmul_advice *advice;       /* for a file that is refused */
    size_t rows, cols;
    size_t left, right; /* the numbers are cells left to right - 1 of each row, */
    uint8_t *labels;    /* but for those that are true here. The caller frees it */
} lmul_table;

/* Fills in `rows`, `left` and `right` from the fields before them. */
bool lmul_find_numbers(lmul_table *table, lmul_error *error);

#endif
