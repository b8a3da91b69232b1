/* SPDX-License-Identifier: Apache-2.0
 *
 * Ctrl-C while temporary files exist. The signal is noted, the writers stop and clean up, and then
 * it takes the course that it would have taken. A signal may reach any thread, so blocking it in
 * the one that writes would not do.
 */
#ifndef LMUL_INTERRUPT_H
#define LMUL_INTERRUPT_H

#include <stdbool.h>

#define LMUL_INTERRUPTED "interrupted, so it is left as it was"

/* Holds may nest, and several threads may hold at once. */
void lmul_interrupt_hold(void);
bool lmul_interrupted(void);
/* The last release delivers the signal, if one came. `written`: the output is in place. */
void lmul_interrupt_release(bool written);

#endif
