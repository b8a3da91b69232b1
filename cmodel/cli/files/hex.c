/* SPDX-License-Identifier: Apache-2.0
 *
 * Files for Verilog's $readmemh: one raw code a word, with comments and @addresses.
 */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "elements.h"
#include "error.h"
#include "formats.h"
#include "options.h"
#include "output.h"
#include "shape.h"

#define OWN_FORMAT "fp32"
#define OWN_FIELDS "format=" OWN_FORMAT " shape="
/* Commas, semicolons and quotes are not Verilog's, but a spreadsheet puts them around codes. */
#define GAPS " \t\n\v,;\""

typedef struct scanner {
    lmul_skips *skips;
    const char *at;
    size_t line;
} scanner;

bool lmul_has_hex_extension(const char *path) {
    return lmul_has_extension(path, ".hex") || lmul_has_extension(path, ".mem") ||
           lmul_has_extension(path, ".memh") || lmul_has_extension(path, ".vmem");
}

static bool skip_to_word(scanner *scan, lmul_error *error) {
    for (;;) {
        const char *next = scan->at;
        if (strspn(next, GAPS) > 0) {
            next += strspn(next, GAPS);
        } else if (strncmp(next, "//", 2) == 0) {
            next += strcspn(next, "\n");
        } else if (strncmp(next, "/*", 2) == 0) {
            next = strstr(next + 2, "*/");
            if (next == NULL)
                return FAIL(error, "%s: line %zu: the comment never ends", scan->skips->path,
                            scan->line);
            next += 2;
        } else {
            return true;
        }
        if (*scan->at == '/' &&
            !lmul_skip_text(scan->skips, (lmul_span){scan->at, next}, scan->line, false, error))
            return false;
        for (; scan->at < next; scan->at++)
            scan->line += *scan->at == '\n';
    }
}

/* Returns NULL, or what is wrong with the word. */
static const char *parse_word(const char *word, size_t length, uint64_t *value) {
    const bool prefixed = length > 2 && word[0] == '0' && tolower((unsigned char)word[1]) == 'x' &&
                          isxdigit((unsigned char)word[2]);
    size_t digits = 0;
    *value = 0;
    for (size_t i = prefixed ? 2 : 0; i < length; i++) {
        const int digit = tolower((unsigned char)word[i]);
        if (digit == '_')
            continue;
        if (digit == 'x' || digit == 'z')
            return "has unknown (x or z) bits";
        if (!isxdigit(digit))
            return "is not a hexadecimal word";
        if (*value >> 60 != 0)
            return "is wider than 64 bits";
        *value = *value << 4 | (uint64_t)(isdigit(digit) ? digit - '0' : digit - 'a' + 10);
        digits++;
    }
    return digits > 0 ? NULL : "is not a hexadecimal word";
}

/* Stores each word's value, and marks its address in `filled`. */
static bool read_words(scanner *scan, lmul_format format, lmul_data *data, bool *filled,
                       lmul_error *error) {
    const int width = 1 + format.exp_bits + format.man_bits;
    const size_t count = lmul_shape_count(&data->shape);
    for (uint64_t address = 0; skip_to_word(scan, error);) {
        if (*scan->at == '\0')
            return true;
        const char *word = scan->at;
        const size_t length = 1 + strcspn(word + 1, GAPS "/");
        scan->at += length;
        uint64_t code = 0;
        const char *problem = *word == '@' ? parse_word(word + 1, length - 1, &address)
                                           : parse_word(word, length, &code);
        if (problem == NULL && *word == '@')
            continue;
        if (problem == NULL && width < 64 && code >> width != 0)
            problem = "is wider than the format";
        if (problem != NULL && length == (size_t)width && strspn(word, "01") == length)
            problem = "looks like a binary word, as for $readmemb, which is not read";
        if (problem == NULL && address >= count)
            problem = "lies beyond the end of the shape";
        if (problem == NULL && filled[address])
            problem = "is the second word at its address";
        if (problem != NULL)
            return FAIL(error, "%s: line %zu: '%s' %s (%s words of %d bits expected)",
                        scan->skips->path, scan->line, lmul_excerpt_of(word, length).text, problem,
                        lmul_shape_to_text(&data->shape).text, width);
        (void)lmul_decode(format, code, (double *)data->elements + address);
        filled[address++] = true;
    }
    return false;
}

