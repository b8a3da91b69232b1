/* SPDX-License-Identifier: Apache-2.0 */
#include "text_layout.h"

#include "error.h"
#include "text_number.h"

typedef struct summary {
    lmul_row row;
    size_t cells;
    size_t left, right; /* the cells outside these are empty */
    lmul_span first;    /* cell `left` */
    lmul_cell_kind first_kind;
    size_t numbers, words, missing; /* above the model row's labels, only numbers count */
    bool counts;                    /* 0, 1, 2, ... */
    bool rest_counts;               /* the same, after the first cell */
} summary;

/* What the first cells of some rows have in common. */
typedef struct first_column {
    size_t rows;
    bool from_zero, from_one, integers, words;
} first_column;

static size_t width_of(const summary *row) {
    return row->right - row->left;
}

/* Fills in the fields up to `first`, which costs no parsing. */
static summary outline(lmul_row row, char separator) {
    summary out = {.row = row, .first = {row.text.begin, row.text.begin}};
    for (lmul_span cell; lmul_next_cell(&row.text, separator, &cell); out.cells++) {
        if (cell.begin == cell.end)
            continue;
        if (out.right == 0) {
            out.left = out.cells;
            out.first = cell;
        }
        out.right = out.cells + 1;
    }
    return out;
}

/* The words of `model`, but for its first cell, show where the columns of labels are. */
static summary summarise(lmul_row row, char separator, const summary *model) {
    summary out = outline(row, separator);
    out.first_kind = lmul_classify_cell(out.first);
    out.counts = width_of(&out) > 0;
    out.rest_counts = width_of(&out) > 1;
    lmul_span cell, below;
    const bool has_model = model != NULL && model->numbers > 0;
    lmul_span rest_below = has_model ? model->row.text : (lmul_span){0};
    size_t labels = 0;
    for (size_t i = 0; i < out.right && lmul_next_cell(&row.text, separator, &cell); i++) {
        const bool above_label = has_model && lmul_next_cell(&rest_below, separator, &below) &&
                                 i > model->left && lmul_classify_cell(below) == LMUL_CELL_WORD;
        if (i < out.left)
            continue;
        const lmul_cell_kind kind = lmul_classify_cell(cell);
        if (above_label && kind != LMUL_CELL_NUMBER) {
            out.first_kind = i == out.left ? LMUL_CELL_EMPTY : out.first_kind;
            labels++;
            continue;
        }
        out.numbers += kind == LMUL_CELL_NUMBER;
        out.words += kind == LMUL_CELL_WORD;
        out.missing += kind == LMUL_CELL_MISSING;
        /* pandas' numbers skip a column of labels that was inserted, but not one that replaced. */
        size_t count = 0;
        const bool is_count = lmul_cell_is_count(cell, &count);
        const size_t place = i - out.left;
        out.counts &= is_count && (count == place || count + labels == place);
        out.rest_counts &=
            place == 0 || (is_count && (count + 1 == place || count + labels + 1 == place));
    }
    out.counts &= out.numbers > 0;
    out.rest_counts &= out.numbers > 0;
    return out;
}

static first_column survey_column(lmul_cursor cursor, char separator, size_t column) {
    first_column out = {0, true, true, true, true};
    for (lmul_row row; (out.integers || out.words) && lmul_next_row(&cursor, &row); out.rows++) {
        lmul_span cell = {row.text.end, row.text.end};
        for (size_t i = 0; i <= column && lmul_next_cell(&row.text, separator, &cell);)
            i++;
        size_t count = 0;
        out.integers &= lmul_cell_is_count(cell, &count);
        out.from_zero &= out.integers && count == out.rows;
        out.from_one &= out.integers && count == out.rows + 1;
        out.words &= lmul_classify_cell(cell) == LMUL_CELL_WORD;
    }
    return out;
}

/* The last row with a number in it, or else the last row. */
static bool find_model_row(const lmul_table *table, summary *model) {
    lmul_cursor cursor = table->start;
    lmul_row last = {0};
    for (lmul_row row; lmul_next_row(&cursor, &row);) {
        if (last.line == 0 || lmul_span_has_any(row.text, LMUL_DIGITS) ||
            summarise(row, table->separator, NULL).numbers > 0)
            last = row;
    }
    if (last.line != 0)
        *model = summarise(last, table->separator, NULL);
    return last.line != 0;
}

static bool has_label(const summary *row) {
    return row->first_kind == LMUL_CELL_WORD && row->numbers > 0;
}

