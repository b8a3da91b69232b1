/* SPDX-License-Identifier: Apache-2.0
 *
 * lmul compare: whether two results have the same bits, and if not, how far apart they are.
 */
#include <math.h>

#include "command.h"
#include "error.h"
#include "options.h"
#include "shape.h"

typedef struct differences {
    size_t mismatches, first;
    size_t not_finite; /* mismatches that no error can measure */
    double largest, first_got, first_wanted;
    long double error_squares, reference_squares;
} differences;

/* Text has two dimensions whatever was saved, so dimensions of 1 do not count. */
static bool same_shape(const lmul_shape *a, const lmul_shape *b) {
    for (size_t i = 0, j = 0;; i++, j++) {
        while (i < a->rank && a->dims[i] == 1)
            i++;
        while (j < b->rank && b->dims[j] == 1)
            j++;
        if (i == a->rank || j == b->rank)
            return i == a->rank && j == b->rank;
        if (a->dims[i] != b->dims[j])
            return false;
    }
}

/* As float32, the type of every result. That makes pandas' short decimals equal to their source. */
static bool same_bits(double a, double b) {
    const float x = (float)a;
    const float y = (float)b;
    if (isinf(x) || isinf(y))
        return a == b;
    return (isnan(x) && isnan(y)) || (x == y && !signbit(x) == !signbit(y));
}

static differences measure(lmul_window *result, lmul_window *reference, size_t count) {
    differences found = {0};
    for (size_t i = 0; i < count; i++) {
        const double got = lmul_window_value(result, i);
        const double wanted = lmul_window_value(reference, i);
        const bool same = same_bits(got, wanted);
        if (!same && found.mismatches++ == 0) {
            found.first = i;
            found.first_got = got;
            found.first_wanted = wanted;
        }
        if (!isfinite(got) || !isfinite(wanted)) {
            found.not_finite += !same;
            continue;
        }
        const long double difference = (long double)got - wanted;
        found.largest = fmax(found.largest, fabs(got - wanted));
        found.error_squares += difference * difference;
        found.reference_squares += (long double)wanted * wanted;
    }
    return found;
}

/* A negative `tolerance` asks for the same bits. */
static outcome report(const lmul_data *result, const lmul_data *reference, double tolerance,
                      lmul_error *trouble) {
    if (!same_shape(&result->shape, &reference->shape)) {
        printf("the shapes differ: %s against %s\n", lmul_shape_to_text(&result->shape).text,
               lmul_shape_to_text(&reference->shape).text);
        return DIFFERENT;
    }
    const size_t count = lmul_shape_count(&result->shape);
    lmul_window got = {.data = result}, wanted = {.data = reference};
    const differences found = measure(&got, &wanted, count);
    if (!lmul_check(got.status, "compare", trouble) ||
        !lmul_check(wanted.status, "compare", trouble))
        return TROUBLE;
    printf("%zu value%s compared, %zu mismatch%s\n", count, lmul_plural(count), found.mismatches,
           found.mismatches == 1 ? "" : "es");
    if (found.mismatches == 0)
        return SUCCESS;
    printf("first mismatch      at %s: %.9g against %.9g\n",
           lmul_shape_position(&result->shape, found.first).text, found.first_got,
           found.first_wanted);
    const double error =
        found.error_squares == 0 ? 0 : (double)sqrtl(found.error_squares / found.reference_squares);
    printf("largest difference  %.6g\nerror               %.6g\n", found.largest, error);
    if (found.not_finite > 0)
        printf("NaN or infinite     %zu of the mismatches, left out of the error\n",
               found.not_finite);
    return found.not_finite == 0 && error <= tolerance ? SUCCESS : DIFFERENT;
}

outcome run_compare(const arguments *given, lmul_error *error) {
    double tolerance = -1;
    if (!lmul_parse_real("--tolerance", given->tolerance, &tolerance, error))
        return TROUBLE;
    if (given->tolerance != NULL && tolerance < 0)
        return outcome_of(FAIL(error, "--tolerance must not be negative"));
    if (!lmul_given(given->operands[0]) || !lmul_given(given->operands[1]))
        return outcome_of(FAIL(error, "the name of an input file is empty"));
    lmul_data data[2];
    if (!lmul_file_read_all(given->operands, COUNT_OF(data), &given->job.read, data, error))
        return TROUBLE;
    const outcome result = report(&data[0], &data[1], tolerance, error);
    for (size_t i = 0; i < COUNT_OF(data); i++) {
        lmul_data_warn(given->operands[i], &data[i], stderr);
        lmul_data_free(&data[i]);
    }
    return result;
}
