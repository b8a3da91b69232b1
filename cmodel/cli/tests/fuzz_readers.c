/* SPDX-License-Identifier: Apache-2.0
 *
 * libFuzzer's target for the reader that LMUL_READER names. An input is two bytes that pick the
 * options, and then a file. A refusal must be one line that names the file, and whatever is read
 * must come back with the same bits after being written.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "error.h"
#include "formats.h"
#include "read.h"
#include "safetensors.h"

#define REQUIRE(condition) ((condition) ? (void)0 : give_up(#condition))
#define PICK(choices, bits) (choices)[(bits) % COUNT_OF(choices)]

static lmul_file_format chosen;
static char path[] = "fuzzed";

static _Noreturn void give_up(const char *condition) {
    (void)fprintf(stderr, "failed: %s\n", condition);
    abort();
}

static bool read_bytes(lmul_file_format format, const void *bytes, size_t size, unsigned choice,
                       lmul_data *data) {
    static const char *const SEPARATORS[] = {NULL, NULL, NULL, NULL, "comma", "tab", "space", ":"};
    static const char *const DECIMALS[] = {NULL, NULL, "point", "comma"};
    static const char *const ANSWERS[] = {NULL, NULL, "yes", "no"};
    static const char *const FORMATS[] = {"bf16", "e4m3", "fp32", "e2m1", "e11m52", "e15m3", NULL};
    static const char *const SHAPES[] = {"2x2",          "3", "scalar", "0x4", "2x1x3",
                                         "9999999999x9", NULL};
    static const char *const TENSORS[] = {NULL, "a", "weight", ""};
    const lmul_read_options options = {PICK(SEPARATORS, choice),     PICK(DECIMALS, choice >> 3),
                                       PICK(ANSWERS, choice >> 5),   PICK(ANSWERS, choice >> 7),
                                       PICK(FORMATS, choice & 0xff), PICK(SHAPES, choice >> 8)};
    const lmul_source source = {path, PICK(TENSORS, choice), size, -1, (char *)bytes};
    static lmul_error error;
    error.text[0] = '\0';
    *data = (lmul_data){0};
    const bool ok = lmul_read_as(format, &source, &options, data, &error);
    if (!ok) {
        REQUIRE(strstr(error.text, path) != NULL && strchr(error.text, '\n') == NULL);
        lmul_data_free(data);
    }
    return ok;
}

static void check_round_trip(const lmul_data *data, unsigned choice) {
    const size_t count = lmul_shape_count(&data->shape);
    float *values = calloc(count + 1, sizeof *values);
    char *bytes = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&bytes, &size);
    REQUIRE(values != NULL && out != NULL);
    lmul_window window = {.data = data};
    for (size_t i = 0; i < count; i++)
        values[i] = (float)lmul_window_value(&window, i);
    REQUIRE(window.status == LMUL_OK);
    const lmul_file_format written = chosen == FORMAT_GGUF ? FORMAT_NPY : chosen;
    if (written == FORMAT_NPY)
        lmul_npy_write(out, values, &data->shape);
    else if (chosen == FORMAT_SAFETENSORS)
        REQUIRE(lmul_safetensors_write(out, "result", values, &data->shape));
    else if (chosen == FORMAT_TEXT)
        lmul_text_write(out, ",\t "[choice % 3], values, &data -> shape);
    else
        lmul_hex_write(out, values, &data->shape);
    REQUIRE(fclose(out) == 0);

    lmul_data again;
    REQUIRE(read_bytes(written, bytes, size, 0, &again));
    REQUIRE(again.shape.rank == data->shape.rank);
    REQUIRE(memcmp(again.shape.dims, data->shape.dims, again.shape.rank * sizeof(size_t)) == 0);
    for (size_t i = 0; i < count; i++) {
        const double value = lmul_data_value(&again, i);
        REQUIRE(isnan(values[i]) ? isnan(value)
                                 : value == values[i] && !signbit(value) == !signbit(values[i]));
    }
    lmul_data_free(&again);
    free(bytes);
    free(values);
}

int LLVMFuzzerInitialize(const int *count, char ***words) {
    static const char *const NAMES[] = {"npy", "safetensors", "text", "hex", "index", "gguf"};
    const char *name = getenv("LMUL_READER");
    (void)count;
    (void)words;
    for (size_t i = 0; name != NULL && i < COUNT_OF(NAMES); i++) {
        if (strcmp(name, NAMES[i]) == 0) {
            chosen = (lmul_file_format)i;
            return 0;
        }
    }
    give_up("LMUL_READER is npy, safetensors, text, hex, index or gguf");
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    if (size < 2)
        return 0;
    const unsigned choice = bytes[0] | (unsigned)bytes[1] << 8;
    lmul_data data;
    if (read_bytes(chosen, bytes + 2, size - 2, choice, &data)) {
        check_round_trip(&data, choice);
        lmul_data_free(&data);
    }
    return 0;
}
