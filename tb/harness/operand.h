// SPDX-License-Identifier: Apache-2.0
//
// An operand of any type, read a row at a time, so that a packed one is never whole as floats.
#pragma once

#include <vector>

#include "lmul_jobs.h"

// The simulation takes one core, and so does its judge.
inline constexpr lmul_options one_thread = {1, LMUL_ISA_BEST, {}};

// Throws BadInput.
void require_ok(lmul_status status);

class Operand {
  public:
    // If it is packed, that must be along its rows.
    explicit Operand(const lmul_tensor &view);

    size_t batch() const { return view_.batch; }
    size_t rows() const { return view_.rows; }
    size_t cols() const { return view_.cols; }
    const void *first_byte() const { return view_.data; }
    bool is_packed() const { return lmul_type_size(view_.type) == 0; }
    // Null unless it is q4.
    const int8_t *codebook() const {
        return view_.type == LMUL_TYPE_BLOCKS && room_.blocks.kind == LMUL_BLOCKS_Q4
                   ? room_.blocks.codebook
                   : nullptr;
    }

    std::vector<double> row(size_t matrix, size_t index) const;
    std::vector<double> column(size_t matrix, size_t index) const;
    // Of a row, as the accelerator reads them.
    std::vector<uint8_t> log8_blocks(size_t matrix, size_t index) const;
    std::vector<uint8_t> q4_blocks(size_t matrix, size_t index) const;

  private:
    // The result may point into `room`.
    lmul_tensor one_row(size_t matrix, size_t index, lmul_room &room) const;

    lmul_tensor view_;
    lmul_room room_{}; // a copy of what a packed view pointed to
};
