# SPDX-License-Identifier: Apache-2.0
"""Every block format, plain and split: a whole model's KL against its array's area."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter, StrMethodFormatter

import lmul
from lmul.torch.evaluate._comparison import Scores
from lmul.torch.evaluate._remedies import with_splits
from synth.reports import plots
from synth.reports.tables import output_folder

from .report import Report
from .sources import GPT2, LOG8, SMOLLM2
from .wikitext import Sample

_WINDOWS = 2
_COLOURS = {plots.LOG8: "C0", plots.BLOCK_FLOATS: "C3", plots.BLOCK_INTEGERS: "C2"}


def _arrays() -> tuple[str, list[dict[str, Any]]]:
    """The cell library and the block formats' arrays, as `make sweep` stored them."""
    path = output_folder() / "sweep.json"
    if not path.is_file():
        raise ValueError(f"{path} is missing: run make sweep first, for the arrays' areas")
    sweep, names = json.loads(path.read_text()), lmul.packed_config_names()
    return sweep["library"], [array for array in sweep["designs"] if array["label"] in names]


def _panel(axes: Axes, arrays: Sequence[Mapping[str, Any]], results: Mapping[str, Scores]) -> None:
    for array in arrays:
        name, area, colour = array["label"], array["area_per_mac_um2"], _COLOURS[array["series"]]
        plain, split = results[name], results[f"{name} split"]
        areas = area, area * (1 + split["overhead"].mean())
        errors = [1000 * scores["divergence"].mean() for scores in (plain, split)]
        axes.plot(areas, errors, c=colour, linewidth=0.6)
        axes.plot(areas[0], errors[0], "o", c=colour, fillstyle="none")
        axes.plot(areas[1], errors[1], "o", c=colour)
        axes.annotate(
            name,
            (areas[1], errors[1]),
            xytext=(0, -12),
            textcoords="offset points",
            horizontalalignment="center",
            fontsize=9,
            fontweight="bold" if name == LOG8 else "normal",
            color=colour,
        )
    axes.set(yscale="log", xlabel="Area, µm² per MAC of the model, with the extra lanes")
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.margins(0.1)
    axes.grid(alpha=0.3, which="both")


def measure(report: Report, model: str, names: Sequence[str]) -> dict[str, Scores]:
    sample = Sample.load(report, model, _WINDOWS)
    rows = [sample.remedied(name, *steps) for name in names for steps in ((), (with_splits,))]
    return sample.add_table(rows, f"{LOG8} split")


def run(report: Report) -> None:
    library, arrays = _arrays()
    figure = Figure(figsize=(10.5, 4.9), layout="constrained")
    for axes, model in zip(figure.subplots(1, 2), (GPT2, SMOLLM2), strict=True):
        _panel(axes, arrays, measure(report, model, [array["label"] for array in arrays]))
        axes.set(title=model, ylabel="KL from fp32, millinats")
    figure.suptitle(
        f"On {library}. Hollow: plain. Full: split. Lower and further left is better.", fontsize=10
    )
    figure.savefig(report.path(".png"), dpi=110)
