// SPDX-License-Identifier: Apache-2.0
//
// A user's job, in three steps with files in settings' `folder` between them. Each step is a
// process of its own, so that an operand is in memory only once.
#pragma once

#include <functional>

#include "memory.h"

// Writes the file `operands`: a, b and v, each with its parts in turn (one, if all share it) and
// its rows along the depth; then the padding. Prints where each lies, and the options. The settings
// `has_fp32` and `has_q4` say which layouts it may use. "inspect" only checks and prints.
void lay_operands(const Clause &clause, const Clause &settings);

// Runs `work` on those operands with `result_bytes` of room behind them, which then become the
// file `result`.
void with_laid_memory(const Clause &settings, const std::function<void(Memory &)> &work);

// Holds that against the C model, prints the work and the error, and stores it in the job's `out`.
void judge_result(const Clause &clause, const Clause &settings);
