# SPDX-License-Identifier: Apache-2.0
"""`make sim` under Ctrl-C, on a full disk, beside another run, and on large packed operands."""

import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import lmul
from tb.simulation.runs import VARIABLES
from tb.tools import ROOT, SIM, ToolError, cached, run_tool

ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in VARIABLES}
# Other tests build these too.
ARRAY = {"CONFIG": "dense-log8", "ROWS": 2, "COLS": 1, "OUT_ROWS": 2, "PIPELINE": 1}
ACCELERATOR = {"TOP": "accelerator", "ROWS": 2, "COLS": 4, "SCRATCHPAD_KIB": 48}
TRACED = {"CONFIG": "paper-e4m3", "ROWS": 1, "COLS": 1, "WAVES": 1}
each_top = pytest.mark.parametrize("design", [ARRAY, ACCELERATOR], ids=["array", "accelerator"])


def start(variables, largest_file=resource.RLIM_INFINITY):
    """In a session of its own, by which its children can be found. A limit on the size of a file
    stands in for a full disk."""
    limit = f"import resource as r; r.setrlimit(r.RLIMIT_FSIZE, ({largest_file},) * 2)"
    return subprocess.Popen(
        [sys.executable, "-c", f"{limit}; import runpy; runpy.run_module('tb', None, '__main__')"],
        cwd=ROOT,
        env=ENVIRONMENT | {name: str(value) for name, value in variables.items()},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def finish(process):
    output, errors = process.communicate()
    assert process.returncode == 0, errors
    return output


def about_members(process, read):
    """read(/proc/PID) for each live process in its session."""
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if os.getsid(int(folder.name)) == process.pid:
                found.append(read(folder))
    return list(filter(None, found))


def members(process):
    return about_members(process, lambda x: (x / "cmdline").read_text().replace("\0", " "))


def wait_for(process, text):
    while not (lines := [line for line in members(process) if text in line]):
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)
    return lines[0]


@pytest.fixture
def operands(tmp_path):
    def save(m, k, n):
        for name, shape in {"A": (m, k), "B": (k, n)}.items():
            np.save(tmp_path / f"{name}.npy", np.ones(shape, np.float32))
        (tmp_path / "out.npy").write_text("earlier")
        return {"A": tmp_path / "A.npy", "B": tmp_path / "B.npy", "OUT": tmp_path / "out.npy"}

    return save


def assert_nothing_changed(tmp_path):
    assert (tmp_path / "out.npy").read_text() == "earlier"
    assert sorted(os.listdir(tmp_path)) == ["A.npy", "B.npy", "out.npy"]


@each_top
@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)]
)
def test_a_signal_stops_the_simulation(design, send, number, operands, tmp_path):
    process = start(design | operands(600, 600, 600) | {"STALL": 99})
    line = wait_for(process, "result_bytes=" if "TOP" in design else " model=")
    send(process.pid, number)
    errors = process.communicate(timeout=60)[1]
    assert (process.returncode, members(process)) == (130, [])
    assert errors == f"sim: interrupted; {tmp_path / 'out.npy'} is as it was\n"
    assert_nothing_changed(tmp_path)
    assert not any(Path(folder).exists() for folder in re.findall(r"folder=(\S+)", line))


def test_a_signal_stops_a_build_and_its_compilers(operands, tmp_path):
    rtl = shutil.copytree(ROOT / "rtl", tmp_path / "rtl")
    with (rtl / "lmul_array.v").open("a") as source:
        source.write(f"// {time.time_ns()}\n")
    process = start(operands(1, 1, 1) | {"RTL": rtl, "ROWS": 32, "COLS": 32})
    wait_for(process, "verilator_bin --cc")
    folders = about_members(process, lambda member: (member / "cwd").readlink())
    (unfinished,) = {folder for folder in folders if folder.suffix == ".unfinished"}
    process.terminate()
    process.communicate(timeout=60)
    assert (process.returncode, members(process)) == (130, [])
    assert not unfinished.exists() and not unfinished.with_suffix("").exists()


