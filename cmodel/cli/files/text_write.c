/* SPDX-License-Identifier: Apache-2.0
 *
 * A tensor as CSV, TSV or a space-separated table.
 */
#include <math.h>

#include "formats.h"
#include "output.h"
#include "shape.h"

/* With 17 digits a float64 reader gets the float32 exactly, so a later cast rounds only once. The
 * ".0" keeps a row of 0, 1, 2 from looking like a header. */
static void write_number(FILE *out, float value) {
    if (isnan(value))
        (void)fputs(signbit(value) ? "-nan" : "nan", out);
    else if (fabsf(value) < 1e17F && value == truncf(value))
        (void)fprintf(out, "%.1f", (double)value);
    else
        (void)fprintf(out, "%.17g", (double)value);
}

void lmul_text_write(FILE *out, char separator, const float *values, const lmul_shape *shape) {
    const size_t count = lmul_shape_count(shape);
    const size_t cols = lmul_shape_from_end(shape, 0);
    if (shape->rank != 2 || count == 0)
        (void)fprintf(out, "# " LMUL_MARK LMUL_MARK_VERSION " shape=%s\n",
                      lmul_shape_to_text(shape).text);
    for (size_t i = 0; i < count && !lmul_output_stopped(out); i++) {
        write_number(out, values[i]);
        (void)putc((i + 1) % cols == 0 ? '\n' : separator, out);
    }
}
