/* SPDX-License-Identifier: Apache-2.0
 *
 * The kernels of ../coded.h. One block of each of LANES columns becomes eight vectors of codes,
 * with a word of four codes for each column, and these serve every row of A before the next is
 * read. The file that includes this supplies the lanes, as quad_lanes.h does.
 */
#ifndef LMUL_VECTOR_CODED_H
#define LMUL_VECTOR_CODED_H

#include "bytes.h"
#include "fused.h"

enum { QUAD = 16, CACHE_LINE = 64, SCALE_AND_ZERO_POINT = 0xff00ff | LMUL_Q4_FAR << 8 };

/* q4's nibbles come apart into a block's even values and its odd ones. */
static void prepare_left(const uint32_t *codes, const uint32_t *scales, size_t count, bool for_q4,
                         lmul_left to, size_t stride) {
    for (size_t block = 0; block < count; block++, codes += LMUL_BLOCK) {
        uint8_t bytes[LMUL_BLOCK];
        uint8_t levels[LMUL_BLOCK];
        uint8_t signs[LMUL_BLOCK];
        for (size_t i = 0; i < LMUL_BLOCK; i++) {
            bytes[i] = (uint8_t)codes[i];
        }
        if (for_q4) {
            static const uint8_t apart[] = {0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15};
            vb first = pick(repeat_quad(bytes), repeat_quad(apart));
            vb second = pick(repeat_quad(bytes + QUAD), repeat_quad(apart));
            UNROLLED for (size_t odd = 0; odd < 2; odd++) {
                memcpy(bytes + odd * QUAD, (const char *)&first + odd * QUAD / 2, QUAD / 2);
                memcpy(bytes + odd * QUAD + QUAD / 2, (const char *)&second + odd * QUAD / 2,
                       QUAD / 2);
            }
        }
        for (size_t i = 0; i < LMUL_BLOCK; i++) {
            uint8_t level = bytes[i] % LMUL_LOG8_SIGN;
            levels[i] = level == 0 ? UINT8_MAX : (uint8_t)(level + LEFT_BIAS);
            signs[i] = bytes[i] >= LMUL_LOG8_SIGN ? LEFT_NEGATIVE : LEFT_POSITIVE;
        }
        memcpy(to.blocks[block * stride].levels, levels, sizeof levels);
        memcpy(to.blocks[block * stride].signs, signs, sizeof signs);
        to.scales[block * stride] = scales[block] + STRIP_SCALE_BIAS - LMUL_SCALE_BIAS;
    }
}

/* Byte `byte` of the header of column 4 i + `column`, all over quad i. */
INLINE vb header_byte(vu headers, int column, int byte) {
    return pick((vb)headers, splat_byte((uint8_t)(4 * column + byte)));
}

/* Blocks of zeros and far zero points are rare, and left to the plain decoder. */
NOINLINE void mend_tables(const uint32_t *headers, const int8_t *codebook, vb *tables) {
    for (size_t col = 0; col < LANES; col++) {
        const uint8_t *header = (const uint8_t *)&headers[col];
        if (header[0] == 0 || header[1] & LMUL_Q4_FAR) {
            lmul_q4_codes(header, codebook, (uint8_t *)&tables[col % 4] + col / 4 * QUAD);
        }
    }
}

