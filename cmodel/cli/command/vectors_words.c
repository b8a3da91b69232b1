/* SPDX-License-Identifier: Apache-2.0
 *
 * Beats as $readmemh words: {tuser[7:0], 7'b0, tlast, tdata}.
 */
#include <stdlib.h>

#include "error.h"
#include "output.h"
#include "vectors.h"

bool can_write(const vector_files *files) {
    return !lmul_output_stopped(files->stimulus) && !lmul_output_stopped(files->expected) &&
           !lmul_output_stopped(files->care);
}

/* `data` NULL is all ones. */
static void put_word(const vector_files *files, FILE *out, const uint8_t *data, size_t bits,
                     lmul_sideband sideband) {
    if (is_streaming(files->design))
        (void)fprintf(out, "%02x%02x", (unsigned)(sideband.tuser & 0xff), (unsigned)sideband.tlast);
    for (size_t digit = (bits + 3) / 4; digit-- > 0;) {
        const unsigned used = bits - 4 * digit >= 4 ? 0xf : (1U << (bits - 4 * digit)) - 1;
        const unsigned value = data == NULL ? 0xf : (unsigned)data[digit / 2] >> (digit % 2 * 4);
        (void)putc("0123456789abcdef"[value & used], out);
    }
    (void)putc('\n', out);
}

void put_stimulus(vector_files *files, const uint8_t *data, lmul_sideband sideband) {
    put_word(files, files->stimulus, data, files->input_bits, sideband);
    files->stimulus_words++;
}

void put_expected(vector_files *files, const uint8_t *data, const uint8_t *care,
                  lmul_sideband sideband) {
    put_word(files, files->expected, data, files->output_bits, sideband);
    put_word(files, files->care, care, files->output_bits, (lmul_sideband){0xff, true});
    files->expected_words++;
}

bool put_stream(vector_files *files, const lmul_stream *stream, const float *result,
                lmul_error *error) {
    const lmul_stream_size size = lmul_stream_measure(stream);
    files->input_bits = 8 * size.input_bytes;
    files->output_bits = 8 * size.output_bytes;
    uint8_t *input = malloc(size.input_bytes + 2 * size.output_bytes);
    if (input == NULL)
        return FAIL_MEMORY(error, "vectors");
    uint8_t *output = input + size.input_bytes;
    uint8_t *care = output + size.output_bytes;
    lmul_status status = LMUL_OK;
    lmul_sideband sideband = {0};
    for (size_t beat = 0; status == LMUL_OK && beat < size.input_beats && can_write(files);
         beat++) {
        status = lmul_stream_pack(stream, beat, input, &sideband);
        if (status == LMUL_OK)
            put_stimulus(files, input, sideband);
    }
    for (size_t beat = 0; status == LMUL_OK && beat < size.output_beats && can_write(files);
         beat++) {
        status = lmul_stream_expect(stream, beat, result, output, care, &sideband);
        if (status == LMUL_OK)
            put_expected(files, output, care, sideband);
    }
    free(input);
    return lmul_check(status, "vectors", error);
}
