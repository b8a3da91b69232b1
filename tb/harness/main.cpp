// SPDX-License-Identifier: Apache-2.0
//
// The harness. The Python modules in tb/ build it, and write its command lines:
//
//     harness units  model=M seed=S ...  {core|unit config=C copies=N}...
//     harness stream model=M seed=S ...  {matmul|int8|attention|vectors|reset name=value...}...
//
// It prints a line of name=value results for each clause. It exits with 1 if the design is wrong
// and with 2 on bad input. Without a model, "stream" only checks its input.
#include <cinttypes>
#include <csignal>

#include "stream_driver.h"
#include "unit_bench.h"

namespace {

void run_stream_bench(const std::vector<Clause> &clauses) {
    const Clause &settings = clauses[0];
    std::vector<std::unique_ptr<Traffic>> steps(clauses.size());
    for (size_t i = 1; i < clauses.size(); i++) {
        const std::string &kind = clauses[i].kind;
        if (kind == "vectors") {
            steps[i] = make_vector_traffic(clauses[i]);
        } else if (kind == "matmul" || kind == "int8" || kind == "attention") {
            steps[i] = make_job_traffic(clauses[i], settings);
        } else if (kind != "reset") {
            throw BadInput("unknown step " + kind);
        }
    }
    if (*settings.text("model") == '\0') {
        return;
    }

    std::unique_ptr<Model> model = load_model(settings);
    StreamDriver driver(*model, settings);
    std::vector<Traffic *> since_reset;
    auto run = [&](uint64_t limit) {
        driver.reset();
        driver.run(since_reset, limit);
        for (Traffic *traffic : since_reset) {
            traffic->finish();
        }
        since_reset.clear();
    };
    for (size_t i = 1; i < clauses.size(); i++) {
        if (steps[i] != nullptr) {
            since_reset.push_back(steps[i].get());
        } else {
            run(clauses[i].number("after", UINT64_MAX));
        }
    }
    run(UINT64_MAX);
    driver.expect_silence();
    std::printf("cycles=%" PRIu64 "\n", driver.busy_cycles());
    for (auto &step : steps) {
        if (step != nullptr) {
            step->save();
        }
    }
}

} // namespace

int main(int count, char **words) {
    std::signal(SIGXFSZ, SIG_IGN); // so that the write fails, and its file is named
    try {
        std::vector<Clause> clauses = parse_clauses(count, words);
        std::string bench = clauses.empty() ? "" : clauses[0].kind;
        if (bench != "units" && bench != "stream") {
            throw BadInput("the first word must be units or stream");
        }
        bench == "units" ? run_unit_bench(clauses) : run_stream_bench(clauses);
        return 0;
    } catch (const Mismatch &mismatch) {
        std::fprintf(stderr, "%s\n", mismatch.what());
        return 1;
    } catch (const std::exception &error) {
        std::fprintf(stderr, "%s\n", error.what());
        return 2;
    }
}
