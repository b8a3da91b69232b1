# SPDX-License-Identifier: Apache-2.0
"""The section "The unit" of docs/arithmetic.md."""

import math
from collections.abc import Callable
from fractions import Fraction

from .config import Config
from .values import (
    Value,
    cut,
    exact,
    exponent,
    fraction,
    power,
    round_even,
    sign,
    special_product,
    with_sign,
)


def core(config: Config, a: int, b: int) -> int:
    form = config.input
    cleared = form.man_bits - config.kept
    left, right = (code % form.sign_bit >> cleared << cleared for code in (a, b))
    offset = int(config.offset * power(form.man_bits))
    magnitude = (left + right - (form.bias << form.man_bits) + offset) % form.sign_bit
    return ((a ^ b) & form.sign_bit) + magnitude


def add_as_logarithms(a: Fraction, b: Fraction, offset: Fraction) -> Fraction:
    """The paper product of two operands that are already cut."""
    carry, f = divmod(fraction(a) + fraction(b) + offset, 1)
    return sign(a) * sign(b) * (1 + f) * power(exponent(a) + exponent(b) + carry)


def unit(config: Config, a: int, b: int) -> int:
    return _follow_table(config, a, b, lambda x, y: add_as_logarithms(x, y, config.offset))


def exact_unit(config: Config, a: int, b: int) -> int:
    form = config.input

    def product(x: Fraction, y: Fraction) -> Fraction:
        e = max(exponent(x * y), 1 - form.bias) if config.subnormals else exponent(x * y)
        return round_even(x * y, power(e - form.man_bits))

    return _follow_table(config, a, b, product)


def _follow_table(
    config: Config, a: int, b: int, product: Callable[[Fraction, Fraction], Fraction]
) -> int:
    form = config.input
    x, y = form.decode(a), form.decode(b)
    if not config.subnormals:
        x, y = form.flush(x), form.flush(y)
    result: Value
    if isinstance(x, float) or isinstance(y, float):
        result = special_product(x, y)
    else:
        result = abs(product(cut(x, config.kept), cut(y, config.kept)))
        if result > form.largest:
            result = math.inf if form.has_infinity and not config.saturate else form.largest
        elif result < form.smallest_normal:
            result = form.cast(exact(result)) if config.subnormals else 0.0
    return form.encode(with_sign(sign(x) * sign(y), result))
