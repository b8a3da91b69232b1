# SPDX-License-Identifier: Apache-2.0
"""The C cases of products.c and attention.c, on each device. A case whose name starts with "alone"
needs a particular device, or a look at what it printed."""

import fcntl
import json
import re
import shutil
from pathlib import Path

import pytest

from runtime import build, fetch
from runtime.tests.uio_stand_in import stand_in
from tb.accelerator.session import SMALL

SOURCES = "".join(path.read_text() for path in sorted(Path(__file__).parent.glob("*.c")))
CASES = re.findall(r"^(?:TEST|PROPERTY)\((?!alone)(\w+)", SOURCES, re.MULTILINE)
PRODUCT, ATTENTION = "views_and_broadcasts_are_right", "a_cache_grows_and_is_overwritten"
PEAK = SMALL["ROWS"] * SMALL["COLS"] * 32


def hashes(done):
    assert done.returncode == 0, done.stderr
    assert done.stdout
    return done.stdout


def assert_refused(done, message):
    assert done.returncode == 1
    assert re.search(f"^lmul: .*{message}", done.stderr, re.MULTILINE), done.stderr
    assert not done.stdout


@pytest.mark.parametrize("case", CASES)
def test_the_model_is_right_and_the_rtl_gives_its_bits(graphs, case):
    on_rtl = hashes(graphs(case, percent=8, LMUL_DEVICE="rtl"))
    assert hashes(graphs(case)).startswith(on_rtl)


@pytest.mark.parametrize("trouble", ["none", "no interrupt", "old"])
@pytest.mark.parametrize("case", [PRODUCT, ATTENTION])
def test_a_board_gives_the_models_bits(graphs, tmp_path, case, trouble):
    """Old hardware has neither q4 nor fp32 operands."""
    on_board = graphs(case, **stand_in(tmp_path), STAND_IN_TROUBLE=trouble)
    assert hashes(on_board) == hashes(graphs(case))


@pytest.mark.parametrize(("name", "cells"), [("zynq7000", 1), ("ultrascale", 2)])
def test_the_examples_device_trees_open(graphs, root, run, tmp_path, name, cells):
    source, tree = tmp_path / "board.dts", tmp_path / "board.dtb"
    source.write_text(
        f"/dts-v1/; / {{ #address-cells = <{cells}>; #size-cells = <{cells}>; intc: gic: gic {{"
        " interrupt-controller; #interrupt-cells = <3>; #address-cells = <0>; }; };\n"
        f'/include/ "{name}.dtsi"'
    )
    checks = "-Eunit_address_vs_reg", "-Ereg_format", "-Einterrupts_property"
    run("dtc", *checks, "-i", root / "examples" / "zynq", "-o", tree, source)

    def regions(parent):
        (node,) = (x for x in run("fdtget", "-l", tree, parent).split() if x.startswith("lmul"))
        raw = bytes(map(int, run("fdtget", "-tbu", tree, f"{parent}/{node}", "reg").split()))
        words = [int.from_bytes(raw[i : i + 4 * cells]) for i in range(0, len(raw), 4 * cells)]
        return list(zip(words[::2], words[1::2], strict=True))

    registers, buffer = regions("/")
    assert regions("/reserved-memory") == [buffer]
    assert hashes(graphs(PRODUCT, **stand_in(tmp_path, registers, buffer))) == hashes(
        graphs(PRODUCT)
    )


def test_stats_count_jobs_and_what_the_device_knows(graphs, tmp_path):
    stats = {}
    for device in ("model", "rtl"):
        file = tmp_path / f"{device}.json"
        hashes(graphs("alone_one_sequence_is_one_job", LMUL_DEVICE=device, LMUL_STATS=file))
        stats[device] = json.loads(file.read_text())
    pairs = sum(range(1, 10)) + (3 + 4 + 7 * 5) + 9 * 50 + (6 * 11 + sum(range(1, 7))) + 6 * 6
    known = {"format_version": 1, "jobs": 5, "macs": 2 * pairs * 4 * 32}
    known |= {"cpu_attentions": 0, "decoded_tokens": 0}
    assert stats["model"] == known
    assert stats["rtl"].items() >= known.items()
    assert stats["rtl"]["bytes_written"] == (3 * 9 + 2 * 6) * 4 * 32 * 4
    assert stats["rtl"]["cycles"] > max(known["macs"] / PEAK, stats["rtl"]["bytes_read"] / 16)


def test_stats_tell_decoding_from_a_prompt(graphs, tmp_path):
    file = tmp_path / "stats.json"
    hashes(graphs("alone_a_prompt_and_two_tokens", LMUL_DEVICE="rtl", LMUL_STATS=file))
    stats = json.loads(file.read_text())
    assert (stats["jobs"], stats["decoded_tokens"]) == (6, 2)
    least_for_tokens, least_for_prompt = 2 * 2 * 64 * 38 / 16, 2 * 20 * 64 * 64 / PEAK
    assert least_for_tokens < stats["decoded_cycles"] < stats["cycles"] - least_for_prompt


