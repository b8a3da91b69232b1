# SPDX-License-Identifier: Apache-2.0
"""Builds one netlist that holds many faults, of which a select input turns on one or none.

A fault sits in a module, so every instance has it, as with a slip in the source.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from tb.design import Design
from tb.formal import solver

SELECT, SELECT_BITS = "mutant", 10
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


def plant(design: Design, count: int, seed: int, folder: Path, modules: str = "*") -> list[Mutant]:
    """Leaves mutants.v, which reads +mutant=N, and mutants.il, which has the select as a port.

    `modules` is a Yosys selection of those to damage.
    """
    solver.prepare(folder, *design.sources)
    load = [
        "read_verilog -defer source/*.v",
        *solver.elaborate(design.top_module, design.verilog_parameters),
        f"rename -top {design.top_module}",
        *solver.TIDY,
        "opt_clean",
        "write_rtlil design.il",
    ]
    sample = f"mutate -list {2 * count} -seed {seed} -o list.txt {modules}"
    solver.yosys(folder, "list", [*load, sample])
    # A select in a clock's path would make the simulation of every other mutant race.
    listed = (folder / "list.txt").read_text().splitlines()
    commands = [line for line in listed if not re.search(r"-port clk ", line, re.IGNORECASE)]
    spans = _spans((folder / "design.il").read_text())
    mutants = [_read(n, line, spans, folder) for n, line in enumerate(commands[:count], start=1)]

    planted = (f"{m.command} -ctrl {SELECT} {SELECT_BITS} {m.number}" for m in mutants)
    # A vector that feeds itself looks like a loop, which Verilator 5.006 may settle wrongly.
    written = ["write_rtlil mutants.il", "flatten", "opt_clean -purge", "splitnets -driver"]
    written += ["rename -hide", "write_verilog -noattr mutants.v"]
    solver.yosys(folder, "plant", ["read_rtlil design.il", *planted, *written])
    netlist = folder / "mutants.v"
    netlist.write_text(_select_by_plusarg(netlist.read_text(), design.top_module))
    return mutants


def _spans(rtlil: str) -> dict[tuple[str, str], str]:
    """The kind of each cell and its place in the source, by module and cell."""
    spans, module, source = {}, "", ""
    for line in rtlil.splitlines():
        match line.split():
            case ["attribute", "\\src", text]:
                source = text
            case ["module", name]:
                module, source = name.removeprefix("\\"), ""
            case ["cell", kind, name]:
                kind = kind if re.fullmatch(r"\$\w+", kind) else "instance"
                spans[module, name.removeprefix("\\")], source = f"{kind} {source}", ""
            case ["wire" | "memory", *_]:
                source = ""
    return spans


def _read(number: int, line: str, spans: dict[tuple[str, str], str], folder: Path) -> Mutant:
    words = line.split()[1:]
    options = dict(zip(words[::2], words[1::2], strict=True))
    kind, _, source = spans[options["-module"], options["-cell"]].partition(" ")
    place, text = re.findall(r"lmul_\w+", options["-module"])[0] + ".v", ""
    if span := re.search(r"source/(\w+\.v):([1-9]\d*)\.(\d+)-(\d+)\.(\d+)", source):
        first, start, last, stop = map(int, span.groups()[1:])
        lines = (folder / "source" / span[1]).read_text().splitlines()[first - 1 : last]
        lines[-1] = lines[-1][: stop - 1]
        lines[0] = lines[0][start - 1 :]
        place, text = f"{span[1]}:{first}", " ".join(" ".join(lines).split())[:60]
    effect = EFFECTS[options["-mode"]].format(options.get("-ctrlbit"))
    fault = f"{kind} {options['-port']}[{options['-portbit']}] {effect}"
    return Mutant(number, re.split(" -(?:wire|src) ", line)[0], place, text, fault)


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
