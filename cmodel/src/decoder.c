/* SPDX-License-Identifier: Apache-2.0 */
#include "decoder.h"

#include <stdlib.h>

const uint8_t lmul_q4_logarithms[LMUL_CODES] = {
    0,   0,   32,  51,  64,  74,  83,  90,  96,  101, 106, 111, 115, 118, 122, 125, 128, 131, 133,
    136, 138, 141, 143, 145, 147, 149, 150, 152, 154, 155, 157, 159, 160, 161, 163, 164, 165, 167,
    168, 169, 170, 171, 173, 174, 175, 176, 177, 178, 179, 180, 181, 182, 182, 183, 184, 185, 186,
    187, 187, 188, 189, 190, 191, 191, 192, 193, 193, 194, 195, 195, 196, 197, 197, 198, 199, 199,
    200, 201, 201, 202, 202, 203, 203, 204, 205, 205, 206, 206, 207, 207, 208, 208, 209, 209, 210,
    210, 211, 211, 212, 212, 213, 213, 214, 214, 214, 215, 215, 216, 216, 217, 217, 217, 218, 218,
    219, 219, 219, 220, 220, 221, 221, 221, 222, 222, 223, 223, 223, 224, 224, 224, 225, 225, 225,
    226, 226, 226, 227, 227, 227, 228, 228, 228, 229, 229, 229, 230, 230, 230, 231, 231, 231, 232,
    232, 232, 233, 233, 233, 233, 234, 234, 234, 235, 235, 235, 235, 236, 236, 236, 237, 237, 237,
    237, 238, 238, 238, 238, 239, 239, 239, 239, 240, 240, 240, 241, 241, 241, 241, 242, 242, 242,
    242, 242, 243, 243, 243, 243, 244, 244, 244, 244, 245, 245, 245, 245, 246, 246, 246, 246, 246,
    247, 247, 247, 247, 248, 248, 248, 248, 248, 249, 249, 249, 249, 249, 250, 250, 250, 250, 250,
    251, 251, 251, 251, 251, 252, 252, 252, 252, 252, 253, 253, 253, 253, 253, 254, 254, 254, 254,
    254, 255, 255, 255, 255, 255, 255, 255, 255};

/* A far zero point is a sign, a run of ones that counts octaves, a zero, and then as much of a
 * fraction as there is room for: the farther it lies, the less its precision matters. */
lmul_zero_point lmul_q4_zero_point(bool far, uint8_t byte) {
    enum { SIGN = 0x80, LEADING = 0x40 };
    if (!far) {
        return (lmul_zero_point){0, (byte ^ SIGN) - SIGN};
    }
    int shift = 1;
    int rest = byte % SIGN;
    for (; rest >= LEADING; shift++) {
        rest = 2 * (rest - LEADING);
    }
    return (lmul_zero_point){shift, byte >= SIGN ? -(LEADING + rest) : LEADING + rest};
}

void lmul_q4_codes(const uint8_t *header, const int8_t *codebook,
                   uint8_t codes[LMUL_CODEBOOK_ENTRIES]) {
    bool blank = header[0] == 0 || header[0] == LMUL_NAN_SCALE;
    bool negative = header[1] & LMUL_Q4_NEGATIVE;
    int gain = header[1] & LMUL_Q4_GAIN;
    lmul_zero_point zero = lmul_q4_zero_point(header[1] & LMUL_Q4_FAR, header[2]);
    for (int i = 0; i < LMUL_CODEBOOK_ENTRIES; i++) {
        int difference = lmul_q4_difference(zero, codebook[i]);
        int level = LMUL_Q4_TOP - (lmul_q4_logarithms[abs(difference)] + gain) / 2;
        level = level < 1 ? 1 : level;
        level = level < LMUL_LOG8_SIGN ? level : LMUL_LOG8_SIGN - 1;
        int sign = (difference < 0) != negative ? LMUL_LOG8_SIGN : 0;
        codes[i] = blank || difference == 0 ? 0 : (uint8_t)(sign | level);
    }
}

void lmul_q4_decode(const uint8_t *block, const int8_t *codebook, uint8_t codes[LMUL_BLOCK]) {
    uint8_t table[LMUL_CODEBOOK_ENTRIES];
    lmul_q4_codes(block, codebook, table);
    for (size_t i = 0; i < LMUL_BLOCK; i += 2) {
        uint8_t pair = block[LMUL_Q4_HEADER_BYTES + i / 2];
        codes[i] = table[pair % LMUL_CODEBOOK_ENTRIES];
        codes[i + 1] = table[pair / LMUL_CODEBOOK_ENTRIES];
    }
}
