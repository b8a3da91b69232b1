# SPDX-License-Identifier: Apache-2.0
"""The one table that `make` ends with."""

from collections.abc import Sequence

from synth.designs.catalogue import Design
from synth.flow.tools import Record

from . import energy
from .tables import Column, Field, Table, value_of

MOST_ROWS = 10
TIE = 0.05  # a smaller difference is within what another recipe or workload would change
_HEADLINE = (
    *("array-dense-log8", "array-mxfp8", "array-mxint8", "array-mxfp8-cut"),
    *("array-dense-log8-pipelined", "array-dense-bf16", "array-exact-e4m3", "array-int8"),
    "attention-dense-log8",
)


def choose(designs: Sequence[Design]) -> Sequence[Design]:
    by_name = {design.name: design for design in designs}
    if len(designs) <= MOST_ROWS:
        return designs
    return [by_name[name] for name in _HEADLINE if name in by_name]


def _class(design: Record) -> tuple[object, ...]:
    return design["kind"], design["macs_per_cycle"], design["parameters"].get("PIPELINE", 0)


def table(designs: Sequence[Record]) -> Table:
    def column(heading: str, form: str, field: Field, more_wins: bool = False) -> Column:
        def text(design: Record) -> str:
            if (own := value_of(design, field)) is None:
                return ""
            like = [d for d in designs if d is not design and _class(d) == _class(design)]
            rivals = [value_of(d, field) for d in like]
            pairs = [(own, rival) if more_wins else (rival, own) for rival in rivals if rival]
            wins = bool(pairs) and all(high > (1 + TIE) * low for high, low in pairs)
            return f"{'*' * wins}{own:{form}}"

        return heading, "", text

    return Table(
        "Summary",
        designs,
        [
            ("MACs\n/cycle", ",", "macs_per_cycle"),
            column("um2\n/MAC", ",.0f", "area_per_mac_um2"),
            column("MHz", ".0f", "clock_mhz", more_wins=True),
            column("fJ\n/MAC", ",.0f", energy.total_fj),
            column("with\nSRAM", ",.0f", energy.with_memory_fj),
            column("error\n%", ".2f", "error_percent"),
        ],
        f"* Best by more than {TIE:.0%} among designs of its kind, size and pipeline. Area leaves "
        "out RAMs. Energy includes glitches, and then the SRAM for operands and results.",
    )
