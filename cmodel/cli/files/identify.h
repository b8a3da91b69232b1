/* SPDX-License-Identifier: Apache-2.0
 *
 * Finds out what a file is, from its content first and then its name.
 */
#ifndef LMUL_IDENTIFY_H
#define LMUL_IDENTIFY_H

#include "source.h"

/* What the hex options say of a file that has no hex extension. */
typedef enum lmul_hex_hint { HEX_UNLIKELY, HEX_IF_IT_LOOKS_SO, HEX_UNLESS_CSV } lmul_hex_hint;

/* Refuses a file of a kind that is not read, and says what it is. */
bool lmul_identify(const lmul_source *source, lmul_hex_hint hint, lmul_file_format *format,
                   lmul_error *error);

#endif
