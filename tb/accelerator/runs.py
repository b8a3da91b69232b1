# SPDX-License-Identifier: Apache-2.0
"""`make sim` on the accelerator: the user's tensors, or GPT-2's, through the driver and the RTL."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from tb.accelerator import options, table
from tb.accelerator.session import SMALL, TOP, Device, Report, open_device
from tb.accelerator.tensors import CONFIG
from tb.accelerator.user_files import UserJob
from tb.simulation import request
from tb.simulation.request import Variables, number
from tb.simulation.runs import DATA, Measured, Task
from tb.simulation.stream import Job, Outcome
from tb.simulation.waves import waveform
from tb.tools import run_folder

VARIABLES = ("TOP", *options.VARIABLES, *request.JOB_VARIABLES)


def gpt2_jobs(given: Variables) -> dict[str, Job]:
    q, k, v = (DATA / f"gpt2_{name}.npy" for name in "qkv")
    scores, heads = (request.job_options(given, kind) for kind in ("matmul", "attention"))
    return {
        "GPT-2 scores": Job("matmul", {"a": q, "b": k, "transpose_b": 1, **scores}),
        "GPT-2 attention": Job("attention", {"q": q, "k": k, "v": v, "causal": 1, **heads}),
    }


@contextmanager
def running(given: Variables, job: UserJob) -> Iterator[Device]:
    design = options.design(given)
    with (
        waveform(TOP, design.options.waves) as waves,
        open_device(design, number(given, "SEED", 1), {**job.room, "waves": waves}) as device,
    ):
        device.command("bus", options.bus(given))
        yield device


def measure(given: Variables, job: UserJob) -> tuple[Device, Report, Outcome, str]:
    """The text says how the operands lay in memory."""
    design = options.design(given)
    with run_folder(keep_mismatch=False) as folder:
        laid = job.lay(folder, design.geometry())
        with running(given, laid) as device:
            report = device.run(*laid.jobs())
            device.close()
            outcome = laid.judge(device.seed)
    return device, replace(report, macs=outcome.macs), outcome, laid.layouts


def default_runs(given: Variables) -> list[Task]:
    """For plain `make sim`: a small design, which compiles in a fraction of the default's time."""
    sized = {**given, **{name: str(value) for name, value in SMALL.items()}}
    design = " ".join([TOP, CONFIG, *(f"{name}={value}" for name, value in SMALL.items())])

    def run(title: str, job: Job) -> Measured:
        device, report, outcome, _ = measure(sized, UserJob(job, options.design(sized)))
        return Measured(title, design, device.macs_per_cycle, report.cycles, outcome)

    return [partial(run, f"{title}, accelerator", job) for title, job in gpt2_jobs({}).items()]


def simulate_all(given: Variables) -> None:
    request.refuse(given, ["MASK", "BIAS", "SOFTCAP"], "is not in the accelerator")
    design, latency = options.design(given), options.bus(given)["latency"]
    number(given, "SEED")
    asked = request.user_job(given)
    if asked and asked.kind == "matmul":
        request.refuse(given, ["KEY_BLOCK"], "is for attention, and this job is matmul")
    named = {asked.kind: asked} if asked else gpt2_jobs(given)
    jobs = {title: UserJob(job, design, warn=bool(asked)) for title, job in named.items()}
    notes: list[str] = []
    for title, job in jobs.items():
        device, report, _, layouts = measure(given, job)
        if not notes:
            print(table.describe(device, latency))
            table.print_row("Job", table.HEADER)
        table.print_row(title, table.cells(device, report))
        notes += [f"{title}: {layouts}.", f"{title}: {table.bound(device, report)}."]
        counts = {"bytes_read": report.bytes_read, "bytes_written": report.bytes_written}
        request.write_stats(given, report.cycles, report.macs, device.macs_per_cycle, **counts)
    print(*notes, sep="\n")
