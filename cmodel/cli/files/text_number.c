/* SPDX-License-Identifier: Apache-2.0 */
#include "text_number.h"

#include <ctype.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "error.h"

/* The exact decimal form of a double has at most 1,100 characters. */
enum { MAX_LENGTH = 1200, MAX_EXPONENT = 100000 };

/* The number without its marks, as strtod() reads it in every locale: "-15e-1". */
typedef struct bare_number {
    char text[MAX_LENGTH + 16];
    size_t length;
} bare_number;

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool starts_with(lmul_span span, const char *prefix) {
    return lmul_span_length(span) >= strlen(prefix) &&
           strncasecmp(span.begin, prefix, strlen(prefix)) == 0;
}

static bool parse_special(lmul_span cell, double *value) {
    static const struct {
        const char *word;
        float value;
    } WORDS[] = {
        {"nan", NAN},  {"inf", INFINITY}, {"infinity", INFINITY}, {"\xe2\x88\x9e", INFINITY},
        {"qnan", NAN}, {"snan", NAN},     {"nanq", NAN},          {"nans", NAN},
        {"true", 1},   {"false", 0},      {".nan", NAN},          {".inf", INFINITY},
    };
    for (size_t i = 0; i < COUNT_OF(WORDS); i++) {
        if (lmul_span_is(cell, WORDS[i].word)) {
            *value = WORDS[i].value;
            return true;
        }
    }
    *value = NAN;
    if (starts_with(cell, "nan(") && cell.end[-1] == ')')
        return true;
    /* Microsoft's C library wrote 1.#INF00, 1.#QNAN0 and -1.#IND00. */
    if (!starts_with(cell, "1.#") && !starts_with(cell, "1,#"))
        return false;
    cell.begin += strlen("1.#");
    if (starts_with(cell, "INF"))
        *value = INFINITY;
    return isinf(*value) || starts_with(cell, "IND") || starts_with(cell, "QNAN") ||
           starts_with(cell, "SNAN");
}

static size_t take_digits(lmul_span *rest, bool hexadecimal, bare_number *bare) {
    const char *at = rest->begin;
    while (at < rest->end && (is_digit(*at) || (hexadecimal && isxdigit((unsigned char)*at))))
        at++;
    const size_t count = (size_t)(at - rest->begin);
    memcpy(bare->text + bare->length, rest->begin, count);
    bare->length += count;
    rest->begin = at;
    return count;
}

static bool take_any(lmul_span *rest, const char *characters) {
    const bool found = rest->begin < rest->end && strchr(characters, *rest->begin) != NULL;
    rest->begin += found;
    return found;
}

/* What follows the first digits of "1,234,567". */
static bool take_groups(lmul_span *rest, char mark, bare_number *bare) {
    while (rest->begin < rest->end && *rest->begin == mark) {
        rest->begin++;
        if (take_digits(rest, false, bare) != 3)
            return false;
    }
    return true;
}

static bool take_exponent(lmul_span *rest, long *exponent) {
    const bool negative = rest->begin < rest->end && *rest->begin == '-';
    (void)take_any(rest, "+-");
    const char *first = rest->begin;
    long size = 0;
    for (; rest->begin < rest->end && is_digit(*rest->begin); rest->begin++)
        size = size > MAX_EXPONENT ? size : size * 10 + (*rest->begin - '0');
    *exponent = negative ? -size : size;
    return rest->begin > first;
}

static double value_of(bare_number *bare, char letter, long exponent) {
    bare->text[bare->length++] = letter;
    bare->text[bare->length++] = exponent < 0 ? '-' : '+';
    for (long unit = 100L * MAX_EXPONENT; unit > 0; unit /= 10)
        bare->text[bare->length++] = (char)('0' + labs(exponent) / unit % 10);
    bare->text[bare->length] = '\0';
    return strtod(bare->text, NULL);
}

