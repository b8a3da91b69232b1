# SPDX-License-Identifier: Apache-2.0
"""The tables of a module that holds RAMs, such as the accelerator: its logic, its RAMs and both."""

from collections.abc import Sequence

from synth.flow import memory
from synth.flow.liberty import Library
from synth.flow.netlist import Block
from synth.flow.tools import Record

from .tables import Field, Table


def rams(top: Block, library: Library) -> list[Record]:
    """Those that are macros, with one record for all of a shape that a module holds."""
    found: dict[tuple[str, memory.Shape], Record] = {}
    for path, ram in top.walk():
        if ram.is_macro:
            shape = memory.shape(ram.module, ram.parameters)
            holder = path[max(len(path) - 2, 0)]
            record = {
                "name": holder,
                "count": 0,
                **shape._asdict(),
                "macros": memory.macros_text(ram),
                "area_each_um2": round(memory.area_um2(ram, library), 1),
                "output_ns": round(memory.output_ns(ram, library), 2),
            }
            found.setdefault((holder, shape), record)["count"] += 1
    return list(found.values())


def _mm2(*fields: str) -> Field:
    def total(design: Record) -> float | None:
        areas = [design[field] for field in fields]
        return None if None in areas else float(sum(areas)) / 1e6

    return total


def ram_table(design: Record) -> Table:
    return Table(
        f"RAMs of {design['name']}",
        [ram | {"name": ram["name"].removeprefix("lmul_")} for ram in design["rams"]],
        [
            ("count x\nwords x bits", "", lambda r: f"{r['count']} x {r['words']} x {r['bits']}"),
            ("ports", "", "ports"),
            ("macros\nin each", "", "macros"),
            ("mm2", ".3f", lambda ram: ram["count"] * ram["area_each_um2"] / 1e6),
        ],
        heading="in",
    )


def area_table(designs: Sequence[Record]) -> Table:
    form = ".3f" if designs[0]["area_um2"] > 1e5 else ".6f"
    path = designs[0].get("longest_path", "unmeasured")
    return Table(
        "Summary, mm2",
        designs,
        [
            ("logic", form, _mm2("area_um2")),
            ("RAMs", ".3f", _mm2("ram_area_um2")),
            ("sum", form, _mm2("area_um2", "ram_area_um2")),
            ("logic\nas timed", form, _mm2("timing_area_um2")),
            ("sum", form, _mm2("timing_area_um2", "ram_area_um2")),
            ("MHz", ".0f", "clock_mhz"),
        ],
        f"The first logic is mapped for area. The clock includes the macros' delay. The longest "
        f"path runs {path}.",
    )


def detail_tables(design: Record) -> list[Table]:
    """Where its area and its time go."""
    areas = sorted(design["modules_um2"].items(), key=lambda pair: -pair[1])
    return [
        Table(
            f"Logic of {design['name']} by module",
            [{"name": module, "um2": area} for module, area in areas],
            [("um2", ",.0f", "um2")],
            "A module's figure covers all its instances, less the modules that are listed apart.",
            heading="module",
        ),
        Table(
            f"Slowest paths of {design['name']}",
            [{"name": path["path"], "ns": path["ns"]} for path in design.get("slowest_paths", [])],
            [("ns", ".2f", "ns")],
            "The longest into each of the slowest registers.",
            heading="path",
        ),
    ]
