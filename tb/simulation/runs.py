# SPDX-License-Identifier: Apache-2.0
"""`make sim` on the streaming modules, and the table of its default run."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from tb.design import DEFAULT_CONFIG, Design
from tb.simulation import request
from tb.simulation.blocks import BLOCK, encoder_design, row_vectors
from tb.simulation.request import Variables, number
from tb.simulation.stream import Job, Option, Outcome, Stalls, check_input, simulate
from tb.simulation.units import check_units, standard_units
from tb.simulation.vectors import model_vectors
from tb.simulation.waves import waveform
from tb.tools import ROOT, BadInputError, job_count

MODULES = {"matmul": "array", "attention": "attention"}
SHARED_SIZES = ("ROWS", "COLS", "SHARE", "PIPELINE")
OWN_SIZES = {"array": ("OUT_ROWS",), "attention": ("MAX_HEAD_DIM",)}
DESIGN_VARIABLES = (
    *("CONFIG", *request.ARITHMETIC),
    *(*SHARED_SIZES, *OWN_SIZES["array"], *OWN_SIZES["attention"]),
)
VARIABLES = ("TOP", *DESIGN_VARIABLES, "RTL", *request.JOB_VARIABLES, "STALL", "WAVES", "SEED")
ONLY_FOR = {
    "array": OWN_SIZES["array"],
    "attention": (*OWN_SIZES["attention"], "KEY_BLOCK", *request.OWN_OPTIONS["attention"]),
}
# With dense-log8 these make 1,024 MACs a cycle, and a tile of K = 64 leaves as fast as it enters.
SHORT_PRODUCTS = {"ROWS": "4", "COLS": "8", "OUT_ROWS": "2"}
PACKED_ATTENTION = {"ROWS": "2", "COLS": "8", "SHARE": "8", "PIPELINE": "1"}  # as in `make synth`
DATA = ROOT / "tb" / "data"
HEADER = ("Job", "Outputs compared", "Mismatches", "Cycles", "Utilisation", "Error against exact")

Row = Sequence[str]


@dataclass(frozen=True)
class Run:
    title: str
    design: Design
    job: Job


@dataclass(frozen=True)
class Measured:
    title: str
    design: str
    macs_per_cycle: int
    cycles: int
    outcome: Outcome

    @property
    def row(self) -> Row:
        macs, error = self.outcome.macs, self.outcome.error
        return [
            *(self.title, f"{self.outcome.compared:,}", "0", f"{self.cycles:,}"),
            f"{macs / (self.cycles * self.macs_per_cycle) if macs else 0:.2%}",
            f"{error:.2%}" if np.isfinite(error) else "not finite",
        ]


Task = Callable[[], Measured]


def make_run(given: Variables, title: str, default_config: str, job: Job) -> Run:
    config = request.configuration(given, default_config)
    module = MODULES[job.kind]
    names = (*SHARED_SIZES, *OWN_SIZES[module])
    sizes = {name: number(given, name) for name in names if name in given}
    for name in ("SHARE", "OUT_ROWS"):
        if sizes.get(name) == 0:
            raise BadInputError(f"{name} must be at least 1")
    number(given, "PIPELINE", largest=2)
    design = Design(module, config, sizes, request.sources(given))
    if design.geometry["ROWS"] % sizes.get("OUT_ROWS", 1):
        raise BadInputError("OUT_ROWS must divide ROWS")
    return Run(title, design, job)


def default_runs(given: Variables) -> list[Run]:
    q, k, v = (DATA / f"gpt2_{name}.npy" for name in "qkv")
    options = request.job_options(given, "matmul")
    scores = Job("matmul", {"a": q, "b": np.load(k).swapaxes(1, 2), **options})
    heads: dict[str, Option] = {"q": q, "k": k, "v": v, "causal": 1}
    attention = Job("attention", heads | request.job_options(given, "attention"))
    if given.keys() & set(DESIGN_VARIABLES) or number(given, "WAVES"):
        runs = [make_run(given, "GPT-2 scores", DEFAULT_CONFIG, scores)]
        return [*runs, make_run(given, "GPT-2 attention", DEFAULT_CONFIG, attention)]
    a, b = np.random.default_rng(1).standard_normal((2, 256, 64))
    short = Job("matmul", {"a": a, "b": b.T, **options})
    wide, narrow = {**given, **SHORT_PRODUCTS}, {**given, **PACKED_ATTENTION}
    return [
        make_run(wide, "256x64x256, dense-log8", "dense-log8", short),
        make_run(wide, "GPT-2 scores, dense-log8", "dense-log8", scores),
        make_run(given, "GPT-2 scores, dense-bf16", "dense-bf16", scores),
        make_run(narrow, "GPT-2 attention, dense-log8", "dense-log8", attention),
        make_run(given, "GPT-2 attention, dense-bf16", "dense-bf16", attention),
    ]


def user_run(given: Variables, job: Job) -> Run:
    module = MODULES[job.kind]
    if given.get("TOP", module) != module:
        raise BadInputError(f"{job.kind} runs on TOP={module} or TOP=accelerator")
    return make_run(given, job.kind, DEFAULT_CONFIG, job)


def print_row(row: Row) -> None:
    cells = (cell.rjust(max(len(name), 9)) for cell, name in zip(row[1:], HEADER[1:], strict=False))
    print(row[0].ljust(28), *cells, sep="  ", flush=True)


def small_module_rows(files: Sequence[Path], seed: int) -> Iterator[Row]:
    designs = standard_units(files)
    checked = list(zip(designs, check_units(designs, seed=seed), strict=True))
    for module in ("core", "unit"):
        pairs = [outcome.pairs for design, outcome in checked if design.module == module]
        yield [f"lmul_{module}, {len(pairs)} variants", f"{sum(pairs):,}", "0"]

    multiplier = Design("elementwise", "paper-bf16", sources=files)
    encoder = replace(encoder_design(), sources=files)
    keys = np.load(DATA / "gpt2_k.npy").astype(np.float32).view(np.uint32)
    for design, vectors, outputs_per_beat in [
        (multiplier, model_vectors(multiplier, "--seed", seed), multiplier.geometry["LANES"]),
        (encoder, row_vectors(encoder, keys.reshape(-1, keys.shape[-1])), BLOCK),
    ]:
        beats = simulate(design, [vectors], seed=seed, stalls=Stalls(30, 30)).outcomes[0].compared
        yield [design.top_module, f"{beats * outputs_per_beat:,}", "0"]


def measure(given: Variables, run: Run) -> Measured:
    stall, levels = number(given, "STALL"), number(given, "WAVES")
    with waveform(run.design.top_module, levels) as waves:
        report = simulate(
            run.design,
            [run.job],
            seed=number(given, "SEED", 1),
            stalls=Stalls(stall, stall),
            optimise=not levels,
            waves=waves,
            wave_depth=levels,
        )
    outcome, peak = report.outcomes[0], run.design.macs_per_cycle
    request.write_stats(given, report.cycles, outcome.macs, peak)
    return Measured(run.title, str(run.design), peak, report.cycles, outcome)


def simulate_all(given: Variables, more: Sequence[Task] = ()) -> None:
    """The table ends with the rows of `more`."""
    seed = number(given, "SEED", 1)
    for name in ("STALL", "WAVES"):
        number(given, name, largest=99)
    job = request.user_job(given)
    runs = [user_run(given, job)] if job else default_runs(given)
    runs = [run for run in runs if given.get("TOP", run.design.module) == run.design.module]
    for module in ONLY_FOR.keys() - {run.design.module for run in runs}:
        reason = f"is for {module}, and this job is {runs[0].job.kind}"
        request.refuse(given, ONLY_FOR[module], reason)
    for run in runs:
        _ = run.design.verilog_parameters  # refuses a configuration that has no hardware
        warnings = check_input(run.design, [run.job])
        print(request.in_makes_terms(warnings) if job else "", end="", file=sys.stderr)

    if job:
        design = runs[0].design
        shape = "{ROWS}x{COLS}x{DOT}".format(**design.verilog_parameters | design.geometry)
        print(f"Simulating {job.kind} on {design.top_module}, {shape}, {design.config}")
    else:
        print("Simulating the RTL against the C model. docs/simulation.md explains the table.")
    print_row(HEADER)
    for row in () if job else small_module_rows(request.sources(given), seed):
        print_row(row)
    peaks = {}
    with ThreadPoolExecutor(job_count()) as pool:
        tasks = [*(partial(measure, given, run) for run in runs), *more]
        for measured in pool.map(lambda task: task(), tasks):
            print_row(measured.row)
            peaks[measured.design] = measured.macs_per_cycle
    for text, macs in () if job else peaks.items():
        print(f"{macs:5,} MACs a cycle: {text}")