static bool read_codes(const char *text, lmul_format format, lmul_skips *skips, lmul_error *error) {
    const char *path = skips->path;
    lmul_data *data = skips->data;
    const size_t count = lmul_shape_count(&data->shape);
    if (count > (strlen(text) + 1) / 2)
        return FAIL(error, "%s: the shape %s needs %zu words, more than the file can hold", path,
                    lmul_shape_to_text(&data->shape).text, count);
    if (!lmul_elements_allocate(path, LMUL_TYPE_F64, data, error))
        return false;
    bool *filled = calloc(count + 1, sizeof *filled);
    if (filled == NULL)
        return FAIL_MEMORY(error, path);
    scanner scan = {skips, text, 1};
    bool ok = read_words(&scan, format, data, filled, error);
    for (size_t address = 0; ok && address < count; address++) {
        if (!filled[address])
            ok = FAIL(error, "%s: address @%zx has no word, but the shape %s needs %zu words", path,
                      address, lmul_shape_to_text(&data->shape).text, count);
    }
    free(filled);
    return ok;
}

/* A cut inside the last word would leave a shorter word that is still valid. */
static bool check_last_word(const char *path, const char *text, lmul_error *error) {
    const size_t length = strlen(text);
    size_t digits = 0;
    while (digits < length && isxdigit((unsigned char)text[length - 1 - digits]))
        digits++;
    return digits == 0 || digits >= 8 || text[length - 1 - digits] != '\n' ||
           FAIL(error, "%s: the file is cut off inside its last word", path);
}

/* Whether a file of our own, of this shape, is not what the options say. */
static bool overrides(const lmul_read_options *options, const lmul_shape *shape) {
    return (lmul_given(options->hex_format) && strcasecmp(options->hex_format, OWN_FORMAT) != 0) ||
           (lmul_given(options->hex_shape) &&
            strcasecmp(options->hex_shape, lmul_shape_to_text(shape).text) != 0);
}

bool lmul_hex_read(const char *text, const lmul_read_options *options, lmul_skips *skips,
                   lmul_error *error) {
    const char *path = skips->path;
    lmul_data *data = skips->data;
    const char *words = text;
    if (!lmul_read_mark(path, &words, "// ", OWN_FIELDS, &data->shape, error))
        return false;
    const bool marked = words != text;
    if (marked && !check_last_word(path, text, error))
        return false;
    if (!marked) {
        if (!lmul_given(options->hex_format) || !lmul_given(options->hex_shape))
            return FAIL(error,
                        "%s: a hex file needs its format and shape, such as --hex-format bf16 "
                        "--hex-shape 4x8",
                        path);
        const char *problem =
            lmul_shape_parse(options->hex_shape, strlen(options->hex_shape), &data->shape);
        if (problem != NULL)
            return FAIL(error, "%s: --hex-shape '%s': %s", path, options->hex_shape, problem);
    }
    if (marked && overrides(options, &data->shape))
        lmul_data_add_warning(
            data, "line 1 gives the format and the shape, so the hex options do not apply");
    const char *name = marked ? OWN_FORMAT : options->hex_format;
    lmul_format format;
    if (lmul_format_from_name(name, &format) != LMUL_OK)
        return FAIL(error,
                    "%s: --hex-format '%s' is unknown; use fp32, fp16, bf16, fp12 or widths such "
                    "as e4m3",
                    path, name);
    if (format.exp_bits > 11)
        return FAIL(error, "%s: --hex-format '%s' has a wider range than float64", path, name);
    (void)snprintf(data->stored_as, sizeof data->stored_as, "hex, %s", name);
    return read_codes(marked ? words + strcspn(words, "\n") : text, format, skips, error);
}

bool lmul_looks_like_codes(const char *start) {
    start += strspn(start, "\xef\xbb\xbf" GAPS);
    const size_t width = strcspn(start, GAPS "\r");
    const bool prefixed = strncasecmp(start, "0x", 2) == 0;
    bool has_letters = prefixed;
    for (const char *word = start; *word != '\0'; word += strspn(word, GAPS "\r")) {
        const size_t length = strcspn(word, GAPS "\r");
        uint64_t code = 0;
        if (word[length] == '\0' && word != start)
            break; /* it may be cut short */
        if (parse_word(word, length, &code) != NULL || (!prefixed && length != width))
            return false;
        has_letters |= width > 1 && strcspn(word, "abcfABCF") < length;
        word += length;
    }
    return has_letters;
}

void lmul_hex_write(FILE *out, const float *values, const lmul_shape *shape) {
    (void)fprintf(out, "// " LMUL_MARK LMUL_MARK_VERSION " " OWN_FIELDS "%s\n",
                  lmul_shape_to_text(shape).text);
    const size_t count = lmul_shape_count(shape);
    for (size_t i = 0; i < count && !lmul_output_stopped(out); i++) {
        uint32_t code = 0;
        memcpy(&code, &values[i], sizeof code);
        (void)fprintf(out, "%08" PRIx32 "\n", code);
    }
}
