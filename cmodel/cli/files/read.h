/* SPDX-License-Identifier: Apache-2.0
 *
 * Reads a file whose format is known.
 */
#ifndef LMUL_READ_H
#define LMUL_READ_H

#include "source.h"

/* `data` is zeroed, and the caller frees it on failure. Each option has one value. */
bool lmul_read_as(lmul_file_format format, const lmul_source *source,
                  const lmul_read_options *options, lmul_data *data, lmul_error *error);

#endif
