/* SPDX-License-Identifier: Apache-2.0
 *
 * CSV, TSV and space-separated tables.
 */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "elements.h"
#include "error.h"
#include "formats.h"
#include "options.h"
#include "shape.h"
#include "skipped.h"
#include "text_labels.h"
#include "text_number.h"

static const struct {
    const char *name;
    char character;
} SEPARATORS[] = {{"comma", ','}, {"semicolon", ';'}, {"tab", '\t'}, {"space", ' '}, {"\\t", '\t'}};

typedef struct notation {
    char decimal;  /* 0 until it is known */
    bool grouping; /* "1,234" beside decimal points is known to mean 1234, and the reverse */
} notation;

/* Walks the block of numbers in row-major order. */
typedef struct walker {
    const lmul_table *table;
    lmul_cursor cursor;
    lmul_row row;
    size_t column; /* of `cell`, from 1 */
    lmul_span cell;
} walker;

static walker start_walk(const lmul_table *table) {
    return (walker){.table = table, .cursor = table->start, .column = table->right};
}

static bool step(walker *walk) {
    const lmul_table *table = walk->table;
    do {
        if (walk->column == table->right) {
            if (!lmul_next_row(&walk->cursor, &walk->row))
                return false;
            walk->column = 0;
        }
        (void)lmul_next_cell(&walk->row.text, table->separator, &walk->cell);
    } while (++walk->column <= table->left || table->labels[walk->column - 1]);
    return true;
}

static bool fail_at_cell(const walker *walk, const char *cause, lmul_error *error) {
    lmul_error_set(error, "%s: line %zu, column %zu: ", walk->table->path, walk->row.line,
                   walk->column);
    if (lmul_span_length(walk->cell) > 0)
        lmul_error_append(error, "'%s' ",
                          lmul_excerpt_of(walk->cell.begin, lmul_span_length(walk->cell)).text);
    lmul_error_append(error, "%s", cause);
    return false;
}

static void warn_at_cell(const walker *walk, const char *doubt, lmul_data *data) {
    lmul_data_add_warning(data, "line %zu: '%s' %s", walk->row.line,
                          lmul_excerpt_of(walk->cell.begin, lmul_span_length(walk->cell)).text,
                          doubt);
}

static bool fail_ambiguous(const walker *walk, lmul_error *error) {
    fail_at_cell(walk, "may have a decimal mark or a thousands mark", error);
    return lmul_ask(walk->table->advice, SAY_DECIMAL_POINT | SAY_DECIMAL_COMMA);
}

/* The first number that can be read in only one way decides. */
static bool choose_decimal(const lmul_table *table, notation *marks, lmul_error *error) {
    walker doubtful_comma = {0};
    bool doubtful_point = false;
    for (walker walk = start_walk(table); step(&walk);) {
        const bool has_comma = lmul_span_has_any(walk.cell, ",");
        if (!has_comma && marks->decimal == '.')
            continue;
        const lmul_spelling point = lmul_parse_number(walk.cell, '.', NULL);
        const lmul_spelling comma = lmul_parse_number(walk.cell, ',', NULL);
        if ((point == LMUL_NOT_A_NUMBER) != (comma == LMUL_NOT_A_NUMBER)) {
            if (marks->decimal == 0)
                marks->decimal = point == LMUL_NOT_A_NUMBER ? ',' : '.';
            marks->grouping |= (marks->decimal == '.' ? point : comma) == LMUL_GROUPED;
        } else if (point == LMUL_GROUPED && doubtful_comma.table == NULL) {
            doubtful_comma = walk;
        } else if (comma == LMUL_GROUPED) {
            doubtful_point = true;
        }
    }
    if (marks->decimal != 0)
        return true;
    marks->decimal = doubtful_comma.table != NULL ? ',' : '.';
    return doubtful_comma.table == NULL || (table->separator == ';' && !doubtful_point) ||
           fail_ambiguous(&doubtful_comma, error);
}

