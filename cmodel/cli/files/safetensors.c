/* SPDX-License-Identifier: Apache-2.0 */
#include "safetensors.h"

#include "error.h"
#include "shape.h"

bool lmul_safetensors_read(const lmul_source *source, const lmul_catalogue *file,
                           const lmul_entry *entry, lmul_data *data, lmul_error *error) {
    const lmul_excerpt name = lmul_shown(entry->name);
    if (entry->type->name == NULL)
        return FAIL(error,
                    "%s: tensor '%s': dtype %s is not supported; F64, F32, F16, BF16, F8_E4M3, "
                    "F8_E5M2, integers and BOOL are",
                    source->path, name.text, entry->dtype);
    data->shape = entry->shape;
    (void)snprintf(data->stored_as, sizeof data->stored_as, "safetensors, %s, tensor '%s'",
                   entry->type->name, name.text);
    return lmul_elements_read(source, file->data_offset + (size_t)entry->begin, entry->type, false,
                              data, error);
}

void lmul_header_entry(FILE *out, const char *name, const char *dtype, const lmul_shape *shape,
                       size_t begin, size_t size) {
    (void)putc('"', out);
    for (const unsigned char *at = (const unsigned char *)name; *at != '\0'; at++)
        (void)fprintf(out, *at < ' ' || *at == '"' || *at == '\\' ? "\\u%04x" : "%c", *at);
    (void)fprintf(out, "\":{\"dtype\":\"%s\",\"shape\":%s,\"data_offsets\":[%zu,%zu]}", dtype,
                  lmul_shape_join(shape, "[", ",", "]").text, begin, begin + size);
}

void lmul_header_open(FILE *out) {
    lmul_put_little_endian(out, 0, LMUL_LENGTH_SIZE);
    (void)putc('{', out);
}

bool lmul_header_close(FILE *out) {
    const long unpadded = ftell(out) + 1;
    const long end = (unpadded + 7) / 8 * 8;
    if (unpadded <= 0 || fprintf(out, "}%*s", (int)(end - unpadded), "") < 0 ||
        fseek(out, 0, SEEK_SET) != 0)
        return false;
    lmul_put_little_endian(out, (uint64_t)end - LMUL_LENGTH_SIZE, LMUL_LENGTH_SIZE);
    return fseek(out, end, SEEK_SET) == 0;
}

bool lmul_safetensors_write(FILE *out, const char *tensor, const float *values,
                            const lmul_shape *shape) {
    const size_t count = lmul_shape_count(shape);
    lmul_header_open(out);
    lmul_header_entry(out, tensor, "F32", shape, 0, count * sizeof *values);
    const bool ok = lmul_header_close(out);
    lmul_elements_write(out, values, count);
    return ok;
}
