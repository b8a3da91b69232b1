// SPDX-License-Identifier: Apache-2.0
//
// What both benches need: arguments, failures, random numbers and the loading of a design.
#pragma once

#include <cstdio>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "model.h"

// The request cannot be run.
struct BadInput : std::runtime_error {
    using std::runtime_error::runtime_error;
};

// The design is wrong.
struct Mismatch : std::runtime_error {
    using std::runtime_error::runtime_error;
};

// A bare word of the command line, and the name=value words that follow it.
struct Clause {
    std::string kind;
    std::map<std::string, std::string> values;

    // Empty if not given.
    const char *text(const char *name) const;
    uint64_t number(const char *name, uint64_t fallback) const;
};

std::vector<Clause> parse_clauses(int count, char **words);

__attribute__((format(printf, 1, 2))) std::string format(const char *pattern, ...);

void *load_symbol(const char *path, const char *name);
std::unique_ptr<Model> load_model(const Clause &settings);

// A port that must exist, and be `bytes` wide.
uint8_t *require_port(Model &model, const char *name, size_t bytes = 1);

// SplitMix64. The standard distributions differ between libraries, and a seed must replay anywhere.
class Random {
  public:
    explicit Random(uint64_t seed) : state_(seed) {}

    uint64_t next() {
        uint64_t z = state_ += 0x9e3779b97f4a7c15;
        z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
        z = (z ^ z >> 27) * 0x94d049bb133111eb;
        return z ^ z >> 31;
    }

    uint64_t below(uint64_t bound) { return next() % bound; }

  private:
    uint64_t state_;
};
