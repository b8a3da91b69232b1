# SPDX-License-Identifier: Apache-2.0
"""Set-up and the Makefile, on a mock machine: a PATH with a shell, stand-ins, and nothing else."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from tb.__main__ import VARIABLES

pytestmark = pytest.mark.without_yosys

BASICS = ["bash", "dirname", "env", "sort", "make", "awk", "find", "rm", "ln", "cat", "nproc"]
SYSTEM = """\
# probe package groups
present present-package cmodel
simulator simulator-package sim
mapper mapper-package synth
"""
# Installing NAME-package makes the command NAME.
APT_GET = """\
echo "apt-get ran: $*" >&2
for word; do
    [[ $word != *-package ]] || ln -s present "${0%/*}/${word%-package}"
done
"""


class Machine:
    def __init__(self, folder, root):
        self.bin = folder / "bin"
        self.checkout = folder / "my chéckout 目录"
        self.bin.mkdir()
        for part in ("scripts", "requirements"):
            (self.checkout / part).mkdir(parents=True)
        for name in ("Makefile", "scripts/setup.sh", "scripts/unmet_pins.py"):
            shutil.copy(root / name, self.checkout / name)
        self.require("system", SYSTEM)
        self.require("indirect", "")
        for name in [*BASICS, "mkdir"]:
            (self.bin / name).symlink_to(shutil.which(name))
        (self.bin / "python3").symlink_to(os.path.realpath(sys.executable))
        self.command("present", "")
        self.command("cmake", "")
        self.command("id", "echo 0")
        self.command("verilator", "echo Verilator 5.006")
        self.command("apt-get", APT_GET)

    def command(self, name, body):
        path = self.bin / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!{shutil.which('bash')}\n{body}\n")
        path.chmod(0o755)

    def require(self, group, text):
        (self.checkout / "requirements" / f"{group}.txt").write_text(text)

    def stand_in_for_python(self, body=""):
        self.command(self.checkout / "build/venv/bin/python", body)

    def run(self, *words, **variables):
        return subprocess.run(
            words,
            cwd=self.checkout,
            env={"PATH": str(self.bin), "PIP_NO_INDEX": "1", **variables},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )

    def setup(self, *groups, **variables):
        return self.run("scripts/setup.sh", *groups, **variables)


@pytest.fixture
def machine(tmp_path, root):
    return Machine(tmp_path, root)


def test_says_first_then_installs_and_is_silent_the_second_time(machine):
    first = machine.setup("cmodel", "sim")
    assert first.returncode == 0, first.stdout
    assert first.stdout.index("simulator-package") < first.stdout.index("apt-get ran")
    assert "present-package" not in first.stdout
    second = machine.setup("cmodel", "sim")
    assert (second.returncode, second.stdout) == (0, "")


@pytest.mark.parametrize(
    ("goals", "installed"),
    [
        (["cmodel"], set()),
        (["sim"], {"simulator"}),
        (["synth"], {"mapper"}),
        ([], {"simulator", "mapper"}),
        (["test"], {"simulator", "mapper"}),
        (["help", "clean"], set()),
    ],
)
def test_a_target_installs_only_what_it_needs(machine, goals, installed):
    machine.stand_in_for_python()
    done = machine.run("make", *goals)
    assert done.returncode == 0, done.stdout
    assert {name for name in ("simulator", "mapper") if (machine.bin / name).exists()} == installed


def assert_refused(done, reason, command):
    assert done.returncode != 0
    assert "apt-get ran" not in done.stdout
    assert reason in done.stdout
    assert f"  {command}" in done.stdout.splitlines()


def test_no_install_lists_everything_and_touches_nothing(machine):
    machine.require("sim", "tiny==1.0\n")
    done = machine.run("make", "NO_INSTALL=1")
    assert_refused(done, "NO_INSTALL", "apt-get install simulator-package mapper-package")
    assert "tiny==1.0" in done.stdout
    assert "-r requirements/sim.txt" in done.stdout
    assert not (machine.checkout / "build").exists()


@pytest.mark.parametrize("sudo", [None, "exit 1"], ids=["no sudo", "sudo refuses"])
def test_without_rights(machine, sudo):
    machine.command("id", "echo 1000")
    if sudo:
        machine.command("sudo", sudo)
    assert_refused(machine.setup("sim"), "needs root", "sudo apt-get install simulator-package")


def test_a_user_installs_through_sudo(machine):
    machine.command("id", "echo 1000")
    machine.command("sudo", '[[ $1 == -n ]] || { echo "sudo ran" >&2; "$@"; }')
    done = machine.setup("sim")
    assert done.returncode == 0
    assert "sudo ran" in done.stdout
    assert (machine.bin / "simulator").exists()


def test_another_system(machine):
    (machine.bin / "apt-get").unlink()
    assert_refused(machine.setup("sim"), "no apt-get", "apt-get install simulator-package")
    assert machine.setup("cmodel").returncode == 0


@pytest.mark.parametrize(
    ("apt_get", "message"), [("exit 100", "could not install"), ("exit 0", "still not found")]
)
def test_a_failed_install_stops_the_target(machine, apt_get, message):
    machine.command("apt-get", apt_get)
    done = machine.setup("sim")
    assert done.returncode != 0
    assert message in done.stdout


TIMER = "timer timer-package synth | no clock is reported\n"
NO_TIMER = "lmul set-up: going on without the package timer-package, so no clock is reported."


def test_an_optional_package_is_installed_where_it_exists(machine):
    machine.require("system", SYSTEM + TIMER)
    done = machine.setup("synth")
    assert done.returncode == 0, done.stdout
    assert (machine.bin / "timer").exists()
    assert NO_TIMER not in done.stdout


def test_make_finishes_where_the_distribution_lacks_an_optional_package(machine):
    machine.require("system", SYSTEM + TIMER)
    machine.command("apt-get", f"[[ $* != *timer* ]] || {{ echo unknown; exit 100; }}\n{APT_GET}")
    machine.stand_in_for_python('echo "ran $2"')
    finished = [NO_TIMER, "ran tb", "ran synth"]
    first, second = machine.run("make"), machine.run("make")
    assert (first.returncode, first.stdout.splitlines()[-4:]) == (0, ["unknown", *finished])
    assert (machine.bin / "mapper").exists()
    assert (second.returncode, second.stdout.splitlines()) == (0, finished)


@pytest.mark.parametrize("obstacle", ["NO_INSTALL", "no rights", "no apt-get"])
def test_an_optional_package_that_may_not_be_installed_stops_nothing(machine, obstacle):
    machine.require("system", TIMER)
    machine.command("id", "echo 1000" if obstacle == "no rights" else "echo 0")
    if obstacle == "no apt-get":
        (machine.bin / "apt-get").unlink()
    done = machine.setup("synth", NO_INSTALL=str(int(obstacle == "NO_INSTALL")))
    assert (done.returncode, done.stdout.splitlines()) == (0, [NO_TIMER])


def test_signoff_alone_installs_a_current_yosys(machine):
    create = "create -q -y -p ./build/venv-yosys --override-channels -c conda-forge yosys=0.69"
    assert_refused(machine.setup("signoff"), "needs micromamba", f"micromamba {create}")
    machine.command("conda", 'echo "conda $*"')
    assert machine.setup("test").stdout == ""
    for version, installs in [("0.23", True), ("0.69", False)]:
        machine.command(machine.checkout / "build/venv-yosys/bin/yosys", f"echo Yosys {version} x")
        assert (f"conda {create}" in machine.setup("signoff").stdout) == installs


def test_an_old_verilator_is_named(machine):
    machine.command("verilator", "echo Verilator 4.038 2020-07-11")
    done = machine.setup("sim")
    assert done.returncode != 0
    assert "Verilator 5 or later" in done.stdout


def test_an_old_python_is_named(machine):
    machine.require("formal", "tiny==1.0\n")
    machine.command("old-python", "exit 1")
    done = machine.setup("formal", PYTHON="old-python")
    assert done.returncode != 0
    assert "older than 3.11" in done.stdout


def test_probes_for_files_headers_and_modules(machine):
    probes = {"/bin/s?": "/no/such/*", "<yes.h>": "<no.h>", "python:json": "python:no_such"}
    lines = [
        f"{found} found x\n{lost} lost{i} x\n" for i, (found, lost) in enumerate(probes.items())
    ]
    machine.require("system", "".join(lines))
    machine.command("cc", "[[ $(cat) == '#include <yes.h>' ]]")
    done = machine.setup("x", NO_INSTALL="1")
    assert_refused(done, "NO_INSTALL", "apt-get install lost0 lost1 lost2")


def write_wheel(folder, version):
    with zipfile.ZipFile(folder / f"tiny-{version}-py3-none-any.whl", "w") as wheel:
        info = f"tiny-{version}.dist-info"
        wheel.writestr("tiny.py", f"print({version})")
        wheel.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: tiny\nVersion: {version}")
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
        wheel.writestr(f"{info}/RECORD", "")


def test_python_packages_follow_their_pins_and_need_no_rights(machine, tmp_path):
    machine.command("id", "echo 1000")
    machine.require("formal", "-r base.txt\n")
    for version in ("1.0", "2.0"):
        write_wheel(tmp_path, version)
    for version in ("1.0", "2.0"):
        machine.require("base", f"# a comment\ntiny=={version}\n")
        done = machine.setup("formal", PIP_FIND_LINKS=str(tmp_path))
        assert done.returncode == 0, done.stdout
        assert f"in build/venv: tiny=={version}" in done.stdout
        assert machine.run("build/venv/bin/python", "-m", "tiny").stdout == f"{version}\n"
        again = machine.setup("formal", NO_INSTALL="1")
        assert (again.returncode, again.stdout) == (0, "")
    assert not (machine.checkout / "build/venv-models").exists()


@pytest.mark.parametrize(
    "path",
    ["my tensors/a.npy", "données/矩阵 א.npy", "$HOME $(shell x) `y`", 'it\'s "#1";a=b:c\\d'],
)
def test_a_path_reaches_the_script_unchanged(machine, path):
    machine.command("simulator", "")
    machine.stand_in_for_python('printf "%s\\n" "$A" "$PYTHONPATH" "${MAKEFLAGS-}"')
    done = machine.run("make", "sim", f"A={path}")
    assert done.stdout.splitlines() == [path, str(machine.checkout / "build/python"), ""]


def test_the_window_of_gnu_screen_is_not_an_attention_window(machine):
    machine.command("simulator", "")
    machine.stand_in_for_python('echo "${WINDOW-none}"')
    assert machine.run("make", "sim", WINDOW="3").stdout == "none\n"
    assert machine.run("make", "sim", "WINDOW=8", WINDOW="3").stdout == "8\n"


def test_top_is_passed_on_unless_it_is_another_tools_path(machine):
    machine.command("simulator", "")
    machine.stand_in_for_python('echo "$2 ${TOP-none}"')
    assert machine.run("make", "sim", TOP="/src/android").stdout == "tb none\n"
    assert machine.run("make", "sim", "TOP=accelerator").stdout == "tb accelerator\n"


@pytest.mark.parametrize(
    "words",
    [
        "sim TOP=accelerator AXI_DATA_WIDTH=64",
        "sim LIBERTY=cells.lib",
        "sim rows=4",
        "synth KEY_BLOCK=32",
        "fpga LIBERTY=cells.lib",
        "formal ROWS=2",
        "install PREFX=/opt",
        "CONFG=dense-log8",
    ],
)
def test_a_variable_that_the_target_lacks_is_refused_before_set_up(machine, words):
    done = machine.run("make", *words.split())
    (line,) = done.stdout.splitlines()
    assert done.returncode == 2 and f"does not take {words.split()[-1].split('=')[0]};" in line


def test_variables_of_any_goal_of_a_tool_or_of_an_outer_make_pass(machine):
    machine.stand_in_for_python()
    words = ["sim", "synth", "LIBERTY=x", "SEED=2", "HF_HOME=y", "TOP=accelerator", "KEY_BLOCK=32"]
    assert machine.run("make", *words).returncode == 0
    assert machine.run("make", "cmodel", MAKELEVEL="1", MAKEFLAGS="-- BOARD=x").returncode == 0


def test_make_sim_takes_the_variables_that_its_script_reads(machine):
    refusal = machine.run("make", "sim", "OTHER=1").stdout
    assert set(re.search(r"it takes (.*)\.  Stop", refusal)[1].split()) == set(VARIABLES)


def test_help_lists_every_target(machine):
    rules = re.findall(r"^([a-z-]+):(?!=)", (machine.checkout / "Makefile").read_text(), re.M)
    listed = [line.split()[1] for line in machine.run("make", "help").stdout.splitlines()]
    assert listed == rules
    assert {"test", "cmodel", "sim", "synth", "formal", "install", "help"} <= set(listed)


def test_clean_keeps_the_environments(machine):
    for name in ("venv", "venv-models", "bin", ".ninja_log"):
        (machine.checkout / "build" / name).mkdir(parents=True)
    assert machine.run("make", "clean").returncode == 0
    assert sorted(os.listdir(machine.checkout / "build")) == ["venv", "venv-models"]


def test_the_closing_line_counts_errors_as_failures(root, tmp_path):
    shutil.copy(root / "conftest.py", tmp_path)
    (tmp_path / "test_three.py").write_text(
        "def test_a(): pass\ndef test_b(): assert False\ndef test_c(no_such_fixture): pass\n"
    )
    pytest_command = [sys.executable, "-m", "pytest", "-n", "2"]
    done = subprocess.run(pytest_command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert done.stdout.splitlines()[-1] == "1 passed, 2 failed"
