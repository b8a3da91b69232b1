/* SPDX-License-Identifier: Apache-2.0
 *
 * What one cell of a text file holds. Nothing here depends on the process's locale.
 */
#ifndef LMUL_TEXT_NUMBER_H
#define LMUL_TEXT_NUMBER_H

#include "text_cells.h"

typedef enum lmul_spelling {
    LMUL_NOT_A_NUMBER,
    LMUL_PLAIN,
    LMUL_GROUPED,     /* with the mark that is not the decimal one between thousands */
    LMUL_OUT_OF_RANGE /* found only when the value is asked for */
} lmul_spelling;

/* `decimal` is '.' or ','. `value` may be NULL, which is much faster. */
lmul_spelling lmul_parse_number(lmul_span cell, char decimal, double *value);

typedef enum lmul_cell_kind {
    LMUL_CELL_EMPTY,
    LMUL_CELL_NUMBER,
    LMUL_CELL_MISSING, /* "NA", "#N/A", "null" */
    LMUL_CELL_DAMAGED, /* starts as a number does, but is none */
    LMUL_CELL_WORD
} lmul_cell_kind;

lmul_cell_kind lmul_classify_cell(lmul_span cell);

/* Whether a word is a number with a unit, such as "$2.5" or "12 kg", and so no label. */
bool lmul_cell_is_quantity(lmul_span cell);

/* Digits alone, as pandas writes an index. */
bool lmul_cell_is_count(lmul_span cell, size_t *count);

#endif
