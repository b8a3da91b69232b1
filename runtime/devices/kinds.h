/* SPDX-License-Identifier: Apache-2.0
 *
 * What each kind of device supplies. The model computes by itself; the RTL and a board share
 * accelerator.c, and differ only in how they reach registers and memory.
 */
#ifndef LMUL_KINDS_H
#define LMUL_KINDS_H

#include "device.h"
#include "lmul_driver.h"

/* No two allocations share a cache line or a bus word. */
#define LMUL_DEVICE_ALIGNMENT ((size_t)64)

struct lmul_device {
    lmul_device_traits traits;
    uint8_t *memory;
    uint64_t jobs;
    int threads;
    void (*on_progress)(void);

    bool (*matmul)(lmul_device *, const float *, size_t, const lmul_blocks *, float *,
                   lmul_error *);
    bool (*attention)(lmul_device *, const lmul_device_attention_job *, lmul_error *);
    /* Undoes as much of opening as was done. May be NULL. */
    void (*close)(lmul_device *);
    void *own; /* the kind's state, which lmul_device_close() frees */

    /* Hardware only. */
    lmul_driver driver;
    bool hangs;
    /* Why the registers stopped answering, or NULL. May be NULL. */
    const char *(*diagnose)(const lmul_device *);

    /* device.c's own. */
    struct lmul_allocation *allocations; /* by rising address */
    size_t mapped_bytes;
};

bool lmul_open_model(lmul_device *device, lmul_error *error);
bool lmul_open_rtl(lmul_device *device, lmul_error *error);
bool lmul_open_uio(lmul_device *device, const char *path, lmul_error *error);

/* Gives the device ordinary memory, whose pages cost nothing until they are used. */
bool lmul_map_memory(lmul_device *device, lmul_error *error);
/* Opens the driver, and fills in the traits and the jobs. A job is taken to hang if no counter
 * moves for a few of the platform's time-outs. */
bool lmul_open_accelerator(lmul_device *device, const char *name,
                           const lmul_driver_platform *platform, lmul_error *error);

/* Leaves `value` alone if the environment variable is unset or empty. */
bool lmul_read_setting(const char *name, uint64_t least, uint64_t most, uint64_t *value,
                       lmul_error *error);

#endif
