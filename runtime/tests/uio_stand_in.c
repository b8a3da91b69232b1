/* SPDX-License-Identifier: Apache-2.0
 *
 * The hardware and the kernel behind a plain file that stands in for /dev/uioN. A file cannot
 * answer a register's access, so the linker sends the driver's to the RTL. That reaches memory
 * through a mapping of its own, at the bus address that the test gave. uio_stand_in.py makes the
 * files.
 */
#define _DEFAULT_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lmul_rtl.h"

lmul_driver_status __real_lmul_driver_open(lmul_driver *, const lmul_driver_platform *);
ssize_t __real_write(int, const void *, size_t);
ssize_t __real_read(int, void *, size_t);
int __real_poll(struct pollfd *, nfds_t, int);

static lmul_driver_platform rtl;
static ino_t device_inode;
static bool is_unmasked, is_pending;
static unsigned jobs;
static uint64_t (*real_clock)(void *);

static uint64_t number(const char *name) {
    const char *text = getenv(name);
    return text != NULL ? strtoull(text, NULL, 0) : 0;
}

static bool suffers(const char *trouble) {
    const char *chosen = getenv("STAND_IN_TROUBLE");
    return chosen != NULL && strcmp(chosen, trouble) == 0;
}

static bool hangs(void) {
    return suffers("hang") && jobs != 0;
}

static uint32_t read_register(void *context, uint32_t offset) {
    (void)context;
    if (hangs()) {
        return offset == LMUL_REG_STATUS ? 1U << LMUL_STATUS_BUSY : 0;
    }
    uint32_t value = rtl.read(rtl.context, offset);
    uint32_t newer = 1U << LMUL_LIMITS_Q4 | 1U << LMUL_LIMITS_FP32;
    return offset == LMUL_REG_LIMITS && suffers("old") ? value & ~newer : value;
}

static void write_register(void *context, uint32_t offset, uint32_t value) {
    (void)context;
    bool spoils = suffers("fault") && jobs == 0 && offset == LMUL_REG_JOB + 4 * LMUL_JOB_ROWS;
    rtl.write(rtl.context, offset, spoils ? 0 : value);
    jobs += offset == LMUL_REG_COMMAND && (value >> LMUL_COMMAND_SUBMIT & 1) != 0;
}

/* A hang's seconds pass quickly. Otherwise a busy machine's pauses must not look like one. */
static uint64_t clock_of_test(void *context) {
    return hangs() ? real_clock(context) * 200 : rtl.now(rtl.context) / 100;
}

lmul_driver_status __wrap_lmul_driver_open(lmul_driver *driver,
                                           const lmul_driver_platform *platform) {
    if (platform->registers[0] != LMUL_ID) { /* the file has it where the registers start */
        return __real_lmul_driver_open(driver, platform);
    }
    const char *path = getenv("LMUL_DEVICE");
    int file = path != NULL ? open(path, O_RDWR) : -1;
    struct stat facts;
    if (fstat(file, &facts) != 0) {
        abort();
    }
    device_inode = facts.st_ino;
    size_t page = (size_t)sysconf(_SC_PAGESIZE), bytes = (size_t)facts.st_size - page;
    size_t start = number("STAND_IN_BUFFER") / page * page;
    char *bus = mmap(NULL, start + bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    __typeof__(lmul_rtl_open) *open_rtl = NULL;
    *(void **)&open_rtl = dlsym(dlopen(getenv("LMUL_RTL_LIBRARY"), RTLD_NOW), "lmul_rtl_open");
    if (bus == MAP_FAILED ||
        mmap(bus + start, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, file,
             (off_t)page) == MAP_FAILED ||
        !open_rtl(bus, start + bytes, 5, &rtl)) {
        abort();
    }
    lmul_driver_platform wired = *platform;
    wired.read = read_register;
    wired.write = write_register;
    real_clock = wired.now;
    wired.now = clock_of_test;
    return __real_lmul_driver_open(driver, &wired);
}

static bool is_device(int file) {
    struct stat facts;
    return fstat(file, &facts) == 0 && facts.st_ino == device_inode;
}

ssize_t __wrap_write(int file, const void *data, size_t bytes) {
    if (!is_device(file)) {
        return __real_write(file, data, bytes);
    }
    if (bytes != sizeof(uint32_t) || suffers("no interrupt")) {
        errno = bytes != sizeof(uint32_t) ? EINVAL : EIO;
        return -1;
    }
    is_unmasked = *(const uint32_t *)data != 0;
    return (ssize_t)bytes;
}

/* Sleeping with the interrupt masked, or its last count unread, is a fault of the device's code. */
int __wrap_poll(struct pollfd *files, nfds_t count, int timeout) {
    if (count != 1 || !is_device(files->fd)) {
        return __real_poll(files, count, timeout);
    }
    if (!is_unmasked || is_pending) {
        abort();
    }
    if (!hangs()) {
        rtl.sleep(rtl.context);
    }
    is_pending = (read_register(NULL, LMUL_REG_STATUS) >> LMUL_STATUS_INTERRUPT & 1) != 0;
    is_unmasked = !is_pending;
    return is_pending;
}

/* The kernel would block until the next interrupt, which may never come. */
ssize_t __wrap_read(int file, void *data, size_t bytes) {
    if (!is_device(file)) {
        return __real_read(file, data, bytes);
    }
    if (!is_pending || bytes != sizeof(uint32_t)) {
        abort();
    }
    is_pending = false;
    return (ssize_t)bytes;
}
