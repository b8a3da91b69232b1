/* SPDX-License-Identifier: Apache-2.0
 *
 * The device: its registers, its queue and its faults.
 */
#include "lmul_driver_internal.h"

enum { SLOTS = sizeof((lmul_driver *)NULL)->results / sizeof(lmul_driver_footprint) };

/* Orders all accesses to memory against those to the registers. A C11 fence orders memory only
 * among CPUs: it is `fence rw, rw` on RISC-V, and `dmb ish` on Arm. */
#if defined(__riscv)
#define BARRIER() __asm__ volatile("fence iorw, iorw" ::: "memory")
#elif defined(__aarch64__) || (defined(__arm__) && (__ARM_ARCH >= 7 || __ARM_ARCH_PROFILE == 'M'))
#define BARRIER() __asm__ volatile("dsb sy" ::: "memory")
#else
#include <stdatomic.h>
#define BARRIER() atomic_thread_fence(memory_order_seq_cst)
#endif

static uint32_t read_register(const lmul_driver *driver, uint32_t offset) {
    const lmul_driver_platform *platform = &driver->platform;
    return platform->read != NULL ? platform->read(platform->context, offset)
                                  : platform->registers[offset / sizeof(uint32_t)];
}

static void write_register(const lmul_driver *driver, uint32_t offset, uint32_t value) {
    const lmul_driver_platform *platform = &driver->platform;
    if (platform->write != NULL) {
        platform->write(platform->context, offset, value);
    } else {
        platform->registers[offset / sizeof(uint32_t)] = value;
    }
}

static void command(const lmul_driver *driver, int bit) {
    write_register(driver, LMUL_REG_COMMAND, (uint32_t)1 << bit);
}

static uint32_t field(uint32_t word, int lowest_bit, int bits) {
    return word >> lowest_bit & (((uint32_t)1 << bits) - 1);
}

/* What most buses read where no device answers. */
#define GONE UINT32_MAX

static bool is_busy(uint32_t status) {
    return status != GONE && field(status, LMUL_STATUS_BUSY, 1) != 0;
}

static lmul_driver_status fault_of(uint32_t status) {
    return status == GONE ? LMUL_DRIVER_NO_DEVICE
                          : (lmul_driver_status)field(status, LMUL_STATUS_FAULT, 8);
}

static lmul_driver_geometry read_geometry(const lmul_driver *driver) {
    uint32_t grid = read_register(driver, LMUL_REG_GRID);
    uint32_t memory = read_register(driver, LMUL_REG_MEMORY);
    uint32_t limits = read_register(driver, LMUL_REG_LIMITS);
    uint32_t arithmetic = read_register(driver, LMUL_REG_ARITHMETIC);
    return (lmul_driver_geometry){.version = read_register(driver, LMUL_REG_VERSION),
                                  .rows = field(grid, LMUL_GRID_ROWS, 8),
                                  .cols = field(grid, LMUL_GRID_COLS, 8),
                                  .dot = field(grid, LMUL_GRID_DOT, 8),
                                  .bus_bytes = field(grid, LMUL_GRID_BUS_BYTES, 8),
                                  .scratchpad_kib = field(memory, LMUL_MEMORY_SCRATCHPAD_KIB, 16),
                                  .address_bits = field(memory, LMUL_MEMORY_ADDR_W, 8),
                                  .queue = field(memory, LMUL_MEMORY_QUEUE, 8),
                                  .max_head_dim = field(limits, LMUL_LIMITS_MAX_HEAD_DIM, 16),
                                  .lane_bits = field(arithmetic, LMUL_ARITHMETIC_LANE_W, 8),
                                  .guard_bits = field(arithmetic, LMUL_ARITHMETIC_GUARD_W, 8),
                                  .key_block = field(arithmetic, LMUL_ARITHMETIC_KEY_BLOCK, 16),
                                  .has_q4 = field(limits, LMUL_LIMITS_Q4, 1),
                                  .has_fp32 = field(limits, LMUL_LIMITS_FP32, 1)};
}

static bool is_complete(const lmul_driver_platform *platform) {
    return platform->reserved[0] == NULL && (platform->timeout == 0 || platform->now != NULL) &&
           (platform->registers != NULL || (platform->read != NULL && platform->write != NULL));
}

