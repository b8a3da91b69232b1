// SPDX-License-Identifier: Apache-2.0
//
// Jobs in float64, on the operands as given: the yardstick of error and of useful work.
#pragma once

#include <vector>

#include "operand.h"

struct ExactResult {
    std::vector<double> values;
    uint64_t macs = 0; // attention counts only the keys that a query sees
};

// Each operand has its rows along the depth. Those of `job` give only sizes.
ExactResult exact_matmul(const Operand &a, const Operand &b, int result_exp);
ExactResult exact_attention(const lmul_attention_job &job, const Operand &q, const Operand &k,
                            const Operand &v);
