/* SPDX-License-Identifier: Apache-2.0
 *
 * For LiteX with a VexRiscv core, a UART, and a timer made with timer_uptime=True.
 */
#include "board.h"

#include <generated/csr.h>
#include <generated/mem.h>
#include <generated/soc.h>
#include <irq.h>
#include <stdio.h>

static const lmul_driver *device;
static volatile bool interrupted;

__attribute__((interrupt)) static void handle_interrupt(void) {
    lmul_driver_acknowledge(device);
    interrupted = true;
}

/* The flag is in the cache, so the accelerator has the bus to itself. */
static void sleep_until_interrupt(void *context) {
    while (!interrupted) {
    }
    interrupted = false;
}

/* The accelerator's own port passes by LiteX's L2 cache, which writes back and has no commands. It
 * is direct-mapped, so a read one cache's length away pushes a line out. */
static void evict_from_l2(void *context, const void *memory, size_t bytes) {
#if defined(LMUL_OWN_PORT) && defined(CONFIG_L2_SIZE)
    uintptr_t first = (uintptr_t)memory & ~(uintptr_t)3;
    uintptr_t end = (uintptr_t)memory + (bytes < 2 * CONFIG_L2_SIZE ? bytes : 2 * CONFIG_L2_SIZE);
    flush_cpu_dcache(); /* or the reads would end there */
    for (uintptr_t word = first; word < end && word - MAIN_RAM_BASE < MAIN_RAM_SIZE; word += 4) {
        (void)*(volatile uint32_t *)(word ^ CONFIG_L2_SIZE);
    }
#endif
}

/* This core's own cache writes through, so it needs no cleaning. */
static void invalidate(void *context, const void *memory, size_t bytes) {
    evict_from_l2(context, memory, bytes);
    flush_cpu_dcache();
}

lmul_driver_status board_open(lmul_driver *driver) {
    lmul_driver_platform platform = {.registers = (volatile uint32_t *)LMUL_BASE,
                                     .clean = evict_from_l2,
                                     .invalidate = invalidate,
                                     .sleep = sleep_until_interrupt,
                                     .cache_line = SIZE_MAX}; /* both hooks flush the whole L1 */
    lmul_driver_status status = lmul_driver_open(driver, &platform);
    device = driver;
    csrw(mtvec, (unsigned long)handle_interrupt);
    csrs(mie, 1 << 11); /* external interrupts */
    lmul_ev_enable_write(1);
    irq_setmask(1 << LMUL_INTERRUPT);
    irq_setie(1);
    return status;
}

uint32_t board_cycles(void) {
    timer0_uptime_latch_write(1);
    return (uint32_t)timer0_uptime_cycles_read();
}

static int send(char character, FILE *file) {
    while (uart_txfull_read() != 0) {
    }
    uart_rxtx_write((uint8_t)character);
    return (uint8_t)character;
}

static FILE console = FDEV_SETUP_STREAM(send, NULL, NULL, _FDEV_SETUP_WRITE);
FILE *const stdout = &console;
