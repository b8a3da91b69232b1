/* SPDX-License-Identifier: Apache-2.0
 *
 * Text files in any common encoding, as UTF-8.
 */
#ifndef LMUL_UNICODE_H
#define LMUL_UNICODE_H

#include "source.h"

#define LMUL_UTF8_MAX 4

/* Bytes in the character that starts `text`, or 0 if it is not UTF-8. */
size_t lmul_utf8_length(const char *text, size_t available);

/* The whole file as a string that the caller frees. Every line end becomes "\n", typographic spaces
 * and minus signs become ASCII ones, and byte-order marks go. */
bool lmul_read_text(const lmul_source *source, char **text, lmul_error *error);

#endif
