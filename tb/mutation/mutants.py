# SPDX-License-Identifier: Apache-2.0
"""Builds one netlist that holds many faults, of which a select input turns on one or none.

A fault sits in a module, so every instance has it, as with a slip in the source. Each expression of
the source draws its own lots from its text, so an edit elsewhere leaves its faults as they were.
"""

import json
import random
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from tb.design import Design
from tb.formal import solver

SELECT, SELECT_BITS = "mutant", 10
LOTS = 6  # the most faults that one expression can get
EFFECTS = {
    "inv": "inverted",
    "const0": "stuck at 0",
    "const1": "stuck at 1",
    "cnot0": "inverted while bit {} is 0",
    "cnot1": "inverted while bit {} is 1",
}


@dataclass(frozen=True)
class Mutant:
    number: int  # the select value; 0 is the design itself
    command: str  # for Yosys
    place: str  # file:line
    code: str  # the source text of the cell, on one line
    fault: str

    def __str__(self) -> str:
        return f"{self.place}: `{self.code}`: {self.fault}"


@dataclass(frozen=True)
class Cell:
    module: str
    name: str
    kind: str
    file: str
    line: int
    code: str
    ports: Mapping[str, Sequence[int | str]]  # a net's number, or a constant


def plant(
    design: Design, count: int, seed: int, folder: Path, files: Sequence[str] = ("*",)
) -> list[Mutant]:
    """Leaves mutants.v, which reads +mutant=N, and mutants.il, which has the select as a port.

    `files` are patterns for the sources to damage.
    """
    solver.prepare(folder, *design.sources)
    load = [
        "read_verilog -defer source/*.v",
        *solver.elaborate(design.top_module, design.verilog_parameters),
        f"rename -top {design.top_module}",
        *solver.TIDY,
        "opt_clean",
    ]
    solver.yosys(folder, "load", [*load, "write_rtlil design.il", "write_json design.json"])
    cells = [cell for cell in _cells(folder) if any(fnmatch(cell.file, f) for f in files)]
    mutants = _draw(cells, count, seed)

    planted = (f"{m.command} -ctrl {SELECT} {SELECT_BITS} {m.number}" for m in mutants)
    # Unless their enables are merged, RAMs are written bit by bit, and Verilator takes very long.
    written = ["write_rtlil mutants.il", "opt_reduce", "opt_expr -keepdc"]
    # A vector that feeds itself looks like a loop, which Verilator 5.006 may settle wrongly.
    written += ["flatten", "opt_clean -purge", "splitnets -driver"]
    written += ["rename -hide", "write_verilog -noattr mutants.v"]
    solver.yosys(folder, "plant", ["read_rtlil design.il", *planted, *written])
    netlist = folder / "mutants.v"
    netlist.write_text(_select_by_plusarg(netlist.read_text(), design.top_module))
    return mutants


def _cells(folder: Path) -> Iterator[Cell]:
    for module, content in json.loads((folder / "design.json").read_text())["modules"].items():
        file = re.findall(r"source/(\w+\.v)", content["attributes"]["src"])[0]
        source = (folder / "source" / file).read_text().splitlines()
        for name, cell in content["cells"].items():
            first, code = 0, ""
            place = cell["attributes"].get("src", "")
            if span := re.search(rf"{file}:([1-9]\d*)\.(\d+)-(\d+)\.(\d+)", place):
                first, start, last, stop = map(int, span.groups())
                lines = source[first - 1 : last]
                lines[-1] = lines[-1][: stop - 1]
                lines[0] = lines[0][start - 1 :]
                code = " ".join(" ".join(lines).split())[:60]
            kind = cell["type"] if re.fullmatch(r"\$\w+", cell["type"]) else "instance"
            # A select in a clock's path would make the simulation of every other mutant race.
            ports = {p: bits for p, bits in cell["connections"].items() if p.lower() != "clk"}
            if ports := {port: bits for port, bits in ports.items() if bits}:
                yield Cell(module, name, kind, file, first, code, ports)


def _draw(cells: Sequence[Cell], count: int, seed: int) -> list[Mutant]:
    """The faults with the lowest lots. A loop's many cells are one expression."""
    expressions = defaultdict(list)
    # Yosys numbers cells as it meets them, so this order outlives a change of the numbers.
    for cell in sorted(cells, key=lambda c: (c.module, c.line, _numbers_apart(c.name))):
        expressions[cell.file, cell.code, cell.kind].append(cell)
    lots = []
    for expression, alike in expressions.items():
        for lot in range(LOTS):
            chooser = random.Random(f"{seed} {expression} {lot}")
            lots.append((chooser.random(), *_fault(chooser, chooser.choice(alike))))
    faults = dict.fromkeys(lot[1:] for lot in sorted(lots))
    return [Mutant(number, *fault) for number, fault in enumerate([*faults][:count], start=1)]


def _numbers_apart(name: str) -> list[tuple[int, str]]:
    return [(len(part), part) for part in re.split(r"(\d+)", name)]


def _fault(chooser: random.Random, cell: Cell) -> tuple[str, str, str, str]:
    port = chooser.choice(sorted(cell.ports))
    bits = cell.ports[port]
    bit = chooser.randrange(len(bits))
    others = [i for i, net in enumerate(bits) if isinstance(net, int) and net != bits[bit]]
    modes = [mode for mode in EFFECTS if mode != f"const{bits[bit]}"]
    mode = chooser.choice([mode for mode in modes if others or not mode.startswith("cnot")])
    command = f"mutate -mode {mode} -module {cell.module} -cell {cell.name}"
    command += f" -port {port} -portbit {bit}"
    effect = EFFECTS[mode]
    if mode.startswith("cnot"):
        control = chooser.choice(others)
        command, effect = f"{command} -ctrlbit {control}", effect.format(control)
    return command, f"{cell.file}:{cell.line}", cell.code, f"{cell.kind} {port}[{bit}] {effect}"


def _select_by_plusarg(netlist: str, top: str) -> str:
    """The harness knows only the ports of the real module."""
    before, header, after = netlist.partition(f"module {top}(")
    body, end, rest = after.partition("endmodule")
    body = body.replace(f", {SELECT});", ");", 1)
    declaration = f"[{SELECT_BITS - 1}:0] {SELECT};"
    choice = f'initial if (!$value$plusargs("{SELECT}=%d", {SELECT})) {SELECT} = 0;'
    body = body.replace(f"wire {declaration}", "")
    body = body.replace(f"input {declaration}", f"reg {declaration} {choice}")
    return before + header + body + end + rest
