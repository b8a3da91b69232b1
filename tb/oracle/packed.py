# SPDX-License-Identifier: Apache-2.0
"""The sections "dense-log8" and "Block-scaled baselines" of docs/arithmetic.md."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import product

from .config import Config
from .formats import FP32, Format
from .values import (
    HALF,
    Value,
    exact,
    exp2,
    exponent,
    fraction,
    is_finite,
    log2,
    power,
    round_away,
    round_even,
    scaled,
    sign,
    with_sign,
)

BLOCK, NAN_SCALE = 32, 255
EMAX = {"mxfp8": 8, "mxfp6": 2, "e3m4": 4}
LARGEST = {"mxfp8": Fraction(448), "mxfp6": Fraction(15, 2), "e3m4": Fraction(31)}
OFFSET = Fraction(1, 50)


@dataclass(frozen=True)
class Blocks:
    """One packed row."""

    codes: Sequence[int]
    scales: Sequence[int]


@cache
def steps(i: int) -> int:
    """The page's g."""
    return round(16 * (log2(1 + Fraction(i, 1024)) - OFFSET))


def _encode_log8(block: Sequence[Value]) -> tuple[list[int], int]:
    logs = {
        k: min(16 * (exponent(x) + 127) + steps(math.floor(1024 * fraction(x))), 16 * 254 + 15)
        for k, x in enumerate(block)
        if isinstance(x, Fraction) and abs(x) >= power(-126)
    }
    scale = max(logs.values(), default=0) // 16
    codes = [0] * len(block)
    for k, r in logs.items():
        if (depth := 16 * (scale + 1) - r) <= 144:
            codes[k] = min(depth, 127) + 128 * (block[k] < 0)
    return codes, scale


def _is_integer(config: Config) -> bool:
    return config.input.exp_bits == 0


@cache
def _magnitudes(form: Format) -> list[Fraction]:
    """Of a float's codes, in order. In a block every code is a number."""
    pairs = product(range(2**form.exp_bits), range(2**form.man_bits))
    return [((e > 0) + m * power(-form.man_bits)) * power(max(e, 1) - form.bias) for e, m in pairs]


def _encode_baseline(
    config: Config, block: Sequence[Value], weights: bool
) -> tuple[list[int], int]:
    form = config.input
    sizes = [min(abs(Fraction(x)), FP32.largest) for x in block]

    def rounded(size: Fraction) -> Fraction:
        e = 1 if _is_integer(config) else max(exponent(size or power(-99)), 1 - form.bias)
        return round_even(size, power(e - form.man_bits))

    largest = LARGEST.get(config.packing, 2 - power(1 - form.man_bits))
    if weights and config.packing == "mxfp8":
        largest = Fraction(480)
    scale = -127
    if top := max(sizes):
        wanted = exponent(top) - EMAX.get(config.packing, 0)
        wanted += config.scale_rule == "fit" and rounded(top * power(-wanted)) > largest
        scale = min(max(wanted, -127), 127)

    def code(size: Fraction, direction: int) -> int:
        size = min(rounded(size * power(-scale)), largest)
        if _is_integer(config):
            return int(direction * size * power(form.man_bits - 1)) % (2 * form.sign_bit)
        magnitude = _magnitudes(form).index(size)
        if size * power(scale) > FP32.largest and not weights:
            magnitude -= 1
        return magnitude + form.sign_bit * (direction < 0)

    return list(map(code, sizes, map(sign, block))), scale + 127


def encode(config: Config, block: Sequence[Value], weights: bool = False) -> tuple[list[int], int]:
    """The codes and the scale byte of one block, or of a group of attention's `weights`."""
    if not all(map(is_finite, block)):
        return [0] * len(block), NAN_SCALE
    if config.packing == "log8":
        return _encode_log8(block)
    return _encode_baseline(config, block, weights)


def pack(config: Config, row: Sequence[float]) -> Blocks:
    values = [exact(x) for x in row]
    blocks = [encode(config, values[k : k + BLOCK]) for k in range(0, len(row), BLOCK)]
    return Blocks([code for codes, _ in blocks for code in codes], [x for _, x in blocks])


