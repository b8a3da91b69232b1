/* SPDX-License-Identifier: Apache-2.0 */
#include "packing.h"

#include <string.h>

static const lmul_block_format formats[] = {
    [LMUL_PACKING_LOG8] = {"log8", LMUL_CODE_LOGARITHM, {3, LMUL_LOG8_FRACTION_BITS}, 0x7f, 0},
    [LMUL_PACKING_MXFP8] = {"mxfp8", LMUL_CODE_FLOAT, {4, 3}, 0x7e, 8},
    [LMUL_PACKING_MXFP6] = {"mxfp6", LMUL_CODE_FLOAT, {2, 3}, 0x1f, 2},
    [LMUL_PACKING_MXINT8] = {"mxint8", LMUL_CODE_INTEGER, {0, 7}, 0x7f, 0},
    [LMUL_PACKING_INT7] = {"int7", LMUL_CODE_INTEGER, {0, 6}, 0x3f, 0},
    [LMUL_PACKING_INT6] = {"int6", LMUL_CODE_INTEGER, {0, 5}, 0x1f, 0},
    [LMUL_PACKING_E3M4] = {"e3m4", LMUL_CODE_FLOAT, {3, 4}, 0x7f, 4},
};

const lmul_block_format *lmul_block_format_of(lmul_packing packing) {
    bool known = packing != LMUL_PACKING_NONE && (size_t)packing < LMUL_COUNT(formats);
    return known ? &formats[packing] : NULL;
}

const char *lmul_packing_name(lmul_packing packing) {
    const lmul_block_format *format = lmul_block_format_of(packing);
    return format != NULL ? format->name : NULL;
}

bool lmul_code_is_legal(const lmul_block_format *format, unsigned code) {
    if (code > lmul_low_bits(lmul_format_bits(format->code))) {
        return false;
    }
    if (format->kind == LMUL_CODE_INTEGER) {
        return code != lmul_format_sign(format->code);
    }
    return code % lmul_format_sign(format->code) <= format->largest;
}

int lmul_code_integer(const lmul_block_format *format, unsigned code) {
    unsigned sign = (unsigned)lmul_format_sign(format->code);
    return (int)(code ^ sign) - (int)sign;
}

static lmul_number log8_value(unsigned code) {
    enum { POINT = 40 };
    /* 2^(1/50 - i/16), but exactly 1 for i = 0. */
    static const uint64_t fractions[LMUL_LOG8_STEPS] = {
        0x10000000000, 0xf8918ced6b, 0xee07b25c2f, 0xe3f0391c6b, 0xda4647bf92, 0xd10539790e,
        0xc8289be2f9,  0xbfac2cdb1c, 0xb78bd87714, 0xafc3b70eb1, 0xa8500b5b99, 0xa12d40ad49,
        0x9a57e93099,  0x93ccbc49e2, 0x8d88950119, 0x8788707ef7};
    int depth = (int)(code % LMUL_LOG8_SIGN);
    uint64_t magnitude = depth == 0 ? 0 : fractions[depth % LMUL_LOG8_STEPS];
    return lmul_number_make(code >= LMUL_LOG8_SIGN, magnitude, 1 - depth / LMUL_LOG8_STEPS - POINT);
}

lmul_number lmul_code_value(const lmul_block_format *format, unsigned code) {
    if (format->kind == LMUL_CODE_INTEGER) {
        return lmul_number_from_int(lmul_code_integer(format, code), 1 - format->code.man_bits);
    }
    return format->kind == LMUL_CODE_FLOAT ? lmul_unpack_finite(format->code, code)
                                           : log8_value(code);
}

lmul_group lmul_group_from_bytes(const uint8_t *codes, size_t count, uint8_t scale) {
    lmul_group group = {.scale = scale - LMUL_SCALE_BIAS, .spoilt = scale == LMUL_NAN_SCALE};
    memcpy(group.codes, codes, count);
    return group;
}

float lmul_group_value(const lmul_block_format *format, const lmul_group *group, size_t lane) {
    lmul_number value = lmul_scaled(lmul_code_value(format, group->codes[lane]), group->scale);
    return lmul_number_to_float(group->spoilt ? lmul_special(LMUL_NAN, false) : value);
}
