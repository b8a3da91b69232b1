# SPDX-License-Identifier: Apache-2.0
"""Weights that ggml quantised, as the `gguf` package reads them from a file."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from ._library import BLOCK, KIND_Q4, CGgmlType, Error, check, library, options
from ._packed import Bytes, Packed
from ._tensors import Floats

_PIECE = 1 << 20  # weights that become log8 at a time, which bounds the memory


def _types() -> dict[str, CGgmlType]:
    known = itertools.takewhile(bool, map(library.lmul_ggml_type_at, itertools.count()))
    return {entry.contents.name.decode(): entry.contents for entry in known}


def ggml_types() -> dict[str, str]:
    """Each type that `pack_ggml` takes, and the layout that it becomes."""
    return {name: "q4" if entry.kind == KIND_Q4 else "log8" for name, entry in _types().items()}


def _weights(data: ArrayLike, type_name: str) -> tuple[Bytes, CGgmlType, tuple[int, ...]]:
    """The bytes, their type, and the shape of the weights."""
    name = getattr(type_name, "name", type_name)  # the `gguf` package's enumeration will do
    if not isinstance(name, str):
        raise TypeError(f"the type must be ggml's name for it, such as 'Q4_K', not {name!r}")
    if (entry := _types().get(name.upper())) is None:
        advice = "; give floats to `pack`" if name.upper() in ("F64", "F32", "F16", "BF16") else ""
        raise Error(f"the ggml type {name} is none of {', '.join(_types())}{advice}")
    array = np.asarray(data, order="C")
    if array.dtype != np.uint8:
        raise TypeError(f"the bytes of a {name} tensor must be uint8, not {array.dtype}")
    if array.ndim == 0 or array.shape[-1] % entry.block_bytes:
        raise Error(
            f"a row of {name} is whole blocks of {entry.block_bytes} bytes, "
            f"but the data has the shape {array.shape}"
        )
    cols = array.shape[-1] // entry.block_bytes * entry.block_values
    return array, entry, (*array.shape[:-1], cols)


def pack_ggml(data: ArrayLike, type_name: str, *, threads: int = 0, isa: str = "best") -> Packed:
    """uint8 [..., bytes in a row] as q4, with the same indices, or as log8 if the type is wider."""
    array, entry, shape = _weights(data, type_name)
    run, size = options(threads, isa), library.lmul_blocks_row_bytes(entry.kind, 1)

    def convert(source: Bytes) -> Bytes:
        cols = source.size // entry.block_bytes * entry.block_values
        out = np.empty((cols // BLOCK, size), np.uint8)
        weights = entry.name, source.ctypes.data, 1, cols
        check(library.lmul_pack_ggml(*weights, out.ctypes.data, None, run), "pack_ggml")
        return out

    scales_shape = (*shape[:-1], shape[-1] // BLOCK)
    if entry.kind == KIND_Q4:
        blocks = convert(array).reshape(*scales_shape, size)
        return Packed.from_blocks(blocks, codebook=entry.codebook[:])
    codes, scales = np.empty(shape, np.uint8), np.empty(scales_shape, np.uint8)
    sources = array.reshape(-1, entry.block_bytes)
    for first in range(0, codes.size, _PIECE):
        start, count = first // entry.block_values, _PIECE // entry.block_values
        blocks = convert(sources[start : start + count])
        codes.reshape(-1, BLOCK)[first // BLOCK :][: len(blocks)] = blocks[:, :BLOCK]
        scales.reshape(-1)[first // BLOCK :][: len(blocks)] = blocks[:, BLOCK]
    return Packed(codes, scales)


def ggml_values(data: ArrayLike, type_name: str, *, threads: int = 0) -> Floats:
    """The weights as ggml itself dequantises them."""
    array, entry, shape = _weights(data, type_name)
    out = np.empty(shape, np.float32)
    weights = entry.name, array.ctypes.data, math.prod(shape[:-1]), shape[-1]
    status = library.lmul_ggml_values(*weights, out.ctypes.data, options(threads, "best"))
    check(status, "ggml_values")
    return out
