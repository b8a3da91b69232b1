# SPDX-License-Identifier: Apache-2.0
"""What a RAM costs when it is built of SRAM macros that have the ports which it uses.

The macros are those of IHP's open 130 nm PDK (IHP-Open-PDK at 5cccb161, sg13g2_sram, typical
corner). Beside another library they are scaled by its NAND2's area, input energy and delay.
"""

import functools
import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .liberty import Library
from .netlist import Block

RAMS = ("lmul_buffer", "lmul_ram")


class Shape(NamedTuple):
    ports: int
    words: int
    bits: int


class Macro(NamedTuple):
    area_um2: float
    output_ns: float  # from the clock
    read_pj: float


MACROS = {
    Shape(1, 256, 8): Macro(17_547, 2.96, 10.2),
    Shape(1, 512, 8): Macro(26_138, 2.96, 12.1),
    Shape(1, 1024, 8): Macro(49_419, 4.22, 15.6),
    Shape(1, 4096, 8): Macro(146_413, 5.27, 33.7),
    Shape(1, 256, 16): Macro(28_127, 2.98, 14.2),
    Shape(1, 512, 16): Macro(45_309, 3.73, 19.6),
    Shape(1, 1024, 16): Macro(79_674, 4.25, 26.5),
    Shape(1, 4096, 16): Macro(257_609, 5.33, 58.6),
    Shape(1, 256, 32): Macro(49_488, 3.05, 26.0),
    Shape(1, 512, 32): Macro(79_720, 3.81, 36.0),
    Shape(1, 1024, 32): Macro(140_183, 4.33, 48.3),
    Shape(1, 8192, 32): Macro(939_915, 5.60, 230.4),
    Shape(1, 256, 48): Macro(70_850, 3.12, 37.8),
    Shape(1, 64, 64): Macro(50_489, 3.07, 39.1),
    Shape(1, 256, 64): Macro(93_181, 3.07, 49.6),
    Shape(1, 512, 64): Macro(150_102, 3.83, 68.9),
    Shape(1, 1024, 64): Macro(263_946, 4.34, 91.8),
    Shape(1, 2048, 64): Macro(491_634, 5.39, 122.4),
    Shape(2, 256, 8): Macro(38_148, 2.95, 8.3),
    Shape(2, 512, 8): Macro(57_397, 3.73, 11.3),
    Shape(2, 256, 16): Macro(57_521, 2.98, 14.2),
    Shape(2, 512, 16): Macro(88_482, 3.79, 19.6),
    Shape(2, 1024, 16): Macro(155_154, 4.31, 26.5),
    Shape(2, 64, 22): Macro(39_384, 3.03, 14.5),
    Shape(2, 64, 32): Macro(52_621, 3.10, 20.4),
    Shape(2, 256, 32): Macro(96_267, 3.04, 26.0),
    Shape(2, 512, 32): Macro(150_650, 3.90, 36.0),
    Shape(2, 1024, 32): Macro(264_167, 4.42, 48.3),
}
STREAM_MACRO = Shape(1, 256, 64)  # feeds an array, and takes its results
# The PDK's ratio for that macro. With 64 words it is 1.29, and with 1,024 it is 1.21.
WRITE_OVER_READ = 63.4 / 49.6
_NAND2_UM2, _NAND2_FARADS, _NAND2_NS, _VOLTS = 7.2576, 2.88593e-15, 0.09845, 1.2  # of its cells
_FLIP_FLOP_BIT_UM2 = 79  # with its share of the multiplexers that write and read it
_SELECT_BIT_UM2 = 10.85  # an AND-OR gate, for each bit of a further row of macros


class Column(NamedTuple):
    """Macros that hold the same bits of every word. An access wakes one of them."""

    macro: Shape
    rows: int

    @property
    def area_um2(self) -> float:
        selecting = (self.rows - 1) * self.macro.bits * _SELECT_BIT_UM2
        return self.rows * MACROS[self.macro].area_um2 + selecting


def shape(module: str, parameters: Mapping[str, int]) -> Shape:
    if module == "lmul_buffer":
        return Shape(2, parameters["DEPTH"], parameters["WIDTH"])
    return Shape(parameters["PORTS"], parameters["WORDS"], parameters["WIDTH"])


@functools.cache
def tiling(ram: Shape) -> tuple[Column, ...]:
    """The columns of least area, from bit 0 up."""
    columns = [Column(m, math.ceil(ram.words / m.words)) for m in MACROS if m.ports >= ram.ports]
    best: list[tuple[float, tuple[Column, ...]]] = [(0, ())]  # for each number of bits
    for bits in range(1, ram.bits + 1):
        rests = ((column, *best[max(0, bits - column.macro.bits)]) for column in columns)
        best.append(min((area + last.area_um2, (*rest, last)) for last, area, rest in rests))
    return tuple(sorted(best[-1][1], key=lambda column: -column.macro.bits))


def is_macro(module: str, parameters: Mapping[str, int]) -> bool:
    """A RAM of a few words is smaller in flip-flops, and is mapped like any logic."""
    if module not in RAMS:
        return False
    ram = shape(module, parameters)
    in_macros = sum(column.area_um2 for column in tiling(ram))
    return in_macros < ram.words * ram.bits * _FLIP_FLOP_BIT_UM2


def rams(top: Block) -> list[Block]:
    return [block for _, block in top.walk() if block.is_macro]


def columns(ram: Block) -> tuple[Column, ...]:
    return tiling(shape(ram.module, ram.parameters))


def macros_text(ram: Block) -> str:
    """Such as "4 of 256x64, 1 of 256x8"."""
    counts = Counter(column.macro for column in columns(ram) for _ in range(column.rows))
    return ", ".join(f"{count} of {macro.words}x{macro.bits}" for macro, count in counts.items())


def area_um2(ram: Block, library: Library) -> float:
    return sum(column.area_um2 for column in columns(ram)) * library.nand2.area / _NAND2_UM2


def output_ns(ram: Block, library: Library) -> float:
    (output,) = library.nand2.outputs.values()
    nand2_ns = library.delay(output, np.array([4 * library.gate_load]))[0] / library.nanosecond
    slowest = max(MACROS[column.macro].output_ns for column in columns(ram))
    return float(slowest * nand2_ns / _NAND2_NS)


def read_pj(macro: Shape, library: Library) -> float:
    scale = library.gate_load * library.farads * library.volts**2 / (_NAND2_FARADS * _VOLTS**2)
    return MACROS[macro].read_pj * scale


def stream_read_pj(bits: int, library: Library) -> float:
    """To read one beat of a stream."""
    return math.ceil(bits / STREAM_MACRO.bits) * read_pj(STREAM_MACRO, library)
