// SPDX-License-Identifier: Apache-2.0
//
// A Verilated design, as the harness sees it. Each design is a shared object, so the harness is
// compiled once and never meets Verilator's headers.
#pragma once

#include <cstddef>
#include <cstdint>

// Little-endian storage, rounded up as Verilator does. `data` is null if there is no such port.
struct Port {
    uint8_t *data = nullptr;
    size_t bytes = 0;
};

struct ModelOptions {
    uint32_t seed;        // of the registers' power-up state
    const char *plusarg;  // these three may be empty
    const char *waves;    // VCD file
    const char *coverage; // Verilator's coverage file
};

class Model {
  public:
    virtual ~Model() = default;
    virtual Port port(const char *name) = 0;
    // Settles the logic, and moves time on by one step.
    virtual void eval() = 0;
};

extern "C" __attribute__((visibility("default"))) Model *open_model(const ModelOptions &options);
