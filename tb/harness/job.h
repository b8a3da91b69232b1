// SPDX-License-Identifier: Apache-2.0
//
// A job read from files, through the reader and the checks of the `lmul` command.
#pragma once

#include "common.h"
#include "exact.h"
#include "lmul_jobs.h"

lmul_config parse_config(const Clause &clause);

using Stream = std::unique_ptr<lmul_stream, decltype(&lmul_stream_free)>;

class Job {
  public:
    // Throws BadInput. The clauses must outlive the job.
    Job(const Clause &clause, const Clause &settings);

    // A part is one pair of matrices, or one sequence with all its heads.
    size_t parts() const { return lmul_job_parts(job_.get()); }
    size_t part_size() const { return lmul_job_part_size(job_.get()); }

    const lmul_job *files() const { return job_.get(); }

    // With its rows along the depth, as the accelerator takes it: so a matmul's B is transposed.
    Operand operand(size_t part, size_t which) const;

    Stream open_stream(size_t part) const;
    // The C model's results. Those of an int8 job are the bits of 32-bit integers.
    std::vector<float> expected() const;
    // Throws Mismatch unless every bit is equal. `compared` of the results came from the design.
    void compare(const std::vector<float> &result, const std::vector<float> &expected,
                 size_t compared) const;
    // Prints the useful MACs, and the error against float64.
    void print_work_and_error(const std::vector<float> &result) const;
    void save(const std::vector<float> &result) const;

  private:
    std::vector<int8_t> int8_operand(size_t part, size_t which) const;
    ExactResult exact(size_t part) const;
    // The position of a result and the operands that it depends on, a line each.
    std::string describe(size_t index) const;

    const Clause &clause_;
    lmul_geometry geometry_{};
    std::unique_ptr<lmul_job, decltype(&lmul_job_free)> job_{nullptr, lmul_job_free};
};