def _integer(config: Config, code: int) -> int:
    return code - 2 * (code & config.input.sign_bit)


@cache
def element(config: Config, code: int) -> Value:
    """What a code stands for when the scale byte is 127."""
    if config.packing == "log8":
        depth, direction = code % 128, -1 if code >= 128 else 1
        if depth == 0:
            return direction * 0.0
        log = 1 - Fraction(depth, 16)
        return direction * (exp2(log + OFFSET) if depth % 16 else power(int(log)))
    if _is_integer(config):
        return exact(_integer(config, code) * power(1 - config.input.man_bits))
    negative, magnitude = divmod(code, config.input.sign_bit)
    return with_sign(-1 if negative else 1, exact(_magnitudes(config.input)[magnitude]))


def values(config: Config, row: Blocks) -> list[Value]:
    scales = [row.scales[k // BLOCK] for k in range(len(row.codes))]
    return [
        math.nan if x == NAN_SCALE else FP32.cast(scaled(element(config, code), x - 127))
        for code, x in zip(row.codes, scales, strict=True)
    ]


def _log8_lane(a: int, b: int, unit: Fraction) -> int:
    if a % 128 == 0 or b % 128 == 0:
        return 0
    octaves, g = divmod(a % 128 + b % 128, 16)
    size = Fraction(64 - 2 * g - (4 <= g <= 11), 64) * power(2 - octaves)
    return math.ceil(size / unit - HALF) * (-1 if (a >= 128) != (b >= 128) else 1)


def _cut_float_product(config: Config, a: Fraction, b: Fraction) -> Fraction:
    columns, mean = {"mxfp8": (2, 0), "e3m4": (3, 4)}[config.packing]
    x, y = (int((1 + fraction(v)) * 2**config.input.man_bits) for v in (a, b))
    pairs = product(range(5), repeat=2)
    kept = sum((x & 1 << i) * (y & 1 << j) for i, j in pairs if i + j >= columns)
    return a * b * Fraction(kept + mean, x * y)


@cache
def _digits(b: int) -> tuple[int, ...]:
    choices = product(*[range(-1, 3)] * 3, range(-2, 3))
    return next(d for d in choices if sum(digit * 4**p for p, digit in enumerate(d)) == b)


def _cut_rows(a: int, b: int, c: int) -> int:
    return sum((d * a - (d < 0)) * 4**p // 2**c for p, d in enumerate(_digits(b)))


@cache
def _mean_loss(b: int, c: int) -> Fraction:
    return sum(Fraction(a * b, 2**c) - _cut_rows(a, b, c) for a in range(-128, 128)) / Fraction(256)


def _lane(config: Config, a: int, b: int, unit: Fraction) -> int:
    if config.packing == "log8":
        return _log8_lane(a, b, unit)
    x, y = element(config, a), element(config, b)
    if isinstance(x, float) or isinstance(y, float):
        return 0
    whole = _cut_float_product(config, x, y) if config.product == "cut" else x * y
    return int(round_away(whole, unit) / unit)


def group_sum(
    config: Config, a: Sequence[int], b: Sequence[int], exponents: int
) -> tuple[int, int]:
    """The fused sum's S and x, where `exponents` is A + B."""
    u = 2 * EMAX.get(config.packing, 0) + 2 - config.lane_bits
    if config.product == "cut" and _is_integer(config):
        c = 14 - config.lane_bits
        pairs = [(_integer(config, x), _integer(config, y)) for x, y in zip(a, b, strict=True)]
        loss = sum(_mean_loss(y, c) for _, y in pairs)
        lanes = sum(_cut_rows(x, y, c) for x, y in pairs) + math.floor(loss + HALF)
    else:
        lanes = sum(_lane(config, x, y, power(u)) for x, y in zip(a, b, strict=True))
    return lanes << config.guard_bits, exponents + u - config.guard_bits
