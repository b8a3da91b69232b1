# SPDX-License-Identifier: Apache-2.0
"""What the report says of arrays and attention."""

from dataclasses import replace

import pytest

import lmul
from synth import designs, energy, split
from synth.mapping import FLAT, map_module
from synth.sources import Module
from synth.tools import FlowError

SMALL = {"ROWS": 2, "COLS": 2, "SHARE": 1}
QUICK = ("array-dense-bf16", "array-exact-e4m3", "array-int8", "array-paper-e4m3")
every_small_array = pytest.mark.parametrize(
    "design",
    [
        pytest.param(
            design,
            id=design.name,
            marks=[] if design.name.startswith(QUICK) else [pytest.mark.signoff],
        )
        for design in designs.arrays(SMALL, dot=4)
    ],
)


def assert_flat_agrees(design, library):
    by_blocks, flat = map_module(design.module, library), map_module(design.module, library, FLAT)
    assert by_blocks.children
    assert not flat.children
    assert by_blocks.area(library) == pytest.approx(flat.area(library), rel=0.03)


@every_small_array
def test_blocks_agree_with_flat_run(design, library):
    assert_flat_agrees(design, library)


@pytest.mark.signoff
@pytest.mark.parametrize(
    "design",
    designs.one_point(None, None, SMALL | {"SHARE": 2}),
    ids=lambda design: design.name,
)
def test_blocks_agree_with_flat_run_at_full_dot(design, library):
    assert_flat_agrees(design, library)


@every_small_array
def test_netlist_gives_the_models_bits_and_an_energy(design, library):
    record = energy.measure(design, library)
    assert record["energy_fj"] > 0
    assert 0.05 < record["clock_share"] < 0.9


def test_energy_run_notices_a_wrong_netlist(library):
    ours = designs.array("dense-e4m3,dot=4", SMALL)
    twin = designs.array("exact-fused-e4m3,dot=4", SMALL)
    with pytest.raises(FlowError, match="differs from the C model"):
        energy.measure(replace(ours, module=twin.module), library)


@every_small_array
def test_parts_add_up_to_the_area(design, library):
    top = map_module(design.module, library)
    parts = split.array_split(top, library)
    assert sum(parts.values()) == pytest.approx(top.area(library))
    assert all(area > 0 for area in parts.values())


def test_twins_keep_the_sum_of_the_users_array():
    ours, *twins, int8 = designs.one_point("dense-bf16,lane_bits=11,guard_bits=1", 8, {"ROWS": 3})
    assert len(twins) == 2
    for name in ("ROWS", "DOT", "LANE_W", "GUARD_W"):
        assert {twin.module.parameters[name] for twin in twins} == {ours.module.parameters[name]}
    assert int8.module.parameters == {"DOT": 8, "ROWS": 3}


@pytest.mark.signoff
def test_default_array_is_smaller_than_its_twins(library):
    areas = {
        design.name: map_module(design.module, library).area(library)
        for design in designs.one_point(None, None, {})
    }
    ours = areas["array-dense-bf16"]
    assert ours <= 0.95 * areas["array-exact-e4m3"]
    assert ours <= 0.50 * areas["array-exact-bf16"]
    assert ours < areas["array-int8"]


def multiplying_cells(module):
    design = module.yosys("proc -noopt; json -o out.json t:$mul t:$div* t:$mod* t:$pow t:$macc")
    return [cell["type"] for part in design["modules"].values() for cell in part["cells"].values()]


@pytest.mark.parametrize(
    ("config", "sizes"),
    [
        *((name, {}) for name in lmul.config_names()[:4]),
        ("dense-bf16,dot=5,key_block=21", {"ROWS": 3, "COLS": 5, "MAX_HEAD_DIM": 80}),
    ],
)
def test_attention_has_no_multiplier_or_divider(config, sizes):
    parameters = lmul.Config(config).parameters("attention") | sizes
    assert multiplying_cells(Module("lmul_attention", parameters)) == []


def test_a_multiplier_would_be_found():
    assert multiplying_cells(designs.array("exact-fused-bf16", SMALL).module) == ["$mul"]
