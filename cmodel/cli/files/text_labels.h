/* SPDX-License-Identifier: Apache-2.0
 *
 * The columns of a table that hold labels, and the row or column that holds totals.
 */
#ifndef LMUL_TEXT_LABELS_H
#define LMUL_TEXT_LABELS_H

#include "text_layout.h"

/* Fills in `labels` and `cols`, for a table whose other fields are known. A column from `first` on
 * holds labels if it has words and no number. */
bool lmul_find_labels(lmul_table *table, size_t first, lmul_error *error);

/* `data` holds the table's values. */
void lmul_warn_of_totals(const lmul_table *table, lmul_data *data);

#endif