/* "-0,25" and "1,05" are not how anyone writes two integers. */
static bool check_not_one_column(const lmul_table *table, lmul_error *error) {
    if (table->separator != ',' || table->cols != 2 || table->right != 2)
        return true;
    size_t suspect_line = 0;
    for (walker walk = start_walk(table); step(&walk);) {
        const lmul_span cell = walk.cell;
        if (lmul_span_has_any(cell, walk.column == 1 ? ".xXbBeEnN" : ".xXbB ") ||
            (walk.column == 2 && (cell.begin[-1] != ',' || *cell.begin == '-')))
            return true;
        const bool suspect = walk.column == 1 ? lmul_span_is(cell, "-0")
                                              : lmul_span_length(cell) > 1 && *cell.begin == '0';
        if (suspect && suspect_line == 0)
            suspect_line = walk.row.line;
    }
    if (suspect_line == 0)
        return true;
    lmul_error_set(error, "%s: line %zu: this may be one column with decimal commas", table->path,
                   suspect_line);
    return lmul_ask(table->advice, SAY_DECIMAL_COMMA | SAY_SEPARATOR_COMMA);
}

static bool fail_not_a_number(const walker *walk, char decimal, bool in_first_row,
                              lmul_error *error) {
    const lmul_cell_kind kind = lmul_classify_cell(walk->cell);
    if (kind == LMUL_CELL_EMPTY)
        fail_at_cell(walk, "an empty cell; write nan if that is meant", error);
    else if (kind == LMUL_CELL_MISSING)
        fail_at_cell(walk, "is not a number; write nan if that is meant", error);
    else if (kind == LMUL_CELL_NUMBER)
        return fail_at_cell(walk,
                            decimal == '.' ? "has a decimal comma, where points are in use"
                                           : "has a decimal point, where commas are in use",
                            error);
    else
        fail_at_cell(walk, "is not a number", error);
    if (kind == LMUL_CELL_DAMAGED && lmul_span_has_any(walk->cell, "xXbBhH") &&
        !lmul_span_has_any(walk->cell, "."))
        lmul_error_append(error, "; " LMUL_RAW_CODES);
    else if (in_first_row && (walk->table->header == LMUL_NO || kind == LMUL_CELL_WORD))
        walk->table->advice->proposals |= SAY_HEADER_YES;
    if (walk->column == 1 && kind == LMUL_CELL_WORD && walk->table->right > 1)
        walk->table->advice->proposals |= SAY_INDEX_YES;
    return false;
}

/* A skipped column's first number, or else its first label. */
typedef struct sample {
    lmul_span cell;
    size_t line;
    bool is_number;
} sample;

static void sample_columns(const lmul_table *table, lmul_row row, sample *samples) {
    const size_t end = table->left + table->cols == table->right ? table->left : table->right;
    lmul_span cell;
    for (size_t i = 0; i < end && lmul_next_cell(&row.text, table->separator, &cell); i++) {
        if ((i >= table->left && !table->labels[i]) || samples[i].is_number ||
            cell.begin == cell.end)
            continue;
        const bool is_number =
            lmul_span_has_any(cell, LMUL_DIGITS) || lmul_classify_cell(cell) == LMUL_CELL_NUMBER;
        if (is_number || samples[i].line == 0)
            samples[i] = (sample){cell, row.line, is_number};
    }
}

/* Hands over everything from `text` on that is not a cell of numbers. */
static bool skip_the_rest(const lmul_table *table, const char *text, lmul_skips *skips,
                          lmul_error *error) {
    sample *samples = calloc(table->right + 1, sizeof *samples);
    bool ok = samples != NULL || FAIL_MEMORY(error, table->path);
    lmul_cursor cursor = table->start;
    size_t line = 1;
    lmul_row row;
    for (size_t rows = 0; ok && lmul_next_row(&cursor, &row); rows++) {
        ok = lmul_skip_text(skips, (lmul_span){text, row.text.begin}, line, rows > 0, error);
        sample_columns(table, row, samples);
        text = row.text.end;
        line = row.last_line;
    }
    for (size_t i = 0; ok && i < table->right; i++) {
        if (samples[i].is_number)
            ok = lmul_skip_column(skips, samples[i].cell, samples[i].line, i + 1, error);
        else if (samples[i].line != 0)
            lmul_skip_labels(skips, samples[i].cell, samples[i].line, i + 1);
    }
    free(samples);
    return ok && lmul_skip_text(skips, (lmul_span){text, cursor.at}, line, false, error);
}

