# SPDX-License-Identifier: Apache-2.0
"""Tensors as they lie in the accelerator's memory."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import lmul
from tb.accelerator.registers import MAP

CONFIG = "dense-log8"
NAMES = {MAP[f"LAYOUT_{name.upper()}"]: name for name in ("log8", "bf16", "fp32", "q4")}
LOG8, BF16, FP32, Q4 = NAMES
TRANSPOSED = MAP["LAYOUT_TRANSPOSED"]
BLOCK_CODES, BLOCK_BYTES = MAP["BLOCK_CODES"], MAP["BLOCK_BYTES"]
BYTES_PER_BLOCK = {LOG8: BLOCK_BYTES, Q4: MAP["BLOCK_BYTES_Q4"]}
ELEMENT_BYTES = {LOG8: 1, Q4: 1, BF16: 2, FP32: 4}

Bytes = NDArray[np.uint8]
Values = NDArray[Any] | lmul.Packed


def bf16_codes(values: NDArray[np.float32]) -> NDArray[np.uint16]:
    """Nearest even, overflowing to infinity."""
    bits = values.view(np.uint32)
    rounded = (bits + 0x7FFF + (bits >> 16 & 1)) >> 16
    return np.where(np.isnan(values), 0x7FC0, rounded).astype(np.uint16)


@dataclass(frozen=True)
class Tensor:
    """As lmul_driver_tensor, with an offset into the memory for its pointer."""

    offset: int
    layout: int
    batch: int
    rows: int
    cols: int
    batch_stride: int = 0
    row_stride: int = 0
    codebook: str | None = None  # of q4: its bytes, in hex

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.batch, self.rows, self.cols

    @property
    def element_bytes(self) -> int:
        return ELEMENT_BYTES[self.layout & ~TRANSPOSED]

    @property
    def lines(self) -> int:
        """A line is a run of adjacent elements: a row, or if transposed a column."""
        return self.cols if self.layout & TRANSPOSED else self.rows

    @property
    def line_bytes(self) -> int:
        if self.layout in BYTES_PER_BLOCK:
            return -(-self.cols // BLOCK_CODES) * BYTES_PER_BLOCK[self.layout]
        return (self.rows if self.layout & TRANSPOSED else self.cols) * self.element_bytes

    @property
    def extent(self) -> int:
        steps = (self.batch - 1) * self.batch_stride + (self.lines - 1) * self.row_stride
        return steps + self.line_bytes

    def contiguous(self) -> "Tensor":
        return replace(self, row_stride=self.line_bytes, batch_stride=self.lines * self.line_bytes)

    def some_rows(self, first: int, count: int) -> "Tensor":
        return replace(self, offset=self.offset + first * self.row_stride, rows=count)

    def matrix(self, index: int) -> "Tensor":
        return replace(self, offset=self.offset + index * self.batch_stride, batch=1)

    def heads(self, count: int) -> "Tensor":
        """One matrix of tokens, as that many heads which lie side by side in each row."""
        head = replace(self, batch=count, cols=self.cols // count)
        return replace(head, batch_stride=head.line_bytes)

    def view(self, memory: Bytes) -> Bytes:
        shape = (self.batch, self.lines, self.line_bytes)
        strides = (self.batch_stride, self.row_stride, 1)
        return np.ndarray(shape, np.uint8, memory, self.offset, strides)

    def load(self, memory: Bytes) -> Values:
        stored = self.view(memory).copy()
        if self.codebook:
            blocks = stored.reshape(self.batch, self.rows, -1, BYTES_PER_BLOCK[Q4])
            codebook = np.frombuffer(bytes.fromhex(self.codebook), np.int8)
            return lmul.Packed.from_blocks(blocks, self.cols, codebook)
        if self.layout == LOG8:
            blocks = stored.reshape(self.batch, self.rows, -1, BLOCK_BYTES)
            codes = blocks[..., :BLOCK_CODES].reshape(self.batch, self.rows, -1)
            return lmul.Packed(codes[..., : self.cols], blocks[..., BLOCK_CODES], CONFIG)
        if self.element_bytes == ELEMENT_BYTES[BF16]:
            stored = (stored.view(np.uint16).astype(np.uint32) << 16).view(np.uint8)
        values = stored.view(np.float32)
        return values.swapaxes(1, 2) if self.layout & TRANSPOSED else values

    def store(self, memory: Bytes, values: Values) -> None:
        """Floats are packed, or rounded to nearest even, as the layout asks."""
        self.view(memory)[...] = (
            self._blocks(values) if self.layout in BYTES_PER_BLOCK else self._floats(values)
        )

    def _blocks(self, values: Values) -> Bytes:
        packed = values if isinstance(values, lmul.Packed) else lmul.pack(values)
        return packed.blocks().reshape(self.batch, self.rows, -1)

    def _floats(self, values: Values) -> Bytes:
        assert isinstance(values, np.ndarray)
        values = np.broadcast_to(values, self.shape)
        lines = values.swapaxes(1, 2) if self.layout & TRANSPOSED else values
        floats = lines.astype(np.float32, order="C")
        return (floats if self.layout & ~TRANSPOSED == FP32 else bf16_codes(floats)).view(np.uint8)
