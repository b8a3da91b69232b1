/* SPDX-License-Identifier: Apache-2.0
 *
 * Which keys of a block a query sees, and their logits, as logit.c defines them. A logit is kept as
 * an integer octave and a fraction, since the two together overflow a lane.
 */
#ifndef LMUL_VECTOR_LOGITS_H
#define LMUL_VECTOR_LOGITS_H

#include "../float_state.h"
#include "attention.h"
#include "read.h"

enum { LOGIT_POINT = LMUL_LOGIT_POINT, FRACTION_BITS = LMUL_LOGIT_FRACTION_BITS };

INLINE vi unmasked(const lmul_attention_job *job, const lmul_query *query, size_t key,
                   size_t left) {
    const ptrdiff_t *strides = job->mask_strides;
    const uint8_t *mask =
        job->mask + ((ptrdiff_t)query->head * strides[0] + (ptrdiff_t)query->index * strides[1] +
                     (ptrdiff_t)key * strides[2]);
    if (strides[2] == 1 && left >= LANES) {
        return load_bytes(mask) != 0;
    }
    uint8_t bytes[LANES] = {0};
    for (size_t i = 0; i < LANES && i < left; i++) {
        bytes[i] = mask[(ptrdiff_t)i * strides[2]];
    }
    return load_bytes(bytes) != 0;
}

static void see_keys(const lmul_softmax_plan *softmax, const lmul_query *query,
                     const uint32_t *unpadded, size_t keys, lmul_logits *logits) {
    const lmul_attention_job *job = softmax->job;
    const size_t first = logits->first_key;
    const int32_t begin = (int32_t)query->begin - (int32_t)first;
    logits->count = 0;
    if (query->end <= first || begin >= (int32_t)keys) {
        return;
    }
    const size_t end = lmul_min_size(query->end - first, keys);
    const bool biased = job->bias.data != NULL;
    if (biased && !softmax->scalar_logits) {
        lmul_block block = {query->head, query->index, first, 1, end};
        read_vectors(&job->bias, block, logits->bias, 0);
    }
    vu count = {0};
    for (size_t i = 0; i < end; i += LANES) {
        vi key = lane_numbers() + (int32_t)i;
        vi seen = (key >= begin) & (key < (int32_t)end) & (vi)load(unpadded + i);
        if (job->mask != NULL) {
            seen &= unmasked(job, query, first + i, end - i);
        }
        if (biased && !softmax->scalar_logits) {
            seen &= load(logits->bias + i) != (F32_SIGN | F32_INFINITY);
        } else if (biased) {
            uint32_t shown[LANES] = {0};
            for (size_t lane = 0; lane < LANES && i + lane < end; lane++) {
                shown[lane] = !lmul_key_hidden(job, query->head, query->index, first + i + lane);
            }
            seen &= load(shown) != 0;
        }
        store(logits->seen + i, (vu)seen);
        count = max_u(count, (vu)(seen & (key + 1)));
    }
    logits->count = largest_lane(count);
}

/* +-significand * 2^(exponent - LOGIT_POINT), normalised unless it is zero. */
typedef struct wide_logit {
    vi negative, exponent;
    vu significand;
} wide_logit;

typedef struct scale_lanes {
    vu sign, exponent;
    vu shifts[LMUL_SCALE_TERMS];
    vi negative[LMUL_SCALE_TERMS];
    vu kept; /* the bits of a significand that lie above the configuration's point */
} scale_lanes;

INLINE scale_lanes scale_lanes_of(const lmul_softmax_plan *softmax) {
    const lmul_scale *scale = &softmax->scale;
    scale_lanes lanes;
    lanes.kept = splat(UINT32_MAX << (LOGIT_POINT - softmax->bits.point));
    lanes.sign = splat(scale->negative ? F32_SIGN : 0);
    lanes.exponent = splat((uint32_t)(scale->exponent - F32_BIAS));
    UNROLLED for (int i = 0; i < LMUL_SCALE_TERMS; i++) {
        lanes.shifts[i] = lane_shift(scale->terms[i].shift == 0 ? 31 : scale->terms[i].shift);
        lanes.negative[i] = splat_i(-(int)scale->terms[i].negative);
    }
    return lanes;
}

INLINE wide_logit scale_scores(const scale_lanes *scale, vu score) {
    vu field = (score & F32_INFINITY) >> F32_POINT;
    vu one = unless(field == 0, (score & F32_FRACTION) | F32_LEAST_NORMAL)
             << (LOGIT_POINT - F32_POINT);
    one &= scale->kept;
    vu sum = one;
    UNROLLED for (int i = 0; i < LMUL_SCALE_TERMS; i++) {
        sum += (vu)negate_where(scale->negative[i], (vi)((one >> scale->shifts[i]) & scale->kept));
    }
    /* The terms make a factor between a half and two. */
    vi high = above(sum, (2U << LOGIT_POINT) - 1);
    vi low = below(sum, 1U << LOGIT_POINT);
    return (wide_logit){(vi)(score ^ scale->sign) >> 31,
                        (vi)unless(field == 0, field + scale->exponent) - high + low,
                        choose(high, sum >> 1, sum + ((vu)low & sum))};
}

