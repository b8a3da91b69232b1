/* SPDX-License-Identifier: Apache-2.0 */
#include "check.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "random.h"

static test_case *cases;
static const char *program;
static const char *running;
static uint64_t seed;
static char notes[4096];
static void **allocations;
static size_t allocation_count;

void register_case(test_case *test) {
    test->next = cases;
    cases = test;
}

void fail(const char *file, int line, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "%s%s:%d: ", notes, file, line);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fprintf(stderr, "\nreplay: %s %s 0 %" PRIu64 "\n", program, running, seed);
    exit(EXIT_FAILURE);
}

void note(const char *format, ...) {
    char line[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    size_t used = strlen(notes);
    used = used + strlen(line) + 2 > sizeof notes ? 0 : used;
    snprintf(notes + used, sizeof notes - used, "%s\n", line);
}

void check_equal(const char *file, int line, const char *text, uint64_t got, uint64_t wanted) {
    if (got != wanted) {
        fail(file, line, "%s is 0x%" PRIx64 ", not 0x%" PRIx64, text, got, wanted);
    }
}

void check_bits(const char *file, int line, const void *got, const void *wanted, size_t words) {
    for (size_t i = 0; i < words; i++) {
        uint32_t pair[2];
        memcpy(&pair[0], (const uint32_t *)got + i, sizeof pair[0]);
        memcpy(&pair[1], (const uint32_t *)wanted + i, sizeof pair[1]);
        if (pair[0] != pair[1]) {
            fail(file, line, "element %zu is 0x%08" PRIx32 ", not 0x%08" PRIx32, i, pair[0],
                 pair[1]);
        }
    }
}

void *allocate(size_t count, size_t size) {
    size_t bytes = count * size;
    void *memory = malloc(bytes != 0 ? bytes : 1);
    void **grown = realloc(allocations, (allocation_count + 1) * sizeof *allocations);
    CHECK(memory != NULL && grown != NULL);
    allocations = grown;
    allocations[allocation_count++] = memory;
    return memset(memory, UNTOUCHED, bytes);
}

bool is_untouched(const void *memory, size_t bytes) {
    for (size_t i = 0; i < bytes; i++) {
        if (((const unsigned char *)memory)[i] != UNTOUCHED) {
            return false;
        }
    }
    return true;
}

lmul_config config_named(const char *name) {
    lmul_config config;
    CHECK_OK(lmul_config_from_name(name, &config));
    return config;
}

size_t available_paths(lmul_options paths[MAX_PATHS]) {
    size_t count = 0;
    for (int isa = LMUL_ISA_PLAIN; isa <= LMUL_ISA_NEON; isa++) {
        if (lmul_isa_available((lmul_isa)isa)) {
            paths[count++] = (lmul_options){.isa = (lmul_isa)isa};
        }
    }
    return count;
}

static void run_case(const test_case *test, long percent) {
    long rounds = (test->rounds * percent + 99) / 100;
    running = test->name;
    do {
        notes[0] = '\0';
        random_seed(seed);
        test->run();
        while (allocation_count > 0) {
            free(allocations[--allocation_count]);
        }
        seed++;
    } while (--rounds > 0);
}

int main(int argc, char **argv) {
    program = argv[0];
    if (argc == 2 && strcmp(argv[1], "--paths") == 0) {
        static const char *const names[] = {"best", "plain", "avx2", "avx512", "neon"};
        lmul_options paths[MAX_PATHS];
        for (size_t i = 0, count = available_paths(paths); i < count; i++) {
            puts(names[paths[i].isa]);
        }
        return EXIT_SUCCESS;
    }
    for (const test_case *test = cases; argc > 1 && test != NULL; test = test->next) {
        if (strcmp(argv[1], test->name) == 0) {
            seed = argc > 3 ? strtoull(argv[3], NULL, 10) : 0;
            run_case(test, argc > 2 ? strtol(argv[2], NULL, 10) : 100);
            return EXIT_SUCCESS;
        }
    }
    if (argc == 2 && strcmp(argv[1], "--cases") == 0) {
        for (const test_case *test = cases; test != NULL; test = test->next) {
            puts(test->name);
        }
        return EXIT_SUCCESS;
    }
    fprintf(stderr, "usage: %s --cases | --paths | CASE [PERCENT_OF_ROUNDS [FIRST_SEED]]\n",
            program);
    return EXIT_FAILURE;
}
