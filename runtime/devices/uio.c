/* SPDX-License-Identifier: Apache-2.0
 *
 * A board as a device, through Linux's UIO. Map 0 is the registers, and map 1 a buffer that is
 * contiguous on the bus. The kernel maps both uncached, so no cache needs maintaining.
 */
#define _DEFAULT_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "kinds.h"

#define REGISTER_BYTES 256
#define SLEEP_MS 100
#define TIMEOUT_MS 1000

enum { REGISTERS, BUFFER, MAPS };

typedef struct map {
    uint64_t address, size, offset; /* of whole pages, and the device's start in the first */
    uint8_t *pages;
} map;

typedef struct board {
    int file;
    map maps[MAPS];
} board;

static bool read_attribute(const char *node, int index, const char *name, uint64_t *value,
                           lmul_error *error) {
    const char *folder = getenv("LMUL_UIO_SYSFS");
    char path[2 * PATH_MAX], text[32] = "", *end = NULL;
    (void)snprintf(path, sizeof path, "%s/%s/maps/map%d/%s",
                   folder != NULL ? folder : "/sys/class/uio", node, index, name);
    FILE *file = fopen(path, "r");
    if (file == NULL) {
        return FAIL(error, "%s: %s. It must be a UIO device with two maps: registers, then memory",
                    path, strerror(errno));
    }
    bool has_line = fgets(text, sizeof text, file) != NULL;
    (void)fclose(file);
    *value = strtoull(text, &end, 16);
    return (has_line && end != text && (*end == '\n' || *end == '\0')) ||
           FAIL(error, "%s holds no hexadecimal number", path);
}

/* UIO takes the number of the map from the offset in the file, in pages. */
static bool open_map(board *own, const char *path, int index, lmul_error *error) {
    map *chosen = &own->maps[index];
    const char *node = strrchr(path, '/') + 1;
    if (!read_attribute(node, index, "addr", &chosen->address, error) ||
        !read_attribute(node, index, "size", &chosen->size, error) ||
        !read_attribute(node, index, "offset", &chosen->offset, error)) {
        return false;
    }
    if (chosen->size < REGISTER_BYTES || chosen->offset > chosen->size - REGISTER_BYTES ||
        chosen->size > SIZE_MAX || chosen->offset % LMUL_DEVICE_ALIGNMENT != 0) {
        return FAIL(error, "%s: map %d must have %d bytes or more, from a multiple of %zu", path,
                    index, REGISTER_BYTES, LMUL_DEVICE_ALIGNMENT);
    }
    off_t start = index * (off_t)sysconf(_SC_PAGESIZE);
    struct stat facts;
    if (fstat(own->file, &facts) == 0 && S_ISREG(facts.st_mode) &&
        (uint64_t)facts.st_size < (uint64_t)start + chosen->size) {
        return FAIL(error, "%s is shorter than its map %d", path, index);
    }
    void *pages = mmap(NULL, chosen->size, PROT_READ | PROT_WRITE, MAP_SHARED, own->file, start);
    if (pages == MAP_FAILED) {
        return FAIL(error, "%s: cannot map its map %d: %s", path, index, strerror(errno));
    }
    chosen->pages = pages;
    return true;
}

static uint64_t translate(void *context, const void *memory, size_t bytes) {
    const map *buffer = &((const board *)context)->maps[BUFFER];
    (void)bytes;
    return buffer->address + (uint64_t)((const uint8_t *)memory - buffer->pages);
}

/* The kernel masks the interrupt as it comes, and a write of 1 unmasks it. That write fails where
 * the device has no interrupt: the driver then polls. */
static void sleep_until_interrupt(void *context) {
    struct pollfd wanted = {.fd = ((const board *)context)->file, .events = POLLIN};
    uint32_t word = 1;
    if (write(wanted.fd, &word, sizeof word) == sizeof word && poll(&wanted, 1, SLEEP_MS) > 0) {
        ssize_t ignored = read(wanted.fd, &word, sizeof word); /* the count of interrupts */
        (void)ignored;
    }
}

static uint64_t milliseconds(void *context) {
    struct timespec now;
    (void)context;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

static void close_board(lmul_device *device) {
    board *own = device->own;
    for (int index = 0; index < MAPS; index++) {
        if (own->maps[index].pages != NULL) {
            munmap(own->maps[index].pages, own->maps[index].size);
        }
    }
    close(own->file);
}

bool lmul_open_uio(lmul_device *device, const char *name, lmul_error *error) {
    board *own = device->own = calloc(1, sizeof *own);
    if (own == NULL) {
        return FAIL_MEMORY(error, name);
    }
    char path[PATH_MAX]; /* sysfs knows the kernel's name, and not that of a link */
    own->file = realpath(name, path) != NULL ? open(path, O_RDWR | O_CLOEXEC) : -1;
    if (own->file < 0) {
        return FAIL(error, "%s: %s", name, strerror(errno));
    }
    device->close = close_board;
    if (flock(own->file, LOCK_EX | LOCK_NB) != 0) {
        return FAIL(error, "%s: another program is using it", name);
    }
    if (!open_map(own, path, REGISTERS, error) || !open_map(own, path, BUFFER, error)) {
        return false;
    }
    const map *registers = &own->maps[REGISTERS], *buffer = &own->maps[BUFFER];
    device->memory = buffer->pages + buffer->offset;
    device->traits.memory_bytes = buffer->size - buffer->offset;
    lmul_driver_platform platform = {.registers = (void *)(registers->pages + registers->offset),
                                     .context = own,
                                     .translate = translate,
                                     .sleep = sleep_until_interrupt,
                                     .now = milliseconds,
                                     .timeout = TIMEOUT_MS};
    if (!lmul_open_accelerator(device, name, &platform, error)) {
        return false;
    }
    uint32_t bits = device->driver.geometry.address_bits;
    uint64_t last = buffer->address + buffer->size - 1;
    return bits >= 64 || last >> bits == 0 ||
           FAIL(error, "%s: its buffer ends at 0x%" PRIx64 ", beyond the %u bits of AXI_ADDR_W",
                name, last, (unsigned)bits);
}
