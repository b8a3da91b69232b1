# SPDX-License-Identifier: Apache-2.0
"""`make fpga`: LUTs, flip-flops and DSP blocks on three families, and placed and routed clocks."""

from collections.abc import Sequence
from typing import NamedTuple

from synth.designs.catalogue import Design
from synth.flow import fpga
from synth.flow.tools import FlowError, Record, in_parallel

from .tables import Column, Table, publish

SMALL = {"ROWS": 2, "COLS": 2, "SHARE": 1}
SMALL_DOT = 4
PACKED = {"ROWS": 2, "COLS": 1, "SHARE": 2, "PIPELINE": 2}  # 64 MACs a cycle
UNITS = [f"{style}-{name}" for name in ("e4m3", "bf16") for style in ("core", "unit", "exact")]
UNITS += ["carry-in-e4m3", "int8"]
FAMILY_NAMES = {"ice40": "iCE40", "ecp5": "ECP5", "xilinx7": "Xilinx 7"}
LUTS, FLIP_FLOPS, DSPS = ("LUT", "luts"), ("FF", "flip_flops"), ("DSP", "dsps")
BLOCK_RAMS = ("BRAM", "block_rams")


class Target(NamedTuple):
    device: fpga.Device
    families: tuple[str, ...]


ICE40 = Target(fpga.HX8K, ("iCE40", "ECP5", "Xilinx 7"))
ECP5 = Target(fpga.ECP5_85F, ("ECP5", "ECP5 without DSPs"))


def target(design: Design) -> Target:
    """Packed arrays and other modules outgrow an iCE40."""
    return ECP5 if design.is_packed or design.kind == "module" else ICE40


def _about(design: Design) -> Record:
    return {"name": design.name, "kind": design.kind, "parameters": design.module.parameters}


def measure(design: Design) -> Record:
    record: Record = {}
    for family in target(design).families:
        needless = family == "ECP5 without DSPs" and not record["ECP5"]["dsps"]
        record[family] = record["ECP5"] if needless else fpga.resources(design.module, family)
    if design.is_lmul and any(counts["dsps"] for counts in record.values()):
        raise FlowError(f"{design.name} uses a DSP block")
    sizes = design.module.parameters
    if design.is_packed and design.kind == "array":
        macs = sizes["ROWS"] * sizes["COLS"] * sizes["DOT"]
        record["luts_per_mac"] = round(record["ECP5 without DSPs"]["luts"] / macs, 1)
    return _about(design) | record


def _route(design: Design) -> Record:
    return {"name": design.name} | fpga.place_and_route(design.module, target(design).device)


def _columns(families: Sequence[str], fields: Sequence[tuple[str, str]]) -> list[Column]:
    def column(family: str) -> Column:
        return (
            f"{family}\n{'/'.join(heading for heading, _ in fields)}",
            "",
            lambda design: "/".join(f"{design[family][field]:,}" for _, field in fields),
        )

    return [column(family) for family in families]


def count(designs: Sequence[Design], family: str) -> None:
    """For one family, with no placing: the design need not fit any device."""
    name = FAMILY_NAMES.get(family.lower())
    if name is None:
        raise FlowError(f"FAMILY must be one of {', '.join(FAMILY_NAMES)}, not {family!r}")
    counts = in_parallel(lambda design: fpga.resources(design.module, name), designs, name)
    records = [
        _about(design) | {name: found} for design, found in zip(designs, counts, strict=True)
    ]
    table = Table(
        "Mapped by Yosys", records, _columns([name], [LUTS, FLIP_FLOPS, DSPS, BLOCK_RAMS])
    )
    report: Record = {"missing": [], "designs": records, "placed_and_routed": []}
    publish("fpga", report, "FPGA resources", [table])


def main(designs: Sequence[Design]) -> None:
    ours = [d for d in designs if d.kind == "module" or (d.kind == "array" and d.is_lmul)]
    first = {target(design): design for design in reversed(ours)}
    missing = {each: fpga.missing(each.device) for each in (ICE40, ECP5) if each in first}
    routed = [first[each] for each in missing if not missing[each]]
    records = in_parallel(measure, designs, "FPGA synthesis")
    report: Record = {
        "missing": [line for lines in missing.values() for line in lines],
        "designs": records,
        "placed_and_routed": in_parallel(_route, routed, "place and route"),
    }
    units = [record for record in records if record["kind"] == "unit"]
    tables = [Table("One multiplier", units, _columns(ICE40.families, [LUTS, DSPS]))]
    for each in (ICE40, ECP5):
        pairs = zip(designs, records, strict=True)
        if rows := [r for d, r in pairs if d.kind != "unit" and target(d) == each]:
            sizes = rows[0]["parameters"]
            shown = (name for name in ("ROWS", "COLS", "DOT", "PIPELINE") if name in sizes)
            title = ", ".join(f"{name}={sizes[name]}" for name in shown) or "Default parameters"
            columns = _columns(each.families, [LUTS, FLIP_FLOPS, DSPS])
            if "luts_per_mac" in rows[0]:
                columns.append(("LUTs\n/MAC", ".0f", "luts_per_mac"))
            tables.append(Table(title, rows, columns))
    tables.append(
        Table(
            "Placed and routed",
            report["placed_and_routed"],
            [
                ("device", "", "device"),
                ("logic cells", ",", "logic_cells"),
                ("MHz", ".1f", "clock_mhz"),
            ],
            "The logic cells include the shift registers that bring the ports to a few pins.",
        )
    )
    publish("fpga", report, "FPGA resources", tables)
