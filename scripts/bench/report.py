# SPDX-License-Identifier: Apache-2.0
"""Runs each race in turns, and prints its speeds as ratios to the baseline's."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from tabulate import tabulate
from threadpoolctl import threadpool_info, threadpool_limits

import lmul

from .ggml import Ggml, native_build
from .races import Race, Races

# OpenBLAS's threads spin for about this long after a call, on cores that the next entry needs.
SPIN_SECONDS = 0.15


def time_in_turns(
    race: Race, rounds: int, pause: float, clock: Callable[[], float]
) -> list[list[float]]:
    """Each entry's seconds in each round, after one round to warm up."""
    seconds: list[list[float]] = [[] for _ in race.entries]
    for _ in range(1 + rounds):
        for entry, times in zip(race.entries, seconds, strict=True):
            start = clock()
            entry.run()
            times.append(clock() - start)
            if entry.name.startswith("NumPy float32"):
                time.sleep(pause)
    return [times[1:] for times in seconds]


def table(race: Race, seconds: list[list[float]]) -> str:
    baseline = [race.entries[0].macs / t for t in seconds[0]]
    rows = []
    for entry, times in zip(race.entries, seconds, strict=True):
        ratios = [entry.macs / t / speed for t, speed in zip(times, baseline, strict=True)]
        typical = median(times)
        spread = f"{min(ratios):.2g} to {max(ratios):.2g}"
        rows.append([entry.name, typical * 1e3, entry.macs / typical / 1e9, median(ratios), spread])
    headers = [race.title, "ms", "GMAC/s", "speed ratio", "over the rounds"]
    return tabulate(rows, headers, floatfmt=("", ".1f", ".3g", ".3g"))


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def report(rounds: int, shrink: int, only_threads: int | None, ggml: Path | None) -> None:
    folder = ggml or native_build()
    blas = [
        f"{found['internal_api']} {found['version']}, kernel {found.get('architecture', 'unknown')}"
        for found in threadpool_info()
        if found["user_api"] == "blas"
    ]
    print(f"NumPy's BLAS: {'; '.join(blas) or 'unknown, so its threads cannot be limited'}")
    print(f"ggml's CPU back end: {', '.join(Ggml(folder, 1).features()) or 'no wide vectors'}")
    print(f"lmul {lmul.__version__}, kernel {lmul.instruction_sets()[-1]}")
    print(f"Medians of {rounds} rounds, through Python, from float32, casts and packing included.")
    for threads in [only_threads] if only_threads else sorted({1, available_cores()}):
        print(f"\n== {threads} thread{'s' * (threads > 1)} ==")
        pause = SPIN_SECONDS / shrink if threads > 1 else 0
        # One thread's processor time leaves out what other programs take from it.
        clock = time.perf_counter if threads > 1 else time.process_time
        with threadpool_limits(threads):
            for race in Races(threads, shrink, Ggml(folder, threads)):
                print(f"\n{table(race, time_in_turns(race, rounds, pause, clock))}", flush=True)