INLINE void store_logits(const lmul_logits *logits, size_t i, wide_logit logit,
                         lmul_logit_bits bits) {
    const int linear_exponent = bits.point - bits.fraction;
    vi beyond = max_i(logit.exponent - linear_exponent, splat_i(0));
    vi shift = min_i(beyond - logit.exponent + (LOGIT_POINT - bits.fraction), splat_i(31));
    vi fixed = negate_where(logit.negative, (vi)(logit.significand >> (vu)shift));
    vi octave = (fixed >> bits.fraction) + negate_where(logit.negative, beyond << linear_exponent);
    store(logits->octaves + i, (vu)octave);
    store(logits->fractions + i,
          ((vu)fixed << (FRACTION_BITS - bits.fraction)) & ((1U << FRACTION_BITS) - 1));
}

/* The cap and the bias work on doubles that round toward zero, so a cut only clears bits. */
#define CUT(x) ((vd)((vq)(x) & (UINT64_MAX << (F64_POINT - LOGIT_POINT))))
#define DOUBLE_FIELDS(x) ((vi)(__builtin_convertvector((vq)(x) >> F64_POINT, vu) & 0x7ff))
#define CHOOSE_DOUBLES(mask, yes, no)                                                              \
    ((vd)((__builtin_convertvector(mask, vq) & ((vq)(yes) ^ (vq)(no))) ^ (vq)(no)))

INLINE void cap_logits(vd *y, double cap) {
    enum { TINY_EXPONENT = -11, FLAT_EXPONENT = 4 };
    vd u = CUT(*y / cap);
    vi exponent = DOUBLE_FIELDS(u) - F64_BIAS;
    vi flat = exponent >= FLAT_EXPONENT;
    vi halvings = ~flat & max_i(exponent - TINY_EXPONENT, splat_i(0));
    vd t = u * DOUBLE_POWERS(-halvings);
    for (; any(halvings > 0); halvings -= 1) {
        t = CHOOSE_DOUBLES(halvings > 0, CUT((t + t) / CUT(1.0 + CUT(t * t))), t);
    }
    vq signed_one = ((vq)u & (1ULL << 63)) | ((uint64_t)F64_BIAS << F64_POINT);
    *y = CUT(cap * CHOOSE_DOUBLES(flat, signed_one, t));
}

NOINLINE void adjusted_logits(const lmul_softmax_plan *softmax, const lmul_query *query,
                              const lmul_logits *logits) {
    const scale_lanes scale = scale_lanes_of(softmax);
    for (size_t i = 0; i < logits->count; i += LANES) {
        wide_logit logit = scale_scores(&scale, load(logits->scores + i));
        vd y = __builtin_convertvector(negate_where(logit.negative, (vi)logit.significand), vd) *
               DOUBLE_POWERS(logit.exponent - LOGIT_POINT);
        if (softmax->capped) {
            cap_logits(&y, softmax->cap);
        }
        if (softmax->job->bias.data != NULL) {
            vu bias = load(logits->bias + i);
            vd finite = __builtin_convertvector((vf)unless(is_non_finite(bias), bias), vd);
            y += CUT(CUT(finite - query->bias_origin) * softmax->log2_e);
        }
        vi field = DOUBLE_FIELDS(y);
        vu fraction = __builtin_convertvector((vq)y >> (F64_POINT - LOGIT_POINT), vu);
        logit.negative = (vi) __builtin_convertvector((vq)y >> 32, vu) < 0;
        logit.exponent = field - F64_BIAS;
        logit.significand = (fraction & ((1U << LOGIT_POINT) - 1)) | 1U << LOGIT_POINT;
        store_logits(logits, i, logit, softmax->bits);
    }
}

/* False if the logit of a key that is seen is not finite. Those of the others mean nothing. */
static bool find_logits(const lmul_softmax_plan *softmax, const lmul_query *query,
                        lmul_logits *logits) {
    if (softmax->scalar_logits) {
        return lmul_scalar_logits(softmax, query, logits);
    }
    const bool biased = softmax->job->bias.data != NULL;
    const bool adjusted = biased || softmax->capped;
    const lmul_logits to = *logits;
    vi failed = {0};
    for (size_t i = 0; i < to.count; i += LANES) {
        vu score = load(to.scores + i);
        vi non_finite = is_non_finite(score);
        if (biased) {
            non_finite |= is_non_finite(load(to.bias + i));
        }
        failed |= non_finite & (vi)load(to.seen + i);
    }
    if (adjusted) {
        lmul_set_float_state(LMUL_FLOAT_TRUNCATE);
        adjusted_logits(softmax, query, logits);
        lmul_set_float_state(LMUL_FLOAT_NEAREST);
    } else {
        const scale_lanes scale = scale_lanes_of(softmax);
        const lmul_logit_bits bits = softmax->bits;
        for (size_t i = 0; i < to.count; i += LANES) {
            store_logits(&to, i, scale_scores(&scale, load(to.scores + i)), bits);
        }
    }
    return !any(failed);
}

#endif
