/* SPDX-License-Identifier: Apache-2.0
 *
 * Independent tasks on threads that last for one call.
 */
#ifndef LMUL_THREADS_H
#define LMUL_THREADS_H

#include "lmul.h"

#define LMUL_CACHE_LINE 64
#define LMUL_PACKING_MACS 16 /* what casting and packing one operand costs */

/* The first cache line that starts at or after `memory`. */
static inline char *lmul_align(void *memory) {
    return (char *)memory + (0 - (uintptr_t)memory) % LMUL_CACHE_LINE;
}

/* `scratch` is the thread's own, aligned to a cache line and not cleared. */
typedef void lmul_task(void *job, size_t index, void *scratch);

/* At most `wanted` threads (0: one for each core), and no more than `macs` of work can repay. */
size_t lmul_thread_count(int wanted, size_t macs);

/* a * b, or SIZE_MAX if that is less. */
static inline size_t lmul_saturating_product(size_t a, size_t b) {
    return b != 0 && a > SIZE_MAX / b ? SIZE_MAX : a * b;
}

/* Runs every task, or none if memory is short. The others take over from a thread that does not
 * start. Tasks run in the default floating-point state, and the caller's is put back. */
lmul_status lmul_run_tasks(lmul_task *task, void *job, size_t tasks, size_t threads,
                           size_t scratch_bytes);

#endif
