# SPDX-License-Identifier: Apache-2.0
"""`make synth`: area, clock and error of every design, and the energy of those in its summary."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from synth.designs import workloads
from synth.designs.catalogue import Design
from synth.flow import power, split, timing
from synth.flow.liberty import Library
from synth.flow.mapping import DELAY, FLAT, map_module
from synth.flow.netlist import Block
from synth.flow.tools import Record, in_parallel

from . import energy, modules, paper_gates, ratios, summary
from .tables import Column, Table, publish


def _timing(design: Design, top: Block, library: Library) -> Record:
    """A multiplier is timed as it is. All else is mapped again, for delay."""
    is_unit = design.kind == "unit"
    if timing.missing():
        clocked = () if is_unit else ("clock_mhz", "timing_area_um2", "timed_grid")
        return dict.fromkeys(("longest_path_ns", *clocked))
    model = timing.wire_load(top, library)
    if is_unit:
        return timing.time_unit(top, library, model)
    fast = map_module(design.module, library, replace(DELAY, wire_load=model))
    record = timing.time_design(fast, library, model)
    sides = [str(top.parameters[side]) for side in ("ROWS", "COLS") if side in top.parameters]
    clock = round(1000 / record["longest_path_ns"], 1)
    return record | {"clock_mhz": clock, "timed_grid": "x".join(sides)}


def size(design: Design, top: Block, library: Library) -> Record:
    area = round(top.area(library), 1)
    record: Record = {
        "name": design.name,
        "kind": design.kind,
        "config": str(design.config or "int8"),
        "parameters": top.parameters,
        "area_um2": area,
        "cells": top.cells().total(),
        "nand2_equivalents": round(area / library.nand2.area, 1),
    }
    if design.kind in ("unit", "module"):
        return record
    macs = top.macs_per_cycle
    return record | {"macs_per_cycle": macs, "area_per_mac_um2": round(area / macs, 1)}


def measure(design: Design, library: Library, flat: bool = False) -> Record:
    top = map_module(design.module, library)
    record = size(design, top, library) | _timing(design, top, library)
    if design.kind == "unit":
        return record | {
            "error_percent": workloads.unit_error(design),
            "paper_gates": paper_gates.paper_gates(design),
            "paper_estimate": paper_gates.ESTIMATES.get(design.name),
        }
    rams = modules.rams(top, library)
    by_module: dict[str, float] = defaultdict(float)
    for _, block in top.walk():
        by_module[block.module] += block.own_area(library)
    record |= {
        "ram_bits": sum(ram["count"] * ram["words"] * ram["bits"] for ram in rams),
        "ram_area_um2": round(sum(ram["count"] * ram["area_each_um2"] for ram in rams), 1),
        "rams": rams,
        "modules_um2": {module: round(area, 1) for module, area in by_module.items() if area},
    }
    if flat:
        record["flat_area_um2"] = round(map_module(design.module, library, FLAT).area(library), 1)
    if design.kind == "array":
        parts = split.array_split(top, library)
        record |= workloads.array_errors(design)
    elif design.kind == "attention":
        parts = split.attention_split(top, library)
        record |= {
            "error_percent": workloads.attention_error(design),
            "softmax_share": round(parts["softmax"] / (record["area_um2"] - parts["buffers"]), 4),
        }
    else:
        return record
    return record | {
        "split_um2": {part: round(value, 1) for part, value in parts.items()},
        "input_bits_per_cycle": len(top.inputs["s_axis_tdata"]),
        "output_bits_per_cycle": len(top.outputs["m_axis_tdata"]),
    }


def _throughput(design: Record) -> float | None:
    """In GMAC/s per mm2, of the timing run and its RAMs."""
    if "macs_per_cycle" not in design:
        return None
    area = design["timing_area_um2"] + design["ram_area_um2"]
    return float(1000 * design["macs_per_cycle"] * design["clock_mhz"] / area)


def _share(part: str, divisor: str | None = None) -> Callable[[Record], object]:
    return lambda design: design["split_um2"][part] / (design[divisor] if divisor else 1)


def _tables(designs: Sequence[Record]) -> list[Table]:
    units, arrays, attention = (
        [design for design in designs if design["kind"] == kind]
        for kind in ("unit", "array", "attention")
    )

    clocked = [design for design in designs if design["kind"] != "unit"]
    size: list[Column] = [
        ("cells", ",", "cells"),
        ("NAND2\neq.", ",.0f", "nand2_equivalents"),
        ("area\num2", ",.0f", "area_um2"),
    ]
    path: Column = ("path\nns", ".2f", "longest_path_ns")
    error: Column = ("error\n%", ".3f", "error_percent")
    return [
        Table(
            "One multiplier",
            units,
            [*size, path, error],
            "core is the paper's bare adder, and unit adds special values. exact rounds to nearest "
            "even, and carry-in gives exact's bits from an integer add. The error is that of "
            "products of N(0, 1) values, cast included.",
        ),
        Table(
            "Gates in the paper's convention (AND, OR, NAND = 1; XOR = 4)",
            [design for design in units if design["paper_estimate"]],
            [("synthesised", ",", "paper_gates"), ("paper", ",", "paper_estimate")],
            paper_gates.REASONS,
        ),
        Table(
            "Whole arrays",
            arrays,
            [("MACs", ",", "macs_per_cycle"), *size, ("um2\n/MAC", ",.0f", "area_per_mac_um2")],
        ),
        Table(
            "Arrays: area per MAC by part, um2",
            arrays,
            [
                *(
                    (
                        part[:5] + "." if len(part) > 5 else part,
                        ",.0f",
                        _share(part, "macs_per_cycle"),
                    )
                    for part in split.ARRAY_PARTS
                ),
            ],
            "The parts are the lanes with their adder tree, the accumulators' logic, all registers "
            "with the control, and the edge with the conversion of results.",
        ),
        Table(
            "Arrays: error and streams",
            arrays,
            [
                ("error %\nGaussian", ".2f", "error_percent"),
                ("error %\nGPT-2", ".2f", "gpt2_error_percent"),
                ("bits in\n/cycle", ",", "input_bits_per_cycle"),
                ("bits out\n/cycle", ",", "output_bits_per_cycle"),
            ],
            "Errors include the cast to the input format. int8 is scaled by row and column.",
        ),
        Table(
            "Flat synthesis",
            [design for design in clocked if "flat_area_um2" in design],
            [
                ("by blocks\num2", ",.0f", "area_um2"),
                ("flat\num2", ",.0f", "flat_area_um2"),
                ("difference", "+.1%", lambda d: d["area_um2"] / d["flat_area_um2"] - 1),
            ],
        ),
        Table(
            "Other modules",
            [design for design in clocked if design["kind"] != "array"],
            [
                ("MACs", ",", "macs_per_cycle"),
                *size,
                ("RAM\nbits", ",", "ram_bits"),
                ("RAM\num2", ",.0f", "ram_area_um2"),
                error,
            ],
            "The area leaves out the RAMs, which are counted as SRAM macros.",
        ),
        Table(
            "Attention: area by part, um2",
            attention,
            [
                *((part, ",.0f", _share(part)) for part in split.ATTENTION_PARTS),
                ("softmax's share,\nbuffers apart", ".1%", "softmax_share"),
            ],
        ),
        Table(
            "Energy per MAC",
            [d for d in clocked if "energy_fj" in d],
            energy.COLUMNS,
            energy.METHOD,
        ),
        Table(
            "Timing run",
            [design for design in clocked if design["clock_mhz"]],
            [
                path,
                ("MHz", ".0f", "clock_mhz"),
                ("area\num2", ",.0f", "timing_area_um2"),
                ("GMAC/s\n/mm2", ".1f", _throughput),
                ("wire-load\nmodel", "", lambda design: design["wire_load_model"] or "none"),
                ("longest path", "", "longest_path"),
            ],
            "Each design is mapped again for delay, and timed by OpenSTA with an ideal clock and "
            "the wire-load model that the library selects for one element.",
        ),
        *(
            table
            for design in clocked
            if design["kind"] != "array"
            for table in (modules.ram_table(design), *modules.detail_tables(design))
        ),
    ]


def main(designs: Sequence[Design], library: Library, flat: bool) -> None:
    rows = summary.choose(designs)
    missing = timing.missing()
    powered = [design for design in rows if design.kind == "array"]
    if powered and not power.has_power_data(library):
        missing.append(f"Energy is missing: {library.name} has no power data.")
        powered = []

    def one(design: Design) -> Record:
        record = measure(design, library, flat and design.kind in ("array", "module"))
        return record | (energy.measure(design, library) if design in powered else {})

    # The long jobs go first, so that the short ones fill the gaps at the end.
    order = sorted(designs, key=lambda design: (design.kind == "unit", design.kind == "array"))
    records = {record["name"]: record for record in in_parallel(one, order, "synthesis")}
    report: Record = {
        "library": library.name,
        "dont_use": library.dont_use,
        "missing": missing,
        "designs": [records[design.name] for design in designs],
    }
    chosen = [records[design.name] for design in rows]
    if rows[0].kind == "module":
        first = [modules.area_table(chosen)]
        shown = [modules.ram_table(chosen[0]), *first]
    else:
        shown = first = [summary.table(chosen), ratios.table(rows, chosen)]
    tables = [*first, *_tables(report["designs"])]
    publish("report", report, f"Synthesis on {library.name}", tables, shown)
