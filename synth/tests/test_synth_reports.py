# SPDX-License-Identifier: Apache-2.0
"""The summary's marks, and that its rows can be compared."""

import pytest

import lmul
from synth.designs import catalogue
from synth.reports import ratios, summary


def row(name, area, clock, macs=64, pipeline=0):
    sizes = {"macs_per_cycle": macs, "parameters": {"PIPELINE": pipeline}}
    return {"name": name, "kind": "array", "area_per_mac_um2": area, "clock_mhz": clock, **sizes}


def marked(*rows):
    return [word for word in summary.table(rows).render("simple").split() if word.startswith("*")]


@pytest.mark.parametrize(
    ("rows", "marks"),
    [
        ([row("a", 100, 200), row("b", 106, 211)], ["*100", "*211"]),
        ([row("a", 100, 200), row("b", 104, 209)], []),
        ([row("a", 100, 200), row("b", 300, 50), row("c", 103, 100)], ["*200"]),
        ([row("a", 100, None), row("b", 300, None)], ["*100"]),
        ([row("a", 100, 200), row("b", 300, 50, macs=128), row("c", 300, 400, pipeline=1)], []),
    ],
)
def test_only_a_clear_win_over_its_like_is_marked(rows, marks):
    assert marked(*rows) == marks


def test_the_summary_opens_with_log8_and_its_twins():
    rows = summary.choose([*catalogue.units(), *catalogue.arrays({})])
    assert len(rows) <= summary.MOST_ROWS
    assert [row.name for row in rows[:3]] == ["array-dense-log8", "array-mxfp8", "array-mxint8"]


def test_ratios_are_given_with_glitches_and_without():
    designs = [
        catalogue.array(name, {}) for name in ("dense-log8", "mxfp8-cut", "exact-fused-e4m3")
    ]
    ours = row("ours", 90, None) | {"energy_fj": 100, "glitch_fj": 100, "memory_fj": 300}
    twin = row("twin", 100, None) | {"energy_fj": 125, "glitch_fj": 275, "memory_fj": 300}
    lines = ratios.table(designs, [ours, twin, twin]).render("simple").splitlines()
    assert " ".join(lines[3:]).split() == ["twin", "0.90", "0.50", "0.80", "0.71", "0.94"]


def test_block_twins_share_log8s_geometry():
    def geometry(name):
        parameters = catalogue.array(name, {}).module.parameters
        return tuple(parameters[key] for key in ("ROWS", "COLS", "DOT", "SHARE", "GUARD_W"))

    assert set(map(geometry, lmul.packed_config_names())) == {(8, 8, 32, 8, 3)}
