// SPDX-License-Identifier: Apache-2.0
//
// Jobs in float64, on the operands as given: the yardstick of error and of useful work.
#pragma once

#include <vector>

#include "lmul.h"

struct ExactResult {
    std::vector<double> values;
    uint64_t macs = 0; // attention counts only the keys that a query sees
};

// Row-major.
std::vector<double> tensor_values(const lmul_tensor &tensor);

ExactResult exact_matmul(const lmul_tensor &a, const lmul_tensor &b, int result_exp);
ExactResult exact_attention(const lmul_attention_job &job);