/* A title or a header in words, as opposed to a row of numbers that is damaged. */
static bool is_heading(const lmul_table *table, const summary *row, const summary *model,
                       bool below_header) {
    const bool labelled = has_label(model) || table->index == LMUL_YES;
    if (row->numbers == 0)
        return row->words > (labelled && row->missing > 0 ? 1U : 0U);
    if (labelled && below_header)
        return false;
    const bool starts_with_word = row->first_kind == LMUL_CELL_WORD;
    if (starts_with_word && row->words > row->numbers + (labelled ? 1 : 0))
        return true;
    if (width_of(row) == width_of(model))
        return false;
    return (starts_with_word && !labelled) ||
           (table->separator == ' ' && row->words >= row->numbers);
}

/* The model row may itself lack its last values. */
static bool ends_with_model(const summary *row, const summary *model) {
    return row->right >= model->right && row->right <= model->cells;
}

/* It names every column, except perhaps an index. */
static bool spans_columns(const summary *row, const summary *model) {
    return ends_with_model(row, model) || (row->right + 1 == model->right && width_of(row) > 1);
}

static bool has_spaced_comma(lmul_span text) {
    for (const char *at = text.begin; at + 1 < text.end; at++) {
        if (at[0] == ',' && at[1] == ' ')
            return true;
    }
    return false;
}

/* A title may happen to split into as many cells as a header would. It gives itself away by
 * standing apart, or by being spaced like prose. */
static bool is_surely_header(const lmul_table *table, const summary *header, lmul_row below) {
    if (width_of(header) < 2 || header->row.last_line + 1 != below.line)
        return false;
    if (table->separator == ' ')
        return *header->row.text.begin == ' ' || *header->row.text.begin == '"';
    return lmul_span_has_any(header->row.text, "\"") || !has_spaced_comma(header->row.text) ||
           has_spaced_comma(below.text);
}

static bool skip_headings(lmul_table *table, const summary *model, summary *header, summary *first,
                          lmul_error *error) {
    lmul_cursor cursor = table->start;
    for (lmul_row row; lmul_next_row(&cursor, &row); table->start = cursor) {
        *first = summarise(row, table->separator, model);
        if (!is_heading(table, first, model, header->cells > 0))
            return true;
        if (spans_columns(first, model))
            *header = *first;
    }
    return FAIL(error, "%s: no row of numbers; line %zu has '%s'", table->path, model->row.line,
                lmul_excerpt_of(model->row.text.begin, lmul_span_length(model->row.text)).text);
}

/* Whether a row with numbers is a header by its place: pandas leaves the corner above an index
 * empty, omits it, or puts the index's name there. */
static bool heads_an_index(const lmul_table *table, const summary *row, const summary *model,
                           lmul_cursor below) {
    const bool empty_corner = row->left == model->left + 1 && ends_with_model(row, model);
    const bool no_corner = row->left == model->left && row->right + 1 == model->right;
    if (has_label(row) && row->rest_counts && ends_with_model(row, model))
        return !has_label(model);
    if (!empty_corner && !no_corner)
        return false;
    const first_column column = survey_column(below, table->separator, model->left);
    const bool indexed = column.from_zero || column.words || table->index == LMUL_YES;
    return empty_corner ? row->counts || indexed : row->counts && indexed;
}

static bool settle_header(lmul_table *table, const summary *model, const summary *first,
                          summary *header, lmul_error *error) {
    lmul_cursor below = table->start;
    lmul_row row;
    (void)lmul_next_row(&below, &row);
    lmul_cursor further = below;
    const bool is_last = !lmul_next_row(&further, &row);
    const bool surely_headed = is_surely_header(table, header, first->row) &&
                               table->separator != ' ' && ends_with_model(header, model) &&
                               !(first->counts && first->left > model->left);
    const bool counts =
        !surely_headed && (first->counts || (has_label(first) && first->rest_counts));

    bool is_header = false;
    if (table->header == LMUL_YES) {
        is_header = counts || header->cells == 0 || (first->words > 0 && !has_label(model));
    } else if (table->header == LMUL_DETECT && !is_last && !surely_headed) {
        is_header = heads_an_index(table, first, model, below);
        if (!is_header && counts && first->right == model->right) {
            lmul_error_set(error,
                           "%s: line %zu: the first row counts 0, 1, 2, ..., so it may be pandas' "
                           "default header",
                           table->path, first->row.line);
            return lmul_ask(table->advice, SAY_HEADER_YES | SAY_HEADER_NO);
        }
    }
    if (is_header && is_last)
        return FAIL(error, "%s: line %zu: no numbers below the header", table->path,
                    first->row.line);
    if (is_header) {
        *header = *first;
        table->start = below;
    }
    table->header = header->cells > 0 ? LMUL_YES : LMUL_NO;
    return true;
}

