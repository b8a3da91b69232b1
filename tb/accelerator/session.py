# SPDX-License-Identifier: Apache-2.0
"""Runs jobs through the driver and the RTL, and holds every byte of memory against the C model.

with open_session(Accelerator({"COLS": 4}), seed=1) as session:
    a, b = session.place(x, BF16), session.place(weights, LOG8)
    report = session.run(Job("matmul", session.allocate(FP32, 1, a.rows, b.rows), a, b))
"""

import os
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import NoReturn

import numpy as np

import lmul
from tb import interrupts
from tb.accelerator.jobs import Job
from tb.accelerator.registers import DRIVER, OK, STATUSES
from tb.accelerator.tensors import CONFIG, Bytes, Tensor, Values
from tb.design import rtl_sources
from tb.simulation.request import ARITHMETIC
from tb.simulation.verilator import HARNESS, BuildOptions, build_model, build_program, clause, death
from tb.tools import BadInputError, MismatchError, run_folder, started, writing

TOP = "lmul_accelerator"
# As in bench/memory.h.
READABLE, WRITABLE, READ_FAILS, WRITE_FAILS = 1, 2, 4, 8
# These faults come in mid-job. Any other is found before the first access.
LATE_FAULTS = ("FAULT_READ", "FAULT_WRITE", "FAULT_ABORTED", "FAULT_OVERFLOW")
ALIGNMENT = 64  # a cache line, and the widest bus
FOR_AN_FPGA = {"ROWS": 1, "COLS": 2, "PIPELINE": 2, "SCRATCHPAD_KIB": 32, "MAX_HEAD_DIM": 64}


SMALL = {"ROWS": 2, "COLS": 4, "SCRATCHPAD_KIB": 48}
# Those of the RTL's defaults that matter before it is built.
DEFAULTS = {
    "ROWS": 2,
    "SCRATCHPAD_KIB": 128,
    "AXI_ADDR_W": 32,
    "AXI_PROT": 2,
    "AXI_CACHE": 2,
    "MAX_HEAD_DIM": 128,
    "Q4": 1,
}
BENCH = Path(__file__).with_name("bench")


@cache
def bench(driver: Path = DRIVER) -> Path:
    """With the driver whose C files lie in that folder."""
    sources = sorted(set(BENCH.glob("*.cpp")) - {BENCH / "lmul_rtl.cpp"})
    shared = [HARNESS / f"{name}.cpp" for name in ("common", "exact", "job", "operand")]
    return build_program(
        "accelerator-bench", [*sources, *shared, *sorted(driver.glob("*.c"))], [DRIVER]
    )


@dataclass(frozen=True)
class Accelerator:
    parameters: Mapping[str, int] = field(default_factory=dict)
    sources: Sequence[Path] = field(default_factory=rtl_sources)
    options: BuildOptions = field(default_factory=BuildOptions)
    driver: Path = DRIVER

    def parameter(self, name: str) -> int:
        return self.parameters.get(name, DEFAULTS[name])

    @property
    def arithmetic(self) -> str:
        changed = (name for name in ARITHMETIC if name in self.parameters)
        return ",".join([CONFIG, *(f"{ARITHMETIC[x]}={self.parameters[x]}" for x in changed)])

    def check_room(self, size: int) -> None:
        if (size - 1).bit_length() > self.parameter("AXI_ADDR_W"):
            raise BadInputError(
                f"the tensors take {size:,} bytes, more than AXI_ADDR_W can address"
            )

    def build(self, linked: Sequence[Path] = ()) -> Path:
        return build_model(TOP, self.sources, self.parameters, self.options, linked)

    def geometry(self) -> dict[str, int]:
        """As the driver reads it."""
        with open_session(self, size=ALIGNMENT, settings={"waves": os.devnull}) as session:
            return session.geometry


@dataclass(frozen=True)
class Report:
    """Of the jobs between two waits."""

    status: str
    finished: int
    macs: int  # useful ones, of the finished jobs
    cycles: int  # from the first job's start command to the last interrupt; 0 when polling
    bytes_read: int  # as the memory counts, in whole beats
    bytes_written: int
    bytes_read_again: int
    bus_errors: int
    read_waits: int  # cycles in which the memory had been asked, and moved nothing
    write_waits: int
    cycles_asleep: int  # of the CPU
    cache_lines: int  # that the driver cleaned or invalidated
    stray_lines: int  # of those, with no byte of a job
    was_reset: int
    busy_cycles: int  # from here on, the accelerator's own counters
    grid_cycles: int
    read_stalls: int
    write_stalls: int


