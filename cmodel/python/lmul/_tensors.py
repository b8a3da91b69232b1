# SPDX-License-Identifier: Apache-2.0
"""NumPy arrays of any layout as the library's batches of matrices, without copies."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._library import CTensor, Error

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float32]

# lmul_type, by the scalar type's name, so that ml_dtypes need not be installed.
_TYPES = {
    "float32": 0,
    "float64": 1,
    "float16": 2,
    "bfloat16": 3,
    "float8_e4m3fn": 4,
    "float8_e5m2": 5,
    "int64": 6,
    "longlong": 6,
    "uint64": 7,
    "ulonglong": 7,
}


def _converted(array: Array, dtype: DTypeLike) -> Array:
    """A copy in which what was broadcast is still stored once."""
    stored = array[(*(slice(None) if step else slice(1) for step in array.strides), ...)]
    return expand(stored.astype(dtype), array.shape)


def operand(name: str, value: ArrayLike) -> Array:
    """An array that the library can read. Conversions are exact, so a cast rounds only once."""
    array = np.asarray(value)
    dtype = array.dtype
    if dtype.type.__name__ not in _TYPES:
        for wider in (np.float32, np.float64):
            if np.can_cast(dtype, wider):
                return _converted(array, wider)
        raise TypeError(f"{name} must hold real numbers of at most 64 bits, not {dtype}")
    if not dtype.isnative or not array.flags.aligned:
        return _converted(array, dtype.newbyteorder("="))
    return array


def broadcast_shape(subject: str, *shapes: tuple[int, ...]) -> tuple[int, ...]:
    if all(shape == shapes[0] for shape in shapes):
        return shapes[0]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise Error(f"{subject}: {' and '.join(map(str, shapes))} do not broadcast") from None


def expand(array: Array, shape: tuple[int, ...]) -> Array:
    return array if array.shape == shape else np.broadcast_to(array, shape)


def as_matrices(array: Array) -> Array:
    """At least two axes."""
    return array.reshape(1, -1) if array.ndim < 2 else array


def matrices(array: Array) -> tuple[int, int]:
    """How many matrices there are, and the elements from one to the next."""
    batch = array.shape[:-2]
    steps = [step for size, step in zip(batch, array.strides, strict=False) if size > 1]
    return math.prod(batch), steps[-1] // array.itemsize if steps else 0


def tensor(array: Array) -> CTensor:
    """Describes a matrix, or matrices that lie evenly spaced. The caller keeps `array` alive."""
    count, spacing = matrices(array)
    strides = (step // array.itemsize for step in array.strides[-2:])
    kind = _TYPES[array.dtype.type.__name__]
    return CTensor(array.ctypes.data, kind, count, *array.shape[-2:], spacing, *strides)


def _uneven_axes(array: Array) -> int:
    """How many leading axes must be fixed for the remaining matrices to lie evenly spaced."""
    span = None
    for axis in reversed(range(array.ndim - 2)):
        size, step = array.shape[axis], array.strides[axis]
        if size > 1:
            if span is not None and step != span:
                return axis + 1
            span = size * step
    return 0


def batches(*arrays: Array) -> Iterator[list[Array]]:
    """Cuts arrays with equal leading axes into the fewest pieces that `tensor` can describe."""
    outer = max(map(_uneven_axes, arrays))
    for index in itertools.product(*map(range, arrays[0].shape[:outer])):
        yield [array[index] for array in arrays]
