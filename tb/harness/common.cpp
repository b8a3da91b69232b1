// SPDX-License-Identifier: Apache-2.0
#include "common.h"

#include <charconv>
#include <cstdarg>
#include <cstring>
#include <dlfcn.h>

const char *Clause::text(const char *name) const {
    auto found = values.find(name);
    return found == values.end() ? "" : found->second.c_str();
}

uint64_t Clause::number(const char *name, uint64_t fallback) const {
    const char *first = text(name);
    const char *last = first + std::strlen(first);
    if (first == last) {
        return fallback;
    }
    uint64_t value = 0;
    auto [end, error] = std::from_chars(first, last, value);
    if (error != std::errc() || end != last) {
        throw BadInput(format("%s must be a whole number, not '%s'", name, first));
    }
    return value;
}

std::vector<Clause> parse_clauses(int count, char **words) {
    std::vector<Clause> clauses;
    for (int i = 1; i < count; i++) {
        std::string word = words[i];
        size_t equals = word.find('=');
        if (equals == std::string::npos || clauses.empty()) {
            clauses.push_back({word, {}});
        } else {
            clauses.back().values[word.substr(0, equals)] = word.substr(equals + 1);
        }
    }
    return clauses;
}

std::string format(const char *pattern, ...) {
    va_list arguments, again;
    va_start(arguments, pattern);
    va_copy(again, arguments);
    std::string text(static_cast<size_t>(std::vsnprintf(nullptr, 0, pattern, arguments)), '\0');
    std::vsnprintf(text.data(), text.size() + 1, pattern, again);
    va_end(again);
    va_end(arguments);
    return text;
}

void *load_symbol(const char *path, const char *name) {
    void *library = dlopen(path, RTLD_NOW);
    void *symbol = library != nullptr ? dlsym(library, name) : nullptr;
    if (symbol == nullptr) {
        throw BadInput(dlerror());
    }
    return symbol;
}

std::unique_ptr<Model> load_model(const Clause &settings) {
    void *symbol = load_symbol(settings.text("model"), "open_model");
    ModelOptions options{static_cast<uint32_t>(settings.number("seed", 0)),
                         settings.text("plusarg"), settings.text("waves"),
                         settings.text("coverage")};
    return std::unique_ptr<Model>(reinterpret_cast<decltype(&open_model)>(symbol)(options));
}

uint8_t *require_port(Model &model, const char *name, size_t bytes) {
    Port port = model.port(name);
    size_t stored = bytes <= 2 ? bytes : (bytes + 3) / 4 * 4;
    if (port.bytes != stored) {
        throw BadInput(format("the design has no port %s of %zu bytes", name, bytes));
    }
    return port.data;
}
