/* SPDX-License-Identifier: Apache-2.0
 *
 * Products that stay in the operands' format, as rtl/lmul_core.v and rtl/lmul_unit.v.
 */
#ifndef LMUL_UNIT_H
#define LMUL_UNIT_H

#include "config.h"

/* lmul_unit(), or lmul_exact_unit(), with no checks. */
uint64_t lmul_unit_code(const lmul_config *config, bool exact, uint64_t a, uint64_t b);

#endif