/* A file for $readmemb, or Xilinx's .mif, says its radix nowhere. Its words have one width. */
static bool check_not_words(const lmul_table *table, lmul_data *data, lmul_error *error) {
    walker shown = start_walk(table);
    const size_t width = step(&shown) ? lmul_span_length(shown.cell) : 0;
    bool binary = width >= 4;
    for (walker walk = start_walk(table); step(&walk);) {
        if (width < 2 || lmul_span_length(walk.cell) != width ||
            strspn(walk.cell.begin, LMUL_DIGITS) < width)
            return true;
        binary &= strspn(walk.cell.begin, "01") >= width;
        if (*walk.cell.begin == '0' && *shown.cell.begin != '0')
            shown = walk;
    }
    const bool padded = width > 0 && *shown.cell.begin == '0';
    if (padded || (binary && width >= 8))
        warn_at_cell(&shown, "is read as a decimal number, not as a raw code", data);
    if (!padded || !binary)
        return true;
    table->advice->proposals = SAY_DECIMAL_POINT;
    return fail_at_cell(&shown, "looks like a binary word, as for $readmemb, which is not read",
                        error);
}

/* "1,2;" and "1 200;" are a number and a margin, or a row as MATLAB ends it. */
static void warn_of_ended_rows(const lmul_table *table, lmul_data *data) {
    for (walker walk = start_walk(table);
         table->separator == ';' && table->right == 1 && step(&walk);) {
        if (lmul_span_has_any(walk.cell, ", ") && walk.cell.end[-1] != ',') {
            warn_at_cell(&walk, "is read as one number; if ; ends a row, remove it", data);
            return;
        }
    }
}

static bool read_values(const lmul_table *table, notation marks, lmul_data *data,
                        lmul_error *error) {
    if (!lmul_elements_allocate(table->path, LMUL_TYPE_F64, data, error))
        return false;
    double *values = data->elements;
    const size_t count = lmul_shape_count(&data->shape);
    walker walk = start_walk(table);
    for (size_t i = 0; i < count && step(&walk); i++) {
        const lmul_spelling spelling = lmul_parse_number(walk.cell, marks.decimal, &values[i]);
        if (spelling == LMUL_NOT_A_NUMBER)
            return fail_not_a_number(&walk, marks.decimal, i < table->cols, error);
        if (spelling == LMUL_OUT_OF_RANGE)
            return fail_at_cell(&walk, "is beyond the range of float64", error);
        if (spelling == LMUL_GROUPED && !marks.grouping)
            return fail_ambiguous(&walk, error);
    }
    return true;
}

static bool can_separate(char c) {
    return c == ' ' || c == '\t' || (ispunct((unsigned char)c) && strchr(".+-\"#", c) == NULL);
}

static bool parse_separator(const char *text, char *separator, lmul_error *error) {
    if (!lmul_given(text))
        return true;
    for (size_t i = 0; i < COUNT_OF(SEPARATORS); i++) {
        if (strcasecmp(text, SEPARATORS[i].name) == 0) {
            *separator = SEPARATORS[i].character;
            return true;
        }
    }
    *separator = text[0];
    return (text[1] == '\0' && can_separate(text[0])) ||
           FAIL(error,
                "--separator takes comma, semicolon, tab, space or one punctuation mark, not '%s'",
                text);
}

static bool parse_decimal(const char *text, notation *marks, lmul_error *error) {
    if (!lmul_given(text))
        return true;
    if (strcasecmp(text, "point") == 0 || strcmp(text, ".") == 0)
        *marks = (notation){'.', true};
    else if (strcasecmp(text, "comma") == 0 || strcmp(text, ",") == 0)
        *marks = (notation){',', true};
    return marks->decimal != 0 || FAIL(error, "--decimal takes point or comma, not '%s'", text);
}

static bool parse_choice(const char *option, const char *text, lmul_choice *choice,
                         lmul_error *error) {
    bool yes = false;
    if (!lmul_parse_switch(option, text, &yes, error))
        return false;
    *choice = !lmul_given(text) ? LMUL_DETECT : yes ? LMUL_YES : LMUL_NO;
    return true;
}

/* Excel's first line "sep=;". Returns the separator, or 0. */
static char take_declared_separator(lmul_cursor *cursor) {
    const bool quoted = *cursor->at == '"';
    const char *text = cursor->at + quoted;
    if (strncasecmp(text, "sep=", 4) != 0 || !can_separate(text[4]))
        return '\0';
    cursor->at = text + strcspn(text, "\n");
    return text[4];
}

