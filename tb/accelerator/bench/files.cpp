// SPDX-License-Identifier: Apache-2.0
#include "files.h"

#include <algorithm>
#include <cerrno>
#include <cfloat>
#include <cmath>
#include <cstring>
#include <filesystem>

#include "job.h"
#include "lmul_registers.h"

namespace {

constexpr size_t ALIGNMENT = 64; // the widest bus

class File {
  public:
    // With no `mode`, it only counts what is written.
    File(const Clause &settings, const char *name, const char *mode)
        : path_(std::filesystem::path(settings.text("folder")) / name),
          stream_(mode != nullptr ? std::fopen(path_.c_str(), mode) : nullptr, std::fclose) {
        require(mode == nullptr || stream_ != nullptr);
    }

    void read(void *bytes, size_t count) {
        errno = EIO;
        require(std::fread(bytes, 1, count, stream_.get()) == count);
    }
    void write(const void *bytes, size_t count) {
        require(stream_ == nullptr || std::fwrite(bytes, 1, count, stream_.get()) == count);
        written_ += count;
    }
    // Returns the size so far.
    size_t finish_part() {
        const uint8_t zeros[ALIGNMENT] = {};
        write(zeros, -written_ % ALIGNMENT);
        require(stream_ == nullptr || std::fflush(stream_.get()) == 0);
        return written_;
    }
    size_t size() const { return std::filesystem::file_size(path_); }

  private:
    void require(bool worked) const {
        if (!worked) {
            throw BadInput(format("%s: %s", path_.c_str(), std::strerror(errno)));
        }
    }

    std::filesystem::path path_;
    std::unique_ptr<FILE, int (*)(FILE *)> stream_;
    size_t written_ = 0;
};

// The encoder reads a fraction's top bits, and saturates. So cutting a double short changes none of
// its codes, where rounding it might.
uint32_t fp32_bits(double value) {
    float cut = static_cast<float>(
        std::isfinite(value) ? std::clamp<double>(value, -FLT_MAX, FLT_MAX) : value);
    if (std::abs(cut) > std::abs(value)) {
        cut = std::nextafter(cut, 0.0F);
    }
    uint32_t bits = 0;
    std::memcpy(&bits, &cut, sizeof bits);
    return bits;
}

bool is_bf16(double value) {
    uint32_t bits = fp32_bits(value) & 0xffff0000;
    float kept = 0;
    std::memcpy(&kept, &bits, sizeof kept);
    return kept == value || std::isnan(value);
}

// One operand of a job, in all its parts.
class Parts {
  public:
    Parts(const Job &job, size_t which) : first(job.operand(0, which)), job_(job), which_(which) {
        for (size_t part = 0; part < job.parts(); part++) {
            bool shared = job.operand(part, which).first_byte() == first.first_byte();
            copies = shared ? copies : job.parts();
        }
    }

    // Calls visit(operand, matrix, row).
    template <class Visit> void each_row(Visit visit) const {
        for (size_t part = 0; part < copies; part++) {
            Operand operand = job_.operand(part, which_);
            for (size_t i = 0; i < operand.batch() * operand.rows(); i++) {
                visit(operand, i / operand.rows(), i % operand.rows());
            }
        }
    }

    Operand first;
    size_t copies = 1; // 1 if all parts share it, as they do weights

