// SPDX-License-Identifier: Apache-2.0
//
// Ports, and the handshake that all AXI channels share.
#pragma once

#include <algorithm>
#include <cstring>

#include "common.h"

class Signal {
  public:
    Signal(Model &model, const std::string &name) : port_(model.port(name.c_str())) {
        if (port_.data == nullptr) {
            throw BadInput("the design has no port " + name);
        }
    }

    // Most ports are one byte, and a copy of a size that is not constant costs a call.
    uint64_t get() const {
        if (bytes() == 1) {
            return *data();
        }
        uint64_t value = 0;
        std::memcpy(&value, data(), std::min(bytes(), sizeof value));
        return value;
    }
    void set(uint64_t value) {
        if (bytes() == 1) {
            *data() = static_cast<uint8_t>(value);
        } else {
            std::memcpy(data(), &value, std::min(bytes(), sizeof value));
        }
    }

    uint8_t *data() const { return port_.data; }
    size_t bytes() const { return port_.bytes; }

  private:
    Port port_;
};

// Tells whether any of some signals has changed.
class Snapshot {
  public:
    void add(const Signal &signal) {
        for (size_t i = 0; i < signal.bytes(); i++) {
            bytes_.push_back({signal.data() + i, 0});
        }
    }

    // Takes the next one, and says whether it differs from the last.
    bool retake() {
        uint8_t changes = 0;
        for (Byte &byte : bytes_) {
            changes |= byte.held ^ *byte.live;
            byte.held = *byte.live;
        }
        return changes != 0;
    }

  private:
    struct Byte {
        const uint8_t *live;
        uint8_t held;
    };

    std::vector<Byte> bytes_;
};

// One side's pauses: mostly single cycles, and now and then a long one that lets queues fill.
class Pauses {
  public:
    uint64_t percent = 0;

    bool next(Random &random) {
        constexpr uint64_t RARITY = 64, LONGEST = 64;
        if (left_ == 0 && percent != 0 && random.below(100) < percent) {
            left_ = random.below(RARITY) == 0 ? 1 + random.below(LONGEST) : 1;
        }
        return left_ != 0 && left_-- != 0;
    }

  private:
    uint64_t left_ = 0;
};

struct Channel {
    Channel(Model &model, const std::string &prefix)
        : name(prefix), valid(model, prefix + "valid"), ready(model, prefix + "ready") {}

    bool transfers() const { return valid.get() != 0 && ready.get() != 0; }

    std::string name;
    Signal valid, ready;
    Pauses pauses; // of the bench's side
};

// A channel on which the design sends.
class OutputChannel : public Channel {
  public:
    OutputChannel(Model &model, const std::string &prefix,
                  std::initializer_list<const char *> payload, Snapshot &outputs)
        : Channel(model, prefix) {
        outputs.add(valid);
        for (const char *field : payload) {
            payload_.add(Signal(model, prefix + field));
            outputs.add(Signal(model, prefix + field));
        }
    }

    // It was offered and not taken in the last cycle.
    bool waiting() const { return waiting_; }

    // Call once before each rising edge. Returns whether a transfer happens at it.
    bool sample() {
        bool changed = valid.get() == 0 || payload_.retake();
        if (waiting_ && changed) {
            throw Mismatch("fault     " + name +
                           "valid fell, or its payload changed, before ready");
        }
        waiting_ = valid.get() != 0 && ready.get() == 0;
        return transfers();
    }

    void sample_in_reset() {
        if (valid.get() != 0) {
            throw Mismatch("fault     " + name + "valid is high in reset");
        }
        waiting_ = false;
    }

  private:
    Snapshot payload_;
    bool waiting_ = false;
};
