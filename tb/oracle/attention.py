# SPDX-License-Identifier: Apache-2.0
"""The section "Arithmetic" of docs/attention.md, for one head."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, reduce

from . import values
from .config import Config
from .formats import FP32
from .matmul import Row, accumulate, dot, fused_sum, operands, result, sequential_sum
from .packed import BLOCK, NAN_SCALE, Blocks, encode, group_sum
from .values import (
    HALF,
    Value,
    add,
    exp2,
    exponent,
    fraction,
    is_finite,
    log2,
    power,
    scaled,
    sign,
    truncate,
)

LOG2_E = Fraction(774541002, 2**29)
Matrix = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Job:
    q: Matrix
    k: Matrix
    v: Matrix
    causal: bool = False
    scale: float | None = None
    window: int | None = None
    padding: Sequence[bool] | None = None
    mask: Sequence[Sequence[bool]] | None = None
    bias: Matrix | None = None
    softcap: float | None = None
    result_exp: int = 0

    def sees(self, i: int, j: int) -> bool:
        p = i + len(self.k) - len(self.q)
        return not (
            (self.causal and j > p)
            or (self.window and abs(p - j) >= self.window)
            or (self.padding is not None and self.padding[j])
            or (self.mask is not None and not self.mask[i][j])
            or (self.bias is not None and self.bias[i][j] == -math.inf)
        )


@dataclass(frozen=True)
class Scale:
    """sign 2^n (1 + the sum of direction 2^-s over the terms)."""

    sign: int
    n: int
    terms: tuple[tuple[int, int], ...]


def cut(x: Fraction) -> Fraction:
    return values.cut(x, 29)


def times_log2_e(x: float | Fraction) -> Fraction:
    return cut(cut(Fraction(x)) * LOG2_E)


@cache
def antilog(i: int) -> int:
    return round(256 * exp2(Fraction(i, 256))) - 256


@cache
def log(i: int) -> int:
    return min(255, round(256 * log2(1 + (i + HALF) / 256 - power(-24))))


def split_scale(scale: float | None, d: int) -> Scale:
    c = times_log2_e(math.isqrt(2**62 // d) * power(-31) if scale is None else scale)
    if abs(c) < power(-256):
        return Scale(1, -256, ())
    left, taken = abs(c), list[tuple[int, int]]()
    while left and len(taken) < 4:
        e = exponent(left) + (fraction(left) >= HALF)
        taken.append((sign(left), e))
        left -= sign(left) * power(e)
    n = taken[0][1]
    if n > 127:
        raise ValueError("the scale is too large")
    return Scale(sign(c), n, tuple((way, n - e) for way, e in taken[1:] if n - e <= 15))


def logit_bits(config: Config) -> tuple[int, int]:
    """The fraction bits of m and of z."""
    return (15, 4) if config.packing in ("log8", "mxfp8") else (29, 8)


def apply_scale(score: Value, scale: Scale, point: int) -> Fraction:
    if isinstance(score, float):
        return Fraction(0)
    e = exponent(score)
    m = int(abs(score) * power(point - e))
    total = m + sum(way * (m >> s) for way, s in scale.terms)
    return sign(score) * scale.sign * cut(total * power(e + scale.n - point))


def soft_cap(y: Fraction, softcap: float) -> Fraction:
    h = times_log2_e(softcap)
    t, halvings = cut(y / h), 0
    if abs(t) >= 16:
        return sign(t) * h
    while abs(t) >= power(-10):
        t, halvings = t / 2, halvings + 1
    for _ in range(halvings):
        t = cut(2 * t / cut(1 + cut(t * t)))
    return cut(h * t)


def logit(y: Fraction, point: int, bits: int) -> Fraction:
    linear = point - bits
    if abs(y) >= power(linear + 1):
        y = sign(y) * (exponent(y) - linear + 1 + fraction(y)) * power(linear)
    return truncate(y, power(-bits))


def weigh(config: Config, z: Fraction, maximum: int) -> tuple[Value, int]:
    """A key's weight as an operand, and what the key adds to L."""
    depth, i = maximum - math.floor(z), int(256 * (z - math.floor(z)))
    if depth > 126:
        return 0.0, 0
    if config.packing == "mxfp8":
        f = a = 32 * (round(8 * exp2(Fraction(i, 256))) - 8)
    elif config.packing:
        f = a = antilog(i)
    elif config.product == "corrected":
        f = _top_bits(i, config.log_bits)
        a = antilog(f)
    else:
        f = a = _top_bits(antilog(i), config.kept)
    return (1 + Fraction(f, 256)) * power(-depth), ((256 + a) << 20) >> depth


def _top_bits(byte: int, bits: int) -> int:
    return byte - byte % (1 << max(8 - bits, 0))


