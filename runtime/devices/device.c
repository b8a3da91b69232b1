/* SPDX-License-Identifier: Apache-2.0
 *
 * Chooses a device, and shares out its memory.
 */
#define _DEFAULT_SOURCE
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "kinds.h"

#define MIB ((uint64_t)1 << 20)

typedef struct lmul_allocation {
    size_t offset, bytes;
    struct lmul_allocation *next;
} allocation;

bool lmul_read_setting(const char *name, uint64_t least, uint64_t most, uint64_t *value,
                       lmul_error *error) {
    const char *text = getenv(name);
    if (text == NULL || *text == '\0') {
        return true;
    }
    uint64_t number = strtoull(text, NULL, 10);
    if (text[strspn(text, "0123456789")] != '\0' || number < least || number > most) {
        return FAIL(error, "%s=%s must be a whole number from %" PRIu64 " to %" PRIu64, name, text,
                    least, most);
    }
    *value = number;
    return true;
}

bool lmul_map_memory(lmul_device *device, lmul_error *error) {
    uint64_t most = SIZE_MAX / 4 / MIB; /* leaves a 32-bit host its addresses */
    uint64_t mib = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE) / MIB;
    mib = mib < most ? mib : most;
    if (!lmul_read_setting("LMUL_MEMORY_MIB", 1, most, &mib, error)) {
        return false;
    }
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    void *memory = mmap(NULL, mib * MIB, PROT_READ | PROT_WRITE, flags, -1, 0);
    if (memory == MAP_FAILED) {
        return FAIL(error, "cannot map %" PRIu64 " MiB: %s. LMUL_MEMORY_MIB asks for less", mib,
                    strerror(errno));
    }
    device->memory = memory;
    device->mapped_bytes = device->traits.memory_bytes = mib * MIB;
    return true;
}

lmul_device *lmul_device_open(const char *name, void (*on_progress)(void), lmul_error *error) {
    lmul_device *device = malloc(sizeof *device);
    if (device == NULL) {
        (void)FAIL_MEMORY(error, name);
        return NULL;
    }
    *device = (lmul_device){.threads = 1, .on_progress = on_progress};
    bool opened =
        strcmp(name, "model") == 0 ? lmul_open_model(device, error)
        : strcmp(name, "rtl") == 0 ? lmul_open_rtl(device, error)
        : strchr(name, '/') != NULL
            ? lmul_open_uio(device, name, error)
            : FAIL(error, "no device %s: name model, rtl, or a path such as /dev/uio0", name);
    if (!opened) {
        lmul_device_close(device);
        return NULL;
    }
    return device;
}

void lmul_device_close(lmul_device *device) {
    if (device->close != NULL) {
        device->close(device);
    }
    for (allocation *taken = device->allocations, *next = NULL; taken != NULL; taken = next) {
        next = taken->next;
        free(taken);
    }
    if (device->mapped_bytes != 0) {
        munmap(device->memory, device->mapped_bytes);
    }
    free(device->own);
    free(device);
}

const lmul_device_traits *lmul_device_describe(const lmul_device *device) {
    return &device->traits;
}

lmul_device_counts lmul_device_count(const lmul_device *device) {
    lmul_driver_counters counters = {0};
    if (device->traits.has_counters) {
        lmul_driver_read_counters(&device->driver, &counters);
    }
    return (lmul_device_counts){device->jobs, counters.cycles, counters.bytes_read,
                                counters.bytes_written};
}

void lmul_device_set_threads(lmul_device *device, int threads) {
    device->threads = threads > 1 ? threads : 1;
}

size_t lmul_device_free_bytes(const lmul_device *device) {
    size_t bytes = device->traits.memory_bytes;
    for (const allocation *taken = device->allocations; taken != NULL; taken = taken->next) {
        bytes -= taken->bytes;
    }
    return bytes;
}

/* The first gap that fits. */
uint8_t *lmul_device_allocate(lmul_device *device, size_t bytes, const char *purpose,
                              lmul_error *error) {
    size_t total = device->traits.memory_bytes, offset = 0;
    size_t rounded = ((bytes < total ? bytes : total) | (LMUL_DEVICE_ALIGNMENT - 1)) + 1;
    allocation **link = &device->allocations;
    for (; *link != NULL && (*link)->offset - offset < rounded; link = &(*link)->next) {
        offset = (*link)->offset + (*link)->bytes;
    }
    if (total - offset < rounded) {
        lmul_error_set(error,
                       "the device's memory is full: %s needs %zu bytes in one piece, and %zu of "
                       "its %zu are free",
                       purpose, bytes, lmul_device_free_bytes(device), total);
        return NULL;
    }
    allocation *made = malloc(sizeof *made);
    if (made == NULL) {
        (void)FAIL_MEMORY(error, purpose);
        return NULL;
    }
    *made = (allocation){offset, rounded, *link};
    *link = made;
    return device->memory + offset;
}

void lmul_device_free(lmul_device *device, const uint8_t *memory) {
    allocation **link = &device->allocations;
    while (*link != NULL && device->memory + (*link)->offset != memory) {
        link = &(*link)->next;
    }
    allocation *found = *link;
    if (found != NULL) {
        *link = found->next;
        free(found);
    }
}

/* UIO maps its buffer as device memory, in which Arm faults on the unaligned accesses of memcpy. */
void lmul_device_write(const lmul_device *device, uint8_t *to, const void *from, size_t bytes) {
    if (!device->traits.has_counters) {
        memcpy(to, from, bytes);
        return;
    }
    const uint8_t *source = from;
    for (size_t done = 0; done < bytes;) {
        if ((uintptr_t)(to + done) % sizeof(size_t) != 0 || bytes - done < sizeof(size_t)) {
            *(volatile uint8_t *)(to + done) = source[done];
            done++;
        } else {
            size_t word = 0;
            memcpy(&word, source + done, sizeof word);
            *(volatile size_t *)(void *)(to + done) = word;
            done += sizeof word;
        }
    }
}

bool lmul_device_matmul(lmul_device *device, const float *x, size_t rows,
                        const lmul_blocks *weights, float *y, lmul_error *error) {
    return device->matmul(device, x, rows, weights, y, error);
}

bool lmul_device_attention(lmul_device *device, const lmul_device_attention_job *job,
                           lmul_error *error) {
    return device->attention(device, job, error);
}
