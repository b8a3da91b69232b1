/* SPDX-License-Identifier: Apache-2.0 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* sched_getaffinity */
#endif
#include "threads.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "float_state.h"
#include "plan.h"

/* A few times what starting a thread costs. The tests lower it, to split small jobs too. */
#ifndef LMUL_MACS_PER_THREAD
#define LMUL_MACS_PER_THREAD (1 << 22)
#endif

enum { MAX_THREADS = 1024 };

typedef struct team {
    lmul_task *task;
    void *job;
    size_t tasks;
    atomic_size_t next;
} team;

typedef struct worker {
    team *team;
    void *scratch;
    pthread_t thread;
} worker;

static size_t available_cores(void) {
#if defined(__linux__) && defined(CPU_COUNT)
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
        return (size_t)CPU_COUNT(&allowed);
    }
#endif
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (size_t)online : 1;
}

size_t lmul_thread_count(int wanted, size_t macs) {
    size_t useful = lmul_min_size(macs / LMUL_MACS_PER_THREAD, MAX_THREADS);
    return useful <= 1 ? 1 : lmul_min_size(useful, wanted > 0 ? (size_t)wanted : available_cores());
}

static void *work(void *argument) {
    const worker *self = argument;
    team *all = self->team;
    lmul_float_state callers = lmul_get_float_state();
    lmul_set_float_state(LMUL_FLOAT_NEAREST);
    for (size_t index; (index = atomic_fetch_add(&all->next, 1)) < all->tasks;) {
        all->task(all->job, index, self->scratch);
    }
    lmul_set_float_state(callers);
    return NULL;
}

lmul_status lmul_run_tasks(lmul_task *task, void *job, size_t tasks, size_t threads,
                           size_t scratch_bytes) {
    threads = lmul_max_size(1, lmul_min_size(threads, tasks));
    if (scratch_bytes > PTRDIFF_MAX / threads) {
        return LMUL_ERROR_MEMORY;
    }
    scratch_bytes = lmul_round_up(scratch_bytes, LMUL_CACHE_LINE);
    worker *workers = malloc(threads * (sizeof *workers + scratch_bytes) + LMUL_CACHE_LINE);
    if (workers == NULL) {
        return LMUL_ERROR_MEMORY;
    }
    char *scratch = lmul_align(workers + threads);
    team all = {.task = task, .job = job, .tasks = tasks};
    for (size_t i = 0; i < threads; i++) {
        workers[i] = (worker){.team = &all, .scratch = scratch + i * scratch_bytes};
    }

    size_t started = 1;
    while (started < threads &&
           pthread_create(&workers[started].thread, NULL, work, &workers[started]) == 0) {
        started++;
    }
    work(&workers[0]);
    for (size_t i = 1; i < started; i++) {
        pthread_join(workers[i].thread, NULL);
    }
    free(workers);
    return LMUL_OK;
}