def packed_partial_sums(
    config: Config, weights: Sequence[Value], rows: Sequence[Blocks]
) -> list[Value]:
    if config.packing == "mxint8":
        config = replace(config, product="exact", lane_bits=14)
    sums: list[Value] = []
    for j in range(len(rows[0].codes)):
        scales, groups = [row.scales[j // BLOCK] for row in rows], []
        for start in range(0, len(rows), config.dot):
            keys = slice(start, start + config.dot)
            own = [scaled(w, x - 127) for w, x in zip(weights[keys], scales[keys], strict=True)]
            # Encoding them at an exponent of 0 gives their scale its unlimited range.
            top = max((exponent(w) for w in own if isinstance(w, Fraction)), default=0)
            codes, scale = encode(config, [scaled(w, -top) for w in own], weights=True)
            column = [row.codes[j] for row in rows[keys]]
            groups.append(group_sum(config, codes, column, top + scale - 127))
        sums.append(math.nan if NAN_SCALE in scales else result(accumulate(config, groups)))
    return sums


def partial_sums(config: Config, weights: Sequence[Value], keys: Sequence[Row]) -> list[Value]:
    """P in each dimension. Keys that are not seen are already +0 in both arguments."""
    rows = [row for row in keys if not isinstance(row, Blocks)]
    if not rows:
        return packed_partial_sums(config, weights, [x for x in keys if isinstance(x, Blocks)])
    if config.sum == "fused":
        scales = [
            max((exponent(x) for x in row if isinstance(x, Fraction)), default=None) for row in rows
        ]
        weights = [0.0 if v is None else scaled(w, v) for w, v in zip(weights, scales, strict=True)]
        rows = [[scaled(x, -(v or 0)) for x in row] for row, v in zip(rows, scales, strict=True)]
    sums = []
    for column in zip(*rows, strict=True):
        pairs = list(zip(weights, column, strict=True))
        if special := [x for x in column if not is_finite(x)]:
            sums.append(reduce(add, special))
        elif config.sum == "fused":
            sums.append(result(fused_sum(config, pairs, right_exponent=0)))
        else:
            sums.append(result(sequential_sum(config, pairs)))
    return sums


def normalise(config: Config, o: Value, total: int, result_exp: int) -> Value:
    def lg(x: Fraction) -> int:
        return 256 * exponent(x) + log(math.floor(256 * fraction(x)))

    if total == 0 or FP32.flush(o) == 0:
        return 0.0
    if isinstance(o, float):
        return result(o)
    q = lg(o) - lg(total * power(-28))
    if config.product == "corrected":
        q -= 5 if config.packing else 7
    return result(sign(o) * (1 + Fraction(antilog(q % 256), 256)) * power(q // 256), result_exp)


def mix_values(
    config: Config, logits: dict[int, Fraction], v: Sequence[Row], d: int
) -> tuple[list[Value], int]:
    """O and L of one query, from the logits of the keys that it sees."""
    sums: list[Value] = [0.0] * d
    [zeros] = operands(config, [[0.0] * d])
    total, maximum = 0, None
    for start in range(0, len(v), config.key_block):
        block = range(start, start + config.key_block)
        floors = [math.floor(logits[j]) for j in block if j in logits]
        if not floors:
            continue
        rise = 0 if maximum is None else max(max(floors) - maximum, 0)
        maximum = max(floors) if maximum is None else maximum + rise
        weighed = [weigh(config, logits[j], maximum) if j in logits else (0.0, 0) for j in block]
        total = (total >> rise) + sum(share for _, share in weighed)
        rows = [v[j] if j in logits else zeros for j in block]
        partial = partial_sums(config, [weight for weight, _ in weighed], rows)
        # A rise can reach 2^29. Past 1,000, no fp32 rounding can tell one from another.
        sums = [
            FP32.cast(add(p, scaled(FP32.flush(o), -min(rise, 1000))))
            for p, o in zip(partial, sums, strict=True)
        ]
    return sums, total


def bias_origin(config: Config, bias: Sequence[float], logits: dict[int, Fraction]) -> float:
    """What is taken off a query's bias, given its logits with nothing taken off."""
    point, bits = logit_bits(config)
    end = 2 ** (point - bits + 1)
    floors = sorted((math.floor(z) for z in logits.values()), reverse=True)
    if len(floors) < 2 or floors[0] - floors[1] > 126 or 16 - end <= floors[0] < end:
        return 0.0
    return max(bias[j] for j in logits)


def query_logits(
    config: Config, job: Job, i: int, scores: dict[int, Value], scale: Scale, origin: float = 0.0
) -> dict[int, Fraction] | None:
    """None if the query's whole output is NaN."""
    logits, (point, bits) = {}, logit_bits(config)
    for j, score in scores.items():
        if not is_finite(score) or (job.bias is not None and not math.isfinite(job.bias[i][j])):
            return None
        y = apply_scale(FP32.flush(score), scale, point)
        if job.softcap:
            y = soft_cap(y, job.softcap)
        if job.bias is not None:
            y = cut(y + times_log2_e(Fraction(job.bias[i][j]) - Fraction(origin)))
        logits[j] = logit(y, point, bits)
    return logits


def attention(config: Config, job: Job) -> list[list[Value]]:
    q, k, v = (operands(config, matrix) for matrix in (job.q, job.k, job.v))
    d = len(job.v[0])
    scale = split_scale(job.scale, len(job.q[0]))
    out: list[list[Value]] = []
    for i, query in enumerate(q):
        scores = {j: dot(config, query, key) for j, key in enumerate(k) if job.sees(i, j)}
        logits = query_logits(config, job, i, scores, scale)
        if logits and job.bias is not None and (origin := bias_origin(config, job.bias[i], logits)):
            logits = query_logits(config, job, i, scores, scale, origin)
        if logits is None:
            out.append([math.nan] * d)
            continue
        sums, total = mix_values(config, logits, v, d)
        out.append([normalise(config, o, total, job.result_exp) for o in sums])
    return out
