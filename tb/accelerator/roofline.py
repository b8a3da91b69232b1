# SPDX-License-Identifier: Apache-2.0
"""Models' linear layers against the roofline: [COLS=8 ...] python -m tb.accelerator.roofline."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from tb.accelerator import options
from tb.accelerator.hollow import hollow, zeros
from tb.accelerator.jobs import Job
from tb.accelerator.session import Session, open_session
from tb.accelerator.tensors import FP32, LOG8
from tb.simulation import request
from tb.tools import SIM

# From each model's config.json: the hidden size, that of the keys, and that inside the MLP.
MODELS = {
    "SmolLM2-135M": (576, 192, 1536),
    "Qwen2.5-0.5B": (896, 128, 4864),
    "TinyLlama-1.1B": (2048, 256, 5632),
    "Llama-3.1-8B": (4096, 1024, 14336),
}
ROWS = (1, 16, 64, 128, 512)


@dataclass(frozen=True)
class Point:
    macs: int
    bus_bytes: int  # the least that the busier of the two buses must carry
    roofline: float
    cycles: int

    @property
    def ratio(self) -> float:
        return self.cycles / self.roofline


def measure(session: Session, rows: int, depth: int, cols: int) -> Point:
    """With packed operands and fp32 results."""
    a, b = zeros(session, LOG8, rows, depth), zeros(session, LOG8, cols, depth)
    c = session.allocate(FP32, 1, rows, cols)
    report = session.run(Job("matmul", c, a, b))
    session.release_all()
    least = max(a.extent + b.extent, c.extent)
    roofline = max(report.macs / session.macs_per_cycle, least / session.geometry["bus_bytes"])
    return Point(report.macs, least, roofline, report.cycles)


def layers(model: str, most_cols: int) -> Iterator[tuple[str, int, int]]:
    hidden, keys, inner = MODELS[model]
    shapes = {"q, o": (hidden, hidden), "k, v": (hidden, keys), "up": (hidden, inner)}
    for name, (depth, cols) in (shapes | {"down": (inner, hidden)}).items():
        yield name, depth, min(cols, most_cols)


def plot(points: dict[str, list[Point]], peak: int, bus_bytes: int, path: Path) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    speed, ratio = figure.subplots(1, 2, sharex=True)
    intensities = {
        model: [point.macs / point.bus_bytes for point in measured]
        for model, measured in points.items()
    }
    every = sorted([peak / bus_bytes, *(x for some in intensities.values() for x in some)])
    speed.loglog(every, [min(peak, bus_bytes * x) for x in every], "k-", label="roofline")
    for (model, measured), mark in zip(points.items(), "o^sD", strict=False):
        speeds = [point.macs / point.cycles for point in measured]
        speed.loglog(intensities[model], speeds, mark, fillstyle="none", label=model)
        ratio.semilogx(intensities[model], [p.ratio for p in measured], mark, fillstyle="none")
    speed.set(xlabel="MACs per byte", ylabel="MACs per cycle")
    ratio.set(xlabel="MACs per byte", ylabel="cycles over the roofline", ylim=(1, None))
    speed.legend()
    figure.savefig(path, dpi=100)


def sweep(models: Sequence[str], rows: Sequence[int], most: int, given: request.Variables) -> None:
    shapes = [layer for model in models for layer in layers(model, most)]
    size = max(2 * depth * (cols + max(rows)) + 4 * cols * max(rows) for _, depth, cols in shapes)
    points: dict[str, list[Point]] = {model: [] for model in models}
    with open_session(hollow(options.design(given)), size=size + 4096) as session:
        session.command("bus", options.bus(given))
        print("Cycles over the roofline, by rows".ljust(38), *(f"{count:5}" for count in rows))
        for model in models:
            for name, depth, cols in layers(model, most):
                line = [measure(session, count, depth, cols) for count in rows]
                title = f"{model:15} {name:5} {depth:>6,} x {cols:<6,}"
                print(title.ljust(38), *(f"{point.ratio:5.2f}" for point in line), flush=True)
                points[model] += line
        plot(points, session.macs_per_cycle, session.geometry["bus_bytes"], SIM / "roofline.png")
    print("Wrote build/sim/roofline.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--rows", nargs="+", type=int, default=ROWS)
    parser.add_argument("--columns", type=int, default=1 << 24, help="cut wider layers to this")
    asked = parser.parse_args()
    work = partial(sweep, asked.models, asked.rows, asked.columns)
    sys.exit(request.serve(work, options.VARIABLES))
