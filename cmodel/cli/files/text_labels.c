/* SPDX-License-Identifier: Apache-2.0 */
#include "text_labels.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "error.h"
#include "text_number.h"

/* A sum that was rounded for display is this near the sum of the rounded numbers. */
#define TOTAL_TOLERANCE 1e-3

enum { UNDECIDED, HAS_LABELS, HAS_NUMBERS };

static bool is_raw_code(lmul_span cell) {
    const size_t length = lmul_span_length(cell);
    return length >= 4 && strspn(cell.begin, LMUL_DIGITS "abcdefABCDEF") >= length &&
           lmul_span_has_any(cell, LMUL_DIGITS);
}

bool lmul_find_labels(lmul_table *table, size_t first, lmul_error *error) {
    uint8_t *kinds = table->labels = calloc(table->right + 1, 1);
    if (kinds == NULL)
        return FAIL_MEMORY(error, table->path);
    size_t open = first < table->right ? table->right - first : 0;
    lmul_cursor cursor = table->start;
    for (lmul_row row; open > 0 && lmul_next_row(&cursor, &row);) {
        lmul_span cell;
        for (size_t i = 0; i < table->right && lmul_next_cell(&row.text, table->separator, &cell);
             i++) {
            if (i < first || kinds[i] == HAS_NUMBERS)
                continue;
            const lmul_cell_kind kind = lmul_classify_cell(cell);
            if (kind == LMUL_CELL_NUMBER) {
                kinds[i] = HAS_NUMBERS;
                open--;
            } else if (kind == LMUL_CELL_WORD && !lmul_cell_is_quantity(cell) &&
                       !is_raw_code(cell)) {
                kinds[i] = HAS_LABELS;
            }
        }
    }
    table->cols = table->right - table->left;
    for (size_t i = 0; i < table->right; i++) {
        kinds[i] = kinds[i] == HAS_LABELS;
        table->cols -= kinds[i];
    }
    return table->cols > 0 || FAIL(error, "%s: no numbers beside the labels", table->path);
}

static bool names_a_total(lmul_span cell) {
    static const char *const WORDS[] = {"total", "totals", "grand total", "subtotal", "sum",
                                        "sums",  "all",    "overall",     "mean",     "average",
                                        "avg",   "summe",  "gesamt",      "totale",   "totaal",
                                        "somme", "Σ",      "合計",        "合计",     "总计"};
    cell.end -= cell.end > cell.begin && cell.end[-1] == ':';
    for (size_t i = 0; i < COUNT_OF(WORDS); i++) {
        if (lmul_span_is(cell, WORDS[i]))
            return true;
    }
    return false;
}

static bool is_labelled_total(const lmul_table *table, lmul_row row) {
    lmul_span cell;
    for (size_t i = 0; i < table->right && lmul_next_cell(&row.text, table->separator, &cell);
         i++) {
        if ((i < table->left || table->labels[i]) && names_a_total(cell))
            return true;
    }
    return false;
}

/* Whether in each of `lines` lines, the last of `length` values is the sum of the others. One
 * short line, such as 1, 2, 3, may be so by chance. */
static bool ends_in_sums(const double *values, size_t lines, size_t line_stride, size_t length,
                         size_t stride) {
    size_t evidence = 0;
    for (size_t line = 0; line < lines; line++, values += line_stride) {
        double sum = 0, size = 0;
        size_t terms = 0;
        for (size_t i = 0; i + 1 < length; i++) {
            sum += values[i * stride];
            size += fabs(values[i * stride]);
            terms += values[i * stride] != 0;
        }
        const double last = values[(length - 1) * stride];
        if (!isfinite(last) || !(fabs(sum - last) <= TOTAL_TOLERANCE * fabs(last) + 1e-12 * size))
            return false;
        evidence += terms > 1 ? terms - 1 : 0;
    }
    return evidence > 1;
}

void lmul_warn_of_totals(const lmul_table *table, lmul_data *data) {
    static const char TOTAL[] = "looks like a total, and is read as data";
    const size_t rows = table->rows, cols = table->cols;
    lmul_cursor cursor = table->start;
    lmul_row first = {0}, last = {0};
    for (lmul_row row; lmul_next_row(&cursor, &row); last = row)
        first = first.line == 0 ? row : first;
    if (rows > 1 && is_labelled_total(table, first))
        lmul_data_add_warning(data, "line %zu: the first row %s", first.line, TOTAL);
    if (rows > 1 &&
        (is_labelled_total(table, last) || ends_in_sums(data->elements, cols, 1, rows, cols)))
        lmul_data_add_warning(data, "line %zu: the last row %s", last.line, TOTAL);
    if (rows > 1 && ends_in_sums(data->elements, rows, cols, cols, 1))
        lmul_data_add_warning(data, "the last column of numbers %s", TOTAL);
}
