# SPDX-License-Identifier: Apache-2.0
"""What the report says of arrays and attention."""

from dataclasses import replace

import pytest

import lmul
from synth.designs import catalogue
from synth.flow import split
from synth.flow.mapping import AREA, Recipe, map_module
from synth.flow.sources import Module
from synth.flow.tools import FlowError
from synth.reports import energy
from tb.design import ALL_CONFIGS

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
        for design in catalogue.arrays(SMALL, dot=4)
    ],
)


class QueueApart(Recipe):
    """By chance ABC may add an inverter to each of the queue's bits: 3% of an array this small."""

    def keeps_apart(self, name, holder):
        return name == "lmul_queue" or super().keeps_apart(name, holder)


def assert_flat_agrees(design, library):
    by_blocks = map_module(design.module, library, QueueApart(AREA.abc))
    flat = map_module(design.module, library, QueueApart(AREA.abc, flat=True))
    [(queue, _)] = flat.children
    assert queue.module == "lmul_queue"
    assert len(by_blocks.children) > 1
    blocks_area, flat_area = (top.area(library) - queue.area(library) for top in (by_blocks, flat))
    assert blocks_area == pytest.approx(flat_area, rel=0.03)


@every_small_array
def test_blocks_agree_with_flat_run(design, library):
    assert_flat_agrees(design, library)


@pytest.mark.signoff
@pytest.mark.parametrize(
    "design",
    catalogue.one_point(None, None, SMALL | {"SHARE": 2}),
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
    ours = catalogue.array("dense-e4m3,dot=4", SMALL)
    twin = catalogue.array("exact-fused-e4m3,dot=4", SMALL)
    with pytest.raises(FlowError, match="differs from the C model"):
        energy.measure(replace(ours, module=twin.module), library)


def test_each_part_grows_with_what_it_is_made_of(library):
    def parts(config, **sizes):
        top = map_module(catalogue.array(config, SMALL | sizes).module, library)
        found = split.array_split(top, library)
        assert sum(found.values()) == pytest.approx(top.area(library))
        flip_flops = sum(
            library.cells[name].area * count
            for name, count in top.cells().items()
            if library.cells[name].flip_flop
        )
        assert flip_flops < found["registers"] < 1.4 * flip_flops
        return found

    base = parts("dense-bf16,dot=4")
    longer, wider = parts("dense-bf16,dot=8"), parts("dense-bf16,dot=4,guard_bits=7")
    assert longer["lanes"] / base["lanes"] == pytest.approx(2, rel=0.1)
    assert longer["accumulators"] / base["accumulators"] == pytest.approx(1.05, rel=0.1)
    assert wider["lanes"] / base["lanes"] == pytest.approx(1, rel=0.03)
    assert wider["accumulators"] / base["accumulators"] > 1.1
    pipelined = parts("dense-bf16,dot=4", PIPELINE=2)
    assert pipelined["lanes"] / base["lanes"] == pytest.approx(1, rel=0.05)
    assert pipelined["registers"] / base["registers"] > 1.3
    # Only the edge reads the input's format.
    narrower = parts("dense-bf16,dot=4,input=e8m4")
    assert narrower["edge"] < 0.97 * base["edge"]
    assert narrower | {"edge": 0} == pytest.approx(base | {"edge": 0}, rel=0.01)


def test_twins_keep_the_sum_of_the_users_array():
    ours, *twins, int8 = catalogue.one_point("dense-bf16,lane_bits=11,guard_bits=1", 8, {"ROWS": 3})
    assert len(twins) == 2
    for name in ("ROWS", "DOT", "LANE_W", "GUARD_W"):
        assert {twin.module.parameters[name] for twin in twins} == {ours.module.parameters[name]}
    assert int8.module.parameters.items() >= {"DOT": 8, "ROWS": 3}.items()


@pytest.mark.signoff
def test_default_array_is_smaller_than_its_twins(library):
    areas = {
        design.name: map_module(design.module, library).area(library)
        for design in catalogue.one_point(None, None, {})
    }
    ours = areas["array-dense-bf16"]
    assert ours <= 0.95 * areas["array-exact-e4m3"]
    assert ours <= 0.50 * areas["array-exact-bf16"]
    assert ours < areas["array-int8"]


@pytest.mark.signoff
def test_log8_is_smaller_than_its_twins(library):
    designs = catalogue.one_point(catalogue.LOG8, None, {})
    log8, mxfp8, mxint8 = (map_module(design.module, library).area(library) for design in designs)
    assert log8 <= 0.87 * mxfp8
    assert log8 <= 0.65 * mxint8


def multiplying_cells(module):
    design = module.yosys("proc -noopt; json -o out.json t:$mul t:$div* t:$mod* t:$pow t:$macc")
    return [cell["type"] for part in design["modules"].values() for cell in part["cells"].values()]


@pytest.mark.parametrize(
    ("config", "sizes"),
    [
        *((name, {}) for name in ALL_CONFIGS),
        ("dense-bf16,dot=5,key_block=21", {"ROWS": 3, "COLS": 5, "MAX_HEAD_DIM": 80}),
    ],
)
def test_attention_has_no_multiplier_or_divider(config, sizes):
    parameters = lmul.Config(config).parameters("attention") | sizes
    assert multiplying_cells(Module("lmul_attention", parameters)) == []


@pytest.mark.parametrize(
    ("module", "config"),
    [*(("array", name) for name in ALL_CONFIGS), ("encoder", None), ("decoder", None)],
)
def test_the_other_streaming_modules_have_none(module, config):
    parameters = lmul.Config(config).parameters(module) | {"ROWS": 2, "COLS": 2} if config else {}
    assert multiplying_cells(Module(f"lmul_{module}", parameters)) == []


def test_a_multiplier_would_be_found():
    assert multiplying_cells(catalogue.array("exact-fused-bf16", SMALL).module) == ["$mul"]
