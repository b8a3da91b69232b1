# SPDX-License-Identifier: Apache-2.0
"""`make sweep`: error against area and energy per MAC, for every rival and over mantissa widths."""

from collections.abc import Sequence
from typing import NamedTuple

import lmul
from synth.designs import catalogue, workloads
from synth.designs.catalogue import Design, Sizes
from synth.flow import power, split
from synth.flow.liberty import Library
from synth.flow.mapping import map_module
from synth.flow.tools import Record, in_parallel

from . import area, energy, plots, ratios
from .tables import Column, Table, output_folder, publish


class Point(NamedTuple):
    series: str
    label: str
    design: Design

    @property
    def is_rival(self) -> bool:
        return self.design.is_packed or self.label in ("dense-bf16", "e4m3", "int8")


def points(sizes: Sizes) -> list[Point]:
    found = [Point(plots.LOG8, catalogue.LOG8, catalogue.array(catalogue.LOG8, sizes))]
    for name in catalogue.BLOCK_TWINS:
        series = plots.BLOCK_FLOATS if lmul.Config(name).input.exp_bits else plots.BLOCK_INTEGERS
        found.append(Point(series, name, catalogue.array(name, sizes)))
    default = lmul.Config().parameters("array")
    for k in range(2, 7):
        is_default = k == default["LOG_W"]
        config = "dense-bf16" if is_default else f"dense-bf16,log_bits={k}"
        label = config if is_default else f"k={k}"
        found.append(Point(plots.LMUL, label, catalogue.array(config, sizes)))
    for k in range(2, 6):
        config = "exact-fused-e4m3" + f",input=e4m{k}" * (k != 3)
        found.append(
            Point(plots.FP8, "e4m3" if k == 3 else f"k={k}", catalogue.array(config, sizes))
        )
    found.append(Point(plots.EXACT, "bf16", catalogue.array("exact-fused-bf16", sizes)))
    return [*found, Point(plots.INT8, "int8", catalogue.int8_array(default["DOT"], sizes))]


def measure(point: Point, library: Library) -> Record:
    top = map_module(point.design.module, library)
    lanes = split.array_split(top, library)["lanes"]
    powered = point.is_rival and power.has_power_data(library)
    return {
        **area.size(point.design, top, library),
        **(energy.measure(point.design, library) if powered else {}),
        **workloads.array_errors(point.design),
        "lanes_per_mac_um2": round(lanes / top.macs_per_cycle, 1),
        "series": point.series,
        "label": point.label,
    }


def _draw(name: str, records: Sequence[Record], library: Library) -> str:
    path = output_folder() / name
    plots.errors(records, library.name).savefig(path, dpi=110)
    return str(path)


def main(library: Library, sizes: Sizes) -> None:
    chosen = points(sizes)
    records = in_parallel(lambda point: measure(point, library), chosen, "sweep")
    pairs = list(zip(chosen, records, strict=True))
    rivals = [record for point, record in pairs if point.is_rival]
    widths = [record for point, record in pairs if not point.design.is_packed]
    size: Column = ("um2\n/MAC", ",.0f", "area_per_mac_um2")
    lanes: Column = ("lanes\nalone", ",.0f", "lanes_per_mac_um2")
    errors: list[Column] = [
        ("error %\nGaussian", ".2f", "error_percent"),
        ("error %\nGPT-2", ".2f", "gpt2_error_percent"),
    ]
    tables = [
        Table("Rivals", rivals, [("MACs", ",", "macs_per_cycle"), size, lanes, *errors]),
        Table("Energy per MAC", [r for r in rivals if "energy_fj" in r], energy.COLUMNS),
        ratios.table([point.design for point in chosen], records),
        Table("Mantissa widths", widths, [size, *errors]),
    ]
    report = {"library": library.name, "designs": records}
    publish("sweep", report, f"Error against area and energy on {library.name}", tables)
    print(f"Plot of the rivals: {_draw('error-vs-area.png', rivals, library)}")
    print(f"Plot of the widths: {_draw('mantissa-widths.png', widths, library)}")
