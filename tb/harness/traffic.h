// SPDX-License-Identifier: Apache-2.0
//
// Beats to send, and the judge of the beats that come back.
#pragma once

#include "common.h"

struct Beat {
    std::vector<uint8_t> tdata;
    lmul_sideband sideband{};

    bool operator==(const Beat &other) const {
        return tdata == other.tdata && sideband.tuser == other.sideband.tuser &&
               sideband.tlast == other.sideband.tlast;
    }
};

class Traffic {
  public:
    virtual ~Traffic() = default;

    // False once every input beat has been given.
    virtual bool next_input(Beat &beat) = 0;
    virtual bool awaits_output() const = 0;
    // The width of the output's tdata; 0 if the traffic does not know it.
    virtual size_t output_bytes() const = 0;
    // Throws Mismatch, here or in finish().
    virtual void take_output(const Beat &beat) = 0;

    // Prints one line of name=value results. A reset may have cut the traffic short.
    virtual void finish() = 0;
    // Writes the result, if asked to. Called only after a run with no mismatch.
    virtual void save() {}
};

// A "matmul", "int8" or "attention" clause: tensors from files, judged by the C model.
std::unique_ptr<Traffic> make_job_traffic(const Clause &clause, const Clause &settings);

// A "vectors" clause: the files of `lmul vectors`.
std::unique_ptr<Traffic> make_vector_traffic(const Clause &clause);
