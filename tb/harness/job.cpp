// SPDX-License-Identifier: Apache-2.0
#include "job.h"

#include <algorithm>
#include <cinttypes>
#include <cmath>
#include <cstdlib>
#include <cstring>

namespace {

constexpr size_t MAX_SHOWN_OPERANDS = 128;

template <class Function, class... Arguments> void call(Function function, Arguments... arguments) {
    lmul_error error;
    if (!function(arguments..., &error)) {
        throw BadInput(error.text);
    }
}

uint32_t bits_of(float value) {
    uint32_t bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    return bits;
}

std::string operand_line(const char *label, size_t index, const std::vector<double> &values) {
    std::string text = format("operands  %s %zu:", label, index);
    size_t shown = std::min(values.size(), MAX_SHOWN_OPERANDS);
    for (size_t i = 0; i < shown; i++) {
        text += format(" %.9g", values[i]);
    }
    return text + (values.size() > shown ? format(" and %zu more\n", values.size() - shown) : "\n");
}

lmul_job_request make_request(const Clause &clause, const Clause &settings) {
    lmul_job_request request{};
    if (clause.kind == "attention") {
        request.kind = LMUL_JOB_ATTENTION;
        request.operands[0] = clause.text("q");
        request.operands[1] = clause.text("k");
        request.operands[2] = clause.text("v");
    } else {
        request.kind = LMUL_JOB_MATMUL;
        request.operands[0] = clause.text("a");
        request.operands[1] = clause.text("b");
        request.transpose_a = clause.text("transpose_a");
        request.transpose_b = clause.text("transpose_b");
    }
    request.config = settings.text("config");
    request.result_exp = clause.text("result_exp");
    request.read = {clause.text("separator"), clause.text("decimal"),    clause.text("header"),
                    clause.text("index"),     clause.text("hex_format"), clause.text("hex_shape")};
    request.causal = clause.text("causal");
    request.scale = clause.text("scale");
    request.window = clause.text("window");
    request.padding = clause.text("padding");
    request.mask = clause.text("mask");
    request.bias = clause.text("bias");
    request.softcap = clause.text("softcap");
    return request;
}

} // namespace

lmul_config parse_config(const Clause &clause) {
    lmul_config config;
    call(lmul_parse_config, clause.text("config"), &config);
    return config;
}

Job::Job(const Clause &clause, const Clause &settings) : clause_(clause) {
    if (*clause.text("out") != '\0') {
        call(lmul_file_check_output, clause.text("out"));
    }
    geometry_.rows = static_cast<int>(settings.number("rows", 0));
    geometry_.cols = static_cast<int>(settings.number("cols", 0));
    geometry_.out_rows = static_cast<int>(settings.number("out_rows", 0));
    geometry_.max_head_dim = static_cast<int>(settings.number("max_head_dim", 0));
    geometry_.borrows = 1;
    lmul_job_request request = make_request(clause, settings);
    lmul_job *loaded = nullptr;
    call(lmul_job_load, &request, &loaded);
    job_.reset(loaded);
    for (size_t part = 0; part < parts() && *settings.text("rows") != '\0'; part++) {
        open_stream(part); // whatever the packer refuses is found before anything is simulated
    }
    if (settings.number("warn", 0) != 0) {
        call(lmul_job_warn_of_casts, loaded, &one_thread, stderr);
    }
}

Operand Job::operand(size_t part, size_t which) const {
    lmul_room room{};
    lmul_tensor view = lmul_job_operand(job_.get(), part, which, &room);
    return Operand(which == 1 && clause_.kind != "attention" ? lmul_tensor_transposed(view) : view);
}

// As [M, K] or [K, N].
std::vector<int8_t> Job::int8_operand(size_t part, size_t which) const {
    Operand stored = operand(part, which);
    std::vector<double> values(stored.rows() * stored.cols());
    for (size_t i = 0; i < stored.rows(); i++) {
        std::vector<double> line = stored.row(0, i);
        for (size_t k = 0; k < line.size(); k++) {
            values[which == 0 ? i * line.size() + k : k * stored.rows() + i] = line[k];
        }
    }
    if (!std::all_of(values.begin(), values.end(),
                     [](double x) { return x >= -128 && x <= 127; })) {
        throw BadInput("an int8 operand lies outside -128 to 127");
    }
    return {values.begin(), values.end()};
}

