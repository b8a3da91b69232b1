/* SPDX-License-Identifier: Apache-2.0
 *
 * The C tests' runner and helpers. They use the library through lmul.h alone.
 */
#ifndef LMUL_CHECK_H
#define LMUL_CHECK_H

#include <string.h>

#include "lmul.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

typedef struct test_case {
    const char *name;
    void (*run)(void);
    int rounds; /* a property runs once for each of this many seeds; 0 for an example */
    struct test_case *next;
} test_case;

void register_case(test_case *test);

/* test_c_library.py finds the cases by these two macros. */
#define PROPERTY(name, rounds)                                                                     \
    static void name(void);                                                                        \
    __attribute__((constructor)) static void register_##name(void) {                               \
        static test_case test = {#name, name, rounds, NULL};                                       \
        register_case(&test);                                                                      \
    }                                                                                              \
    static void name(void)
#define TEST(name) PROPERTY(name, 0)

/* Prints the notes and the command that replays the round, and exits. */
_Noreturn void fail(const char *file, int line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* A line to print if this round fails. */
void note(const char *format, ...) __attribute__((format(printf, 1, 2)));

void check_equal(const char *file, int line, const char *text, uint64_t got, uint64_t wanted);
void check_bits(const char *file, int line, const void *got, const void *wanted, size_t words);

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, "%s", #condition))
#define CHECK_EQUAL(got, wanted)                                                                   \
    check_equal(__FILE__, __LINE__, #got, (uint64_t)(got), (uint64_t)(wanted))
#define CHECK_OK(call) CHECK_EQUAL(call, LMUL_OK)
#define CHECK_BITS(got, wanted, words) check_bits(__FILE__, __LINE__, got, wanted, words)

enum { UNTOUCHED = 0xa5 };

/* Filled with UNTOUCHED, and freed when the round ends. */
void *allocate(size_t count, size_t size);
bool is_untouched(const void *memory, size_t bytes);

lmul_config config_named(const char *name);

/* The instruction sets that this machine runs, the plain path first. Returns how many. */
enum { MAX_PATHS = 4 };
size_t available_paths(lmul_options paths[MAX_PATHS]);

static inline uint32_t bits_of(float value) {
    uint32_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline float float_of(uint32_t bits) {
    float value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline size_t count_of(const lmul_tensor *x) {
    return x->batch * x->rows * x->cols;
}

static inline lmul_tensor matrix(const float *values, size_t rows, size_t cols) {
    return lmul_tensor_contiguous(values, LMUL_TYPE_F32, 1, rows, cols);
}

#endif
