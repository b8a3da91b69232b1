# SPDX-License-Identifier: Apache-2.0
"""An L-Mul array's figures over those of each of its twins."""

from collections.abc import Sequence

from synth.designs.catalogue import Design
from synth.flow.tools import Record

from . import energy
from .tables import Column, Field, Table, value_of


def _size(design: Design) -> list[object]:
    parameters = design.module.parameters
    return [design.kind, *(parameters.get(name) for name in ("ROWS", "COLS", "DOT", "PIPELINE"))]


def table(designs: Sequence[Design], records: Sequence[Record]) -> Table:
    """For the first design, if it is L-Mul's, and the baselines of its size."""
    pairs = zip(designs, records, strict=True)
    twins = [r for design, r in pairs if not design.is_lmul and _size(design) == _size(designs[0])]

    def column(heading: str, field: Field) -> Column:
        def ratio(twin: Record) -> float | None:
            ours, theirs = value_of(records[0], field), value_of(twin, field)
            return ours / theirs if ours and theirs else None

        return heading, ".2f", ratio

    return Table(
        f"{designs[0].name} over each twin",
        twins if designs[0].is_lmul else [],
        [
            column("area", "area_per_mac_um2"),
            column("error", "error_percent"),
            column("fJ", energy.total_fj),
            column("less\nglitches", "energy_fj"),
            column("with\nSRAM", energy.with_memory_fj),
            column("less\nglitches", energy.settled_with_memory_fj),
        ],
    )
