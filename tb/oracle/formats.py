# SPDX-License-Identifier: Apache-2.0
"""The sections "Formats" and "Casts" of docs/arithmetic.md."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from .values import Value, exact, exponent, is_nan, power, round_even, sign, truncate, with_sign

_NAMES = {
    "fp64": "e11m52",
    "fp32": "e8m23",
    "fp16": "e5m10",
    "bf16": "e8m7",
    "fp12": "e5m6",
    "fp4": "e2m1",
}


@dataclass(frozen=True)
class Format:
    exp_bits: int
    man_bits: int

    @staticmethod
    def named(name: str) -> "Format":
        exp_bits, man_bits = _NAMES.get(name, name).removeprefix("e").split("m")
        return Format(int(exp_bits), int(man_bits))

    def __str__(self) -> str:
        return f"e{self.exp_bits}m{self.man_bits}"

    @cached_property
    def has_nan(self) -> bool:
        return str(self) not in ("e3m2", "e2m3", "e2m1")

    @cached_property
    def has_infinity(self) -> bool:
        return self.has_nan and str(self) != "e4m3"

    @cached_property
    def bias(self) -> int:
        return (1 << (self.exp_bits - 1)) - 1

    @cached_property
    def sign_bit(self) -> int:
        return 1 << (self.exp_bits + self.man_bits)

    @cached_property
    def largest_code(self) -> int:
        reserved = 1 << self.man_bits if self.has_infinity else int(self.has_nan)
        return self.sign_bit - 1 - reserved

    @cached_property
    def largest(self) -> Fraction:
        return Fraction(self.decode(self.largest_code))

    @cached_property
    def smallest_normal(self) -> Fraction:
        return power(1 - self.bias)

    def decode(self, code: int) -> Value:
        direction = -1 if code & self.sign_bit else 1
        magnitude = code % self.sign_bit
        if magnitude > self.largest_code:
            infinite = self.has_infinity and magnitude == self.largest_code + 1
            return with_sign(direction, math.inf if infinite else math.nan)
        field, mantissa = divmod(magnitude, 1 << self.man_bits)
        f = mantissa * power(-self.man_bits)
        value = (1 + f) * power(field - self.bias) if field else f * self.smallest_normal
        return with_sign(direction, exact(value))

    def encode(self, x: Value) -> int:
        """The code of a value that the format holds."""
        if isinstance(x, Fraction):
            e = max(exponent(x), 1 - self.bias)
            steps = abs(x) * power(self.man_bits - e)
            if steps.denominator != 1 or abs(x) > self.largest:
                raise ValueError(f"{self} does not hold {x}")
            magnitude = ((e + self.bias - 1) << self.man_bits) + int(steps)
        elif x == 0:
            magnitude = 0
        else:
            quiet = 1 << (self.man_bits - 1) if is_nan(x) and self.has_infinity else 0
            magnitude = self.largest_code + 1 + quiet
        return magnitude + (self.sign_bit if sign(x) < 0 else 0)

    def cast(self, x: Value, rounding: str = "nearest") -> Value:
        if isinstance(x, float):
            if x != 0 and not self.has_nan:
                raise ValueError(f"{self} has neither NaN nor infinity")
            return x if x == 0 or self.has_infinity else with_sign(sign(x), math.nan)
        step = power(max(exponent(x), 1 - self.bias) - self.man_bits)
        rounded = round_even(x, step) if rounding == "nearest" else truncate(x, step)
        if abs(rounded) <= self.largest:
            return with_sign(sign(x), exact(rounded))
        infinite = rounding == "nearest" and self.has_infinity
        return with_sign(sign(x), math.inf if infinite else self.largest)

    def flush(self, x: Value) -> Value:
        """Turns a subnormal into a zero of its sign."""
        subnormal = isinstance(x, Fraction) and abs(x) < self.smallest_normal
        return with_sign(sign(x), 0.0) if subnormal else x


FP32 = Format.named("fp32")
