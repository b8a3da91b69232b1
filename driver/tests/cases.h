/* SPDX-License-Identifier: Apache-2.0
 *
 * The device of these tests is an array of registers, which the cases set by hand.
 */
#ifndef CASES_H
#define CASES_H

#include <stdio.h>
#include <stdlib.h>

#include "lmul_driver.h"

#define CHECK(condition) ((condition) ? (void)0 : fail(__LINE__, #condition))
#define REGISTER(name) registers[LMUL_REG_##name / sizeof(uint32_t)]
#define WORD(index) (&REGISTER(JOB))[index]

static uint32_t registers[64];

static void fail(int line, const char *text) {
    fprintf(stderr, "line %d: %s\n", line, text);
    exit(1);
}

#endif
