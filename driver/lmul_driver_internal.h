/* SPDX-License-Identifier: Apache-2.0
 *
 * What the driver's files share.
 */
#ifndef LMUL_DRIVER_INTERNAL_H
#define LMUL_DRIVER_INTERNAL_H

#include "lmul_driver.h"

lmul_driver_status lmul_driver_submit(lmul_driver *driver, const uint32_t words[LMUL_JOB_WORDS],
                                      const lmul_driver_footprint *result);

/* From the first byte to the last. */
size_t lmul_driver_extent(const lmul_driver_footprint *bytes);
/* Whether x and y share a byte, if they start at these addresses. */
bool lmul_driver_overlap(const lmul_driver_footprint *x, uint64_t x_address,
                         const lmul_driver_footprint *y, uint64_t y_address);
/* Calls the platform's `clean` or `invalidate`, if it has one, for each run. */
void lmul_driver_maintain(const lmul_driver_platform *platform,
                          void (*hook)(void *context, const void *memory, size_t bytes),
                          lmul_driver_footprint bytes);

/* The word LMUL_JOB_SCALE. The head dimension must not be 0. */
lmul_driver_status lmul_driver_scale_word(const lmul_driver_attention_job *job, uint32_t *word);

#endif
