# SPDX-License-Identifier: Apache-2.0
"""Exact numbers, with IEEE 754's special values."""

import math
from decimal import Context, Decimal, localcontext
from fractions import Fraction

# A Fraction is finite and not zero. A float is a signed zero, an infinity or a NaN.
Value = Fraction | float

HALF = Fraction(1, 2)


def exact(x: float | int | Fraction) -> Value:
    if isinstance(x, float) and (x == 0 or not math.isfinite(x)):
        return x
    return Fraction(x) if x else 0.0


def is_nan(x: Value) -> bool:
    return isinstance(x, float) and math.isnan(x)


def is_finite(x: Value) -> bool:
    return isinstance(x, Fraction) or x == 0


def sign(x: Value) -> int:
    negative = x < 0 if isinstance(x, Fraction) else math.copysign(1, x) < 0
    return -1 if negative else 1


def with_sign(direction: int, x: Value) -> Value:
    return direction * abs(x) if isinstance(x, Fraction) else math.copysign(x, direction)


def power(exponent: int) -> Fraction:
    return Fraction(1 << exponent) if exponent >= 0 else Fraction(1, 1 << -exponent)


def scaled(x: Value, by: int) -> Value:
    """x 2^by."""
    return x * power(by) if isinstance(x, Fraction) else x


def exponent(x: Fraction) -> int:
    """The e of ±(1 + f) 2^e."""
    guess = x.numerator.bit_length() - x.denominator.bit_length()
    return guess if abs(x) >= power(guess) else guess - 1


def fraction(x: Fraction) -> Fraction:
    """The f of ±(1 + f) 2^e."""
    return abs(x) * power(-exponent(x)) - 1


def truncate(x: Fraction, step: Fraction) -> Fraction:
    return math.trunc(x / step) * step


def round_even(x: Fraction, step: Fraction) -> Fraction:
    return round(x / step) * step


def round_away(x: Fraction, step: Fraction) -> Fraction:
    return sign(x) * math.floor(abs(x) / step + HALF) * step


def cut(x: Fraction, bits: int) -> Fraction:
    return truncate(x, power(exponent(x) - bits)) if x else x


def add(a: Value, b: Value) -> Value:
    """The IEEE 754 sum, before rounding."""
    if isinstance(a, Fraction) and isinstance(b, Fraction):
        return exact(a + b)
    if isinstance(a, Fraction):
        return a if b == 0 else b
    if isinstance(b, Fraction):
        return b if a == 0 else a
    return a + b


def special_product(a: Value, b: Value) -> float:
    """The IEEE 754 product when an operand is a zero, an infinity or a NaN."""
    x, y = (float(sign(v)) if isinstance(v, Fraction) else v for v in (a, b))
    return math.copysign(x * y, sign(a) * sign(b))


# The tables round these two to 8 bits, so 40 digits stand in for the irrational numbers.
_DIGITS = 40
_LN_2 = Decimal(2).ln(Context(prec=_DIGITS))


def log2(x: Fraction) -> Fraction:
    with localcontext(prec=_DIGITS):
        return Fraction((Decimal(x.numerator) / x.denominator).ln() / _LN_2)


def exp2(x: Fraction) -> Fraction:
    with localcontext(prec=_DIGITS):
        return Fraction(2 ** (Decimal(x.numerator) / x.denominator))
