/* SPDX-License-Identifier: Apache-2.0 */
#include "elements.h"

#include <stdlib.h>
#include <string.h>

#include "error.h"
#include "output.h"

static const lmul_element_type TYPES[] = {
    {"float64", "f8", "F64", 64, LMUL_STORED_AS_IS, LMUL_TYPE_F64},
    {"float32", "f4", "F32", 32, LMUL_STORED_AS_IS, LMUL_TYPE_F32},
    {"float16", "f2", "F16", 16, LMUL_STORED_AS_IS, LMUL_TYPE_F16},
    {"bfloat16", "", "BF16", 16, LMUL_STORED_AS_IS, LMUL_TYPE_BF16},
    {"e4m3", "", "F8_E4M3", 8, LMUL_STORED_AS_IS, LMUL_TYPE_E4M3},
    {"e5m2", "", "F8_E5M2", 8, LMUL_STORED_AS_IS, LMUL_TYPE_E5M2},
    {"int64", "i8", "I64", 64, LMUL_STORED_AS_IS, LMUL_TYPE_I64},
    {"int32", "i4", "I32", 32, LMUL_STORED_SIGNED, LMUL_TYPE_F64},
    {"int16", "i2", "I16", 16, LMUL_STORED_SIGNED, LMUL_TYPE_F32},
    {"int8", "i1", "I8", 8, LMUL_STORED_SIGNED, LMUL_TYPE_F32},
    {"uint64", "u8", "U64", 64, LMUL_STORED_AS_IS, LMUL_TYPE_U64},
    {"uint32", "u4", "U32", 32, LMUL_STORED_UNSIGNED, LMUL_TYPE_F64},
    {"uint16", "u2", "U16", 16, LMUL_STORED_UNSIGNED, LMUL_TYPE_F32},
    {"uint8", "u1", "U8", 8, LMUL_STORED_UNSIGNED, LMUL_TYPE_F32},
    {"bool", "b1", "BOOL", 8, LMUL_STORED_BOOL, LMUL_TYPE_F32},
    {.npy_name = "", .safetensors_name = "F4", .bits = 4},
    {.npy_name = "", .safetensors_name = "F6_E2M3", .bits = 6},
    {.npy_name = "", .safetensors_name = "F6_E3M2", .bits = 6},
    {.npy_name = "", .safetensors_name = "F8_E8M0", .bits = 8},
    {.npy_name = "", .safetensors_name = "F8_E4M3FNUZ", .bits = 8},
    {.npy_name = "", .safetensors_name = "F8_E5M2FNUZ", .bits = 8},
    {.npy_name = "", .safetensors_name = "C64", .bits = 64},
};

const lmul_element_type *lmul_element_type_named(const char *name, bool by_npy) {
    for (size_t i = 0; i < COUNT_OF(TYPES) && name[0] != '\0'; i++) {
        if (strcmp(by_npy ? TYPES[i].npy_name : TYPES[i].safetensors_name, name) == 0)
            return &TYPES[i];
    }
    return NULL;
}

bool lmul_host_is_big_endian(void) {
    const uint16_t one = 1;
    return *(const unsigned char *)&one == 0;
}

uint64_t lmul_little_endian(const unsigned char *bytes, size_t size) {
    uint64_t value = 0;
    while (size-- > 0)
        value = value << 8 | bytes[size];
    return value;
}

void lmul_put_little_endian(FILE *out, uint64_t value, size_t size) {
    for (size_t i = 0; i < size; i++)
        (void)putc((int)(value >> (8 * i) & 0xff), out);
}

static void reverse_bytes(unsigned char *bytes, size_t count, size_t size) {
    for (; count > 0; count--, bytes += size) {
        for (size_t low = 0; low < size / 2; low++) {
            const unsigned char kept = bytes[low];
            bytes[low] = bytes[size - 1 - low];
            bytes[size - 1 - low] = kept;
        }
    }
}

size_t lmul_element_size(const lmul_data *data) {
    return data->narrow != NULL ? data->narrow->bits / 8 : lmul_type_size(data->type);
}

bool lmul_elements_allocate(const char *path, lmul_type type, lmul_data *data, lmul_error *error) {
    data->type = type;
    data->elements = calloc(lmul_shape_count(&data->shape) + 1, lmul_element_size(data));
    return data->elements != NULL || FAIL_MEMORY(error, path);
}

bool lmul_elements_read(const lmul_source *source, size_t offset, const lmul_element_type *type,
                        bool big_endian, lmul_data *data, lmul_error *error) {
    const size_t count = lmul_shape_count(&data->shape);
    const bool as_is = type->storage == LMUL_STORED_AS_IS;
    data->narrow = as_is ? NULL : type;
    if (!lmul_elements_allocate(source->path, type->read_as, data, error) ||
        !lmul_source_read(source, offset, count * (type->bits / 8), "the tensor", data->elements,
                          error))
        return false;
    if (big_endian != (as_is && lmul_host_is_big_endian()))
        reverse_bytes(data->elements, count, type->bits / 8);
    return true;
}

void lmul_elements_write(FILE *out, const float *values, size_t count) {
    if (!lmul_host_is_big_endian()) {
        lmul_output_bytes(out, values, count * sizeof *values);
        return;
    }
    for (size_t i = 0; i < count && !lmul_output_stopped(out); i++) {
        uint32_t code = 0;
        memcpy(&code, &values[i], sizeof code);
        lmul_put_little_endian(out, code, sizeof code);
    }
}
