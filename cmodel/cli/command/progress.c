/* SPDX-License-Identifier: Apache-2.0 */
#include "progress.h"

#include <stdio.h>
#include <time.h>
#include <unistd.h>

#define QUIET_SECONDS 0.5
#define REDRAW_SECONDS 0.1
#define FULL_BAR "##############################"
enum { BAR_WIDTH = sizeof FULL_BAR - 1, LINE_WIDTH = 60 };

static double now(void) {
    struct timespec time = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

bool progress_start(progress_bar *bar) {
    *bar = (progress_bar){.started = now(), .due = now() + QUIET_SECONDS};
    return isatty(STDERR_FILENO);
}

void progress_update(double fraction, void *context) {
    progress_bar *bar = context;
    const double time = now();
    if (time < bar->due || fraction <= 0)
        return;
    bar->due = time + REDRAW_SECONDS;
    bar->visible = true;
    (void)fprintf(stderr, "\r[%-*.*s] %3d%% %6.0f s left", BAR_WIDTH, (int)(fraction * BAR_WIDTH),
                  FULL_BAR, (int)(fraction * 100), (time - bar->started) * (1 / fraction - 1));
}

void progress_erase(const progress_bar *bar) {
    if (bar->visible)
        (void)fprintf(stderr, "\r%*s\r", LINE_WIDTH, "");
}
