// SPDX-License-Identifier: Apache-2.0
//
// The accelerator between its memory and a CPU's AXI4-Lite port. Time passes only in these calls.
#pragma once

#include "slave.h"

class System {
  public:
    // The settings are `seed` and the slave's.
    System(std::unique_ptr<Model> model, Memory &memory, const Clause &settings);

    // Takes the slave's settings, and pause_registers.
    void configure(const Clause &clause);
    // From here, more than this many cycles are a hang. Those spent waiting for the bus are free.
    void allow(uint64_t cycles) { patience_ = cycles; }

    void reset();
    void tick();
    uint32_t read(uint32_t offset);
    // Returns the cycle in which the design had taken both the address and the data. Only a write
    // of a part of a word must be answered with an error.
    uint64_t write(uint32_t offset, uint32_t value, uint64_t strobes = 0xf);

    bool interrupt() const { return irq_.get() != 0; }
    uint64_t last_interrupt() const { return last_interrupt_; } // the cycle in which it last rose
    uint64_t cycle() const { return cycle_; }
    Slave &slave() { return slave_; }

  private:
    // Of the registers' port, at the last rising edge.
    struct Transfers {
        bool aw, w, b, ar, r;
        uint32_t rdata;
    };

    void sample_registers();
    void watch(bool transferred);

    std::unique_ptr<Model> model_;
    Random random_;
    Snapshot outputs_;
    Slave slave_;
    Signal clk_, rst_, irq_;
    Channel aw_, w_, ar_;
    OutputChannel b_, r_;
    Signal awaddr_, wdata_, wstrb_, bresp_, araddr_, rdata_, rresp_;

    Transfers last_{};
    bool write_due_ = false, read_due_ = false; // a response may come
    uint64_t due_response_ = 0;
    bool was_interrupting_ = false;
    uint64_t cycle_ = 0, patience_ = 0, last_interrupt_ = 0, last_access_ = 0;
};
