/* SPDX-License-Identifier: Apache-2.0
 *
 * A Verilated lmul_accelerator with the bench's memory port, as a platform for the driver.
 * tb/accelerator/library.py builds one shared library of these functions for each design.
 */
#ifndef LMUL_RTL_H
#define LMUL_RTL_H

#include "lmul_driver.h"

#ifdef __cplusplus
extern "C" {
#endif

/* `memory` lies at bus address 0, and answers after `latency` cycles. Sets the platform's context,
 * read, write, translate, now, which counts cycles, and sleep, which returns after 65,536 of them
 * at the latest. */
bool lmul_rtl_open(void *memory, size_t bytes, unsigned latency, lmul_driver_platform *platform);
/* NULL, or why the simulation stopped. Its registers then read as those of a device that is gone.
 */
const char *lmul_rtl_error(const lmul_driver_platform *platform);
void lmul_rtl_close(lmul_driver_platform *platform);

#ifdef __cplusplus
}
#endif

#endif
