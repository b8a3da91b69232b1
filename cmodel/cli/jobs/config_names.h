/* SPDX-License-Identifier: Apache-2.0
 *
 * Configurations by the names that users type.
 */
#ifndef LMUL_CONFIG_NAMES_H
#define LMUL_CONFIG_NAMES_H

#include "lmul_jobs.h"

/* The name of a configuration as typed, or the default's. */
const char *lmul_config_label(const char *text);
/* Every name of the library, the packed ones last; NULL past the end. */
const char *lmul_any_config_name(size_t index);
const char *lmul_config_of_packing(lmul_packing packing);

#endif
