# SPDX-License-Identifier: Apache-2.0
"""The cast that every operand goes through."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._config import ConfigLike, resolve
from ._library import CCastCounts, COptions, check, library, options
from ._tensors import Array, Floats, as_matrices, batches, operand, tensor


class CastCounts(NamedTuple):
    saturated: int
    """Finite inputs that overflowed the format."""
    flushed: int
    """Non-zero inputs that a matmul reads as zero."""


def _convert(
    x: ArrayLike, format: str, rounding: str, run: COptions, dtype: type[np.generic]
) -> Array:
    struct = resolve(f"exact-fp32,input={format},rounding={rounding}")._struct
    array = operand("x", x)
    out = np.empty(array.shape, dtype)
    for source, target in batches(as_matrices(array), as_matrices(out)):
        address = target.ctypes.data
        codes, values = (address, None) if dtype is np.uint32 else (None, address)
        status = library.lmul_cast(struct, tensor(source), codes, values, None, run)
        check(status, f"cast to {format}")
    return out


def cast(
    x: ArrayLike, format: str, *, rounding: str = "nearest", threads: int = 0, isa: str = "best"
) -> Floats:
    """The values of `x` in a format such as "bf16" or "e4m3"; `rounding` may be "truncate"."""
    return _convert(x, format, rounding, options(threads, isa), np.float32)


def encode(
    x: ArrayLike, format: str, *, rounding: str = "nearest", threads: int = 0, isa: str = "best"
) -> NDArray[np.uint32]:
    """The bit patterns of `cast`."""
    return _convert(x, format, rounding, options(threads, isa), np.uint32)


def cast_counts(
    x: ArrayLike, config: ConfigLike = None, *, threads: int = 0, isa: str = "best"
) -> CastCounts:
    """How many elements of `x` lie outside the range of a configuration's input format."""
    struct, run = resolve(config)._struct, options(threads, isa)
    saturated = flushed = 0
    for (source,) in batches(as_matrices(operand("x", x))):
        counts = CCastCounts()
        check(library.lmul_cast(struct, tensor(source), None, None, counts, run), "cast")
        saturated += counts.saturated
        flushed += counts.flushed
    return CastCounts(saturated, flushed)