static void describe(const lmul_table *table, notation marks, lmul_data *data) {
    char character[] = {'\'', table->separator, '\'', '\0'};
    const char *name = character;
    for (size_t i = COUNT_OF(SEPARATORS); i-- > 0;) {
        if (SEPARATORS[i].character == table->separator)
            name = SEPARATORS[i].name;
    }
    (void)snprintf(data->stored_as, sizeof data->stored_as, "text, %s-separated%s%s%s", name,
                   marks.decimal == ',' ? ", decimal commas" : "",
                   table->header == LMUL_YES ? ", header" : "",
                   table->index == LMUL_YES ? ", index column" : "");
}

static bool settle_shape(const lmul_table *table, bool marked, lmul_shape *shape,
                         lmul_error *error) {
    lmul_shape found = {0};
    const char *problem = lmul_shape_append(&found, table->rows);
    if (problem == NULL)
        problem = lmul_shape_append(&found, table->cols);
    if (problem != NULL)
        return FAIL(error, "%s: %s", table->path, problem);
    if (!marked)
        *shape = found;
    return lmul_shape_count(shape) == lmul_shape_count(&found) ||
           FAIL(error, "%s: line 1 gives the shape %s, but the numbers below it are %s",
                table->path, lmul_shape_to_text(shape).text, lmul_shape_to_text(&found).text);
}

/* One row alone may be a damaged one, and so may a row of hexadecimal codes. */
static size_t first_place_for_labels(const lmul_table *table, const char *text, bool index_denied) {
    if ((table->rows < 2 && table->header != LMUL_YES) || lmul_looks_like_codes(text))
        return table->right;
    return table->left + index_denied;
}

static bool read_table(const char *text, const lmul_read_options *options, lmul_table *table,
                       lmul_skips *skips, lmul_error *error) {
    const char *path = skips->path;
    lmul_data *data = skips->data;
    notation marks = {0};
    const char *after_mark = text;
    table->separator = take_declared_separator(&table->start);
    if (!parse_separator(options->separator, &table->separator, error) ||
        !parse_decimal(options->decimal, &marks, error) ||
        !parse_choice("--header", options->header, &table->header, error) ||
        !parse_choice("--index", options->index, &table->index, error) ||
        !lmul_read_mark(path, &after_mark, "# ", "shape=", &data->shape, error))
        return false;
    const bool marked = after_mark != text;
    if (marked && (table->header == LMUL_YES || table->index == LMUL_YES))
        lmul_data_add_warning(data, "line 1 gives the shape, so no header or index is left out");
    if (marked)
        table->header = table->index = LMUL_NO;
    const bool index_denied = table->index == LMUL_NO;
    const bool commas_in_doubt = table->separator == '\0' && marks.decimal == 0;
    if (table->separator == '\0')
        table->separator = lmul_choose_separator(table->start, marks.decimal == ',');

    lmul_cursor probe = table->start;
    lmul_row row;
    const bool empty =
        marked && lmul_shape_count(&data->shape) == 0 && !lmul_next_row(&probe, &row);
    if (!empty &&
        (!lmul_find_numbers(table, error) ||
         !lmul_find_labels(table, first_place_for_labels(table, text, index_denied), error) ||
         !settle_shape(table, marked, &data->shape, error) ||
         (commas_in_doubt && !check_not_one_column(table, error)) ||
         (marks.decimal == 0 &&
          (!check_not_words(table, data, error) || !choose_decimal(table, &marks, error)))))
        return false;
    if (commas_in_doubt)
        warn_of_ended_rows(table, data);
    describe(table, marks, data);
    if (!read_values(table, marks, data, error) || !skip_the_rest(table, after_mark, skips, error))
        return false;
    if (!marked)
        lmul_warn_of_totals(table, data);
    return true;
}

static bool read_once(const char *text, const lmul_read_options *options, lmul_skips *skips,
                      lmul_advice *advice, lmul_error *error) {
    lmul_table table = {.path = skips->path, .start = {.at = text, .line = 1}, .advice = advice};
    const bool ok = read_table(text, options, &table, skips, error);
    free(table.labels);
    return ok;
}

bool lmul_text_read(const char *text, const lmul_read_options *options, lmul_skips *skips,
                    lmul_error *error) {
    return lmul_read_with_advice(read_once, text, options, skips, error);
}
