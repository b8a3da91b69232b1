// SPDX-License-Identifier: Apache-2.0
#include <fstream>

#include "traffic.h"

namespace {

// One word a line, {tuser, 7'b0, tlast, tdata}, with all its digits.
std::vector<Beat> read_beats(const std::string &path) {
    std::ifstream file(path);
    if (!file) {
        throw BadInput(path + ": cannot be read");
    }
    std::vector<Beat> beats;
    for (std::string line; std::getline(file, line);) {
        if (line.rfind("//", 0) == 0) {
            continue;
        }
        if (line.size() < 6 || line.size() % 2 != 0 ||
            line.find_first_not_of("0123456789abcdef") != std::string::npos) {
            throw BadInput(format("%s: word %zu is not a beat", path.c_str(), beats.size()));
        }
        auto byte_at = [&](size_t at) {
            return static_cast<uint8_t>(std::stoul(line.substr(at, 2), nullptr, 16));
        };
        Beat &beat = beats.emplace_back(Beat{{}, {byte_at(0), (byte_at(2) & 1) != 0}});
        for (size_t at = line.size() - 2; at >= 4; at -= 2) {
            beat.tdata.push_back(byte_at(at));
        }
    }
    return beats;
}

Beat masked(Beat beat, const Beat &care) {
    for (size_t i = 0; i < beat.tdata.size(); i++) {
        beat.tdata[i] &= care.tdata.at(i);
    }
    beat.sideband = {beat.sideband.tuser & care.sideband.tuser,
                     beat.sideband.tlast && care.sideband.tlast};
    return beat;
}

std::string beat_text(const Beat &beat) {
    std::string text =
        format("tuser %u, tlast %d, tdata ", beat.sideband.tuser, beat.sideband.tlast);
    for (size_t i = beat.tdata.size(); i-- > 0;) {
        text += format("%02x", beat.tdata[i]);
    }
    return text;
}

class VectorTraffic : public Traffic {
  public:
    explicit VectorTraffic(const std::string &folder)
        : folder_(folder), stimulus_(read_beats(folder + "/stimulus.hex")),
          expected_(read_beats(folder + "/expected.hex")), care_(read_beats(folder + "/care.hex")) {
    }

    bool next_input(Beat &beat) override {
        if (sent_ == stimulus_.size()) {
            return false;
        }
        beat = stimulus_[sent_++];
        return true;
    }

    bool awaits_output() const override { return received_ < expected_.size(); }
    size_t output_bytes() const override {
        return expected_.empty() ? 0 : expected_[0].tdata.size();
    }

    void take_output(const Beat &beat) override {
        const Beat &care = care_.at(received_), &expected = expected_[received_];
        if (!(masked(beat, care) == masked(expected, care))) {
            throw Mismatch(format("position  output beat %zu\noperands  %s/stimulus.hex\n"
                                  "RTL       %s\nexpected  %s",
                                  received_, folder_.c_str(), beat_text(beat).c_str(),
                                  beat_text(expected).c_str()));
        }
        received_++;
    }

    void finish() override { std::printf("compared=%zu\n", received_); }

  private:
    std::string folder_;
    std::vector<Beat> stimulus_, expected_, care_;
    size_t sent_ = 0, received_ = 0;
};

} // namespace

std::unique_ptr<Traffic> make_vector_traffic(const Clause &clause) {
    return std::make_unique<VectorTraffic>(clause.text("folder"));
}
