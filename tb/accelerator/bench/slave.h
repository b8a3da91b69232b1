// SPDX-License-Identifier: Apache-2.0
//
// The memory's AXI4 port. It checks the master against AXI's rules and the memory's marks, and is
// as awkward as it is told to be. A read samples the memory when its address is taken, and a write
// lands with its response, so a master that does not wait for the response reads stale bytes.
#pragma once

#include <array>
#include <deque>
#include <fstream>

#include "channel.h"
#include "memory.h"

class Slave {
  public:
    struct Counts {
        uint64_t bytes_read = 0, bytes_written = 0; // whole beats
        uint64_t bytes_read_again = 0;
        uint64_t errors = 0; // responses
        // Cycles in which the master had asked, and waited for the memory.
        uint64_t read_waits = 0, write_waits = 0;
    };

    // Of the settings, `axi_prot` and `axi_cache` are what each burst must carry. The bursts are
    // listed in the file `trace`, if that is given.
    Slave(Model &model, Memory &memory, Random &random, Snapshot &outputs, const Clause &settings);

    // Takes latency, jitter, outstanding, reorder, manner and the percentages pause_*.
    void configure(const Clause &clause);

    // Sets the design's inputs for a cycle.
    void drive();
    // Reads its outputs before the rising edge. Returns whether anything was transferred.
    bool sample(uint64_t cycle);
    void sample_in_reset();

    bool idle() const;
    std::string describe() const;
    // Since the last call.
    Counts take_counts();

  private:
    // When ready rises. AXI allows each.
    enum Manner {
        EAGER,
        AFTER_VALID,
        AFTER_ADDRESS_AND_DATA,
        DATA_AFTER_ADDRESS,
        ADDRESS_AFTER_ALL_DATA,
        ONE_BURST_AT_A_TIME,
        MANNERS
    };

    struct AddressChannel : OutputChannel {
        AddressChannel(Model &model, const std::string &prefix, Snapshot &outputs);
        Signal id, addr, len, size, burst, lock, cache, prot;
    };

    struct Beat {
        std::array<uint8_t, 64> data{};
        uint64_t strobes = 0;
        bool last = false, fails = false;
    };

    struct Burst {
        uint64_t id, address, length, beat_bytes;
        uint64_t due = 0;
        std::vector<Beat> beats;
        size_t sent = 0; // beats of a read

        // The first byte of a beat, and how many it has.
        std::pair<uint64_t, size_t> span(size_t beat) const;
    };

    using Bursts = std::deque<Burst>;

    Burst take_address(const AddressChannel &channel);
    void start_read();
    void match_write_data();
    void check_write_beat(const Burst &burst, Beat &beat) const;
    void finish_write(const Burst &burst);
    uint64_t response_time();
    size_t choose(const Bursts &bursts);
    void drive_readies();
    void drive_read_data();
    void drive_write_response();

    static constexpr size_t NONE = SIZE_MAX;

    Memory &memory_;
    Random &random_;
    AddressChannel ar_, aw_;
    OutputChannel w_;
    Channel r_, b_;
    Signal wdata_, wstrb_, wlast_, rid_, rdata_, rresp_, rlast_, bid_, bresp_;
    size_t bus_bytes_;
    uint64_t prot_, cache_;

    uint64_t latency_ = 1, jitter_ = 0, outstanding_ = UINT64_MAX, manner_ = EAGER;
    bool reorder_ = false;
    std::ofstream trace_;

    uint64_t cycle_ = 0;
    Bursts reads_, filling_, writes_; // a write fills with data, then waits to be answered
    std::deque<Beat> early_data_;     // whose address has not come
    size_t offered_read_ = NONE, offered_write_ = NONE;
    std::vector<bool> words_read_; // of the memory
    Counts counts_;
};
