// SPDX-License-Identifier: Apache-2.0
#include "operand.h"

#include <cmath>

#include "common.h"

namespace {

template <class Stored> Stored stored_at(const lmul_tensor &tensor, ptrdiff_t offset) {
    return static_cast<const Stored *>(tensor.data)[offset];
}

double decoded(lmul_format format, uint64_t code) {
    double value = 0;
    lmul_decode(format, code, &value);
    return value;
}

double value_at(const lmul_tensor &tensor, ptrdiff_t offset) {
    switch (tensor.type) {
    case LMUL_TYPE_F32:
        return stored_at<float>(tensor, offset);
    case LMUL_TYPE_F64:
        return stored_at<double>(tensor, offset);
    case LMUL_TYPE_F16:
        return decoded({5, 10}, stored_at<uint16_t>(tensor, offset));
    case LMUL_TYPE_BF16:
        return decoded({8, 7}, stored_at<uint16_t>(tensor, offset));
    case LMUL_TYPE_E4M3:
        return decoded({4, 3}, stored_at<uint8_t>(tensor, offset));
    case LMUL_TYPE_E5M2:
        return decoded({5, 2}, stored_at<uint8_t>(tensor, offset));
    case LMUL_TYPE_I64:
        return static_cast<double>(stored_at<int64_t>(tensor, offset));
    case LMUL_TYPE_U64:
        return static_cast<double>(stored_at<uint64_t>(tensor, offset));
    default:
        return NAN;
    }
}

} // namespace

void require_ok(lmul_status status) {
    if (status != LMUL_OK) {
        throw BadInput(lmul_status_text(status));
    }
}

Operand::Operand(const lmul_tensor &view) : view_(view) {
    if (view.type == LMUL_TYPE_PACKED) {
        room_.packed = *static_cast<const lmul_packed *>(view.data);
        view_.data = room_.packed.codes;
    } else if (view.type == LMUL_TYPE_BLOCKS) {
        room_.blocks = *static_cast<const lmul_blocks *>(view.data);
        view_.data = room_.blocks.data;
    }
}

lmul_tensor Operand::one_row(size_t matrix, size_t index, lmul_room &room) const {
    lmul_tensor view = view_;
    view.data = is_packed() ? &room_ : view.data;
    return lmul_job_rows(view, matrix, index, 1, &room);
}

std::vector<double> Operand::row(size_t matrix, size_t index) const {
    lmul_room room;
    lmul_tensor line = one_row(matrix, index, room);
    if (is_packed()) {
        std::vector<float> values(cols());
        lmul_config log8;
        require_ok(lmul_config_from_name("dense-log8", &log8));
        require_ok(line.type == LMUL_TYPE_PACKED
                       ? lmul_packed_values(&room.packed, values.data(), &one_thread)
                       : lmul_cast(&log8, &line, nullptr, values.data(), nullptr, &one_thread));
        return {values.begin(), values.end()};
    }
    std::vector<double> values(cols());
    for (size_t col = 0; col < cols(); col++) {
        values[col] = value_at(line, static_cast<ptrdiff_t>(col) * line.col_stride);
    }
    return values;
}

std::vector<double> Operand::column(size_t matrix, size_t index) const {
    std::vector<double> values(rows());
    for (size_t i = 0; i < rows(); i++) {
        values[i] = row(matrix, i)[index];
    }
    return values;
}

std::vector<uint8_t> Operand::log8_blocks(size_t matrix, size_t index) const {
    lmul_room room;
    lmul_tensor line = one_row(matrix, index, room);
    std::vector<uint8_t> bytes(lmul_blocks_row_bytes(LMUL_BLOCKS_LOG8, cols()));
    require_ok(lmul_pack_blocks(&line, bytes.data(), &one_thread));
    return bytes;
}

std::vector<uint8_t> Operand::q4_blocks(size_t matrix, size_t index) const {
    lmul_room room;
    one_row(matrix, index, room);
    return {room.blocks.data, room.blocks.data + lmul_blocks_row_bytes(LMUL_BLOCKS_Q4, cols())};
}
