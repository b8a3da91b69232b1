# SPDX-License-Identifier: Apache-2.0
"""The section "Every bit" of docs/q4.md."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from .packed import BLOCK, NAN_SCALE, Blocks
from .values import log2

BYTES = 19


@cache
def _logarithm(m: int) -> int:
    return min(round(32 * log2(Fraction(m))), 255)


def _difference(entry: int, far: bool, z: int) -> int:
    if not far:
        return entry - (z if z < 128 else z - 256)
    bits = f"{z:08b}"
    ones, _, fraction = bits[1:].partition("0")
    distance = 64 + int(fraction.ljust(6, "0"), 2)
    moved = 0 if len(ones) == 7 else entry // (2 << len(ones))
    return moved + distance if bits[0] == "1" else moved - distance


def code(header: Sequence[int], entry: int) -> int:
    scale, negative, far, gain = header[0], header[1] // 128, header[1] // 64 % 2, header[1] % 64
    v = _difference(entry, bool(far), header[2])
    if scale in (0, NAN_SCALE) or v == 0:
        return 0
    level = min(max(144 - (_logarithm(abs(v)) + gain) // 2, 1), 127)
    return level + 128 * ((v < 0) != negative)


def decode(row: Sequence[int], codebook: Sequence[int], cols: int) -> Blocks:
    blocks = [row[k : k + BYTES] for k in range(0, len(row), BYTES)]
    codes = [
        code(block[:3], codebook[block[3 + i // 2] // 16 ** (i % 2) % 16])
        for block in blocks
        for i in range(BLOCK)
    ]
    return Blocks(codes[:cols], [block[0] for block in blocks])
