# SPDX-License-Identifier: Apache-2.0
"""Where a design's area goes."""

import numpy as np
from numpy.typing import NDArray

from .liberty import Library
from .memory import RAMS
from .netlist import ELEMENT, Block, Nets

ARRAY_PARTS = ("lanes", "accumulators", "registers", "edge")
ATTENTION_PARTS = ("array", "softmax", "control", "buffers")

_EDGES = {"lmul_edge", "lmul_integer_edge", "lmul_grid_result"}
_EDGES |= {"lmul_edge_nonzero", "lmul_mxfp8_decode", "lmul_e3m4_edge"}
_SOFTMAX = {f"lmul_attention_{part}" for part in ("scores", "weighing", "totals", "output")}
_REGISTER_BUFFERS = {
    *RAMS,
    *(f"lmul_attention_{part}" for part in ("block_header", "value_scales", "left_buffer")),
}


def _fed_by(block: Block, library: Library, *sources: Nets) -> NDArray[np.bool_]:
    """For each net, whether one of the sources reaches it before any flip-flop."""
    reached = np.zeros(block.net_count, dtype=bool)
    reached[np.concatenate(sources)] = True
    count = 0
    while count != (count := int(reached.sum())):
        for name, pins in block.gates.items():
            cell = library.cells[name]
            if not cell.flip_flop:
                fed = np.any([reached[pins[pin]] for pin in cell.inputs], axis=0)
                for pin in pins.keys() & cell.outputs.keys():
                    reached[pins[pin][fed]] = True
    return reached


def _registered(block: Block, library: Library, reached: NDArray[np.bool_]) -> Nets:
    """The outputs of the flip-flops that take one of the reached nets."""
    outputs = [
        pins[output][reached[pins[pin]]]
        for name, pins in block.gates.items()
        if (cell := library.cells[name]).flip_flop
        for pin in cell.inputs
        for output in cell.outputs
    ]
    return np.concatenate(outputs)


def _element_split(block: Block, library: Library) -> dict[str, float]:
    """The lanes are the gates that the operands feed, in any stage, and `clear` does not."""
    ports = block.inputs
    drain = _fed_by(block, library, ports["load"])
    lanes = _fed_by(block, library, ports["a"], ports["b"], ports["valid"])
    header = 1 + block.parameters["A_EXP_W"]  # it does not pass through the pipeline
    stage = _fed_by(block, library, ports["a"][:-header])
    for _ in range(block.parameters["STAGES"]):
        stage = _fed_by(block, library, _registered(block, library, stage))
        lanes |= stage
    lanes &= ~_fed_by(block, library, ports["clear"])
    split = dict.fromkeys(ARRAY_PARTS, 0.0)
    for name, pins in block.gates.items():
        cell = library.cells[name]
        for net in pins[min(pins.keys() & cell.outputs.keys())]:
            is_register = cell.flip_flop or drain[net]
            part = "registers" if is_register else "lanes" if lanes[net] else "accumulators"
            split[part] += cell.area
    return split


def array_split(top: Block, library: Library) -> dict[str, float]:
    """Lanes include the adder tree; registers, their multiplexers and the control; the edge, the
    conversion of results."""
    split = dict.fromkeys(ARRAY_PARTS, 0.0)
    elements: dict[str, dict[str, float]] = {}
    for _, block in top.walk():
        if block.module == ELEMENT:
            if block.key not in elements:
                elements[block.key] = _element_split(block, library)
            split = {part: split[part] + elements[block.key][part] for part in split}
        else:
            split["edge" if block.module in _EDGES else "registers"] += block.own_area(library)
    return split


def attention_split(top: Block, library: Library) -> dict[str, float]:
    """`buffers` are those built of flip-flops."""
    split = dict.fromkeys(ATTENTION_PARTS, 0.0)
    for path, block in top.walk():
        part = "control"
        if _REGISTER_BUFFERS.intersection(path):
            part = "buffers"
        elif _SOFTMAX.intersection(path):
            part = "softmax"
        elif "lmul_attention_array" in path:
            part = "array"
        split[part] += block.own_area(library)
    return split
