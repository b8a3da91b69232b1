# SPDX-License-Identifier: Apache-2.0
"""python -m synth, as the make targets run it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from synth.flow.liberty import DEFAULT_LIBERTY

OPTIONS = ("LIBERTY", "DONT_USE", "WIRE_LOAD", "FLAT", "TOP", "PARAMETERS", "CONFIG")
OPTIONS += ("ROWS", "COLS", "DOT", "SHARE", "PIPELINE", "OUT_ROWS", "ATTENTION", "FAMILY")
POINT = {"CONFIG": "dense-bf16", "ROWS": "2", "COLS": "2", "DOT": "4", "SHARE": "1"}
ONE_ARRAY = POINT | {"CONFIG": "exact-fused-e4m3"}
# What a reader of a version 1 report may count on, for an array.
RELEASED_FIELDS = """name kind config parameters area_um2 cells nand2_equivalents error_percent
    gpt2_error_percent macs_per_cycle area_per_mac_um2 split_um2 input_bits_per_cycle
    output_bits_per_cycle longest_path_ns clock_mhz timing_area_um2 timed_grid"""


@pytest.fixture
def reports(tmp_path):
    return tmp_path / "my reports"


@pytest.fixture
def synth(root, reports):
    def command(*target, **options):
        env = {name: value for name, value in os.environ.items() if name not in OPTIONS}
        env |= {"REPORTS": str(reports), "JOBS": "1", **options}
        words = [sys.executable, "-m", "synth", *target]
        return subprocess.run(words, cwd=root, env=env, capture_output=True, text=True, check=False)

    return command


def read(done, path):
    assert done.returncode == 0, done.stderr
    assert max(map(len, done.stdout.splitlines()[:-2])) <= 80
    report = json.loads(path.read_text())
    assert report["format_version"] == 1
    for design in report["designs"]:
        assert design["name"] in path.with_suffix(".md").read_text()
    return report, {design["name"]: design for design in report["designs"]}


@pytest.mark.signoff
def test_own_point_comes_with_its_twins(synth, reports):
    _, designs = read(synth(**POINT), reports / "report.json")
    names = [name.partition(",")[0] for name in designs]
    assert names == ["array-dense-bf16", "array-exact-e4m3", "array-exact-bf16", "array-int8"]
    ours, e4m3, bf16, _ = designs.values()
    assert (ours["input_bits_per_cycle"], e4m3["input_bits_per_cycle"]) == (256, 128)
    assert bf16["error_percent"] < ours["error_percent"] < e4m3["error_percent"]


def test_one_array_then_nothing_to_do(synth, reports, tmp_path):
    liberty = tmp_path / "a folder" / "cells; $x.lib"
    liberty.parent.mkdir()
    shutil.copy(DEFAULT_LIBERTY, liberty)
    first = synth(**ONE_ARRAY, LIBERTY=str(liberty), FLAT="1")
    (design,) = read(first, reports / "report.json")[1].values()
    assert design.keys() >= set(RELEASED_FIELDS.split())
    assert design["macs_per_cycle"] == 16
    assert (design["input_bits_per_cycle"], design["output_bits_per_cycle"]) == (128, 64)
    assert design["flat_area_um2"] == pytest.approx(design["area_um2"], rel=0.03)
    assert design["nand2_equivalents"] == pytest.approx(design["area_um2"] / 24, abs=0.1)
    assert design["timing_area_um2"] > design["area_um2"]
    assert 2 < design["longest_path_ns"] < 12
    assert 3.5 < design["error_percent"] < 4

    assert design["name"] in first.stdout

    # With a Yosys that can only tell its version, and an OpenSTA that can do nothing.
    version = subprocess.check_output(["yosys", "-V"], text=True).strip()
    (tmp_path / "yosys").write_text(f"#!/bin/sh\n[ \"$1\" = -V ] && echo '{version}'\n")
    (tmp_path / "yosys").chmod(0o755)
    (tmp_path / "sta").symlink_to(shutil.which("false"))
    written = (reports / "report.json").stat().st_mtime_ns
    second = synth(**ONE_ARRAY, LIBERTY=str(liberty), FLAT="1", PATH=str(tmp_path))
    assert (second.returncode, second.stdout) == (0, first.stdout)
    assert (reports / "report.json").stat().st_mtime_ns == written


def test_without_opensta_only_the_clock_is_missing(synth, reports, tmp_path):
    for folder in reversed(os.get_exec_path()):
        for tool in [
            *Path(folder).glob("*yosys*"),
            *Path(folder).glob("*abc"),
            *Path(folder).glob("sh"),
        ]:
            (tmp_path / tool.name).unlink(missing_ok=True)
            (tmp_path / tool.name).symlink_to(tool)
    done = synth(**ONE_ARRAY, PATH=str(tmp_path))
    report, designs = read(done, reports / "report.json")
    (design,) = designs.values()
    assert design["clock_mhz"] is design["longest_path_ns"] is None
    assert min(design["area_um2"], design["energy_fj"], design["error_percent"]) > 0
    (missing,) = report["missing"]
    assert "The clock" in missing and "`opensta`" in missing
    assert missing in " ".join(done.stdout.split())


@pytest.mark.signoff
def test_energy_of_own_point(synth, reports):
    _, designs = read(synth("energy", **POINT), reports / "energy.json")
    ours, _, bf16, _ = designs.values()
    assert 0 < ours["energy_fj"] < bf16["energy_fj"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"LIBERTY": "no-such.lib"}, "cannot read the Liberty file no-such.lib"),
        ({"LIBERTY": "rtl"}, "cannot read the Liberty file rtl: Is a directory"),
        ({"LIBERTY": "LICENSE"}, "LICENSE is not a Liberty file"),
        ({"LIBERTY": "tb/data/gpt2_q.npy"}, "is not a Liberty file"),
        ({"CONFIG": "dense-fp7"}, "unknown configuration 'dense-fp7'"),
        ({"CONFIG": "paper-bf16", "DOT": "4"}, "dot"),
        ({"ROWS": "0"}, "ROWS must be a whole number"),
        ({"COLS": "two"}, "COLS must be a whole number"),
        ({"ROWS": "257", "COLS": "1"}, "breaks the rule ROWS"),
        ({"DONT_USE": "NAND* nor*"}, "matches 'nor*'"),
        ({"DONT_USE": "NAND*"}, "has no usable two-input NAND"),
        ({"TOP": "lmul_nothing"}, "there is no module lmul_nothing"),
        ({"TOP": "lmul_unit", "PARAMETERS": "EXP_W"}, "PARAMETERS holds words like"),
        ({"TOP": "lmul_unit", "ROWS": "2"}, "lmul_unit has no parameter ROWS; it has EXP_W,"),
        ({"TOP": "accelerator", "PARAMETERS": "AXI_DATA_WIDTH=64"}, "no parameter AXI_DATA_WIDTH"),
        ({"TOP": "lmul_array", "CONFIG": "dense-log8"}, "takes PARAMETERS, not CONFIG"),
        ({"PARAMETERS": "ROWS=2"}, "PARAMETERS are for a module"),
        ({"WIRE_LOAD": "10k"}, "has no model '10k'; it has none"),
        ({"ATTENTION": "1", "CONFIG": "dense-bf16"}, "takes only ROWS, COLS, SHARE and PIPELINE"),
        ({"FLAT": "yes"}, "FLAT must be 0 or 1"),
        ({"PATH": "/nowhere"}, "yosys is not installed"),
    ],
)
def test_bad_input_gets_one_line_and_no_report(synth, reports, options, message):
    done = synth(**options)
    assert done.returncode != 0
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == 1
    assert not reports.exists()


def test_damaged_liberty_files(synth, tmp_path):
    text = DEFAULT_LIBERTY.read_text()
    path = tmp_path / "cells.lib"
    path.write_text(text[: len(text) // 2])
    assert "is cut short" in synth(LIBERTY=str(path)).stderr
    path.write_text(text.replace("internal_power", "other_power"))
    assert "has no power data" in synth("energy", LIBERTY=str(path)).stderr


@pytest.mark.signoff
def test_whole_report(synth, reports):
    done = synth()
    _, designs = read(done, reports / "report.json")
    lines = done.stdout.splitlines()
    summary = lines[: lines.index("array-dense-log8 over each twin")]
    assert 4 <= sum(line.startswith(("array-", "attention-")) for line in summary) <= 10
    assert len(lines) <= 30 and str(reports / "report.md") in lines[-1]
    log8, mxfp8, mxint8 = (designs[f"array-{name}"] for name in ("dense-log8", "mxfp8", "mxint8"))
    assert log8["area_um2"] < mxfp8["area_um2"] < mxint8["area_um2"]
    assert designs["array-dense-log8-pipelined"]["clock_mhz"] > 1.3 * log8["clock_mhz"]
    for name in ("dense-bf16", "dense-e4m3", "exact-bf16", "exact-e4m3", "int8"):
        assert designs[f"array-{name}"]["macs_per_cycle"] == 1024
    assert designs["array-dense-bf16"]["clock_mhz"] >= 100
    assert designs["attention-dense-bf16"]["ram_bits"] > 0


@pytest.mark.signoff
def test_layout(synth, reports):
    done = synth("layout", CONFIG="mxfp8", DOT="1")
    (element,) = read(done, reports / "layout.json")[1].values()
    assert element["area_um2"] <= element["routed_area_um2"] < 1.6 * element["area_um2"]
    assert element["routed_clock_mhz"] < element["clock_mhz"]
    assert element["routed_energy_fj"] > element["energy_fj"] > 0
    assert (reports / "layout.png").stat().st_size > 10_000


@pytest.mark.parametrize(("family", "name"), [("ecp5", "ECP5"), ("xilinx7", "Xilinx 7")])
def test_one_family_is_counted_with_its_block_rams(synth, reports, family, name):
    ram = {"TOP": "lmul_ram", "PARAMETERS": "WIDTH=36 WORDS=1024 ADDRESS_W=10"}
    report, designs = read(synth("fpga", **ram, FAMILY=family), reports / "fpga.json")
    assert designs["lmul_ram"][name]["block_rams"] == 36 * 1024 // 18432
    assert report["placed_and_routed"] == []
    assert "FAMILY must be one of" in synth("fpga", **ram, FAMILY="xc7").stderr


@pytest.mark.signoff
def test_fpga(synth, reports):
    report, designs = read(synth("fpga"), reports / "fpga.json")
    for family in ("iCE40", "ECP5", "Xilinx 7"):
        assert designs["array-dense-bf16,dot=4"][family]["dsps"] == 0
        assert designs["exact-bf16"][family]["dsps"] == 1
    assert report["placed_and_routed"][0]["clock_mhz"] > 10
