# SPDX-License-Identifier: Apache-2.0
"""A mapped design: a tree of blocks, and the flat netlist that timing and simulation read."""

import bisect
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .liberty import Floats, Library

Nets = NDArray[np.int64]  # nets 0 and 1 are the constants
Ports = dict[str, Nets]
ELEMENT = "lmul_element"
ELEMENTS = (ELEMENT, "lmul_accelerator_element")


@dataclass
class Block:
    """One module after mapping. `gates` has, for each cell type and pin, the net of every cell."""

    module: str
    parameters: dict[str, int]
    key: str
    net_count: int
    inputs: Ports
    outputs: Ports
    gates: dict[str, Ports]
    children: list[tuple["Block", Ports]]
    names: Mapping[int, str] = field(default_factory=dict)  # of the flip-flops' outputs
    is_macro: bool = False  # a RAM, which has no nets or gates of its own

    @property
    def macs_per_cycle(self) -> int:
        return self.parameters["ROWS"] * self.parameters["COLS"] * self.parameters["DOT"]

    def own_cells(self) -> Counter[str]:
        return Counter({cell: len(next(iter(pins.values()))) for cell, pins in self.gates.items()})

    def own_area(self, library: Library) -> float:
        return sum(library.cells[cell].area * count for cell, count in self.own_cells().items())

    def walk(self, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], "Block"]]:
        """Every instance in the tree, with the names of the modules from the top down to it."""
        path = (*path, self.module)
        yield path, self
        for child, _ in self.children:
            yield from child.walk(path)

    def elements(self) -> list["Block"]:
        return [block for _, block in self.walk() if block.module in ELEMENTS]

    def cells(self) -> Counter[str]:
        return sum((block.own_cells() for _, block in self.walk()), Counter[str]())

    def area(self, library: Library) -> float:
        """Without the macros."""
        return sum(block.own_area(library) for _, block in self.walk())

    def loads(self, library: Library) -> Floats:
        """For each net, the capacitance of this block's own pins on it, in the library's unit."""
        load = np.zeros(self.net_count)
        for name, pins in self.gates.items():
            for pin, group in library.cells[name].inputs.items():
                load += np.bincount(pins[pin], minlength=len(load)) * group.number("capacitance")
        return load


@dataclass
class Netlist(Block):
    """A flat block, whose only children are macros."""

    origins: list[tuple[int, Block]] = field(default_factory=list)  # each instance's first net
    drivers: Nets = field(default_factory=lambda: np.arange(0))  # a port's net is its driver's

    def nets_of(self, block: Block) -> Nets:
        """For each net of the block, the net here of its first instance."""
        first = next(first for first, placed in self.origins if placed is block)
        return self.drivers[np.r_[0, 1, first : first + block.net_count - 2]]

    def origin(self, net: int) -> tuple[str, str | None]:
        """The module that drives a net, and its name there if it has one."""
        first, block = self.origins[bisect.bisect(self.origins, net, key=lambda o: o[0]) - 1]
        return block.module, block.names.get(net - first + 2)


def flatten(top: Block, substitute: Callable[[Block], Block] = lambda block: block) -> Netlist:
    gates: dict[str, dict[str, list[Nets]]] = defaultdict(lambda: defaultdict(list))
    joins: list[tuple[Nets, Nets]] = []  # (driven, driver) across a block's port
    macros: list[tuple[Block, Ports]] = []
    origins: list[tuple[int, Block]] = []
    net_count = 2

    def place(block: Block) -> Nets:
        nonlocal net_count
        origins.append((net_count, block))
        nets = np.concatenate([[0, 1], np.arange(net_count, net_count + block.net_count - 2)])
        net_count += block.net_count - 2
        for cell, pins in block.gates.items():
            for pin, local in pins.items():
                gates[cell][pin].append(nets[local])
        for child, connections in block.children:
            if child.is_macro:
                macros.append((child, {port: nets[local] for port, local in connections.items()}))
                continue
            inner = place(substitute(child))
            for port, local in connections.items():
                if port in child.inputs:
                    joins.append((inner[child.inputs[port]], nets[local]))
                else:
                    joins.append((nets[local], inner[child.outputs[port]]))
        return nets

    place(top)
    driver = np.arange(net_count)
    for driven, source in joins:
        driver[driven] = source
    while not np.array_equal(driver, driver[driver]):
        driver = driver[driver]

    def resolved(ports: Ports) -> Ports:
        return {port: driver[nets] for port, nets in ports.items()}

    return Netlist(
        top.module,
        top.parameters,
        top.key,
        net_count,
        top.inputs,
        resolved(top.outputs),
        {
            cell: resolved({pin: np.concatenate(nets) for pin, nets in pins.items()})
            for cell, pins in gates.items()
        },
        [(macro, resolved(ports)) for macro, ports in macros],
        origins=origins,
        drivers=driver,
    )


def structural_verilog(netlist: Block, library: Library) -> str:
    """Module `top`, with one-bit ports. Net 7 is n7, and the cell that drives it is g7."""
    names = ["1'b0", "1'b1", *(f"n{net}" for net in range(2, netlist.net_count))]
    if "clk" in netlist.inputs:
        names[netlist.inputs["clk"][0]] = "clk"
    inputs = np.concatenate(list(netlist.inputs.values()))
    outputs = np.setdiff1d(np.concatenate(list(netlist.outputs.values())), [0, 1, *inputs])
    lines = [f"module top({', '.join(names[net] for net in (*inputs, *outputs))});"]
    lines += [f"input {names[net]};" for net in inputs]
    lines += [f"output {names[net]};" for net in outputs]
    for cell, pins in netlist.gates.items():
        form = f"{cell} g{{}} (" + ", ".join(f".{pin}({{}})" for pin in pins) + ");"
        driven = pins[min(library.cells[cell].outputs)]
        for own, *nets in zip(*(nets.tolist() for nets in (driven, *pins.values())), strict=True):
            lines.append(form.format(own, *(names[net] for net in nets)))
    return "\n".join([*lines, "endmodule\n"])
