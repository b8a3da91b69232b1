# SPDX-License-Identifier: Apache-2.0
"""Random buses, tensors and jobs, aimed at the borders of tiles, blocks, beats and pages."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from tb.accelerator.jobs import Job
from tb.accelerator.session import Session
from tb.accelerator.tensors import (
    BF16,
    BLOCK_BYTES,
    BLOCK_CODES,
    BYTES_PER_BLOCK,
    FP32,
    LOG8,
    Q4,
    TRANSPOSED,
    Tensor,
)

MANNERS = 6  # of a slave; see bench/slave.h
PAGE_BYTES = 4096
RESULTS = (FP32, FP32, BF16, LOG8)
SPECIAL_VALUES = (0.0, -0.0, np.inf, -np.inf, np.nan, 3.3e38, 1.2e-38, 1e-40)

Item = TypeVar("Item")


class RandomJobs:
    """`cycles` is roughly the longest that a job may keep the grid busy."""

    def __init__(self, session: Session, cycles: int = 3000) -> None:
        self.session = session
        self.random = np.random.default_rng(session.seed)
        self._macs = cycles * session.macs_per_cycle
        self.floats = (BF16, FP32) if session.geometry["has_fp32"] else (BF16,)
        self._weights = (Q4, Q4) if session.geometry["has_q4"] else ()

    def below(self, bound: int) -> int:
        return int(self.random.integers(bound))

    def one_in(self, count: int) -> bool:
        return self.below(count) == 0

    def pick(self, items: Sequence[Item]) -> Item:
        return items[self.below(len(items))]

    def size(self, largest: int) -> int:
        """Every magnitude alike, and often next to a power of two."""
        if self.one_in(3):
            near = (1 << self.below(largest.bit_length())) + self.below(3) - 1
            return min(max(near, 1), largest)
        return int((largest + 1) ** self.random.random() ** 0.6)

    def bus(self) -> dict[str, int]:
        channels = ("ar", "r", "aw", "w", "b", "registers")
        pauses = {f"pause_{name}": self.pick((0, 0, 5, 30, 61)) for name in channels}
        return pauses | {
            "latency": self.pick((1, 1, 4, 40)),
            "jitter": self.pick((0, 0, 30)),
            "outstanding": self.pick((1, 3, 1000, 1000)),
            "reorder": self.below(2),
            "manner": self.below(MANNERS),
        }

    # ---- Tensors

    def layout(self, *, transposable: bool = True, weights: bool = False) -> int:
        """Any that the hardware has for an operand. `weights` are a matmul's B."""
        layout = self.pick(
            (LOG8, LOG8, *self.floats, self.pick(self.floats), *self._weights * weights)
        )
        turns = transposable and layout in self.floats and self.one_in(2)
        return layout | TRANSPOSED * turns

    def room(self, layout: int, batch: int, rows: int, cols: int) -> Tensor:
        """With gaps or none, at any legal alignment, and its matrices in turn or interleaved."""
        tensor = Tensor(0, layout, batch, rows, cols)

        def step(least: int) -> int:
            gap = self.pick((0, 0, -least % 64, self.below(40) * tensor.element_bytes))
            return least + gap

        if self.one_in(3):
            batch_stride = step(tensor.line_bytes)
            row_stride = step(batch * batch_stride)
        else:
            row_stride = step(tensor.line_bytes)
            batch_stride = step(tensor.lines * row_stride)
        offset = self.pick((0, self.below(PAGE_BYTES))) // tensor.element_bytes
        return self.session.reserve(
            Tensor(offset * tensor.element_bytes, layout, *tensor.shape, batch_stride, row_stride)
        )

    def operand(self, layout: int, batch: int, rows: int, cols: int) -> Tensor:
        tensor = self.room(layout, batch, rows, cols)
        tensor = self._fill_q4(tensor) if layout == Q4 else self._fill(tensor)
        if self.one_in(12):
            return self.pick((replace(tensor, batch_stride=0), replace(tensor, row_stride=0)))
        return tensor

    def _fill_q4(self, tensor: Tensor) -> Tensor:
        """Every byte pattern is legal. Most scales are alike, so that each block shows in a sum."""
        blocks = self.random.integers(0, 256, (*tensor.shape[:2], tensor.line_bytes), np.uint8)
        scales = blocks[..., :: BYTES_PER_BLOCK[Q4]]
        if not self.one_in(6):
            scales[...] = self.pick((1, 120, 120, 120, 249)) + scales % 6
        for _ in range(self.pick((0, 0, 1, 3))):
            scales[tuple(map(self.below, scales.shape))] = self.pick((0, 255))
        codebook = self.pick((np.arange(-8, 8), self.random.integers(-128, 128, 16)))
        self.session.store_bytes(tensor, blocks)
        return replace(tensor, codebook=codebook.astype(np.int8).tobytes().hex())

    def _fill(self, tensor: Tensor) -> Tensor:
        batch, rows, cols = tensor.shape
        values = self.random.standard_normal(tensor.shape)
        if self.one_in(3):
            values *= 2.0 ** self.random.integers(-9, 9, self.pick(((batch, rows, 1), (cols,))))
        if self.one_in(8):
            values *= 2.0 ** self.pick((-124, -64, 60, 110))
        if self.one_in(4):
            values[self.random.random(tensor.shape) < self.random.random()] = 0
        for _ in range(self.pick((0, 0, 0, 0, 1, 3))):
            values.flat[self.below(values.size)] = self.pick(SPECIAL_VALUES)
        self.session.store(tensor, values)
        if tensor.layout == LOG8:
            self._scramble_codes(tensor)
        return tensor

    def _scramble_codes(self, tensor: Tensor) -> None:
        """Those past a row's end, which must not count, and now and then all."""
        stored = tensor.view(self.session.memory).copy()
        byte = np.arange(tensor.line_bytes)
        column = byte - byte // BLOCK_BYTES
        chosen = (byte % BLOCK_BYTES < BLOCK_CODES) & ((column >= tensor.cols) | self.one_in(6))
        stored[..., chosen] = self.random.integers(0, 256, stored[..., chosen].shape)
        self.session.store_bytes(tensor, stored)

    def _result_exp(self) -> int:
        return self.pick((0, 0, 0, self.below(9) - 4, self.below(256) - 128))

    # ---- Jobs

    def _sizes(self, *largest: int) -> list[int]:
        """Halves one after another until the job is small enough."""
        sizes = [self.size(limit) for limit in largest]
        while np.prod(sizes) > self._macs:
            index = self.below(len(sizes))
            sizes[index] = (sizes[index] + 1) // 2
        return sizes

    def encode(self) -> Job:
        shape = self.size(3), self.size(40), self.size(200)
        x = self.operand(self.layout(), *shape)
        return Job("encode", self.room(LOG8, *shape), x)

    def matmul(self, sizes: Sequence[int] = (), weights: int | None = None) -> Job:
        batch, group, rows, cols, depth = sizes or self._sizes(3, 3, 70, 100, 200)
        a = self.operand(self.layout(), batch * group, rows, depth)
        b = self.operand(
            self.layout(weights=True) if weights is None else weights, batch, cols, depth
        )
        c = self.room(self.pick(RESULTS), a.batch, rows, cols)
        return Job("matmul", c, a, b, result_exp=self._result_exp())

    def q4_matmul(self) -> Job:
        """Often as in decoding: a row or two, against many of B. Without a decoder, B is log8."""
        decoding = (self.size(2), 1, self.size(2), self.size(300), self.size(600))
        return self.matmul(self.pick(((), decoding)), (*self._weights, LOG8)[0])

    def _long(self) -> int:
        """So many values that the scratchpad cannot hold eight rows of them."""
        limit = 160 * self.session.geometry["scratchpad_kib"]
        return limit // 8 + self.below(limit)

    def deep_matmul(self) -> Job:
        return self.matmul((1, 1, self.size(20), self.size(36), self._long()))

    def tall_matmul(self) -> Job:
        return self.matmul((1, 1, self._long() // 8, self.size(9), self.size(200)))

    def wide_matmul(self) -> Job:
        return self.matmul((1, 1, self.size(9), self._long() // 8, self.size(200)))

    def bulky_matmul(self) -> Job:
        """No size is long, yet the scratchpad holds neither an operand nor the result."""
        side = math.isqrt(256 * self.session.geometry["scratchpad_kib"])
        rows, cols = (side // 2 + self.below(side) for _ in "mn")
        depth = min(4 * side + self.below(4 * side), 20 * self._macs // (rows * cols) + 1)
        return self.matmul((1, 1, rows, cols, depth))

    def attention(self, sizes: Sequence[int] = ()) -> Job:
        longest = self.session.geometry["max_head_dim"]
        if not sizes and self.one_in(3):  # halving leaves few wide heads
            sizes = (*self._sizes(2, 4, 12, 80), longest - self.below(longest // 2 + 1))
        kv_heads, group, queries, keys, dims = sizes or self._sizes(3, 4, 120, 200, longest)
        q = self.operand(self.layout(transposable=False), kv_heads * group, queries, dims)
        k, v = (self.operand(self.layout(transposable=False), kv_heads, keys, dims) for _ in "kv")
        hidden = self.random.integers(1, 256, keys) * (
            self.random.random(keys) < self.random.random()
        )
        hidden[: self.pick((0, self.below(keys + 1)))] = 1
        padding = self.session.place_flags(hidden.astype(np.uint8), self.below(PAGE_BYTES))
        scale = self.random.standard_normal() * 2.0 ** self.pick((-3, 0, self.below(400) - 280))
        return Job(
            *("attention", self.room(self.pick(RESULTS), *q.shape), q, k, v),
            result_exp=self._result_exp(),
            causal=self.one_in(2),
            window=self.pick((0, 0, 0, self.size(keys + queries), self.size(70), 1 << 40)),
            scale=self.pick((None, None, scale, scale, 0.0, 0.125)),
            padding=self.pick((None, None, padding)),
        )

    def large_attention(self) -> Job:
        """More heads, queries or keys than a pass or the scratchpad holds."""
        many, dims = 90 + self.below(120), self.size(min(40, self.session.geometry["max_head_dim"]))
        shapes = [
            (many, 1, 1, self.size(5)),
            (self.size(2), many, self.size(2), self.size(70)),
            (1, self.size(3), many, self.size(300)),
            (1, self.size(2), self.size(3), 10 * many),
        ]
        return self.attention((*self.pick(shapes), dims))

    def any_job(self) -> Job:
        makers = [self.encode, self.matmul, self.matmul, self.attention]
        return self.pick(makers if self.session.geometry["max_head_dim"] else makers[:-1])()
