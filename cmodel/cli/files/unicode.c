/* SPDX-License-Identifier: Apache-2.0 */
#include "unicode.h"

#include <stdlib.h>
#include <string.h>

#include "error.h"

enum { BYTE_ORDER_MARK = 0xfeff, REPLACEMENT = 0xfffd, DOS_END_OF_FILE = 0x1a };
enum { FULL_WIDTH_FIRST = 0xff01, FULL_WIDTH_LAST = 0xff5e };

typedef struct encoding {
    size_t unit; /* bytes */
    bool big_endian;
} encoding;

size_t lmul_utf8_length(const char *text, size_t available) {
    const unsigned char lead = (unsigned char)text[0];
    if (lead < 0x80)
        return 1;
    if (lead < 0xc2 || lead > 0xf4)
        return 0;
    const size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (length > available)
        return 0;
    for (size_t i = 1; i < length; i++) {
        if (((unsigned char)text[i] & 0xc0) != 0x80)
            return 0;
    }
    return length;
}

/* Without a mark, the zero bytes of the first two characters tell. */
static encoding detect_encoding(const unsigned char *bytes, size_t size) {
    if (size >= 4 && memcmp(bytes, "\xff\xfe\0\0", 4) == 0)
        return (encoding){4, false};
    if (size >= 4 && memcmp(bytes, "\0\0\xfe\xff", 4) == 0)
        return (encoding){4, true};
    if (size >= 2 && memcmp(bytes, "\xff\xfe", 2) == 0)
        return (encoding){2, false};
    if (size >= 2 && memcmp(bytes, "\xfe\xff", 2) == 0)
        return (encoding){2, true};
    if (size >= 4 && bytes[0] != 0 && bytes[1] == 0 && bytes[2] != 0 && bytes[3] == 0)
        return (encoding){2, false};
    if (size >= 4 && bytes[0] == 0 && bytes[1] != 0 && bytes[2] == 0 && bytes[3] != 0)
        return (encoding){2, true};
    return (encoding){1, false};
}

static uint32_t next_character(const unsigned char *bytes, size_t size, encoding from, size_t *at) {
    const unsigned char *first = bytes + *at;
    uint32_t character = 0;
    if (from.unit > 1) {
        for (size_t i = 0; i < from.unit; i++)
            character = character << 8 | first[from.big_endian ? i : from.unit - 1 - i];
        *at += from.unit;
        return character;
    }
    const size_t length = lmul_utf8_length((const char *)first, size - *at);
    if (length <= 1) {
        /* A legacy code page is read as Latin-1. Its letters can only be in titles and labels. */
        *at += 1;
        return first[0];
    }
    character = first[0] & (0xffU >> (length + 1));
    for (size_t i = 1; i < length; i++)
        character = character << 6 | (first[i] & 0x3fU);
    *at += length;
    return character;
}

static uint32_t plain_form(uint32_t character) {
    if (character >= FULL_WIDTH_FIRST && character <= FULL_WIDTH_LAST)
        return character - FULL_WIDTH_FIRST + '!';
    switch (character) {
    case 0x00a0: /* no-break space */
    case 0x2007: /* figure space */
    case 0x2009: /* thin space */
    case 0x202f: /* narrow no-break space */
    case 0x3000: /* ideographic space */
        return ' ';
    case 0x2013: /* en dash */
    case 0x2212: /* minus sign */
        return '-';
    case 0x2019: /* the Swiss thousands mark */
        return '\'';
    case 0x201c:
    case 0x201d:
        return '"';
    case '\r':
    case '\f':
    case 0x2028: /* line separator */
        return '\n';
    default:
        /* No number needs a character beyond 16 bits, so surrogates are not paired up. */
        return character > 0xffff || (character >= 0xd800 && character < 0xe000) ? REPLACEMENT
                                                                                 : character;
    }
}

static bool is_invisible(uint32_t character) {
    return character == BYTE_ORDER_MARK || character == 0x200b || character == 0x200e ||
           character == 0x200f;
}

static size_t put_utf8(uint32_t character, char *out) {
    const size_t length = character < 0x80 ? 1 : character < 0x800 ? 2 : 3;
    if (out != NULL) {
        static const unsigned char LEADS[] = {0, 0, 0xc0, 0xe0};
        for (size_t i = length - 1; i > 0; i--, character >>= 6)
            out[i] = (char)(0x80 | (character & 0x3f));
        out[0] = (char)(LEADS[length] | character);
    }
    return length;
}

/* Measures the text, and stores it unless `out` is NULL. */
static bool convert(const char *path, const unsigned char *bytes, size_t size, char *out,
                    size_t *length, lmul_error *error) {
    const encoding from = detect_encoding(bytes, size);
    if (size % from.unit != 0)
        return FAIL(error, "%s: byte %zu: the file is cut off inside a UTF-%zu character", path,
                    size, from.unit * 8);
    size_t used = 0;
    size_t returns = 0;
    for (size_t at = 0; at < size;) {
        const size_t start = at;
        while (from.unit == 1 && at < size && bytes[at] >= ' ' && bytes[at] <= '~')
            at++;
        if (at > start) { /* most of any file, and it needs no change */
            if (out != NULL)
                memcpy(out + used, bytes + start, at - start);
            used += at - start;
            returns = 0;
            continue;
        }
        const uint32_t character = next_character(bytes, size, from, &at);
        if (character == DOS_END_OF_FILE && at == size)
            break;
        if (character < '\t')
            return FAIL(error,
                        "%s: byte %zu: binary data, but neither a .npy nor a .safetensors file",
                        path, start);
        const bool ends_crlf = character == '\n' && returns > 0;
        returns = character == '\r' ? returns + 1 : 0;
        if (!ends_crlf && !is_invisible(character))
            used += put_utf8(plain_form(character), out == NULL ? NULL : out + used);
    }
    *length = used;
    return true;
}

bool lmul_read_text(const lmul_source *source, char **text, lmul_error *error) {
    char *raw = NULL;
    if (!lmul_source_load(source, 0, source->size, &raw, error))
        return false;
    const unsigned char *bytes = (const unsigned char *)raw;
    size_t length = 0;
    bool ok = convert(source->path, bytes, source->size, NULL, &length, error);
    if (ok) {
        *text = calloc(length + 1, 1);
        ok = *text != NULL ? convert(source->path, bytes, source->size, *text, &length, error)
                           : FAIL_MEMORY(error, source->path);
    }
    free(raw);
    return ok;
}
