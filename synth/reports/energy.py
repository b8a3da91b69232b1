# SPDX-License-Identifier: Apache-2.0
"""`make energy`: energy per operation, from the mapped netlists' switching on the GPT-2 tensors."""

from collections.abc import Callable, Sequence

from synth.designs import accelerator
from synth.designs.catalogue import Design
from synth.designs.energy import measure as measure
from synth.flow import power
from synth.flow.liberty import Library
from synth.flow.timing import PERIOD_NS
from synth.flow.tools import FlowError, Record, in_parallel

from .tables import Column, Table, publish

METHOD = (
    "`settled` is the switching of the mapped netlist without delays, times the library's pin "
    f"capacitances and internal energies, plus leakage at {1000 / PERIOD_NS:.0f} MHz. The glitches "
    "come from a run with gate delays. The SRAM is the design's own, and what feeds it and takes "
    "its results. Wires, buffers and the clock tree above the flip-flops' pins are left out."
)


def total_fj(design: Record) -> float | None:
    return design["energy_fj"] + design["glitch_fj"] if "energy_fj" in design else None


def with_memory_fj(design: Record) -> float | None:
    return (total_fj(design) or 0) + design["memory_fj"] if "memory_fj" in design else None


def settled_with_memory_fj(design: Record) -> float | None:
    return design["energy_fj"] + design["memory_fj"] if "memory_fj" in design else None


COLUMNS: list[Column] = [
    ("settled\nfJ", ",.0f", "energy_fj"),
    ("with\nglitches", ",.0f", total_fj),
    ("with SRAM,\nsettled", ",.0f", settled_with_memory_fj),
    ("with\nboth", ",.0f", with_memory_fj),
    ("clock's\nshare", ".0%", "clock_share"),
]


def _table(designs: Sequence[Record], title: str, fp32: str, claim: str) -> Table:
    columns = COLUMNS[:2] if all(design["kind"] == "unit" for design in designs) else COLUMNS
    if reference := next((total_fj(design) for design in designs if design["name"] == fp32), None):
        heading = f"saved on fp32\n(paper: {claim})"
        columns = [*columns, (heading, ".1%", lambda d: 1 - (total_fj(d) or 0) / reference)]
    return Table(title, designs, columns, METHOD)


def _accelerator_table(designs: Sequence[Record]) -> Table:
    def sum_of(*parts: str) -> Callable[[Record], float]:
        return lambda design: sum(design[f"{part}_fj"] for part in parts)

    columns: list[Column] = [
        ("logic", ",.0f", lambda design: design["energy_fj"] * (1 - design["clock_share"])),
        ("clock", ",.0f", lambda design: design["energy_fj"] * design["clock_share"]),
        ("SRAM", ",.0f", "memory_fj"),
        ("settled", ",.0f", sum_of("energy", "memory")),
        ("with\nglitches", ",.0f", with_memory_fj),
        ("no gates,\nsettled", ",.0f", sum_of("energy", "memory", "gated")),
        ("no gates,\nglitches", ",.0f", sum_of("energy", "memory", "gated", "glitch")),
    ]
    note = f"{METHOD} Each clock gate costs a flip-flop; `no gates` adds the edges that they stop."
    return Table(f"fJ per MAC of a {accelerator.SIZE}-cubed matmul", designs, columns, note)


def main(designs: Sequence[Design], library: Library) -> None:
    if not power.has_power_data(library):
        raise FlowError(f"the Liberty file {library.files} has no power data")
    records = in_parallel(lambda design: measure(design, library), designs, "energy")
    units = [record for record in records if record["kind"] == "unit"]
    others = [record for record in records if record["kind"] != "unit"]
    tables = [
        _table(units, "Per product", "exact-fp32", "95%"),
        _table(others, "Per MAC", "array-conventional-fp32", "80%"),
    ]
    data = "the GPT-2 tensors"
    if designs[0].kind == "accelerator":
        tables, data = [_accelerator_table(records)], "N(0, 1) values"
    title = f"Energy on {library.name}, with {data}"
    publish("energy", {"library": library.name, "designs": records}, title, tables)
