/* SPDX-License-Identifier: Apache-2.0 */
#include "ggml_types.h"

#include <math.h>

#include "q4_fit.h"

enum { HALF = LMUL_BLOCK / 2, NIBBLE = 15, SIX_BITS = 63 };

/* 32 weights. Each is its half's scale times its index's number, plus the offset. */
typedef struct part {
    uint8_t indices[LMUL_BLOCK];
    float scales[2], offset;
} part;

/* Reads part number `index` of one of ggml's blocks. */
typedef void part_reader(const uint8_t *block, size_t index, part *out);

typedef struct type_row {
    lmul_ggml_type type;
    part_reader *read;
    /* An index's number is (its codebook entry, or else itself, + shift) / divisor. */
    int shift, divisor;
} type_row;

/* A little-endian fp16. */
static float half_at(const uint8_t *bytes) {
    enum { POINT = 10, ONE = 1 << POINT, SPECIAL = 31 };
    int field = bytes[1] >> 2 & SPECIAL;
    int fraction = (bytes[0] | bytes[1] << 8) % ONE;
    float size = field == 0 ? (float)fraction : (float)(ONE + fraction) * (float)(1 << (field - 1));
    size = field != SPECIAL ? size * 0x1p-24F : fraction == 0 ? INFINITY : NAN;
    return bytes[1] >> 7 ? -size : size;
}

static void set_scale(part *out, float scale) {
    out->scales[0] = out->scales[1] = scale;
}

/* The low nibbles of 16 bytes, and then their high ones. */
static void read_nibbles(const uint8_t *restrict bytes, part *out) {
    for (size_t i = 0; i < HALF; i++) {
        out->indices[i] = bytes[i] & NIBBLE;
        out->indices[HALF + i] = bytes[i] >> 4;
    }
}

/* Puts `width` bits of each of 32 bytes, from bit `first` on, at bit `place` of its index. */
static void add_plane(const uint8_t *restrict bytes, size_t first, int width, int place,
                      part *out) {
    for (size_t i = 0; i < LMUL_BLOCK; i++) {
        out->indices[i] |= (uint8_t)((bytes[i] >> first & ((1 << width) - 1)) << place);
    }
}

static void add_fifth_bits(const uint8_t *bytes, part *out) {
    for (size_t byte = 0; byte < LMUL_BLOCK / 8; byte++) {
        unsigned bits = (unsigned)bytes[byte] << 4;
        for (size_t i = 0; i < 8; i++, bits >>= 1) {
            out->indices[8 * byte + i] |= bits & 16;
        }
    }
}

static void read_q4_0(const uint8_t *block, size_t index, part *out) {
    (void)index;
    set_scale(out, half_at(block));
    read_nibbles(block + 2, out);
}

static void read_q4_1(const uint8_t *block, size_t index, part *out) {
    (void)index;
    set_scale(out, half_at(block));
    out->offset = half_at(block + 2);
    read_nibbles(block + 4, out);
}

static void read_q5_0(const uint8_t *block, size_t index, part *out) {
    read_q4_0(block, index, out);
    read_nibbles(block + 6, out);
    add_fifth_bits(block + 2, out);
}

static void read_q5_1(const uint8_t *block, size_t index, part *out) {
    read_q4_1(block, index, out);
    read_nibbles(block + 8, out);
    add_fifth_bits(block + 4, out);
}

static void read_q8_0(const uint8_t *block, size_t index, part *out) {
    (void)index;
    set_scale(out, half_at(block));
    for (size_t i = 0; i < LMUL_BLOCK; i++) {
        out->indices[i] = block[2 + i] ^ 0x80;
    }
}

/* The numbers are twice e2m1's values, so the scale is half of E8M0's. */
static void read_mxfp4(const uint8_t *block, size_t index, part *out) {
    (void)index;
    set_scale(out, lmul_number_to_float(lmul_number_make(false, 1, block[0] - 128)));
    read_nibbles(block + 1, out);
}

/* Two fp16 factors, and then 12 bytes that hold a 6-bit scale and minimum for each of 8 parts. */
static void read_k_scales(const uint8_t *block, size_t index, part *out) {
    const uint8_t *at = block + 4 + index % 4;
    int scale = index < 4 ? at[0] & SIX_BITS : (at[8] & NIBBLE) | (at[0] >> 6) << 4;
    int minimum = index < 4 ? at[4] & SIX_BITS : at[8] >> 4 | (at[4] >> 6) << 4;
    set_scale(out, half_at(block) * (float)scale);
    out->offset = -(half_at(block + 2) * (float)minimum);
}

static void read_q4_k(const uint8_t *block, size_t index, part *out) {
    read_k_scales(block, index, out);
    add_plane(block + 16 + index / 2 * LMUL_BLOCK, index % 2 * 4, 4, 0, out);
}

static void read_q5_k(const uint8_t *block, size_t index, part *out) {
    read_k_scales(block, index, out);
    add_plane(block + 16, index, 1, 4, out);
    add_plane(block + 48 + index / 2 * LMUL_BLOCK, index % 2 * 4, 4, 0, out);
}

/* 128 bytes of low nibbles, 64 of high pairs of bits, 16 signed scales, and an fp16 factor. */
static void read_q6_k(const uint8_t *block, size_t index, part *out) {
    add_plane(block + (index / 4 * 2 + index % 2) * LMUL_BLOCK, index % 4 / 2 * 4, 4, 0, out);
    add_plane(block + 128 + index / 4 * LMUL_BLOCK, index % 4 * 2, 2, 4, out);
    for (size_t half = 0; half < 2; half++) {
        int scale = (block[192 + 2 * index + half] ^ 0x80) - 0x80;
        out->scales[half] = half_at(block + 208) * (float)scale;
    }
}

