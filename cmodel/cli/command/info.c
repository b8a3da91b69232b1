/* SPDX-License-Identifier: Apache-2.0
 *
 * lmul info: how a file was understood, and what is in it.
 */
#include <math.h>

#include "command.h"
#include "error.h"

enum { VALUES_SHOWN = 6 };

typedef struct statistics {
    size_t finite, zeros, nans;
    double least, most, smallest; /* of the finite values; `smallest` magnitude but zero */
    double first[VALUES_SHOWN];
    long double sum, squares;
} statistics;

static statistics gather(lmul_window *window, size_t count) {
    statistics all = {.least = INFINITY, .most = -INFINITY, .smallest = INFINITY};
    for (size_t i = 0; i < count; i++) {
        const double value = lmul_window_value(window, i);
        if (i < VALUES_SHOWN)
            all.first[i] = value;
        all.nans += isnan(value) != 0;
        if (!isfinite(value))
            continue;
        all.finite++;
        all.zeros += value == 0;
        all.least = value < all.least ? value : all.least;
        all.most = value > all.most ? value : all.most;
        all.smallest = value != 0 && fabs(value) < all.smallest ? fabs(value) : all.smallest;
        all.sum += value;
        all.squares += (long double)value * value;
    }
    return all;
}

static bool print_data(const char *path, const lmul_data *data, lmul_error *error) {
    const size_t count = lmul_shape_count(&data->shape);
    lmul_window window = {.data = data};
    const statistics all = gather(&window, count);
    if (!lmul_check(window.status, path, error))
        return false;
    printf("%s: %s\n", path, data->stored_as);
    printf("  shape     %s\n", lmul_shape_to_text(&data->shape).text);
    printf("  values    %zu (%zu zero, %zu NaN, %zu infinite)\n", count, all.zeros, all.nans,
           count - all.finite - all.nans);
    if (all.finite > 0)
        printf("  range     %.9g to %.9g\n  mean      %.6Lg\n  rms       %.6Lg\n", all.least,
               all.most, all.sum / all.finite, sqrtl(all.squares / all.finite));
    if (all.finite > all.zeros)
        printf("  smallest  %.9g (magnitude, zeros aside)\n", all.smallest);
    if (count > 0) {
        printf("  first    ");
        for (size_t i = 0; i < count && i < VALUES_SHOWN; i++)
            printf(" %.9g", all.first[i]);
        printf("%s\n", count > VALUES_SHOWN ? " ..." : "");
    }
    lmul_data_warn(path, data, stderr);
    return true;
}

outcome run_info(const arguments *given, lmul_error *error) {
    size_t files[FORMAT_COUNT] = {0};
    for (size_t i = 0; i < given->operand_count; i++) {
        const char *path = given->operands[i];
        bool listed = false;
        if (!lmul_file_list(path, stdout, &listed, error))
            return TROUBLE;
        if (listed)
            continue;
        lmul_data data;
        if (!lmul_file_read(path, &given->job.read, &data, error))
            return TROUBLE;
        files[data.format]++;
        const bool ok = print_data(path, &data, error);
        lmul_data_free(&data);
        if (!ok)
            return TROUBLE;
    }
    return outcome_of(lmul_check_read_options(&given->job.read, files, error));
}
