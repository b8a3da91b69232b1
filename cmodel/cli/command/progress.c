/* SPDX-License-Identifier: Apache-2.0 */
#include "progress.h"

#include <stdio.h>
#include <unistd.h>

#include "clock.h"

#define QUIET_SECONDS 0.5
#define REDRAW_SECONDS 0.1
#define FULL_BAR "##############################"
enum { BAR_WIDTH = sizeof FULL_BAR - 1, LINE_WIDTH = 60 };

bool progress_start(progress_bar *bar) {
    *bar = (progress_bar){.started = lmul_seconds(), .due = lmul_seconds() + QUIET_SECONDS};
    return isatty(STDERR_FILENO);
}

void progress_update(double fraction, void *context) {
    progress_bar *bar = context;
    const double time = lmul_seconds();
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