static uint64_t now(const lmul_driver *driver) {
    const lmul_driver_platform *platform = &driver->platform;
    return platform->timeout != 0 ? platform->now(platform->context) : 0;
}

/* Between two looks at a busy device. False once the time is up. The caller looks again after every
 * sleep, so a job that ended in time is never a time-out. */
static bool rest(const lmul_driver *driver, uint64_t start) {
    const lmul_driver_platform *platform = &driver->platform;
    if (now(driver) - start > platform->timeout) {
        return false;
    }
    if (platform->sleep != NULL && driver->interrupt_enabled) {
        platform->sleep(platform->context);
        /* Before the next look: a job that ends after that raises the interrupt again. */
        lmul_driver_acknowledge(driver);
    }
    return true;
}

lmul_driver_status lmul_driver_open(lmul_driver *driver, const lmul_driver_platform *platform) {
    if (driver == NULL || platform == NULL || !is_complete(platform)) {
        return LMUL_DRIVER_ARGUMENT;
    }
    *driver = (lmul_driver){.platform = *platform};
    if (read_register(driver, LMUL_REG_ID) != LMUL_ID) {
        return LMUL_DRIVER_NO_DEVICE;
    }
    driver->geometry = read_geometry(driver);

    command(driver, LMUL_COMMAND_ABORT);
    for (uint64_t start = now(driver); is_busy(read_register(driver, LMUL_REG_STATUS));) {
        if (!rest(driver, start)) {
            return LMUL_DRIVER_TIMEOUT;
        }
    }
    command(driver, LMUL_COMMAND_CLEAR_FAULT);
    lmul_driver_acknowledge(driver);
    lmul_driver_clear_counters(driver);
    driver->finished_before = read_register(driver, LMUL_REG_FINISHED);
    lmul_driver_enable_interrupt(driver, platform->sleep != NULL);
    return LMUL_DRIVER_OK;
}

/* Shows the CPU the results of the jobs from driver->finished up to `end`. */
static void invalidate_results(const lmul_driver *driver, uint32_t end) {
    for (uint32_t job = driver->finished; job != end; job++) {
        BARRIER();
        lmul_driver_maintain(&driver->platform, driver->platform.invalidate,
                             driver->results[job % SLOTS]);
    }
}

/* Returns the status register. It is read first, so that if it says idle, the count is final. */
static uint32_t retire_jobs(lmul_driver *driver) {
    uint32_t status = read_register(driver, LMUL_REG_STATUS);
    uint32_t finished = read_register(driver, LMUL_REG_FINISHED) - driver->finished_before;
    /* A device that was reset or is gone may report anything. */
    if (finished - driver->finished <= driver->submitted - driver->finished) {
        invalidate_results(driver, finished);
        driver->finished = finished;
    }
    return status;
}

static bool is_full(const lmul_driver *driver, uint32_t status) {
    return field(status, LMUL_STATUS_FULL, 1) != 0 || driver->submitted - driver->finished == SLOTS;
}

/* Idle, yet with jobs that neither ended nor failed: only a reset does that. */
static bool has_lost_jobs(const lmul_driver *driver, uint32_t status) {
    return !is_busy(status) && driver->finished != driver->submitted;
}

static lmul_driver_status problem_of(const lmul_driver *driver, uint32_t status) {
    if (fault_of(status) == LMUL_FAULT_NONE && has_lost_jobs(driver, status)) {
        return LMUL_DRIVER_NO_DEVICE;
    }
    return fault_of(status);
}

bool lmul_driver_has_room(lmul_driver *driver) {
    uint32_t status = retire_jobs(driver);
    return problem_of(driver, status) != LMUL_DRIVER_OK || !is_full(driver, status);
}

static lmul_driver_status wait_for_room(lmul_driver *driver) {
    uint64_t start = now(driver);
    do {
        uint32_t status = retire_jobs(driver);
        if (problem_of(driver, status) != LMUL_DRIVER_OK || !is_full(driver, status)) {
            return problem_of(driver, status);
        }
    } while (rest(driver, start));
    return LMUL_DRIVER_TIMEOUT;
}

/* With no job in flight. A reset may have put the device's count back to 0. */
static void count_afresh(lmul_driver *driver) {
    driver->finished_before = read_register(driver, LMUL_REG_FINISHED) - driver->finished;
}

