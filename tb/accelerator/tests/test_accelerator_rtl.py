# SPDX-License-Identifier: Apache-2.0
"""The RTL under the driver: random jobs, buses and faults, and the registers one by one."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tb.accelerator import options, table, targets
from tb.accelerator.jobs import Job
from tb.accelerator.random_jobs import RandomJobs
from tb.accelerator.registers import MAP, OK, STATUSES
from tb.accelerator.scenarios import SCENARIOS
from tb.accelerator.session import FOR_AN_FPGA, SMALL, Accelerator, open_session
from tb.accelerator.stress import play
from tb.accelerator.tensors import BF16, FP32, LOG8
from tb.design import rtl_sources
from tb.simulation.verilator import BuildOptions
from tb.tools import MismatchError

LONG = (1 << 16) + 39
DESIGNS = {
    "default": {},
    "fpga-32": FOR_AN_FPGA | {"AXI_DATA_W": 32, "AXI_ADDR_W": 24, "AXI_PROT": 1, "AXI_CACHE": 15},
    "plain-64": SMALL
    | {"DOT": 8, "PIPELINE": 0, "AXI_DATA_W": 64, "AXI_ADDR_W": 64, "KEY_BLOCK": 32},
    "square-256": {"ROWS": 4, "COLS": 4, "DOT": 16, "MAX_HEAD_DIM": 256, "AXI_DATA_W": 256},
    "matmul-512": {"ROWS": 1, "COLS": 8, "MAX_HEAD_DIM": 0, "AXI_DATA_W": 512, "Q4": 0},
}


def optimised(parameters):
    """As `make sim` builds it, so that one build serves both."""
    return Accelerator(parameters, options=BuildOptions(optimise=True))


def bit(name):
    return 1 << MAP[name]


@pytest.fixture
def session():
    with open_session(optimised(SMALL)) as opened:
        yield opened


def read(session, name):
    return session.command("read", {"offset": MAP[f"REG_{name}"]})


def write(session, name, value, strobes=0xF):
    session.command("write", {"offset": MAP[f"REG_{name}"], "value": value, "strobes": strobes})


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_small_design(scenario):
    for seed in (1, 2, 3)[: 1 if scenario == "bulky_matmul" else 3]:
        play(optimised(SMALL), scenario, seed)


@pytest.mark.signoff
@pytest.mark.parametrize("name", DESIGNS)
def test_other_sizes_and_buses(name):
    design = optimised(DESIGNS[name])
    for seed in (10, 11, 12):
        for scenario in SCENARIOS:
            play(design, scenario, seed)


@pytest.mark.parametrize(
    "sizes",
    [
        {"COLS": 16, "SCRATCHPAD_KIB": 40},
        pytest.param({"COLS": 32, "SCRATCHPAD_KIB": 99}, marks=pytest.mark.signoff),
    ],
)
def test_a_pool_that_holds_no_whole_number_of_tiles(sizes):
    with open_session(Accelerator(sizes | {"ROWS": 1, "DOT": 4, "MAX_HEAD_DIM": 32})) as session:
        q, k, v = (targets.gaussian(session, BF16, 1, rows, 32) for rows in (70, 65, 65))
        assert session.run(Job("attention", session.allocate(FP32, *q.shape), q, k, v)).finished
        assert session.run(RandomJobs(session).matmul((1, 1, 40, 40, 1100))).finished


@pytest.mark.signoff
@pytest.mark.parametrize("dims", [128, 129, 256])
def test_wide_heads_that_are_grouped_and_padded(dims):
    with open_session(optimised(DESIGNS["square-256"])) as session:
        padding = session.place_flags(np.arange(9, dtype=np.uint8) % 3)
        shapes = (6, 5, dims), (2, 9, dims), (2, 9, dims)
        for layout in (BF16, LOG8):
            q, k, v = (targets.gaussian(session, layout, *shape) for shape in shapes)
            job = Job("attention", session.allocate(FP32, *q.shape), q, k, v, padding=padding)
            assert session.run(job).finished == 1


@pytest.mark.parametrize(("heads", "tokens"), [(1, 260), (3, 90), (128, 2), (129, 2)])
def test_passes_that_hold_as_many_queries_as_can_be(heads, tokens, session):
    shapes = (heads, tokens, 8), (1, tokens, 8), (1, tokens, 8)
    q, k, v = (targets.gaussian(session, BF16, *shape) for shape in shapes)
    job = Job("attention", session.allocate(FP32, *q.shape), q, k, v, causal=True)
    assert session.run(job).finished == 1


@pytest.mark.signoff
@pytest.mark.parametrize(
    ("kind", "sizes"),
    [
        *(("matmul", sizes) for sizes in ((LONG, 1, 1), (1, LONG, 1), (1, 1, LONG))),
        *(("attention", sizes) for sizes in ((LONG, 2, 1), (1, LONG, 1))),
    ],
)
def test_sizes_beyond_16_bits(kind, sizes):
    with open_session(optimised(SMALL), size=1 << 25) as session:
        report = session.run(getattr(RandomJobs(session), kind)((1, 1, *sizes)))
    assert report.finished == 1


@pytest.mark.signoff
def test_real_clock_gates_change_nothing():
    sources = [Path(__file__).with_name("latch_gate.v"), *rtl_sources()]
    design = Accelerator(SMALL | {"DOT": 16, "SHARE": 2}, sources)
    for seed in (1, 2):
        for scenario in SCENARIOS:
            play(design, scenario, seed)


def test_the_geometry_is_the_parameters(session):
    wanted = {name.lower(): value for name, value in SMALL.items()}
    assert session.geometry.items() >= (wanted | {"version": MAP["MAP_VERSION"]}).items()


def test_the_counters_account_for_a_job(session):
    session.command("bus", {"latency": 40, "pause_w": 90})
    report = session.run(RandomJobs(session).matmul((1, 1, 16, 64, 32)))
    assert report.grid_cycles >= report.macs // session.macs_per_cycle
    assert report.read_stalls >= 40
    assert report.write_stalls > 0
    assert report.grid_cycles + report.read_stalls + report.write_stalls <= report.busy_cycles
    assert 0 <= report.cycles - report.busy_cycles < 8


def test_the_interrupt_is_a_level_that_can_be_masked(session):
    session.open(interrupts=False)
    session.run(RandomJobs(session).encode())
    assert read(session, "STATUS") == {"value": bit("STATUS_INTERRUPT"), "irq": 0}
    write(session, "INTERRUPT", 1)
    assert read(session, "STATUS")["irq"] == 1
    write(session, "COMMAND", bit("COMMAND_ACKNOWLEDGE"), strobes=1)
    assert read(session, "STATUS")["irq"] == 1
    write(session, "COMMAND", bit("COMMAND_ACKNOWLEDGE"))
    assert read(session, "STATUS") == {"value": 0, "irq": 0}


def test_a_reset_wakes_a_sleeping_driver_and_the_next_job_is_right(session):
    jobs = RandomJobs(session)
    session.submit(jobs.matmul((1, 1, 32, 32, 512)))
    session.command("reset", {"after": 500})
    report = session.wait()
    assert (report.status, report.finished) == ("DRIVER_NO_DEVICE", 0)
    assert report.cycles_asleep > 400
    session.run(jobs.matmul())
    session.command("reset")
    assert session.run(jobs.matmul((1, 1, 8, 8, 64))).cycles_asleep > 0


@pytest.mark.parametrize("interrupts", [False, True])
def test_a_memory_that_never_answers_is_a_time_out(interrupts, session):
    session.open(interrupts=interrupts, timeout=3000)
    session.command("bus", {"pause_r": 100})
    assert session.submit(RandomJobs(session).matmul((1, 1, 4, 4, 32))) == OK
    for command in ("wait", "abort"):
        assert STATUSES[session.command(command)["status"]] == "DRIVER_TIMEOUT"
    session.command("bus")
    assert session.wait().status == "FAULT_ABORTED"


def test_a_program_that_queues_many_jobs_sleeps(session):
    a, b = (targets.gaussian(session, LOG8, 32, 256) for _ in "ab")
    report = session.run(
        *(Job("matmul", session.allocate(FP32, 1, 32, 32), a, b) for _ in range(20))
    )
    assert report.cycles_asleep >= 0.75 * report.cycles


def test_appending_to_a_kv_cache_maintains_only_the_new_rows(session):
    cache = session.allocate(LOG8, 4, 2048, 32)
    fresh = targets.gaussian(session, BF16, 4, 1, 32)
    report = session.run(Job("encode", cache.some_rows(1, 1), fresh))
    # A head's operand has one line. Its result, bytes 33 to 65, has two, cleaned and invalidated.
    assert report.cache_lines == 4 * (1 + 2 + 2)


def test_a_write_beside_a_running_jobs_result_is_caught(session):
    job = Job("encode", session.allocate(LOG8, 1, 1, 32), targets.gaussian(session, BF16, 1, 32))
    session.submit(job)
    neighbour = replace(job.c, offset=job.c.offset + 40, layout=BF16, cols=1)
    session.store_bytes(neighbour, ~neighbour.view(session.memory))
    with pytest.raises(MismatchError, match="C model"):
        session.wait()


def test_a_job_may_end_in_silence(session):
    session.open(interrupts=False)
    session.run(replace(RandomJobs(session).encode(), spoilt={"flip_word0": bit("CONTROL_NOTIFY")}))
    assert read(session, "STATUS")["value"] == 0


def test_a_job_written_into_a_full_queue_is_a_fault(session):
    jobs = RandomJobs(session)
    for _ in range(1 + session.geometry["queue"]):
        session.submit(jobs.matmul((1, 1, 32, 32, 128)))
    assert read(session, "STATUS")["value"] == bit("STATUS_BUSY") | bit("STATUS_FULL")
    write(session, "JOB", 0)
    assert session.wait().status == "FAULT_OVERFLOW"
    session.run(jobs.encode())


@pytest.mark.signoff
@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (": word_strobes;", ": {BUS_BYTES{1'b1}};", "outside the result"),
        ("wlast <= last;", "wlast <= 1'b1;", "wlast"),
        ("address_offered && !rst;", "address_offered && !rst && awready;", "without a clock"),
        ("= open_bursts == 0 &&", "= !address_offered &&", "burst open|C model|outside"),
    ],
)
def test_the_bench_finds_a_planted_fault(old, new, complaint, root, tmp_path):
    port = shutil.copytree(root / "rtl", tmp_path / "rtl") / "lmul_accelerator_write_port.v"
    assert old in port.read_text()
    port.write_text(port.read_text().replace(old, new))
    design = Accelerator(FOR_AN_FPGA | {"MAX_HEAD_DIM": 0}, rtl_sources(port.parent))
    with pytest.raises(MismatchError) as caught:
        play(design, "encode", 1, {"latency": 200, "pause_aw": 50})
    assert re.search(complaint, caught.value.details)


@pytest.mark.signoff
def test_the_bench_finds_a_stage_that_ignores_a_stall(root, tmp_path):
    stage = shutil.copytree(root / "rtl", tmp_path / "rtl") / "lmul_stall_delay.v"
    stage.write_text(stage.read_text().replace("if (advance) held", "held"))
    design = Accelerator(FOR_AN_FPGA, rtl_sources(stage.parent))
    with pytest.raises(MismatchError, match=r"C model|it hangs"):
        play(design, "attention", 1, {"pause_w": 50})


@pytest.mark.signoff
@pytest.mark.parametrize("name", targets.TARGETS)
def test_the_targets_for_cycles(name):
    target = targets.TARGETS[name]
    with options.measuring_session({}, targets.MEMORY_BYTES) as session:
        report = session.run(target.job(session))
        assert target.verdict(session, report).endswith(": met"), table.cells(session, report)
