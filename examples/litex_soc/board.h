/* SPDX-License-Identifier: Apache-2.0
 *
 * All that the program needs of its system. board.c also gives printf() a console.
 */
#ifndef BOARD_H
#define BOARD_H

#include "lmul_driver.h"

/* No cache has longer lines, and no memory lies here. */
enum { BOARD_CACHE_LINE = 64, BOARD_UNMAPPED = 0x70000000 };

/* Enables the accelerator's interrupt, and opens the driver. */
lmul_driver_status board_open(lmul_driver *driver);

uint32_t board_cycles(void);

#endif