/* A reset masks the interrupt, unless that was enabled well before and a job is in flight. */
static void restore_interrupt(lmul_driver *driver) {
    if (driver->interrupt_enabled) {
        lmul_driver_enable_interrupt(driver, true);
    }
}

lmul_driver_status lmul_driver_submit(lmul_driver *driver, const uint32_t words[LMUL_JOB_WORDS],
                                      const lmul_driver_footprint *result) {
    lmul_driver_status status = wait_for_room(driver);
    if (status != LMUL_DRIVER_OK) {
        return status;
    }
    /* A reset after this word clears it, and the job is a fault. One before it is found next, so
     * this job's end never passes for that of a job that was lost. */
    write_register(driver, LMUL_REG_JOB, words[0]);
    if (driver->submitted == driver->finished) {
        count_afresh(driver);
    } else if ((status = problem_of(driver, retire_jobs(driver))) != LMUL_DRIVER_OK) {
        return status;
    }
    restore_interrupt(driver);
    for (uint32_t i = 1; i < LMUL_JOB_WORDS; i++) {
        write_register(driver, LMUL_REG_JOB + i * (uint32_t)sizeof(uint32_t), words[i]);
    }
    driver->results[driver->submitted++ % SLOTS] = *result;
    BARRIER();
    command(driver, LMUL_COMMAND_SUBMIT);
    restore_interrupt(driver); /* for the fault, if a reset came among the words */
    return LMUL_DRIVER_OK;
}

lmul_driver_status lmul_driver_poll(lmul_driver *driver) {
    uint32_t status = retire_jobs(driver);
    if (is_busy(status)) {
        return LMUL_DRIVER_BUSY;
    }
    lmul_driver_status problem = problem_of(driver, status);
    if (problem != LMUL_DRIVER_OK) {
        invalidate_results(driver, driver->submitted);
        driver->submitted = driver->finished;
        count_afresh(driver);
        command(driver, LMUL_COMMAND_CLEAR_FAULT);
    }
    return problem;
}

lmul_driver_status lmul_driver_wait(lmul_driver *driver) {
    uint64_t start = now(driver);
    lmul_driver_status status = LMUL_DRIVER_OK;
    while ((status = lmul_driver_poll(driver)) == LMUL_DRIVER_BUSY) {
        if (!rest(driver, start)) {
            return LMUL_DRIVER_TIMEOUT;
        }
    }
    if (driver->platform.sleep != NULL) {
        lmul_driver_acknowledge(driver);
    }
    return status;
}

lmul_driver_status lmul_driver_abort(lmul_driver *driver) {
    command(driver, LMUL_COMMAND_ABORT);
    return lmul_driver_wait(driver);
}

void lmul_driver_enable_interrupt(lmul_driver *driver, bool enable) {
    driver->interrupt_enabled = enable;
    write_register(driver, LMUL_REG_INTERRUPT, enable);
}

void lmul_driver_acknowledge(const lmul_driver *driver) {
    command(driver, LMUL_COMMAND_ACKNOWLEDGE);
}

/* The low word may carry into the high one between two reads. */
static uint64_t read_counter(const lmul_driver *driver, uint32_t offset) {
    uint32_t high_offset = offset + (uint32_t)sizeof(uint32_t);
    for (;;) {
        uint32_t high = read_register(driver, high_offset);
        uint32_t low = read_register(driver, offset);
        if (read_register(driver, high_offset) == high) {
            return (uint64_t)high << 32 | low;
        }
    }
}

void lmul_driver_read_counters(const lmul_driver *driver, lmul_driver_counters *counters) {
    *counters =
        (lmul_driver_counters){.cycles = read_counter(driver, LMUL_REG_CYCLES),
                               .grid_cycles = read_counter(driver, LMUL_REG_GRID_CYCLES),
                               .read_stalls = read_counter(driver, LMUL_REG_READ_STALLS),
                               .write_stalls = read_counter(driver, LMUL_REG_WRITE_STALLS),
                               .bytes_read = read_counter(driver, LMUL_REG_BYTES_READ),
                               .bytes_written = read_counter(driver, LMUL_REG_BYTES_WRITTEN)};
}

void lmul_driver_clear_counters(const lmul_driver *driver) {
    command(driver, LMUL_COMMAND_CLEAR_COUNTERS);
}