class Device:
    """The bench's process. It checks the bus and the counters, but no result."""

    def __init__(self, process: "subprocess.Popen[str]", seed: int) -> None:
        self.seed = seed
        self.geometry: dict[str, int] = {}
        self._process = process
        self._queued: list[Job] = []
        self._finished = 0

    def fail(self, details: str) -> NoReturn:
        jobs = "".join(f"{job}\n" for job in self._queued)
        raise MismatchError(jobs + details, self.seed, "the same command")

    def command(self, kind: str, settings: Mapping[str, object] | None = None) -> dict[str, int]:
        assert self._process.stdin and self._process.stdout and self._process.stderr
        words = clause(kind, {"patience": self._patience(), **(settings or {})})
        with suppress(BrokenPipeError):
            print(*words, file=self._process.stdin, flush=True)
        if line := self._process.stdout.readline():
            return {name: int(value) for name, value in (word.split("=") for word in line.split())}
        self.close()
        raise death(words, 0, "")

    def close(self) -> None:
        """Waits for the bench to end, and raises what it has to report."""
        assert self._process.stdin and self._process.stderr
        with suppress(BrokenPipeError):
            self._process.stdin.close()
        message, status = self._process.stderr.read().strip(), self._process.wait()
        interrupts.check()
        if status == 1:
            self.fail(message)
        if status == 2:
            raise BadInputError(message)
        if status != 0:
            assert self._process.stdout
            raise death([bench()], status, message + self._process.stdout.read())

    def _patience(self) -> int:
        """Far more cycles than the queued jobs can need."""
        work = sum(
            job.a.batch * (job.a.rows + 16) * (job.cols + 64) * (job.a.cols + 32)
            for job in self._queued
        )
        return 20_000 + 8 * work // (min(self.macs_per_cycle, 32) if work else 1)

    def open(self, *, interrupts: bool = True, **platform: int) -> None:
        """Whatever was running is given up, and the whole cache is flushed."""
        self.geometry = self.command("open", {"interrupts": int(interrupts), **platform})
        if status := self.geometry.pop("status"):
            self.fail(f"fault     the driver's open gives {STATUSES[status]}")
        self._settle(0, len(self._queued))
        self._queued, self._finished = [], 0

    @property
    def macs_per_cycle(self) -> int:
        return self.geometry["rows"] * self.geometry["cols"] * self.geometry["dot"]

    @property
    def arithmetic(self) -> str:
        fields = ("dot", "lane_bits", "guard_bits", "key_block")
        return ",".join([CONFIG, *(f"{name}={self.geometry[name]}" for name in fields)])

    def submit(self, job: Job) -> str:
        self._queued.append(job)
        status = STATUSES[self.command(job.kind, job.settings())["status"]]
        if status != OK:
            self._queued.pop()
        return status

    def wait(self, command: str = "wait") -> Report:
        """Or "abort"."""
        answer = self.command(command)
        status = STATUSES[answer.pop("status")]
        finished = answer.pop("finished") - self._finished
        self._finished += finished
        if status == OK and finished != len(self._queued):
            self.fail(f"fault     {finished} jobs finished, and no fault is reported")
        for what in ("read", "written"):
            if (counted := answer.pop(f"counted_{what}")) != answer[f"bytes_{what}"]:
                self.fail(f"fault     {answer[f'bytes_{what}']} bytes {what}, {counted} counted")
        begun = len(self._queued) if answer["was_reset"] else finished + (status in LATE_FAULTS)
        macs = self._settle(finished, begun, answer["stray_lines"])
        self._queued = []
        return Report(status, finished, macs, **answer)

    def run(self, *jobs: Job) -> Report:
        """Queues them all, and demands that they end well."""
        refusals = [status for status in map(self.submit, jobs) if status != OK]
        report = self.wait()
        if refusals or report.status != OK:
            self._queued = list(jobs)
            self.fail(f"fault     {[report.status, *refusals]} after {report.finished} jobs")
        return report

    def _settle(self, finished: int, begun: int, stray_lines: int = 0) -> int:
        """Once so many of the queued jobs have ended well, and begun. Returns their useful MACs."""
        return 0


