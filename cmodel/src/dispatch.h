/* SPDX-License-Identifier: Apache-2.0
 *
 * From a caller's options to a path.
 */
#ifndef LMUL_DISPATCH_H
#define LMUL_DISPATCH_H

#include "fast/plan.h"

lmul_status lmul_check_options(const lmul_options *options);
/* False if the plain path is to run. */
bool lmul_plan_for(const lmul_config *config, const lmul_options *options, lmul_plan *plan);

static inline int lmul_threads_of(const lmul_options *options) {
    return options == NULL ? 0 : options->threads;
}

#endif
