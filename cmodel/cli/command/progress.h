/* SPDX-License-Identifier: Apache-2.0
 *
 * A progress bar on standard error. It appears only once a job has proved long.
 */
#ifndef LMUL_PROGRESS_H
#define LMUL_PROGRESS_H

#include <stdbool.h>

typedef struct progress_bar {
    double started, due; /* seconds */
    bool visible;
} progress_bar;

/* False if standard error is not a terminal. */
bool progress_start(progress_bar *bar);
/* An lmul_progress function; `context` is the bar. */
void progress_update(double fraction, void *context);
void progress_erase(const progress_bar *bar);

#endif