/* Any header: a table of 16 codes for each column, in which its indices then look. */
INLINE void decode_q4(const lmul_columns *b, size_t offset, const uint32_t *headers, vb *codes) {
    enum { BELOW_LEVELS = UINT8_MAX - LMUL_Q4_TOP };
    const vb top_bit = splat_byte(0x80);
    vb entries = repeat_quad(b->codebook) ^ top_bit;
    vu header = load(headers);
    vu inverted_gains = ~(header & (vu)splat_byte(LMUL_Q4_GAIN));
    vu flipped = header ^ (vu)top_bit;
    vb tables[4];
    UNROLLED for (int i = 0; i < 4; i++) {
        vb zero_point = header_byte(flipped, i, 2);
        vb shortfall = subtract_saturating(zero_point, entries);
        vb magnitude = subtract_saturating(entries, zero_point) | shortfall;
        vb levels = average(~logarithms_of(magnitude), header_byte(inverted_gains, i, 1));
        /* Saturation holds a level within 1 to 127, under a sign bit that is set. */
        levels = subtract_saturating(levels, splat_byte(BELOW_LEVELS + 1));
        levels = add_saturating(levels, splat_byte(LMUL_LOG8_SIGN + 1));
        vb positive = add_saturating(shortfall, splat_byte(INT8_MAX)) ^ header_byte(flipped, i, 1);
        tables[i] = (levels ^ (positive & top_bit)) & (vb)(magnitude != 0);
    }
    if (__builtin_expect(any(((header & UINT8_MAX) == 0) | ((header & LMUL_Q4_FAR << 8) != 0)),
                         0)) {
        vb mended[] = {tables[0], tables[1], tables[2], tables[3]};
        mend_tables(headers, b->codebook, mended);
        UNROLLED for (int i = 0; i < 4; i++) {
            tables[i] = mended[i];
        }
    }
    UNROLLED for (int i = 0; i < 4; i++) {
        vb pairs = load_quads(b->codes + i, offset + LMUL_Q4_HEADER_BYTES);
        codes[i] = pick(tables[i], pairs & splat_byte(15));
        codes[4 + i] = pick(tables[i], high_nibbles(pairs));
    }
}

/* Whether, with a zero point of 0, every level lies within 1 to 127 by itself. */
INLINE bool needs_no_limits(const int8_t *codebook) {
    vsb entries = (vsb)repeat_quad(codebook);
    return !any((vi)((entries > -3) & (entries < 3) & (entries != 0)) != 0);
}

/* The quick way, for such a codebook: the indices are turned, and all look in the same table. */
INLINE void decode_centred(const lmul_columns *b, size_t offset, vu header,
                           const centred_tables *tables, vb *levels, vb *signs) {
    static const uint8_t second_bytes[] = {1, 1, 1, 1, 5, 5, 5, 5, 9, 9, 9, 9, 13, 13, 13, 13};
    vb flags = pick((vb)header, repeat_quad(second_bytes));
    vb pairs[4];
    UNROLLED for (int i = 0; i < 4; i++) {
        pairs[i] = load_quads(b->codes + i, offset + LMUL_Q4_HEADER_BYTES);
    }
    transpose_quads(pairs);
    UNROLLED for (int i = 0; i < LMUL_QUADS; i++) {
        vb indices = i < 4 ? pairs[i % 4] & splat_byte(15) : high_nibbles(pairs[i % 4]);
        look_up_centred(tables, flags, indices, &levels[i], &signs[i]);
    }
}

INLINE void decode_any(const lmul_columns *b, size_t offset, const uint32_t *headers, bool q4,
                       vb *levels, vb *signs) {
    vb codes[LMUL_QUADS];
    if (q4) {
        decode_q4(b, offset, headers, codes);
    } else {
        UNROLLED for (size_t i = 0; i < LMUL_QUADS; i++) {
            codes[i] = load_quads(b->codes + i % 4, offset + i / 4 * QUAD);
        }
    }
    transpose_quads(codes);
    transpose_quads(codes + 4);
    UNROLLED for (int i = 0; i < LMUL_QUADS; i++) {
        levels[i] = right_levels(codes[i]);
        signs[i] = right_signs(codes[i]);
    }
}

/* A word for each column, whose lowest byte is its scale: in q4, the whole header. Plain loads
 * and stores cost less than what a compiler would make of this without `volatile`. */
INLINE void read_headers(const lmul_columns *b, size_t block, bool q4, uint32_t *headers) {
    size_t offset = block * b->scale_step;
    UNROLLED for (size_t col = 0; col < LANES; col++) {
        uint32_t word = 0;
        memcpy(&word, ((const uint8_t *const volatile *)b->scales)[col] + offset,
               q4 ? sizeof word : 1);
        *(volatile uint32_t *)&headers[col] = word;
    }
}