/* An fp16 factor, the high pairs of bits of 8 scales, their low nibbles, and the indices. */
static void read_iq4_xs(const uint8_t *block, size_t index, part *out) {
    int high = block[2 + index / 4] >> index % 4 * 2 & 3;
    int low = block[4 + index / 2] >> index % 2 * 4 & NIBBLE;
    set_scale(out, half_at(block) * (float)((high << 4 | low) - 32));
    read_nibbles(block + 8 + index * HALF, out);
}

/* Each codebook nearly fills a byte, so that its logarithms and the zero point are fine enough. */
/* clang-format off */
#define SIGNED_STEPS {-128, -112, -96, -80, -64, -48, -32, -16, 0, 16, 32, 48, 64, 80, 96, 112}
#define CENTRED_STEPS {-120, -104, -88, -72, -56, -40, -24, -8, 8, 24, 40, 56, 72, 88, 104, 120}
#define UNEVEN {-127, -104, -83, -65, -49, -35, -22, -10, 1, 13, 25, 38, 53, 69, 89, 113}
#define E2M1 {0, 10, 20, 30, 40, 60, 80, 120, 0, -10, -20, -30, -40, -60, -80, -120}
/* clang-format on */

static const type_row types[] = {
    {{"Q4_0", 32, 18, LMUL_BLOCKS_Q4, SIGNED_STEPS}, read_q4_0, 0, 16},
    {{"Q4_1", 32, 20, LMUL_BLOCKS_Q4, CENTRED_STEPS}, read_q4_1, 120, 16},
    {{"Q4_K", 256, 144, LMUL_BLOCKS_Q4, CENTRED_STEPS}, read_q4_k, 120, 16},
    {{"IQ4_NL", 32, 18, LMUL_BLOCKS_Q4, UNEVEN}, read_q4_0, 0, 1},
    {{"IQ4_XS", 256, 136, LMUL_BLOCKS_Q4, UNEVEN}, read_iq4_xs, 0, 1},
    {{"MXFP4", 32, 17, LMUL_BLOCKS_Q4, E2M1}, read_mxfp4, 0, 10},
    {{"Q5_0", 32, 22, LMUL_BLOCKS_LOG8, {0}}, read_q5_0, -16, 1},
    {{"Q5_1", 32, 24, LMUL_BLOCKS_LOG8, {0}}, read_q5_1, 0, 1},
    {{"Q5_K", 256, 176, LMUL_BLOCKS_LOG8, {0}}, read_q5_k, 0, 1},
    {{"Q6_K", 256, 210, LMUL_BLOCKS_LOG8, {0}}, read_q6_k, -32, 1},
    {{"Q8_0", 32, 34, LMUL_BLOCKS_LOG8, {0}}, read_q8_0, -128, 1},
};

const lmul_ggml_type *lmul_ggml_type_at(size_t index) {
    return index < LMUL_COUNT(types) ? &types[index].type : NULL;
}

/* ggml itself prints "q4_K". No locale has a say. */
static bool same_name(const char *name, const char *capitals) {
    for (; *capitals != '\0'; name++, capitals++) {
        if ((*name >= 'a' && *name <= 'z' ? *name - 'a' + 'A' : *name) != *capitals) {
            return false;
        }
    }
    return *name == '\0';
}

const lmul_ggml_type *lmul_ggml_type_named(const char *name) {
    for (size_t i = 0; name != NULL && i < LMUL_COUNT(types); i++) {
        if (same_name(name, types[i].type.name)) {
            return &types[i].type;
        }
    }
    return NULL;
}

static part part_at(const type_row *type, const uint8_t *row, size_t index) {
    size_t parts = type->type.block_values / LMUL_BLOCK;
    part out = {.offset = -0.0F}; /* adding it changes not even a zero's sign */
    type->read(row + index / parts * type->type.block_bytes, index % parts, &out);
    return out;
}

void lmul_ggml_block_values(const lmul_ggml_type *type, const uint8_t *row, size_t index,
                            float values[LMUL_BLOCK]) {
    const type_row *rule = (const type_row *)type;
    part from = part_at(rule, row, index);
    int numbers[LMUL_BLOCK];
    for (size_t i = 0; i < LMUL_BLOCK; i++) {
        numbers[i] = from.indices[i] + rule->shift;
    }
    for (size_t i = 0; type->kind == LMUL_BLOCKS_Q4 && i < LMUL_BLOCK; i++) {
        numbers[i] = (type->codebook[from.indices[i]] + rule->shift) / rule->divisor;
    }
    for (size_t half = 0; half < 2; half++) {
        for (size_t i = half * HALF; i < (half + 1) * HALF; i++) {
            float value = from.scales[half] * (float)numbers[i] + from.offset;
            values[i] = isnan(value) ? NAN : value;
        }
    }
}

void lmul_ggml_block_q4(const lmul_ggml_type *type, const uint8_t *row, size_t index,
                        uint8_t block[LMUL_Q4_BYTES]) {
    const type_row *rule = (const type_row *)type;
    part from = part_at(rule, row, index);
    /* Only MXFP4 can have a finite scale under which its largest number leaves fp32's range. */
    bool overflows = from.scales[0] > 0x1p124F;
    double step = overflows ? NAN : (double)from.scales[0] / rule->divisor;
    lmul_q4_fit(type->codebook, step, from.offset + step * rule->shift, from.indices, block);
}
