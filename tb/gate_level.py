# SPDX-License-Identifier: Apache-2.0
"""A design as the netlist that `make synth` measures, on the cell library's own Verilog models."""

from dataclasses import replace

from synth.liberty import DEFAULT_LIBERTY, Library
from synth.mapping import AREA, map_module
from synth.netlist import Block, Nets, flatten
from synth.sources import Module
from tb.design import Design
from tb.tools import cached

CELL_MODELS = DEFAULT_LIBERTY.with_suffix(".v")


def bus(nets: Nets) -> str:
    return "{" + ", ".join(f"n{net}" for net in reversed(nets)) + "}"


def netlist_verilog(block: Block) -> str:
    ports = [f"input wire [{len(nets) - 1}:0] {name}" for name, nets in block.inputs.items()]
    ports += [f"output wire [{len(nets) - 1}:0] {name}" for name, nets in block.outputs.items()]
    lines = [f"module {block.module} ({', '.join(ports)});"]
    lines += [f"wire n{net};" for net in range(block.net_count)]
    lines.append("assign {n1, n0} = 2'b10;")
    lines += [f"assign {bus(nets)} = {name};" for name, nets in block.inputs.items()]
    lines += [f"assign {name} = {bus(nets)};" for name, nets in block.outputs.items()]
    for cell, pins in block.gates.items():
        for index, nets in enumerate(zip(*pins.values(), strict=True)):
            connections = (f".{pin}(n{net})" for pin, net in zip(pins, nets, strict=True))
            lines.append(f"{cell} {cell}_{index} ({', '.join(connections)});")
    return "\n".join([*lines, "endmodule", ""])


def gate_level(design: Design) -> Design:
    module = Module(design.top_module, design.verilog_parameters)
    verilog = netlist_verilog(flatten(map_module(module, Library(DEFAULT_LIBERTY), AREA)))
    folder = cached("netlist", [verilog], lambda folder: (folder / "gates.v").write_text(verilog))
    return replace(design, sources=[folder / "gates.v", CELL_MODELS], parameters={})
