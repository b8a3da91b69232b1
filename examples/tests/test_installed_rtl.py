# SPDX-License-Identifier: Apache-2.0
"""The two hardware examples, built outside the checkout against an installed copy."""

import re
import subprocess

import ml_dtypes
import numpy as np
import pytest

LIBERTY = "/usr/share/qflow/tech/osu018/osu018_stdcells.lib"
UNOPTIMISED = "-MAKEFLAGS OPT_FAST= -MAKEFLAGS OPT_GLOBAL="  # a short run, so compile quickly


def test_the_scoreboard_passes_the_array(copy_of, installed, run):
    example = copy_of("dpi_scoreboard")
    printed = run("make", f"VERILATOR_FLAGS={UNOPTIMISED}", cwd=example, env=installed)
    assert "PASS: 300 results match the model" in printed

    # The same array fails against another arithmetic.
    done = subprocess.run(
        ["obj_dir/Vtestbench", "+config=paper-bf16"], cwd=example, capture_output=True, check=False
    )
    assert done.returncode != 0
    assert b"result 0: RTL" in done.stdout


# With one beat a tile the array stalls its input, so the second shape tests back-pressure.
@pytest.mark.parametrize("shape", [[], ["M=6", "K=16", "N=4"]], ids=["default", "stalling"])
def test_the_ram_design_stores_the_models_result_as_bf16(shape, copy_of, installed, run):
    example = copy_of("ram_matmul")
    run("make", *shape, cwd=example, env=installed)
    stored = re.findall(r"^\w+$", (example / "c.hex").read_text(), re.M)
    expected = np.load(example / "model.npy").astype(ml_dtypes.bfloat16).view(np.uint16)
    assert [int(word, 16) for word in stored] == expected.ravel().tolist()


def test_the_ram_design_is_lint_clean(copy_of, prefix, run):
    rtl = prefix / "share/lmul/rtl"
    run("verilator", "--lint-only", "-Wall", "-y", rtl, "ram_matmul.v", cwd=copy_of("ram_matmul"))


@pytest.mark.parametrize(
    "sizes",
    [
        pytest.param("M 2 -set K 4 -set N 2 -set ROWS 1 -set COLS 1 -set DOT 2 -set ADDR_W 2"),
        pytest.param("DOT 16", marks=pytest.mark.signoff),
    ],
    ids=["small", "default"],
)
def test_the_sdc_constrains_every_path_and_is_met(sizes, copy_of, prefix, run):
    example = copy_of("ram_matmul")
    # ABC buffers a register's output only if it is told what drives it.
    (example / "ports.constr").write_text("set_driving_cell BUFX2\nset_load 50\n")
    synthesis = f"""
        read_verilog -defer {prefix}/share/lmul/rtl/*.v
        read_verilog ram_matmul.v
        chparam -set {sizes} ram_matmul
        synth -flatten -noabc -top ram_matmul
        dfflibmap -liberty {LIBERTY}
        abc -liberty {LIBERTY} -constr ports.constr -script +strash;map;topo;buffer;upsize
        splitnets
        opt_clean -purge
        write_verilog -noattr -noexpr -simple-lhs netlist.v"""
    (example / "synthesis.ys").write_text(synthesis)
    run("yosys", "-q", "synthesis.ys", cwd=example)
    timing = f"""
        read_liberty {LIBERTY}
        read_verilog netlist.v
        link_design ram_matmul
        read_sdc ram_matmul.sdc
        check_setup -verbose
        report_checks -format end"""
    (example / "timing.tcl").write_text(timing)
    report = run("sta", "-no_splash", "-exit", "timing.tcl", cwd=example)
    assert "(MET)" in report, report
    assert not re.search("Warning|Error|VIOLATED", report), report
