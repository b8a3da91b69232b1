// SPDX-License-Identifier: Apache-2.0
#include "unit_bench.h"

#include "job.h"

#include <algorithm>
#include <cinttypes>
#include <cstring>

namespace {

uint64_t low_bits(int count) {
    return ~uint64_t{0} >> (64 - count);
}

// Both signs of the exponents and mantissas at which a case, a carry or a cut changes.
std::vector<uint64_t> boundary_codes(lmul_format format) {
    uint64_t top = low_bits(format.exp_bits), bias = top / 2, full = low_bits(format.man_bits);
    std::vector<uint64_t> mantissas = {0, 1, full - 1, full};
    for (int place = 1; place <= std::min(format.man_bits, 5); place++) {
        uint64_t step = (full + 1) >> place;
        mantissas.insert(mantissas.end(), {step, full - step, full + 1 - step});
    }
    std::vector<uint64_t> codes;
    for (uint64_t exponent : {uint64_t{0}, uint64_t{1}, bias - 1, bias, bias + 1, top - 1, top}) {
        for (uint64_t mantissa : mantissas) {
            codes.push_back(exponent << format.man_bits | mantissa);
            codes.push_back(codes.back() | (top + 1) << format.man_bits);
        }
    }
    return codes;
}

using ScalarModel = decltype(&lmul_unit);

ScalarModel find_model(const Clause &clause) {
    if (*clause.text("inlined") != '\0') {
        return reinterpret_cast<ScalarModel>(load_symbol(clause.text("inlined"), "inlined_model"));
    }
    return clause.kind == "core" ? lmul_core : lmul_unit;
}

// Identical units, which share out one list of operand pairs.
class UnitGroup {
  public:
    UnitGroup(const Clause &clause, const Clause &settings)
        : name_(clause.kind + " " + clause.text("config")), config_(parse_config(clause)),
          model_(find_model(clause)), copies_(clause.number("copies", 1)),
          bits_(1 + config_.input.exp_bits + config_.input.man_bits),
          exhaustive_(static_cast<uint64_t>(bits_) <= settings.number("exhaustive_bits", 8)),
          boundary_(boundary_codes(config_.input)), random_(settings.number("seed", 0)) {
        pairs_ = exhaustive_ ? uint64_t{1} << 2 * bits_
                             : boundary_.size() * boundary_.size() + settings.number("samples", 0);
    }

    size_t copies() const { return copies_; }
    bool done() const { return checked_ == pairs_; }

    void drive(uint64_t *a, uint64_t *b) {
        for (size_t i = 0, count = in_use(); i < count; i++) {
            make_pair(checked_ + i, a[i], b[i]);
        }
    }

    void check(const uint64_t *a, const uint64_t *b, const uint64_t *y) {
        size_t count = in_use();
        for (size_t i = 0; i < count; i++) {
            uint64_t expected = 0;
            lmul_status status = model_(&config_, a[i], b[i], &expected);
            if (status != LMUL_OK) {
                throw BadInput(name_ + ": " + lmul_status_text(status));
            }
            if (y[i] != expected) {
                throw Mismatch(format("position  %s, pair %" PRIu64 "\n"
                                      "operands  a = %#" PRIx64 ", b = %#" PRIx64 "\n"
                                      "RTL       %#" PRIx64 "\nC model   %#" PRIx64,
                                      name_.c_str(), checked_ + i, a[i], b[i], y[i], expected));
            }
        }
        checked_ += count;
    }

    void report() const { std::printf("pairs=%" PRIu64 " exhaustive=%d\n", checked_, exhaustive_); }

  private:
    size_t in_use() const { return std::min<uint64_t>(copies_, pairs_ - checked_); }

    void make_pair(uint64_t index, uint64_t &a, uint64_t &b) {
        if (exhaustive_) {
            a = index >> bits_;
            b = index & low_bits(bits_);
        } else if (index < boundary_.size() * boundary_.size()) {
            a = boundary_[index / boundary_.size()];
            b = boundary_[index % boundary_.size()];
        } else {
            a = random_.next() & low_bits(bits_);
            b = random_.next() & low_bits(bits_);
            if (index % 2 == 0) {
                aim_at_an_end(a, b);
            }
        }
    }

    // Gives b the exponent that puts the product near overflow, or among the subnormals.
    void aim_at_an_end(uint64_t a, uint64_t &b) {
        int man_bits = config_.input.man_bits;
        uint64_t top = low_bits(config_.input.exp_bits);
        uint64_t target =
            random_.below(2) == 0 ? top - random_.below(4) : 2 - random_.below(man_bits + 5);
        uint64_t exponent = (target + top / 2 - (a >> man_bits)) & top;
        b = (b & ~(top << man_bits)) | exponent << man_bits;
    }

    std::string name_;
    lmul_config config_;
    ScalarModel model_;
    size_t copies_;
    int bits_;
    bool exhaustive_;
    std::vector<uint64_t> boundary_;
    Random random_;
    uint64_t pairs_ = 0, checked_ = 0;
};

} // namespace

void run_unit_bench(const std::vector<Clause> &clauses) {
    std::vector<UnitGroup> groups;
    size_t slots = 0;
    for (size_t i = 1; i < clauses.size(); i++) {
        slots += groups.emplace_back(clauses[i], clauses[0]).copies();
    }
    std::unique_ptr<Model> model = load_model(clauses[0]);
    size_t bytes = slots * sizeof(uint64_t);
    uint8_t *a_port = require_port(*model, "a", bytes), *b_port = require_port(*model, "b", bytes);
    const uint8_t *y_port = require_port(*model, "y", bytes);

    std::vector<uint64_t> a(slots), b(slots), y(slots);
    while (!std::all_of(groups.begin(), groups.end(), [](auto &group) { return group.done(); })) {
        size_t slot = 0;
        for (UnitGroup &group : groups) {
            group.drive(&a[slot], &b[slot]);
            slot += group.copies();
        }
        std::memcpy(a_port, a.data(), bytes);
        std::memcpy(b_port, b.data(), bytes);
        model->eval();
        std::memcpy(y.data(), y_port, bytes);
        slot = 0;
        for (UnitGroup &group : groups) {
            group.check(&a[slot], &b[slot], &y[slot]);
            slot += group.copies();
        }
    }
    for (const UnitGroup &group : groups) {
        group.report();
    }
}
