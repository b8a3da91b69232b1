# SPDX-License-Identifier: Apache-2.0
"""The benches fail when a design is wrong."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from tb.design import Design, rtl_sources
from tb.simulation.icarus import run_icarus
from tb.simulation.stream import Reset, Stalls, simulate
from tb.simulation.units import unit_design
from tb.simulation.vectors import model_vectors
from tb.tools import MismatchError, ToolError, cached

SOURCES = [Path(__file__).with_name("faulty_stream.v"), *rtl_sources()]
FAULTY = Design("elementwise", "paper-bf16", {"LANES": 1}, SOURCES, "faulty_stream", {})

# Fault number, and what Verilator's and Icarus's benches say. The latter has only one reset.
FAULTS = {
    "a wrong bit": (1, "output beat 9", "wrong bits"),
    "a wrong tlast": (2, "output beat 9", "wrong bits"),
    "data that changes in a stall": (3, "stalled output beat changed", "wrong bits"),
    "valid withdrawn": (4, "was withdrawn", "a stalled beat changed"),
    "a hang": (5, "a hang", "a hang"),
    "valid that waits for ready": (6, "a hang", None),
    "a surplus beat": (7, "no input explains", "no input explains"),
    "a reset that is ignored": (8, "output beat 0", None),
    "idle inputs that leak": (9, "output beat", "X in a valid beat"),
    "ready in reset": (10, "ready for a beat during reset", "open during reset"),
    "valid in reset": (11, "offers a beat during reset", "open during reset"),
}


@pytest.fixture(scope="module")
def vectors():
    return model_vectors(FAULTY, "--count", 40)


def under_verilator(vectors, fault):
    stalls = Stalls(30, 30, wait_for_valid=True)
    return simulate(FAULTY, [vectors, Reset(30), vectors], stalls=stalls, plusarg=f"+fault={fault}")


def test_both_pass_without_a_fault(vectors):
    assert under_verilator(vectors, 0).outcomes[-1].compared == 40
    assert run_icarus(FAULTY, vectors) == 40


@pytest.mark.parametrize("name", FAULTS)
def test_verilator_finds_it_and_replays_it(vectors, name):
    fault, message, _ = FAULTS[name]
    with pytest.raises(MismatchError, match=message) as caught:
        under_verilator(vectors, fault)
    again = subprocess.run(caught.value.replay, shell=True, capture_output=True, text=True)
    assert (again.returncode, again.stderr.strip()) == (1, caught.value.details)


@pytest.mark.parametrize("name", [name for name in FAULTS if FAULTS[name][2]])
def test_icarus_finds_it(vectors, name):
    fault, _, message = FAULTS[name]
    with pytest.raises(MismatchError, match=message):
        run_icarus(FAULTY, vectors, plusarg=f"+fault={fault}")


def test_the_unit_bench_finds_another_arithmetic():
    design = unit_design("unit", "e4m3")
    mitchell = replace(design, parameters=design.verilog_parameters | {"OFFSET_EXP": 0})
    with pytest.raises(MismatchError, match="operands"):
        run_icarus(mitchell, model_vectors(design))


def test_the_cache_follows_content_and_keeps_no_failed_build(tmp_path):
    source, builds = tmp_path / "source", []

    def fail(folder):
        raise ToolError("no build")

    source.write_text(f"{tmp_path} one")
    with pytest.raises(ToolError):
        cached("test", [source], fail)
    first = cached("test", [source], builds.append)
    assert cached("test", [source], builds.append) == first
    source.write_text(f"{tmp_path} two")
    second = cached("test", [source], builds.append)
    assert len(builds) == 2
    for folder in {first, second}:
        shutil.rmtree(folder)