@pytest.mark.parametrize(
    ("design", "shape", "named"),
    [
        (ARRAY, (200, 1, 200), "out.npy"),
        (ACCELERATOR, (200, 400, 1), "operands"),
        (ACCELERATOR, (200, 1, 200), "result"),
        (TRACED, (20, 20, 20), r"lmul_array-\w+.vcd"),
    ],
    ids=["out", "operands", "result", "waves"],
)
def test_a_write_that_fails_names_its_file(design, shape, named, operands, tmp_path):
    finish(start(design | operands(1, 1, 1)))  # builds it
    process = start(design | operands(*shape), largest_file=100_000)
    errors = process.communicate(timeout=120)[1]
    file = re.fullmatch(rf"sim: (\S*{named}): .*File too large\n", errors)
    assert process.returncode == 2 and file, errors
    assert named == "out.npy" or not (ROOT / file[1]).exists()
    assert_nothing_changed(tmp_path)


def test_a_tool_that_fails_on_a_full_disk_says_so(monkeypatch):
    def build(folder):
        run_tool(["sh", "-c", "touch half; echo error: bad object >&2; exit 1"], folder)

    with pytest.raises(ToolError, match="sh failed: error: bad object"):
        cached("failing", [os.getpid()], build)
    usage = shutil.disk_usage(SIM)._replace(free=0)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(OSError, match=r"No space left on device: .*cache/failing-"):
        cached("failing", [os.getpid()], build)
    assert {file.suffix for file in (SIM / "cache").glob("failing-*")} <= {".lock"}


def test_a_tools_output_goes_into_a_log(operands, tmp_path):
    rtl = shutil.copytree(ROOT / "rtl", tmp_path / "rtl")
    (rtl / "lmul_array.v").write_text("module lmul_array (;\n" * 50)
    cause, pointer = start(operands(1, 1, 1) | {"RTL": rtl}).communicate()[1].splitlines()
    assert re.match(r"sim: verilator failed: .*lmul_array.v:1:.*syntax error", cause)
    assert "%Error: Exiting" in (ROOT / pointer.split()[-1]).read_text()


def test_two_runs_at_once_have_a_waveform_each(operands):
    variables = TRACED | operands(2, 3, 2)
    outputs = list(map(finish, [start(variables | {"SEED": seed}) for seed in (1, 2)]))
    files = [ROOT / re.search("Waveform: (.*)", output)[1] for output in outputs]
    assert files[0].read_text() != files[1].read_text()
    assert "s_axis_tdata" in (SIM / "lmul_array.vcd").read_text()


def test_two_builds_of_the_model_at_once_take_turns(tmp_path):
    """The stand-in for the model fails if it is built twice at a time."""
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.21)\nproject(alone NONE)\n"
        "add_custom_target(alone ALL COMMAND mkdir busy COMMAND sleep 0.5 COMMAND rmdir busy)\n"
    )

    def build(*given, **environment):
        words = ["cmake", "-DJOBS=1", *given, "-P", ROOT / "cmake" / "build.cmake"]
        return subprocess.Popen(words, cwd=tmp_path, env=ENVIRONMENT | environment)

    assert [process.wait() for process in [build(CFLAGS="-O1") for _ in range(3)]] == [0] * 3
    assert build("-DGIVEN=CFLAGS", CFLAGS="-O1").wait() == 0
    assert build("-DGIVEN=CFLAGS", CFLAGS="-O3").wait() != 0


@pytest.mark.signoff
@each_top
def test_a_packed_operand_is_in_memory_about_once(design, tmp_path):
    def high_water(member):
        """A child that has not yet started its program shows as Python."""
        found = re.search(r"VmHWM:\s*(\d+) kB", (member / "status").read_text())
        return found and (int(found[1]) * 1024, (member / "exe").readlink().name[:6] == "python")

    def peaks(rows):
        """Of Python's largest child, of which one runs at a time, and of Python."""
        codes = np.random.default_rng(1).integers(0, 256, (rows, 4096), np.uint8)
        file = tmp_path / "w.safetensors"
        lmul.Packed(codes, np.full((rows, 128), 127, np.uint8)).save(file)
        np.save(tmp_path / "x.npy", np.ones((1, 4096), np.float32))
        process = start(design | {"A": tmp_path / "x.npy", "B": file, "TRANSPOSE_B": 1})
        samples = []
        while process.poll() is None:
            samples += about_members(process, high_water)
            time.sleep(0.02)
        finish(process)
        return [max(size for size, is_python in samples if is_python == x) for x in (0, 1)]

    peaks(1)  # builds it
    (_, python_alone), (child, python) = peaks(64), peaks(4096)
    ratio = (child + python - python_alone) / (tmp_path / "w.safetensors").stat().st_size
    print(f"{ratio:.2f} times the file")
    assert 0.9 < ratio <= 1.6
