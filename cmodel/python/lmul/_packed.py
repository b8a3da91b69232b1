# SPDX-License-Identifier: Apache-2.0
"""Tensors in a block format: a code for each value, and a scale for each 32 along the last axis."""

import copy
import ctypes
import math
import os
import re
import weakref
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike, NDArray

from ._config import Config, ConfigLike, packed_config_names, resolve
from ._library import (
    BLOCK,
    CODEBOOK_ENTRIES,
    KIND_LOG8,
    KIND_Q4,
    MAX_RANK,
    CBlocks,
    CPacked,
    CShape,
    CTensor,
    Error,
    bounded,
    check,
    files,
    library,
    options,
)
from ._tensors import Array, Floats, as_matrices, batches, matrices, operand, tensor

Bytes: TypeAlias = NDArray[np.uint8]
Describe: TypeAlias = Callable[[Array], CTensor]


def _scales_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    if not shape:
        raise Error("a scalar has no axis for blocks to run along")
    return (*shape[:-1], -(-shape[-1] // BLOCK))


def packing_config(config: ConfigLike) -> Config:
    resolved = resolve(packed_config_names()[0] if config is None else config)
    if not resolved._struct.packing:
        raise Error(f"{resolved} has no packed format; {', '.join(packed_config_names())} have")
    return resolved


class Packed:
    """What `pack` and `pack_ggml` give. It stands in for its values in products and attention.

    Blocks must run along the axis that is summed, so B is packed as [N, K] and passed as `.T`.
    """

    def __init__(self, codes: ArrayLike, scales: ArrayLike, config: ConfigLike = None) -> None:
        """From uint8 arrays [..., K] and [..., ceil(K / 32)], which it shares if it can."""
        self._config = packing_config(config)
        self._bytes, self._scales = np.asarray(codes, order="C"), np.asarray(scales, order="C")
        self._transposed = False
        if self._codes.dtype != np.uint8 or self._scales.dtype != np.uint8:
            raise TypeError("codes and scales must be uint8")
        if self._scales.shape != (wanted := _scales_shape(self._codes.shape)):
            raise Error(f"codes {self.shape} need scales {wanted}, not {self._scales.shape}")

    @staticmethod
    def from_blocks(
        blocks: ArrayLike, cols: int | None = None, codebook: ArrayLike | None = None
    ) -> "Packed":
        """The inverse of `blocks`: q4 with a codebook, and else log8. K is `cols`, if given."""
        array = np.asarray(blocks, order="C")
        size = library.lmul_blocks_row_bytes(KIND_LOG8 if codebook is None else KIND_Q4, 1)
        if array.dtype != np.uint8:
            raise TypeError("blocks must be uint8")
        if array.ndim < 2 or array.shape[-1] != size:
            layout = "without a codebook, log8" if codebook is None else "q4"
            raise Error(f"{layout} blocks have the shape [..., count, {size}], not {array.shape}")
        whole = array.shape[-2] * BLOCK
        cols = whole if cols is None else bounded("cols", cols, max(0, whole - BLOCK + 1), whole)
        if codebook is not None:
            return _Q4(array, cols, codebook)
        codes = array[..., :BLOCK].reshape(*array.shape[:-2], whole)
        return Packed(codes[..., :cols], array[..., BLOCK])

    @property
    def config(self) -> Config:
        return self._config

    @property
    def layout(self) -> str:
        """ "q4", "log8", or a baseline's name."""
        return str(library.lmul_packing_name(self._config._struct.packing).decode())

    @property
    def codebook(self) -> NDArray[np.int8] | None:
        """What the indices of q4 blocks stand for."""
        return None

    @property
    def codes(self) -> Bytes:
        return self._oriented(self._codes)

    @property
    def scales(self) -> Bytes:
        return self._oriented(self._scales)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._oriented(self._codes).shape

    @property
    def T(self) -> "Packed":
        """A view with the last two axes exchanged."""
        view = copy.copy(self)
        view._transposed = not self._transposed and self._codes.ndim > 1
        return view

    def values(self, *, threads: int = 0, isa: str = "best") -> Floats:
        """What the codes stand for, as float32."""
        out = np.empty(self._codes.shape, np.float32)
        config, run = self._config._struct, options(threads, isa)
        status = library.lmul_cast(config, self._whole(), None, out.ctypes.data, None, run)
        check(status, "packed values")
        return self._oriented(out)

    def blocks(self) -> Bytes:
        """As the accelerator reads it: [..., ceil(K / 32), 33] in log8, and [..., 19] in q4."""
        if self._transposed:
            raise Error("blocks run along the last axis, so take the tensor's, not those of its .T")
        return self._blocks()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the safetensors file that `lmul pack` writes, whole or not at all."""
        if self._transposed:
            raise Error("a file's blocks run along its last axis, so save the tensor, not its .T")
        shape = CShape(bounded("the number of axes", len(self.shape), 1, MAX_RANK), self.shape)
        if problem := self._save(_path(path), shape):
            raise Error(os.fsdecode(problem))

    def __repr__(self) -> str:
        return f"<lmul.Packed of shape {self.shape} for {self._config}>"

    @property
    def _codes(self) -> Array:
        return self._bytes

    def _blocks(self) -> Bytes:
        spare = [(0, 0)] * (self._codes.ndim - 1) + [(0, -self.shape[-1] % BLOCK)]
        codes = np.pad(self._codes, spare).reshape(*self._scales.shape, BLOCK)
        return np.concatenate([codes, self._scales[..., None]], axis=-1)

    def _save(self, path: bytes, shape: CShape) -> bytes | None:
        problem: bytes | None = files.lmul_python_save(path, self._struct(), shape)
        return problem

    def _whole(self) -> CTensor:
        return self._describe(as_matrices(self._codes), False)

    def _oriented(self, array: Array) -> Array:
        return array.swapaxes(-1, -2) if self._transposed else array

    def _struct(self) -> CPacked:
        *leading, cols = self._codes.shape
        addresses = self._codes.ctypes.data, self._scales.ctypes.data
        return CPacked(*addresses, 1, math.prod(leading), cols, self._config._struct.packing)

    def _describe(self, view: Array, transposed: bool) -> CTensor:
        """`view` is whole matrices of the codes. If it repeats one, the batch is 1."""
        struct = self._struct()
        if view.size:
            first_row = (view.ctypes.data - struct.codes) // struct.cols
            struct.codes += first_row * struct.cols
            struct.scales += first_row * self._scales.shape[-1]
        struct.batch, spacing = matrices(view)
        if spacing == 0 and view.size:
            struct.batch = 1
        struct.rows = view.shape[-1 if transposed else -2]
        return _view(library.lmul_tensor_packed(struct), struct, transposed)


def _view(described: CTensor, struct: CPacked | CBlocks, transposed: bool) -> CTensor:
    if transposed:
        described = library.lmul_tensor_transposed(described)
    described.keeps_alive = struct
    return described


class _Q4(Packed):
    """4-bit blocks, read where they lie. Its codes and scales are decoded when asked for."""

    def __init__(self, blocks: Bytes, cols: int, codebook: ArrayLike) -> None:
        entries = np.asarray(codebook)
        if entries.shape != (CODEBOOK_ENTRIES,) or not np.isin(entries, range(-128, 128)).all():
            raise Error(f"a codebook is {CODEBOOK_ENTRIES} integers from -128 to 127")
        self._config, self._transposed = packing_config(None), False
        self._bytes, self._cols, self._codebook = blocks, cols, entries.astype(np.int8)

    @property
    def _codes(self) -> Array:
        """Stands in for the codes when they are sliced: each row repeats its first byte."""
        shape, strides = self._bytes.shape[:-2], self._bytes.strides[:-2]
        return as_strided(self._bytes, (*shape, self._cols), (*strides, 0), writeable=False)

    @property
    def layout(self) -> str:
        return "q4"

    @property
    def codebook(self) -> NDArray[np.int8]:
        return self._codebook.copy()

    @property
    def codes(self) -> Bytes:
        codes, scales = np.empty(self._codes.shape, np.uint8), np.empty_like(self._bytes[..., 0])
        addresses = codes.ctypes.data, scales.ctypes.data
        config = self._config._struct
        check(library.lmul_pack_tensor(config, self._whole(), *addresses, None, None), "codes")
        return self._oriented(codes)

    @property
    def scales(self) -> Bytes:
        return self._oriented(self._bytes[..., 0])

    def __repr__(self) -> str:
        return f"<lmul.Packed of shape {self.shape} in q4, for {self._config}>"

    def _blocks(self) -> Bytes:
        return self._bytes.copy()

    def _save(self, path: bytes, shape: CShape) -> bytes | None:
        rows = self._rows(self._bytes.ctypes.data, math.prod(self.shape[:-1]))
        problem: bytes | None = files.lmul_python_save_q4(path, rows, shape)
        return problem

    def _rows(self, address: int, count: int) -> CBlocks:
        size = library.lmul_blocks_row_bytes(KIND_Q4, self._cols)
        codebook = tuple(self._codebook.tolist())
        return CBlocks(address, 1, count, self._cols, count * size, size, KIND_Q4, codebook)

    def _describe(self, view: Array, transposed: bool) -> CTensor:
        struct = self._rows(view.ctypes.data, view.shape[-1 if transposed else -2])
        struct.batch, struct.batch_stride = matrices(view)
        described = library.lmul_tensor_blocks(struct)
        described.batch_stride *= struct.batch_stride != 0
        return _view(described, struct, transposed)


Operand: TypeAlias = ArrayLike | Packed


def config_for(config: ConfigLike, *operands: object) -> Config:
    """The default is that of the first packed operand, and else dense-bf16."""
    packed = (x.config for x in operands if isinstance(x, Packed))
    return next(packed, resolve(None)) if config is None else resolve(config)


def unwrap(
    name: str, value: Operand, config: Config, sums_rows: bool = False
) -> tuple[Array, Describe]:
    """An array to slice and broadcast, and what describes a piece of it to the library."""
    if not isinstance(value, Packed):
        return operand(name, value), tensor
    if value.config._struct.packing != config._struct.packing:
        raise Error(f"{name} was packed for {value.config}, which {config} does not take")
    if len(value.shape) > 1 and value._transposed != sums_rows:
        remedy = "pack it as [N, K] and pass its .T" if sums_rows else "pass it without .T"
        raise Error(f"the blocks of {name} must run along the axis that is summed: {remedy}")
    return value._oriented(value._codes), lambda view: value._describe(view, sums_rows)


def pack(x: ArrayLike, config: ConfigLike = None, *, threads: int = 0, isa: str = "best") -> Packed:
    """`x` as log8, or in the format of another packed configuration."""
    resolved, run, array = packing_config(config), options(threads, isa), operand("x", x)
    codes, scales = np.empty(array.shape, np.uint8), np.empty(_scales_shape(array.shape), np.uint8)
    for source, *targets in batches(*map(as_matrices, (array, codes, scales))):
        addresses = (target.ctypes.data for target in targets)
        check(
            library.lmul_pack_tensor(resolved._struct, tensor(source), *addresses, None, run),
            "pack",
        )
    return Packed(codes, scales, resolved)


def _path(path: str | os.PathLike[str]) -> bytes:
    encoded = os.fsencode(path)
    if b"\0" in encoded:
        raise Error(f"the path {path!r} holds a null character")
    return encoded


def load(path: str | os.PathLike[str]) -> Packed:
    """Reads what `Packed.save` or `lmul pack` wrote, or a quantised tensor: "model.gguf:name"."""
    struct, blocks, found = CPacked(), CBlocks(), CShape()
    if problem := files.lmul_python_load(_path(path), struct, found, blocks):
        # A missing file raises what it does anywhere else.
        os.stat(re.sub(r"(?i)(\.gguf|\.safetensors|\.json):.*", r"\1", os.fsdecode(path)))
        raise Error(os.fsdecode(problem))
    shape = tuple(found.dims[: found.rank])
    if not struct.packing and not blocks.kind:
        raise Error(f"{os.fspath(path)} holds a tensor that is not packed")

    def adopt(address: int, size: int) -> Bytes:
        memory = (ctypes.c_uint8 * size).from_address(address)
        weakref.finalize(memory, files.lmul_python_free, struct, blocks).atexit = False
        return np.frombuffer(memoryview(memory), np.uint8)

    count, scales = math.prod(shape), _scales_shape(shape)
    if blocks.kind:
        rows = adopt(blocks.data, blocks.batch_stride)
        block_bytes = library.lmul_blocks_row_bytes(KIND_Q4, BLOCK)
        return _Q4(rows.reshape(*scales, block_bytes), shape[-1], list(blocks.codebook))
    both = adopt(struct.codes, count + math.prod(scales))
    names = (n for n in packed_config_names() if resolve(n)._struct.packing == struct.packing)
    return Packed(both[:count].reshape(shape), both[count:].reshape(scales), next(names))