def test_full_memory_is_an_error(graphs):
    done = graphs("alone_full_memory_is_an_error", LMUL_MEMORY_MIB=1)
    assert hashes(done)
    assert "lmul: the device's memory is full: the.weight needs 1081344 bytes" in done.stderr


def test_a_job_takes_as_many_rows_as_fit(graphs, tmp_path):
    case = "alone_a_job_takes_as_many_rows_as_fit"
    assert hashes(graphs(case, **stand_in(tmp_path, buffer=(0x8000, 8192)))) == hashes(graphs(case))


def test_a_fault_is_named_and_the_next_job_is_right(graphs, tmp_path):
    done = graphs("alone_a_failed_job_is_an_error", **stand_in(tmp_path), STAND_IN_TROUBLE="fault")
    assert hashes(done)
    assert re.search("lmul: the accelerator's job failed: .*size", done.stderr)


def test_a_hang_is_named_and_ends_the_devices_use(graphs, tmp_path):
    done = graphs("alone_a_failed_job_is_an_error", **stand_in(tmp_path), STAND_IN_TROUBLE="hang")
    assert_refused(done, "hangs in a job")
    assert_refused(done, "needs a reset")


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"LMUL_DEVICE": "fpga"}, "no device fpga"),
        ({"LMUL_DEVICE": "{}/uio9"}, "uio9: No such file"),
        ({"LMUL_DEVICE": "rtl", "LMUL_RTL_LIBRARY": "{}/none.so"}, "none.so.*make llama"),
        ({"LMUL_DEVICE": "rtl", "LMUL_RTL_LATENCY": "-1"}, "LMUL_RTL_LATENCY=-1 must be"),
        ({"LMUL_MEMORY_MIB": "1G"}, "LMUL_MEMORY_MIB=1G must be"),
        ({"LMUL_STATS": "{}/none/stats.json"}, "none/stats.json"),
    ],
)
def test_a_bad_setting_is_refused_at_the_start(graphs, tmp_path, variables, message):
    given = {name: value.format(tmp_path) for name, value in variables.items()}
    assert_refused(graphs(PRODUCT, **given), message)


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("sys/uio0/maps/map1/addr", None, "two maps"),
        ("sys/uio0/maps/map1/size", "large\n", "no hexadecimal number"),
        ("sys/uio0/maps/map0/size", "0x10\n", "map 0 must have 256 bytes"),
        ("sys/uio0/maps/map1/size", "0x1000000\n", "shorter than its map 1"),
        ("sys/uio0/maps/map1/addr", "0x800000000\n", "beyond the 32 bits"),
        ("sys/uio0/maps/map0/offset", "0x0\n", "no lmul_accelerator answers"),
    ],
)
def test_a_wrong_uio_device_is_refused(graphs, tmp_path, file, content, message):
    variables = stand_in(tmp_path)
    (tmp_path / file).unlink()
    if content:
        (tmp_path / file).write_text(content)
    assert_refused(graphs(PRODUCT, **variables), message)


def test_a_board_serves_one_program_at_a_time(graphs, tmp_path):
    variables = stand_in(tmp_path)
    with (tmp_path / "uio0").open() as device:
        fcntl.flock(device, fcntl.LOCK_EX)
        assert_refused(graphs(PRODUCT, **variables), "another program")


@pytest.mark.parametrize(
    ("header", "old", "new", "message"),
    [
        ("ggml.h", "GGML_OP_SET_ROWS,", "GGML_OP_NEW, GGML_OP_SET_ROWS,", "another llama.cpp"),
        ("ggml-backend-impl.h", "VERSION 2", "VERSION 1", "incompatible API version"),
        ("ggml-backend-impl.h", "(*reset) ", "(*more)(void), (*reset)", "another llama.cpp"),
    ],
)
@pytest.mark.signoff
def test_another_llama_cpp_is_refused(graphs, tmp_path, header, old, new, message):
    for folder in fetch.header_folders():
        for path in folder.glob("ggml*.h"):
            shutil.copy(path, tmp_path)
    (tmp_path / header).write_text((tmp_path / header).read_text().replace(old, new))
    build.compile_runtime(tmp_path / "out", [tmp_path], {"CMAKE_BUILD_TYPE": "Debug"})
    done = graphs(PRODUCT, GGML_BACKEND_PATH=tmp_path / "out" / "libggml-lmul.so")
    assert (done.returncode, done.stdout) == (1, "")
    assert message in done.stderr