class Session(Device):
    """With a memory that Python shares. Whatever a wait's status, all of it must then be right."""

    def __init__(self, process: "subprocess.Popen[str]", shared: Bytes, seed: int) -> None:
        super().__init__(process, seed)
        self.memory, self.marks = np.split(shared, 2)
        self.minds_stray_lines = True
        self._expected = self.memory.copy()
        self._free = 0

    # ---- Memory

    def reserve(self, tensor: Tensor) -> Tensor:
        """Moves the tensor into free memory. Its offset counts from an aligned address there."""
        placed = replace(tensor, offset=self._free + tensor.offset)
        self._free = -(-(placed.offset + placed.extent) // ALIGNMENT) * ALIGNMENT
        assert self._free <= self.memory.size, "the session's memory is too small"
        return placed

    def allocate(self, layout: int, batch: int, rows: int, cols: int) -> Tensor:
        return self.reserve(Tensor(0, layout, batch, rows, cols).contiguous())

    def release_all(self) -> None:
        self._free = 0

    def store(self, tensor: Tensor, values: Values) -> Tensor:
        tensor.store(self.memory, values)
        return self.store_bytes(tensor, tensor.view(self.memory))

    def store_bytes(self, tensor: Tensor, stored: Bytes) -> Tensor:
        tensor.view(self.memory)[...] = stored
        tensor.view(self._expected)[...] = tensor.view(self.memory)
        return tensor

    def place(self, values: Values, layout: int) -> Tensor:
        tensor = self.allocate(layout, *(1, *values.shape)[-3:])
        if isinstance(values, lmul.Packed) and values.codebook is not None:
            tensor = replace(tensor, codebook=values.codebook.tobytes().hex())
        return self.store(tensor, values)

    def place_flags(self, flags: Bytes, offset: int = 0) -> int:
        """Returns where."""
        room = self.reserve(Tensor(offset, 0, 1, 1, flags.size))
        for memory in (self.memory, self._expected):
            memory[room.offset : room.offset + flags.size] = flags
        return room.offset

    # ---- Jobs

    def submit(self, job: Job) -> str:
        for name, tensor in job.tensors.items():
            tensor.view(self.marks)[...] |= WRITABLE if name == "c" else READABLE
        if job.padding is not None:
            self.marks[job.padding : job.padding + job.cols] |= READABLE
        return super().submit(job)

    def _settle(self, finished: int, begun: int, stray_lines: int = 0) -> int:
        macs = 0
        for job in self._queued[:finished]:
            macs += job.macs(self._expected)
            job.c.store(self._expected, job.result(self._expected, self.arithmetic))
        for job in self._queued[finished:begun]:
            job.c.view(self._expected)[...] = job.c.view(self.memory)
        self._compare()
        if stray_lines and self.minds_stray_lines:
            self.fail(f"fault     the driver maintained {stray_lines} cache lines that no job has")
        self.marks[...] = 0
        return macs

    def _compare(self) -> None:
        wrong = self.memory != self._expected
        if not wrong.any():
            return
        for number, job in enumerate(self._queued):
            in_result = job.c.view(wrong.view(np.uint8))
            if in_result.any():
                batch, row, byte = map(int, np.argwhere(in_result)[0])
                byte -= byte % job.c.element_bytes
                rtl, model = (
                    job.c.view(memory)[batch, row, byte : byte + 16].tobytes().hex(" ", -4)
                    for memory in (self.memory, self._expected)
                )
                self.fail(
                    f"position  job {number}, matrix {batch}, row {row}, byte {byte}\n"
                    f"RTL       {rtl}\nC model   {model}\n"
                    f"in all    {in_result.sum()} of {in_result.size} bytes wrong, "
                    f"in {in_result.any(axis=2).sum()} rows"
                )
        self.fail(f"fault     byte {wrong.argmax()} changed, which lies in no result")


@contextmanager
def _serving(
    design: Accelerator, seed: int, settings: Mapping[str, object]
) -> Iterator["subprocess.Popen[str]"]:
    given = {name.lower(): design.parameter(name) for name in ("AXI_PROT", "AXI_CACHE")}
    serve = clause("serve", {"model": design.build(), "seed": seed, **given, **settings})
    with started([bench(design.driver), *serve], talks=True) as process:
        yield process


@contextmanager
def open_device(design: Accelerator, seed: int, settings: Mapping[str, object]) -> Iterator[Device]:
    """On the memory that bench/files.cpp has laid out."""
    with _serving(design, seed, settings) as process:
        device = Device(process, seed)
        device.command("reset")
        device.open()
        yield device


@contextmanager
def open_session(
    design: Accelerator,
    *,
    seed: int = 1,
    size: int = 1 << 20,
    base: int = 0,
    settings: Mapping[str, object] | None = None,
) -> Iterator[Session]:
    """`size` bytes of noise lie at bus address `base`. The settings are the model's: waves=FILE."""
    size += -size % ALIGNMENT
    with run_folder(keep_mismatch=False) as folder:
        # Written whole, since a full disk would meet a hole in a mapped file with a bus error.
        with writing(folder / "memory"), (folder / "memory").open("wb") as file:
            file.write(np.random.default_rng(seed).bytes(size))
            file.write(bytes(size))
        shared = np.memmap(folder / "memory", np.uint8, "r+").view(np.ndarray)
        memory = {"memory": folder / "memory", "base": base}
        with _serving(design, seed, {**memory, **(settings or {})}) as process:
            session = Session(process, shared, seed)
            session.minds_stray_lines = design.driver == DRIVER
            session.command("reset")
            session.open()
            yield session
