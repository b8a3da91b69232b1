// SPDX-License-Identifier: Apache-2.0
//
// The CPU: it carries out commands through the driver, whose hooks reach the simulated system.
#pragma once

#include <optional>

#include "lmul_driver.h"
#include "system.h"

class Host {
  public:
    Host(Memory &memory, const Clause &settings)
        : memory_(memory), system_(load_model(settings), memory, settings) {}

    // Returns the answer, as name=value words.
    std::string obey(const Clause &command);
    uint64_t cycle() const { return system_.cycle(); }

  private:
    std::string open(const Clause &command);
    lmul_driver_status submit(const Clause &command);
    std::string conclude(lmul_driver_status status);
    lmul_driver_tensor tensor(const Clause &command, const std::string &name);
    void write(uint32_t offset, uint32_t value);
    void sleep();
    void reset_if_due();

    Memory &memory_;
    System system_;
    lmul_driver driver_{};
    const Clause *command_ = nullptr;
    std::optional<uint64_t> first_submit_; // its cycle, since the last wait
    uint64_t cycles_asleep_ = 0;
    uint64_t reset_due_ = UINT64_MAX;
    bool was_reset_ = false;
};
