// SPDX-License-Identifier: Apache-2.0
//
// The accelerator's bench. tb/accelerator/session.py builds it, and talks to it:
//
//     bench serve model=M seed=S {memory=FILE base=ADDRESS | folder=F result_bytes=N}
//     bench {inspect|lay|judge} folder=F config=C {matmul|attention} name=value...
//
// "serve" reads a command from each line of its input, and answers with a line of name=value
// results. files.h explains the rest. It exits with 1 if the design is wrong and with 2 on bad
// input.
#include <csignal>
#include <iostream>
#include <iterator>
#include <sstream>

#include "files.h"
#include "host.h"

namespace {

Clause parse_command(const std::string &line) {
    std::istringstream text("bench " + line);
    std::vector<std::string> words{std::istream_iterator<std::string>(text), {}};
    std::vector<char *> pointers(words.size());
    std::transform(words.begin(), words.end(), pointers.begin(),
                   [](std::string &word) { return word.data(); });
    return parse_clauses(static_cast<int>(pointers.size()), pointers.data()).at(0);
}

void serve(Memory &memory, const Clause &settings) {
    Host host(memory, settings);
    for (std::string line; std::getline(std::cin, line);) {
        try {
            std::cout << host.obey(parse_command(line)) << std::endl;
        } catch (const Mismatch &mismatch) {
            throw Mismatch("cycle     " + std::to_string(host.cycle()) + "\n" + mismatch.what());
        }
    }
}

} // namespace

int main(int count, char **words) {
    std::signal(SIGXFSZ, SIG_IGN); // so that the write fails, and its file is named
    try {
        std::vector<Clause> clauses = parse_clauses(count, words);
        const Clause &settings = clauses.at(0);
        if (settings.kind == "serve" && *settings.text("memory") != '\0') {
            CachedMemory memory(settings.text("memory"), settings.number("base", 0));
            serve(memory, settings);
        } else if (settings.kind == "serve") {
            with_laid_memory(settings, [&](Memory &memory) { serve(memory, settings); });
        } else if (settings.kind == "inspect" || settings.kind == "lay") {
            lay_operands(clauses.at(1), settings);
        } else if (settings.kind == "judge") {
            judge_result(clauses.at(1), settings);
        } else {
            throw BadInput("the first word must be serve, inspect, lay or judge");
        }
        return 0;
    } catch (const std::exception &error) {
        std::cerr << error.what() << "\n";
        return dynamic_cast<const Mismatch *>(&error) != nullptr ? 1 : 2;
    }
}
