# SPDX-License-Identifier: Apache-2.0
"""Directed jobs, each written because a mutant survived the random ones."""

import math
from collections.abc import Iterator

import numpy as np

from tb.design import Design
from tb.operands import Operands, Values
from tb.packets import LAST_BLOCK, PASS_HEADER_BITS, data_bits, job_vectors, refused, with_field
from tb.stream import Step, attention, matmul


def corner_jobs(design: Design) -> list[Step]:
    operands = Operands(design, 1)
    if design.module == "array":
        return [*sparse_sums(design, operands)]
    return [
        *blocks_that_cancel(design, operands),
        *totals_at_a_step(design),
        *subnormal_outputs(design, operands),
        *bad_lengths_alone(design, operands),
    ]


def sparse_sums(design: Design, operands: Operands) -> Iterator[Step]:
    """Sums with few bits set land on ties and just past them, at each subnormal depth."""
    depth = design.verilog_parameters["DOT"] + 2
    low = max(operands.lowest + operands.man_bits, -14)

    def powers(*shape: int) -> Values:
        exponents = operands.random.integers(low, 1, shape)
        return np.asarray(operands.signs(*shape) * 2.0**exponents)

    for shift in range(0, 30, 2):
        a = powers(12, depth) * operands.chance(3 / depth, 12, depth)
        yield matmul(a, powers(depth, 12) * 2.0 ** (low // 2), result_exp=-128 + 28 - shift)


def blocks_that_cancel(design: Design, operands: Operands) -> Iterator[Step]:
    """Outputs keep 9 bits of a sum. Its other bits show once a later block takes it away again."""
    block, dim = design.verilog_parameters["KEY_BLOCK"], min(design.geometry["MAX_HEAD_DIM"], 5)
    for _ in range(4):
        q, k = operands.gaussian(4, dim), operands.gaussian(block, dim)
        v, rest = operands.spread(block, dim), operands.between(-20, -6, block, dim)
        yield attention(q, np.vstack([k, k]), np.vstack([v, -v]))
        yield attention(q, np.vstack([k, k, k]), np.vstack([v, rest, -v]))


def totals_at_a_step(design: Design) -> Iterator[Step]:
    """A total is cut to 9 bits. These fall on a step and one unit short, so every bit counts."""
    dim = min(design.geometry["MAX_HEAD_DIM"], 5)
    short = [0, *range(9, 29)]
    for depths in (short, [*short, 28], short[::-1], [28, *short[::-1]]):
        # Sums of powers of two are exact in the dense lanes, and ln 2 makes a score its own logit.
        k = np.array([[depth & 1 << bit for bit in range(dim)] for depth in depths], dtype=float)
        v = np.linspace(1, 2, k.size).reshape(k.shape)
        yield attention(-np.ones((design.geometry["ROWS"], dim)), k, v, scale=math.log(2))


def subnormal_outputs(design: Design, operands: Operands) -> Iterator[Step]:
    dim = min(design.geometry["MAX_HEAD_DIM"], 8)
    for _ in range(6):
        q, k = operands.gaussian(8, dim), operands.gaussian(2, dim)
        v = operands.between(-23, -13 if operands.lowest < -23 else 0, 1, dim)
        yield attention(q, k, v * [[1], [1.5]], result_exp=-128)


def bad_lengths_alone(design: Design, operands: Operands) -> Iterator[Step]:
    """Zero, and each high bit, in a packet that has the right beats for a length of 1."""
    good = job_vectors(design, attention(*(operands.gaussian(1, 1) for _ in "qkv")))
    block_header = math.ceil(PASS_HEADER_BITS / data_bits(good)) + 1
    fields = [
        (0, design.geometry["MAX_HEAD_DIM"], 16, 0),
        (block_header, design.verilog_parameters["KEY_BLOCK"], 15, LAST_BLOCK),
    ]
    for beat, limit, bits, flag in fields:
        for bad in (0, *(1 | 1 << bit for bit in range(limit.bit_length(), bits))):
            yield refused(with_field(good, beat, bad | flag)) + good