static lmul_spelling parse_unsigned(lmul_span rest, char decimal, double *value) {
    bare_number bare;
    bare.length = 0;
    /* C's "%a". Its exponent is required, so that a raw code such as 0x3f80 is no number. */
    const bool hexadecimal = lmul_span_length(rest) > 2 && rest.begin[0] == '0' &&
                             (rest.begin[1] == 'x' || rest.begin[1] == 'X');
    for (; hexadecimal && bare.length < 2; rest.begin++)
        bare.text[bare.length++] = *rest.begin;
    const bool leading_zero = *rest.begin == '0';
    const size_t whole = take_digits(&rest, hexadecimal, &bare);

    const char mark = rest.begin < rest.end ? *rest.begin : decimal;
    const bool punctuated = mark != decimal && (mark == '.' || mark == ',');
    const bool grouped = punctuated || mark == ' ' || mark == '\'';
    if (grouped && (whole == 0 || whole > 3 || leading_zero || !take_groups(&rest, mark, &bare)))
        return LMUL_NOT_A_NUMBER;

    const size_t fraction =
        take_any(&rest, decimal == '.' ? "." : ",") ? take_digits(&rest, hexadecimal, &bare) : 0;
    long exponent = 0;
    const bool scaled = !grouped && take_any(&rest, hexadecimal ? "pP" : "eEdD");
    if (whole + fraction == 0 || (scaled ? !take_exponent(&rest, &exponent) : hexadecimal) ||
        rest.begin != rest.end)
        return LMUL_NOT_A_NUMBER;
    if (value != NULL) {
        *value = hexadecimal ? value_of(&bare, 'p', exponent - 4 * (long)fraction)
                             : value_of(&bare, 'e', exponent - (long)fraction);
        if (isinf(*value))
            return LMUL_OUT_OF_RANGE;
    }
    return punctuated ? LMUL_GROUPED : LMUL_PLAIN;
}

lmul_spelling lmul_parse_number(lmul_span cell, char decimal, double *value) {
    const bool negative = cell.begin < cell.end && *cell.begin == '-';
    (void)take_any(&cell, "+-");
    if (cell.begin == cell.end || lmul_span_length(cell) > MAX_LENGTH)
        return LMUL_NOT_A_NUMBER;
    double magnitude = 0;
    lmul_spelling spelling = parse_unsigned(cell, decimal, value == NULL ? NULL : &magnitude);
    if (spelling == LMUL_NOT_A_NUMBER && parse_special(cell, &magnitude))
        spelling = LMUL_PLAIN;
    if (value != NULL)
        *value = negative ? -magnitude : magnitude;
    return spelling;
}

static bool is_missing(lmul_span cell) {
    static const char *const WORDS[] = {"NA", "N/A", "<NA>", "null", "None", "-", "?", "..."};
    for (size_t i = 0; i < COUNT_OF(WORDS); i++) {
        if (lmul_span_is(cell, WORDS[i]))
            return true;
    }
    return lmul_starts_with_sheet_error(cell.begin);
}

/* "2024-01-31", "31.01.2024", "12:30" or "2nd try": a label, though it starts with a digit. */
static bool is_label(lmul_span cell) {
    size_t dashes = 0;
    size_t points = 0;
    for (const char *at = cell.begin + 1; at < cell.end; at++) {
        if (isalpha((unsigned char)at[-1]) && isalpha((unsigned char)at[0]))
            return true;
        dashes += *at == '-' && is_digit(at[-1]);
        points += *at == '.';
    }
    return lmul_span_has_any(cell, ":/") || (dashes > 0 && points == 0) ||
           (points == 2 && lmul_span_length(cell) == strlen("31.01.2024") && cell.begin[2] == '.' &&
            cell.begin[5] == '.');
}

lmul_cell_kind lmul_classify_cell(lmul_span cell) {
    if (cell.begin == cell.end)
        return LMUL_CELL_EMPTY;
    if (lmul_parse_number(cell, '.', NULL) != LMUL_NOT_A_NUMBER ||
        lmul_parse_number(cell, ',', NULL) != LMUL_NOT_A_NUMBER)
        return LMUL_CELL_NUMBER;
    if (is_missing(cell))
        return LMUL_CELL_MISSING;
    const char *first = cell.begin + strspn(cell.begin, "+-.[(\"");
    return first < cell.end && is_digit(*first) && (!is_label(cell) || starts_with(cell, "0x"))
               ? LMUL_CELL_DAMAGED
               : LMUL_CELL_WORD;
}

bool lmul_cell_is_quantity(lmul_span cell) {
    static const char *const ORDINALS[] = {"st", "nd", "rd", "th"};
    while (cell.begin < cell.end && !isalnum((unsigned char)*cell.begin))
        cell.begin++;
    lmul_span number = {cell.begin, cell.begin};
    while (number.end < cell.end && (is_digit(*number.end) || strchr(".,", *number.end) != NULL))
        number.end++;
    const lmul_span unit = {number.end, cell.end};
    for (size_t i = 0; i < COUNT_OF(ORDINALS); i++) {
        if (starts_with(unit, ORDINALS[i]))
            return false;
    }
    return lmul_classify_cell(number) == LMUL_CELL_NUMBER && !lmul_span_has_any(unit, LMUL_DIGITS);
}

bool lmul_cell_is_count(lmul_span cell, size_t *count) {
    *count = 0;
    for (const char *at = cell.begin; at < cell.end; at++) {
        if (!is_digit(*at) || *count > SIZE_MAX / 16)
            return false;
        *count = *count * 10 + (size_t)(*at - '0');
    }
    return cell.begin < cell.end;
}
