/* SPDX-License-Identifier: Apache-2.0 */
#ifndef LMUL_CLOCK_H
#define LMUL_CLOCK_H

#include <time.h>

static inline double lmul_seconds(void) {
    struct timespec time = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

#endif
