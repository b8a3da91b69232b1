/* SPDX-License-Identifier: Apache-2.0
 *
 * The values of a quantised checkpoint's weight. A scheme is decoded only if the names, types and
 * shapes allow no other reading, and every companion has a part in it. Any other is refused.
 */
#ifndef LMUL_QUANTISED_H
#define LMUL_QUANTISED_H

#include "companions.h"

/* `data` holds what `entry` stores, and gets float32 values if that is codes with companions. */
bool lmul_dequantise(const lmul_source *source, const lmul_entry *entry,
                     const lmul_companions *companions, lmul_data *data, lmul_error *error);

/* Whether a tensor's type is one that libraries store codes in. */
bool lmul_may_be_codes(const lmul_entry *entry);

#endif
