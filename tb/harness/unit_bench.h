// SPDX-License-Identifier: Apache-2.0
#pragma once

#include "common.h"

// Checks a bank of combinational units, each on one 64-bit entry of the ports a, b and y. The first
// clause holds the settings, and each other one describes a run of identical units.
void run_unit_bench(const std::vector<Clause> &clauses);
