# SPDX-License-Identifier: Apache-2.0
"""The FuseSoC core and the file lists in rtl/."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import lmul
from scripts import file_lists


@pytest.fixture
def library(root, tmp_path):
    """A copy of what the core names, so that a test may plant a fault."""
    folder = tmp_path / "library"
    for part in ("rtl", "tb/benches"):
        shutil.copytree(root / part, folder / part)
    shutil.copy(root / "lmul.core", folder)
    return folder


@pytest.fixture
def fusesoc(library, tmp_path, lmul_command):
    def run_target(target, *options, core="lmul"):
        program = Path(sys.executable).with_name("fusesoc")
        path = f"{lmul_command.parent}{os.pathsep}{os.environ['PATH']}"
        home = {name: str(tmp_path) for name in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME")}
        return subprocess.run(
            [program, "--cores-root", library, "run", "--target", target, core, *options],
            cwd=tmp_path,
            env=os.environ | home | {"PATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )

    return run_target


def test_the_file_list_and_the_core_are_in_step_with_rtl(root):
    listed = (root / "rtl/lmul.f").read_text().split()
    lists = file_lists.lists(root)
    for path, text in lists.items():
        assert path.read_text() == text, "run `make format`"
    present = {path.name for path in (root / "rtl").iterdir()} | {"lmul.core"}
    assert {*listed, *(path.name for path in lists)} == present
    core = yaml.safe_load((root / "lmul.core").read_text())
    assert core["filesets"]["rtl"]["files"] == [f"rtl/{name}" for name in listed]
    assert core["name"] == f"::lmul:{lmul.__version__}"


def test_a_list_holds_only_what_its_module_needs(root):
    """scripts/tests/test_rtl_tools.py elaborates each module from its list alone."""
    assert (root / "rtl/lmul_core.f").read_text().split() == [
        "lmul_unit_magnitude_sum.v",
        "lmul_core.v",
    ]
    assert "attention" not in (root / "rtl/lmul_array.f").read_text()


def long(*values):
    return pytest.param(*values, marks=pytest.mark.signoff)


def plant(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("target", ["lint", long("lint_attention"), long("lint_accelerator")])
def test_lint(target, fusesoc):
    done = fusesoc(target, "--ROWS=2", "--COLS=2")
    assert done.returncode == 0, done.stdout


def test_lint_fails_on_a_warning(fusesoc, library):
    plant(library / "rtl/lmul_array.v", "endmodule", "wire spare;\nendmodule")
    done = fusesoc("lint", "--ROWS=1", "--COLS=1")
    assert done.returncode != 0
    assert "spare" in done.stdout


@pytest.mark.parametrize("target", ["sim", long("sim_attention")])
def test_sim(target, fusesoc):
    done = fusesoc(target)
    assert done.returncode == 0, done.stdout
    assert "PASS" in done.stdout


def test_sim_fails_on_wrong_bits(fusesoc, library):
    plant(library / "tb/benches/lmul_stream_tb.v", "m_last, m_data}", "m_last, ~m_data}")
    done = fusesoc("sim")
    assert done.returncode != 0
    assert "FAIL" in done.stdout


@pytest.mark.parametrize(
    ("target", "top"), [("synth", "lmul_array"), long("synth_attention", "lmul_attention")]
)
def test_synth(target, top, fusesoc, tmp_path):
    done = fusesoc(target, "--DOT=2")
    assert done.returncode == 0, done.stdout[-3000:]
    (netlist,) = tmp_path.glob(f"build/*/{target}/*.json")
    cells = json.loads(netlist.read_text())["modules"][top]["cells"].values()
    assert "SB_LUT4" in {cell["type"] for cell in cells}


@pytest.mark.signoff
def test_synth_accelerator(fusesoc, tmp_path):
    done = fusesoc("synth_accelerator", "--DOT=4", "--MAX_HEAD_DIM=0")
    assert done.returncode == 0, done.stdout[-3000:]
    (netlist,) = tmp_path.glob("build/*/synth_accelerator/*.json")
    cells = json.loads(netlist.read_text())["modules"]["lmul_accelerator"]["cells"].values()
    assert {"LUT4", "DP16KD"} <= {cell["type"] for cell in cells}


def test_another_core_can_depend_on_it(fusesoc, library):
    (library / "user.v").write_text(
        "module user (input wire [15:0] a, b, output wire [15:0] y);\n"
        "    lmul_unit unit (.a(a), .b(b), .y(y));\nendmodule\n"
    )
    fileset = {"files": ["user.v"], "file_type": "verilogSource", "depend": ["::lmul"]}
    target = {"filesets": ["rtl"], "toplevel": "user", "flow": "lint"}
    target["flow_options"] = {"tool": "verilator"}
    core = {"name": "::user:1", "filesets": {"rtl": fileset}, "targets": {"lint": target}}
    (library / "user.core").write_text("CAPI=2:\n" + yaml.safe_dump(core))
    done = fusesoc("lint", core="user")
    assert done.returncode == 0, done.stdout
