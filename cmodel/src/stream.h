/* SPDX-License-Identifier: Apache-2.0
 *
 * What the matmul and attention streams share. docs/array.md and docs/attention.md give the beats.
 */
#ifndef LMUL_STREAM_H
#define LMUL_STREAM_H

#include "packed.h"

/* The results that one output beat carries, from its lowest lane up. */
typedef struct lmul_beat_place {
    size_t first, count;
    bool tlast;
} lmul_beat_place;

typedef struct lmul_stream_methods {
    /* `tdata` and `sideband` arrive zeroed. */
    void (*pack)(const lmul_stream *stream, size_t beat, uint8_t *tdata, lmul_sideband *sideband);
    /* With several rows in an output beat, `beat` counts rows. */
    lmul_beat_place (*place)(const lmul_stream *stream, size_t beat);
    void (*release)(lmul_stream *stream);
} lmul_stream_methods;

/* The first member of each kind of stream. */
struct lmul_stream {
    const lmul_stream_methods *methods;
    lmul_stream_size size;
    lmul_config config;
    size_t rows, cols, out_rows;
    bool borrows;
    bool gives_blocks; /* an output beat is a block of codes and its scale, not fp32 results */
};

/* A cast or packed copy of a tensor. Freeing `codes` releases all of it. */
typedef struct lmul_codes {
    uint32_t *codes;
    uint8_t *scales; /* one for each block of a row; NULL without a packing */
    size_t batch, rows, cols;
    /* With no copy: the tensor, whose `data` points to what follows. So this struct must not move.
     */
    lmul_tensor borrowed;
    union {
        lmul_packed packed;
        lmul_blocks blocks;
    };
} lmul_codes;

bool lmul_codes_create(const lmul_config *config, const lmul_tensor *x, bool borrow,
                       lmul_codes *codes);
/* Zero outside the matrix. A batch of 1 answers for every batch. */
uint32_t lmul_code_at(const lmul_codes *codes, size_t batch, size_t row, size_t col);
/* The scale byte of that code's block, likewise. */
uint8_t lmul_scale_at(const lmul_codes *codes, size_t batch, size_t row, size_t col);

/* Fills in all but the beat counts, for a beat that carries `groups` groups. A group is DOT
 * codes, and with a packing then a scale byte. */
void lmul_stream_init(lmul_stream *stream, const lmul_stream_methods *methods,
                      const lmul_config *config, const lmul_geometry *geometry, size_t groups);
lmul_status lmul_check_geometry(const lmul_geometry *geometry, lmul_module module);

void lmul_put_bits(uint8_t *tdata, size_t position, uint64_t value, int count);
void lmul_put_code(const lmul_stream *stream, uint8_t *tdata, size_t group, size_t lane,
                   uint32_t code);
/* Does nothing without a packing. */
void lmul_put_scale(const lmul_stream *stream, uint8_t *tdata, size_t group, uint8_t scale);

#endif
