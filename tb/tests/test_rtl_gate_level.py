# SPDX-License-Identifier: Apache-2.0
"""Synthesised netlists pass the RTL's vectors under Icarus, from X and with X on idle inputs."""

import pytest

from tb.design import Design
from tb.gate_level import gate_level
from tb.icarus import run_icarus
from tb.packets import malformed_streams
from tb.suite import ELEMENTWISE, small_attention
from tb.units import unit_design
from tb.vectors import model_vectors

SMALL = {"ROWS": 2, "COLS": 2, "SHARE": 1}
# Each design, with the count that `lmul vectors` gets.
QUICK = [
    (unit_design("core", "bf16"), 1024),
    (unit_design("unit", "bf16"), 4096),
    (unit_design("unit", "e4m3", "subnormals=1"), 4096),
    (ELEMENTWISE[0], 64),
    (Design("array", "dense-bf16,dot=4", SMALL), 4),
    (Design("array", "paper-e4m3", SMALL), 4),
]
LONG = [
    (unit_design("unit", "e4m3"), 65536),
    (Design("array", "dense-bf16", SMALL), 12),
    (Design("array", "dense-e4m3,dot=4", SMALL), 12),
    (Design("array", "paper-bf16", SMALL), 12),
    (small_attention("dense-bf16,dot=2,key_block=4", 2, 2, 1, 4), 4),
    (small_attention("paper-e4m3,key_block=3", 1, 1, 1, 3), 4),
]


@pytest.mark.parametrize(
    ("design", "count"),
    [*QUICK, *(pytest.param(*case, marks=pytest.mark.signoff) for case in LONG)],
    ids=str,
)
def test_netlist(design, count):
    vectors = model_vectors(design, "--count", count)
    if design.module in ("array", "attention"):
        vectors += malformed_streams(design, 1)[-1]
    assert run_icarus(gate_level(design), vectors) == len(vectors.expected)
