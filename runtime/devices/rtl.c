/* SPDX-License-Identifier: Apache-2.0
 *
 * The Verilated RTL as a device. Each design is a library of its own, with the bench's memory and
 * its checks of the bus, so nothing else here needs Verilator.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "kinds.h"
#include "lmul_rtl.h"

#define DEFAULT_LIBRARY "liblmul-rtl.so"
#define DEFAULT_LATENCY 40
#define LONGEST_LATENCY 10000
#define TIMEOUT_CYCLES 100000

typedef struct simulation {
    __typeof__(lmul_rtl_error) *error;
    __typeof__(lmul_rtl_close) *close;
    lmul_driver_platform platform;
} simulation;

/* The one that LMUL_RTL_LIBRARY names, or the one beside this code. */
static void *load_library(lmul_error *error) {
    static const char anchor = 0;
    const char *path = getenv("LMUL_RTL_LIBRARY");
    char beside[PATH_MAX + sizeof DEFAULT_LIBRARY] = DEFAULT_LIBRARY;
    Dl_info self;
    if (dladdr(&anchor, &self) != 0 && realpath(self.dli_fname, beside) != NULL) {
        memcpy(strrchr(beside, '/') + 1, DEFAULT_LIBRARY, sizeof DEFAULT_LIBRARY);
    }
    void *library = dlopen(path != NULL && *path != '\0' ? path : beside, RTLD_NOW);
    if (library == NULL) {
        lmul_error_set(error, "rtl: %s. `make llama` builds it", dlerror());
    }
    return library;
}

static const char *diagnose(const lmul_device *device) {
    const simulation *own = device->own;
    return own->error(&own->platform);
}

static void close_simulation(lmul_device *device) {
    simulation *own = device->own;
    own->close(&own->platform);
}

bool lmul_open_rtl(lmul_device *device, lmul_error *error) {
    uint64_t latency = DEFAULT_LATENCY;
    if (!lmul_read_setting("LMUL_RTL_LATENCY", 0, LONGEST_LATENCY, &latency, error) ||
        !lmul_map_memory(device, error)) {
        return false;
    }
    void *library = load_library(error);
    if (library == NULL) {
        return false;
    }
    simulation *own = device->own = calloc(1, sizeof *own);
    if (own == NULL) {
        return FAIL_MEMORY(error, "rtl");
    }
    __typeof__(lmul_rtl_open) *start = NULL;
    *(void **)&start = dlsym(library, "lmul_rtl_open");
    *(void **)&own->error = dlsym(library, "lmul_rtl_error");
    *(void **)&own->close = dlsym(library, "lmul_rtl_close");
    if (start == NULL || own->error == NULL || own->close == NULL) {
        return FAIL(error, "rtl: that library holds no accelerator. `make llama` builds one");
    }
    if (!start(device->memory, device->traits.memory_bytes, (unsigned)latency, &own->platform)) {
        return FAIL(error, "rtl: the simulation did not start");
    }
    device->close = close_simulation;
    device->diagnose = diagnose;
    own->platform.timeout = TIMEOUT_CYCLES;
    if (!lmul_open_accelerator(device, "rtl", &own->platform, error)) {
        return false;
    }
    uint32_t bits = device->driver.geometry.address_bits;
    if (bits < 64 && (uint64_t)device->traits.memory_bytes >> bits != 0) {
        device->traits.memory_bytes = (size_t)1 << bits;
    }
    return true;
}