INLINE void add_block(lmul_left a, const vb *levels, const vb *signs, vu scales, int guard_bits,
                      uint32_t *state) {
    const vf anchor = anchor_of(guard_bits);
    const int bits = 1 + 5 + LMUL_CODED_LANE_BITS + guard_bits;
    vu largest = {0};
    for (size_t row = 0; row < a.rows; row++) {
        uint32_t *sums = state + 2 * row * LANES;
        vf sum = (vf)sum_block(a.blocks + row, levels, signs, (vi)anchor) - anchor;
        vf total = add_group(sums, sums + LANES, sum, scales + broadcast(a.scales + row));
        largest = max_u(largest, (vu)total & F32_MAGNITUDE);
    }
    if (__builtin_expect(any(~below(largest, lmul_power_pattern(bits - 1))), 0)) {
        for (uint32_t *sums = state; sums != state + 2 * a.rows * LANES; sums += 2 * LANES) {
            vi total =
                halve_overflow(__builtin_convertvector((vf)load(sums), vi), bits, sums + LANES);
            store(sums, (vu) __builtin_convertvector(total, vf));
        }
    }
}

INLINE void multiply_blocks(int guard_bits, lmul_left a, const lmul_columns *b, size_t count,
                            uint32_t *restrict state, bool q4) {
    const size_t step = q4 ? LMUL_Q4_BYTES : b->code_step;
    const size_t step_bytes = (size_t)LANES * (q4 ? LMUL_Q4_BYTES : LMUL_LOG8_BYTES);
    const centred_tables tables = centred_tables_of(q4 ? repeat_quad(b->codebook) : (vb){0});
    const bool may_be_quick = q4 && needs_no_limits(b->codebook);
    /* Headers are read a block ahead, as a vector cannot load words that were only just stored. */
    _Alignas(CACHE_LINE) uint32_t headers[2][LANES];
    read_headers(b, 0, q4, headers[0]);
    vu largest_scales = load(state);
    for (size_t block = 0; block < count; block++, a.blocks += a.rows, a.scales += a.rows) {
        read_headers(b, lmul_min_size(block + 1, count - 1), q4, headers[(block + 1) % 2]);
        UNROLLED for (size_t byte = 0; byte < step_bytes; byte += CACHE_LINE) {
            /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
            __builtin_prefetch((const void *)(b->ahead + block * step * LANES + byte), 0, 2);
        }
        vu header = load(headers[block % 2]);
        vu scales = header & UINT8_MAX;
        vb levels[LMUL_QUADS];
        vb signs[LMUL_QUADS];
        if (may_be_quick && !any((header & SCALE_AND_ZERO_POINT) - 1 >= UINT8_MAX)) {
            decode_centred(b, block * step, header, &tables, levels, signs);
        } else {
            decode_any(b, block * step, headers[block % 2], q4, levels, signs);
        }
        largest_scales = max_u(largest_scales, scales);
        add_block(a, levels, signs, scales + (PANEL_SCALE_BIAS - LMUL_SCALE_BIAS), guard_bits,
                  state + LANES);
    }
    store(state, largest_scales);
}

/* With a single row, the compiler keeps more in registers. */
NOINLINE void multiply_one_row(int guard_bits, lmul_left a, const lmul_columns *b, size_t count,
                               uint32_t *state) {
    a.rows = 1;
    if (b->codebook != NULL) {
        multiply_blocks(guard_bits, a, b, count, state, true);
    } else {
        multiply_blocks(guard_bits, a, b, count, state, false);
    }
}

static void multiply_coded(const lmul_config *config, lmul_left a, const lmul_columns *b,
                           size_t count, uint32_t *state) {
    if (a.rows == 1) {
        multiply_one_row(config->guard_bits, a, b, count, state);
    } else {
        multiply_blocks(config->guard_bits, a, b, count, state, b->codebook != NULL);
    }
}

static void finish_coded(const lmul_config *config, const uint32_t *state, size_t row, size_t cols,
                         int result_exp, float *out) {
    const uint32_t *sums = state + (1 + 2 * row) * LANES;
    int bias = result_exp + 2 - LMUL_CODED_LANE_BITS - config->guard_bits - STRIP_SCALE_BIAS -
               PANEL_SCALE_BIAS;
    vu result = (vu)scale_integer((vf)load(sums), (vi)load(sums + LANES) + bias);
    store_some(out, choose(load(state) == LMUL_NAN_SCALE, splat(F32_NAN), result), cols);
}

static const lmul_coded_kernels coded_kernels = {LANES, prepare_left, multiply_coded, finish_coded};

#endif