  private:
    const Job &job_;
    size_t which_;
};

// Floats that the hardware is to encode, in the fewest bytes that lose nothing.
int activations_layout(const Parts &parts, const Clause &settings) {
    if (parts.first.is_packed()) {
        return LMUL_LAYOUT_LOG8;
    }
    bool narrow = true;
    parts.each_row([&](const Operand &operand, size_t matrix, size_t row) {
        std::vector<double> values = operand.row(matrix, row);
        narrow &= std::all_of(values.begin(), values.end(), is_bf16);
    });
    bool has_fp32 = settings.number("has_fp32", 1) != 0;
    return narrow ? LMUL_LAYOUT_BF16 : has_fp32 ? LMUL_LAYOUT_FP32 : LMUL_LAYOUT_LOG8;
}

std::vector<uint8_t> row_bytes(int layout, const Operand &operand, size_t matrix, size_t row) {
    if (layout == LMUL_LAYOUT_LOG8) {
        return operand.log8_blocks(matrix, row);
    }
    if (layout == LMUL_LAYOUT_Q4) {
        return operand.q4_blocks(matrix, row);
    }
    std::vector<uint8_t> bytes;
    for (double value : operand.row(matrix, row)) {
        uint32_t bits = fp32_bits(value);
        for (int shift = layout == LMUL_LAYOUT_BF16 ? 16 : 0; shift < 32; shift += 8) {
            bytes.push_back(static_cast<uint8_t>(bits >> shift));
        }
    }
    return bytes;
}

void lay(const char *name, const Parts &parts, int layout, File &file) {
    const Operand &first = parts.first;
    std::printf(" %s=%zu,%d,%zu,%zu,%zu,%zu", name, file.finish_part(), layout, parts.copies,
                first.batch(), first.rows(), first.cols());
    parts.each_row([&](const Operand &operand, size_t matrix, size_t row) {
        std::vector<uint8_t> bytes = row_bytes(layout, operand, matrix, row);
        file.write(bytes.data(), bytes.size());
    });
    for (size_t i = 0; layout == LMUL_LAYOUT_Q4 && i < LMUL_CODEBOOK_BYTES; i++) {
        std::printf("%s%02x", i == 0 ? " codebook=" : "",
                    static_cast<uint8_t>(first.codebook()[i]));
    }
}

void lay_masks(const Job &job, File &file) {
    lmul_room room[3];
    lmul_attention_job first = lmul_job_attention(job.files(), 0, room);
    std::printf(" causal=%d window=%zu", first.causal, first.window);
    if (first.has_scale) {
        std::printf(" scale=%a", first.scale);
    }
    if (first.padding != nullptr) {
        std::printf(" padding=%zu", file.finish_part());
        for (size_t part = 0; part < job.parts(); part++) {
            file.write(lmul_job_attention(job.files(), part, room).padding, first.k.rows);
        }
    }
}

} // namespace

void lay_operands(const Clause &clause, const Clause &settings) {
    Job job(clause, settings);
    if (settings.kind == "inspect") {
        job.expected(); // whatever the model refuses is found before anything is built
    }
    File file(settings, "operands", settings.kind == "lay" ? "wb" : nullptr);
    std::printf("parts=%zu result_exp=%d", job.parts(), lmul_job_result_exp(job.files()));
    if (job.parts() != 0) {
        bool attention = clause.kind == "attention";
        Parts a(job, 0), b(job, 1);
        bool q4 = !attention && b.first.codebook() != nullptr && settings.number("has_q4", 1) != 0;
        lay("a", a, activations_layout(a, settings), file);
        lay("b", b, q4 ? LMUL_LAYOUT_Q4 : LMUL_LAYOUT_LOG8, file);
        if (attention) {
            lay("v", Parts(job, 2), LMUL_LAYOUT_LOG8, file);
            lay_masks(job, file);
        }
    }
    std::printf(" end=%zu\n", file.finish_part());
}

void with_laid_memory(const Clause &settings, const std::function<void(Memory &)> &work) {
    File operands(settings, "operands", "rb"), result(settings, "result", "wb");
    size_t start = operands.size(), room = settings.number("result_bytes", 0);
    std::vector<uint8_t> bytes(start + room, 0xa5); // which no result is likely to be
    operands.read(bytes.data(), start);
    Memory memory(bytes.data(), bytes.size(), 0, start);
    work(memory);
    result.write(bytes.data() + start, room);
    result.finish_part();
}

void judge_result(const Clause &clause, const Clause &settings) {
    Job job(clause, settings);
    std::vector<float> result(job.parts() * job.part_size());
    File(settings, "result", "rb").read(result.data(), result.size() * sizeof(float));
    job.compare(result, job.expected(), result.size());
    std::printf("compared=%zu", result.size());
    job.print_work_and_error(result);
    std::printf("\n");
    job.save(result);
}