Stream Job::open_stream(size_t part) const {
    lmul_stream *stream = nullptr;
    if (clause_.kind == "int8") {
        // An e4m3 configuration packs e4m3 tensors byte for byte.
        std::vector<int8_t> a = int8_operand(part, 0), b = int8_operand(part, 1);
        size_t m = operand(part, 0).rows(), k = operand(part, 0).cols();
        size_t n = operand(part, 1).rows();
        lmul_tensor left = lmul_tensor_contiguous(a.data(), LMUL_TYPE_E4M3, 1, m, k);
        lmul_tensor right = lmul_tensor_contiguous(b.data(), LMUL_TYPE_E4M3, 1, k, n);
        require_ok(
            lmul_stream_matmul(lmul_job_config(job_.get()), &geometry_, &left, &right, 0, &stream));
    } else {
        call(lmul_job_stream, job_.get(), part, &geometry_, &stream);
    }
    return {stream, lmul_stream_free};
}

std::vector<float> Job::expected() const {
    std::vector<float> results(parts() * part_size());
    if (clause_.kind == "int8") {
        std::vector<int32_t> sums(part_size());
        for (size_t part = 0; part < parts(); part++) {
            require_ok(lmul_matmul_int8(int8_operand(part, 0).data(), int8_operand(part, 1).data(),
                                        operand(part, 0).rows(), operand(part, 0).cols(),
                                        operand(part, 1).rows(), sums.data()));
            std::memcpy(&results[part * part_size()], sums.data(), sums.size() * sizeof(int32_t));
        }
        return results;
    }
    float *made = nullptr;
    call(lmul_job_run, job_.get(), &one_thread, nullptr, nullptr, &made);
    std::copy_n(made, results.size(), results.begin());
    std::free(made);
    return results;
}

ExactResult Job::exact(size_t part) const {
    if (clause_.kind == "attention") {
        lmul_room room[3];
        return exact_attention(lmul_job_attention(job_.get(), part, room), operand(part, 0),
                               operand(part, 1), operand(part, 2));
    }
    return exact_matmul(operand(part, 0), operand(part, 1), lmul_job_result_exp(job_.get()));
}

void Job::compare(const std::vector<float> &result, const std::vector<float> &expected,
                  size_t compared) const {
    size_t mismatches = 0, first = 0;
    for (size_t i = result.size(); i-- > 0;) {
        if (bits_of(result[i]) != bits_of(expected[i])) {
            mismatches++;
            first = i;
        }
    }
    if (mismatches != 0) {
        throw Mismatch(describe(first) + format("RTL       0x%08x (%.9g)\nC model   0x%08x (%.9g)\n"
                                                "in all    %zu of %zu outputs wrong",
                                                bits_of(result[first]), result[first],
                                                bits_of(expected[first]), expected[first],
                                                mismatches, compared));
    }
}

void Job::print_work_and_error(const std::vector<float> &result) const {
    uint64_t macs = 0;
    double difference = 0, norm = 0;
    for (size_t part = 0; part < parts(); part++) {
        ExactResult wanted = exact(part);
        macs += wanted.macs;
        for (size_t i = 0; i < wanted.values.size(); i++) {
            difference += std::pow(result[part * part_size() + i] - wanted.values[i], 2);
            norm += std::pow(wanted.values[i], 2);
        }
    }
    std::printf(" macs=%" PRIu64 " error=%g", macs,
                difference == 0 ? 0 : std::sqrt(difference / norm));
}

std::string Job::describe(size_t index) const {
    const lmul_shape &shape = *lmul_job_result_shape(job_.get());
    std::string place;
    for (size_t axis = shape.rank, rest = index; axis-- > 0; rest /= shape.dims[axis]) {
        place.insert(0, format("%zu%s", rest % shape.dims[axis], place.empty() ? "" : ", "));
    }
    std::string text = "position  result[" + place + "]\n";
    size_t part = index / part_size(), within = index % part_size();
    Operand first = operand(part, 0), second = operand(part, 1);
    size_t width = clause_.kind == "attention" ? operand(part, 2).cols() : second.rows();
    size_t row = within / width, col = within % width;
    if (clause_.kind != "attention") {
        return text + operand_line("A, row", row, first.row(0, row)) +
               operand_line("B, column", col, second.row(0, col));
    }
    size_t head = row / first.rows(), query = row % first.rows();
    size_t kv_head = head / (first.batch() / second.batch());
    return text + operand_line("Q, row", query, first.row(head, query)) +
           format("operands  K, head %zu of %s\n", kv_head, clause_.text("k")) +
           operand_line("V, column", col, operand(part, 2).column(kv_head, col));
}

void Job::save(const std::vector<float> &result) const {
    if (*clause_.text("out") != '\0') {
        call(lmul_file_write, clause_.text("out"), result.data(),
             lmul_job_result_shape(job_.get()));
    }
}