static bool fail_ragged(const lmul_table *table, const summary *row, const summary *first,
                        lmul_error *error) {
    const size_t cells = row->right > first->cells ? row->right : row->cells;
    lmul_error_set(error, "%s: line %zu: ragged rows: %zu cell%s here, but %zu in line %zu",
                   table->path, row->row.line, cells, lmul_plural(cells), table->right,
                   first->row.line);
    if (table->separator == ',' && cells <= 2 && table->right <= 2)
        table->advice->proposals = SAY_DECIMAL_COMMA;
    return false;
}

/* Columns that are empty in every row, at either side, are a margin unless the header names them.
 */
static bool measure_block(lmul_table *table, const summary *header, lmul_error *error) {
    lmul_cursor cursor = table->start;
    summary first = {0};
    summary shortest = {0};
    table->rows = 0;
    for (lmul_row row; lmul_next_row(&cursor, &row); table->rows++) {
        const summary next = outline(row, table->separator);
        if (table->rows == 0) {
            first = shortest = next;
            table->left = header->cells > 0 && header->left < next.left ? header->left : next.left;
            table->right = header->right <= next.cells ? header->right : 0;
        }
        if (next.right > first.cells)
            return fail_ragged(table, &next, &first, error);
        if (next.cells < shortest.cells)
            shortest = next;
        table->left = next.left < table->left ? next.left : table->left;
        table->right = next.right > table->right ? next.right : table->right;
    }
    if (table->right == 0)
        return FAIL(error, "%s: line %zu: an empty cell", table->path, first.row.line);
    return shortest.cells >= table->right || fail_ragged(table, &shortest, &first, error);
}

static bool names_an_index(lmul_span name) {
    return lmul_span_is(name, "index") || lmul_span_is(name, "idx") || lmul_span_is(name, "id") ||
           lmul_span_is(name, "row") || lmul_span_is(name, "Unnamed: 0");
}

static bool detect_index(const lmul_table *table, const summary *header, bool *indexed,
                         lmul_error *error) {
    const first_column column = survey_column(table->start, table->separator, table->left);
    const bool headed = header->cells > 0;
    const bool no_corner = headed && header->right + 1 == table->right;
    lmul_cursor cursor = table->start;
    lmul_row first;
    const bool is_header = lmul_next_row(&cursor, &first) && is_surely_header(table, header, first);
    *indexed = (column.words && (headed || table->rows > 1)) ||
               (no_corner && column.from_zero && (is_header || header->counts)) ||
               (has_label(header) && header->rest_counts) ||
               (headed && column.integers && names_an_index(header->first));
    const char *doubt = NULL;
    if (column.from_zero && table->rows > 1)
        doubt = "counts 0, 1, 2, ...";
    else if (no_corner && column.integers && (is_header || (column.from_one && table->rows > 1)))
        doubt = "has whole numbers and no name";
    if (*indexed || doubt == NULL)
        return true;
    lmul_error_set(error, "%s: column %zu %s, so it may be a pandas index", table->path,
                   table->left + 1, doubt);
    return lmul_ask(table->advice, SAY_INDEX_YES | SAY_INDEX_NO);
}

static bool settle_index(lmul_table *table, const summary *header, lmul_error *error) {
    if (table->index == LMUL_NO)
        return true;
    bool indexed = table->index == LMUL_YES;
    if (header->left > table->left && header->right == table->right) {
        /* An empty corner, as wide as the index has levels. */
        table->left = header->left;
        table->index = LMUL_YES;
        return true;
    }
    const bool single_column = table->right - table->left < 2;
    if (indexed && single_column)
        return FAIL(error, "%s: no numbers beside the index", table->path);
    if (!indexed && !single_column && !detect_index(table, header, &indexed, error))
        return false;
    table->left += indexed;
    table->index = indexed ? LMUL_YES : LMUL_NO;
    return true;
}

bool lmul_find_numbers(lmul_table *table, lmul_error *error) {
    summary model = {0};
    summary header = {0};
    summary first = {0};
    if (!find_model_row(table, &model))
        return FAIL(error, "%s: no numbers, only comments and blank lines", table->path);
    return skip_headings(table, &model, &header, &first, error) &&
           settle_header(table, &model, &first, &header, error) &&
           measure_block(table, &header, error) && settle_index(table, &header, error);
}
