// SPDX-License-Identifier: Apache-2.0
//
// The one file that is compiled with each design, whose class Verilator names Vdut.
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>

#include "Vdut.h"
#include "model.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif
#if VM_COVERAGE
#include "verilated_cov.h"
#endif

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "ports are read as little-endian bytes");

namespace {

// The build defines LMUL_PORTS as PORT(name) for each port of the design.
#define PORT(signal) {#signal, {reinterpret_cast<uint8_t *>(&dut_->signal), sizeof dut_->signal}},

#if VM_TRACE
// Verilator's own report of a failed write waits for a lock that it holds.
class WaveFile : public VerilatedVcdFile {
  public:
    ssize_t write(const char *bytes, ssize_t count) override {
        ssize_t written = VerilatedVcdFile::write(bytes, count);
        if (written < 0 && errno != EINTR) {
            std::perror("waveform");
            std::_Exit(3);
        }
        return written;
    }
};
#endif

class VerilatedDesign : public Model {
  public:
    explicit VerilatedDesign(const ModelOptions &options) : coverage_(options.coverage) {
        const char *words[] = {"", options.plusarg};
        context_.commandArgs(2, words);
        context_.threads(1);
        context_.randReset(VM_COVERAGE ? 0 : 2); // random power-up bits would count as toggles
        context_.randSeed(static_cast<int>(options.seed % INT32_MAX) + 1); // 0 is Verilator's "any"
        context_.traceEverOn(VM_TRACE);
        dut_ = new Vdut(&context_, "");
#if VM_TRACE
        dut_->trace(&waves_, 99);
        waves_.open(options.waves);
#endif
#if VM_COVERAGE
        // Constants toggle as they first settle, so those counts go into a file of their own.
        dut_->eval();
        context_.coveragep()->write((coverage_ + ".start").c_str());
        context_.coveragep()->zero();
#endif
    }

    ~VerilatedDesign() override {
        dut_->final();
#if VM_TRACE
        waves_.close();
#endif
#if VM_COVERAGE
        context_.coveragep()->write(coverage_.c_str());
#endif
        delete dut_;
    }

    Port port(const char *name) override {
        const std::pair<const char *, Port> ports[] = {LMUL_PORTS};
        for (const auto &[known, port] : ports) {
            if (std::strcmp(name, known) == 0) {
                return port;
            }
        }
        return {};
    }

    void eval() override {
        dut_->eval();
#if VM_TRACE
        waves_.dump(time_++);
#endif
    }

  private:
    VerilatedContext context_;
    Vdut *dut_;
    std::string coverage_;
#if VM_TRACE
    WaveFile file_;
    VerilatedVcdC waves_{&file_};
    uint64_t time_ = 0;
#endif
};

} // namespace

Model *open_model(const ModelOptions &options) {
    return new VerilatedDesign(options);
}
