/* SPDX-License-Identifier: Apache-2.0 */
#include "skipped.h"

#include <ctype.h>
#include <pthread.h>
#include <regex.h>
#include <string.h>

#include "error.h"
#include "text_number.h"

enum { LINES_QUOTED = 10, SIGN_LENGTH = 128 };

/* Where a line is: skipped by a reader that succeeded or in a file that failed, after numbers. */
enum { ANYWHERE = 0, AFTER_NUMBERS = 1, IN_FAILED_FILE = 2 };

#define FACTOR                                                                                     \
    "is a common factor, which the numbers lack; save them in full, as MATLAB's writematrix does"
#define CODES "; --hex-format and --hex-shape read a file of hexadecimal codes alone"
#define COE "is from a Xilinx COE file, which is not read" CODES
#define RADIX "gives the words another radix" CODES
#define POWER "[0-9.,]+(e|\\^\\(?)[-+]?[0-9]+"

/* A pattern sees its line in lower case, without blanks and quotes. */
static const struct {
    const char *pattern;
    int needs;
    int harmless_in; /* a radix, or 0 */
    const char *cause;
} SIGNS[] = {
    {"^[#%/]*([a-z_0-9]+=)?[-+]?(([0-9.,]+|" POWER "\\)?)[,;.]?(\\*|×)|" POWER "x)[,;]*$", ANYWHERE,
     0, FACTOR},
    {"^[#%/(]*((\\*|×|x)(" POWER "|1,?000[0,]*|0\\.[0-9]+)\\)*[,;]*$|×10|commonscalefactor)",
     ANYWHERE, 0, FACTOR},
    {"^([#%]name:|[#/]+lmultensor[0-9]|[#%]*[a-z][a-z_0-9.]*(\\([:,0-9]*\\))?=$)", AFTER_NUMBERS, 0,
     "starts a second matrix; give each matrix a file of its own"},
    {"^columns?[0-9]+((through|to|and)[0-9]+)?:?$", AFTER_NUMBERS, 0,
     "continues a matrix that was printed in blocks of columns; save it with one row a line"},
    {"^[#%](ndims:[0-9]+|type:.*((sparse|diagonal|permutation|complex).*matrix|range|cell|struct|"
     "string))"
     "$",
     ANYWHERE, 0,
     "is Octave's mark of numbers that are not the rows of a matrix; use save -ascii -double"},
    {"^(memory_initialization_)?radix=?(2|8|16)([;,]|$)|(_vector|coefdata)=[-0-9]", ANYWHERE, 0,
     COE},
    {"^(memory_initialization_|coefdata=)", IN_FAILED_FILE, 0, COE},
    {"^((address|data)_radix=|contentbegin)", ANYWHERE, 0,
     "is from an Intel MIF file, which is not read" CODES},
    {"^:[0-9a-f]{10,}$", ANYWHERE, 0, "is an Intel HEX record, which is not read" CODES},
    {"dataradix=[bo]|^#(file_)?format=bin$", ANYWHERE, 0, RADIX},
    {"dataradix=[du]", ANYWHERE, 10, RADIX},
    {"dataradix=h|^#(file_)?format=(addr)?hex$|^v2\\.0raw$|^v3\\.0hex", ANYWHERE, 16, RADIX},
    {"^(@[0-9][0-9a-f_]*|//0x0{8})$", ANYWHERE, 16,
     "is an address, as in a file for $readmemh" CODES},
};

static regex_t compiled[COUNT_OF(SIGNS)];
static size_t compiled_count;

static void compile_signs(void) {
    while (compiled_count < COUNT_OF(SIGNS) &&
           regcomp(&compiled[compiled_count], SIGNS[compiled_count].pattern,
                   REG_EXTENDED | REG_NOSUB) == 0)
        compiled_count++;
}

static lmul_excerpt quoted(lmul_span text) {
    return lmul_excerpt_of(text.begin, lmul_span_length(text));
}

static bool check_line(const lmul_skips *skips, lmul_span text, size_t line, int place,
                       lmul_error *error) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    char plain[SIGN_LENGTH] = {0};
    size_t used = 0;
    for (const char *at = text.begin; at < text.end && used + 1 < sizeof plain; at++) {
        if (strchr(" \t\"", *at) == NULL)
            plain[used++] = (char)tolower((unsigned char)*at);
    }
    (void)pthread_once(&once, compile_signs);
    if (compiled_count < COUNT_OF(SIGNS))
        return FAIL_MEMORY(error, skips->path);
    for (size_t i = 0; i < COUNT_OF(SIGNS); i++) {
        if ((SIGNS[i].needs & ~place) == 0 && SIGNS[i].harmless_in != skips->radix &&
            regexec(&compiled[i], plain, 0, NULL, 0) == 0)
            return FAIL(error, "%s: line %zu: '%s' %s", skips->path, line, quoted(text).text,
                        SIGNS[i].cause);
    }
    return true;
}

/* "nan" and "True" are numbers without a digit. */
static bool starts_with_number(lmul_span text) {
    const lmul_span word = {text.begin, text.begin + strcspn(text.begin, " \t,;|\n")};
    return word.end <= text.end && lmul_classify_cell(word) == LMUL_CELL_NUMBER;
}

bool lmul_skip_text(lmul_skips *skips, lmul_span text, size_t line, bool between_rows,
                    lmul_error *error) {
    const size_t first_line = line;
    for (lmul_span whole; lmul_next_line(&text, &whole); line++) {
        const lmul_span part = lmul_span_trimmed(whole);
        const bool splits_rows = between_rows && line > first_line;
        if (part.begin == part.end && !(splits_rows && lmul_span_has_any(whole, "\t")))
            continue;
        if (!check_line(skips, part, line, splits_rows ? AFTER_NUMBERS : ANYWHERE, error))
            return false;
        if (!splits_rows && !lmul_span_has_any(part, LMUL_DIGITS) && !starts_with_number(part))
            continue;
        skips->last = part;
        skips->last_line = line;
        if (skips->lines++ < LINES_QUOTED)
            lmul_data_add_warning(skips->data, "skipped line %zu%s: '%s'", line,
                                  splits_rows ? ", between two rows" : "", quoted(part).text);
    }
    return true;
}

bool lmul_skip_column(lmul_skips *skips, lmul_span cell, size_t line, size_t column,
                      lmul_error *error) {
    lmul_data_add_warning(skips->data, "skipped column %zu, which has '%s' in line %zu", column,
                          quoted(cell).text, line);
    return check_line(skips, cell, line, ANYWHERE, error);
}

void lmul_skip_labels(lmul_skips *skips, lmul_span cell, size_t line, size_t column) {
    lmul_data_add_warning(skips->data,
                          "skipped column %zu, which has labels such as '%s' in line %zu", column,
                          quoted(cell).text, line);
}

void lmul_skips_finish(const lmul_skips *skips) {
    if (skips->lines > LINES_QUOTED)
        lmul_data_add_warning(skips->data, "skipped %zu more, up to line %zu: '%s'",
                              skips->lines - LINES_QUOTED, skips->last_line,
                              quoted(skips->last).text);
}

void lmul_name_cause(const lmul_skips *skips, const char *text, lmul_error *error) {
    lmul_span rest = {text, text + strlen(text)};
    int place = IN_FAILED_FILE;
    size_t line = 1;
    for (lmul_span whole; lmul_next_line(&rest, &whole); line++) {
        const lmul_span part = lmul_span_trimmed(whole);
        if (!check_line(skips, part, line, place, error))
            return;
        place |= starts_with_number(part) ? AFTER_NUMBERS : 0;
    }
}
