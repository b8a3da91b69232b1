# SPDX-License-Identifier: Apache-2.0
"""The error of single products against k and l, on GPT-2's queries and keys for GSM8k text."""

from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

import lmul
import lmul.torch
from lmul.torch.evaluate._tasks import LanguageModel

from .reference import Array
from .report import Report
from .sources import GPT2, SEED, gsm8k

_BITS = range(1, 8)
_PAIRS = 4096  # For each layer and problem.
_ZONES = {"below e4m3": "#a6dba0", "below e5m2": "#f7f7c0", "above both": "#e6e6e6"}


def _operands(problems: list[str]) -> tuple[Array, Array]:
    """[layers, pairs]: elements of Q and K that meet in a causal score."""
    language, random = LanguageModel.load(GPT2), np.random.default_rng(SEED)
    lmul.torch.set_attention(language.model, "exact-fp32")
    pairs = []
    for problem in problems:
        with torch.no_grad(), lmul.torch.record_attention() as calls:
            language.model.base_model(**language.tokenizer(problem, return_tensors="pt"))
        _, heads, tokens, channels = calls[0].job.q.shape
        head, channel = random.integers(heads, size=_PAIRS), random.integers(channels, size=_PAIRS)
        key, query = np.sort(random.integers(tokens, size=(2, _PAIRS)), axis=0)
        q = [call.job.q[0].numpy()[head, query, channel] for call in calls]
        k = [call.job.k[0].numpy()[head, key, channel] for call in calls]
        pairs.append([q, k])
    a, b = np.concatenate(pairs, axis=-1)
    return a, b


def _error(a: Array, b: Array, multiply: Callable[[Array, Array], Array]) -> float:
    """Each layer's mean square error over its mean square product, averaged; the root, in %."""
    exact = a.astype(np.float64) * b
    return float(100 * np.sqrt(np.mean(((multiply(a, b) - exact) ** 2).sum(1) / (exact**2).sum(1))))


def _exact(name: str, rounding: str, a: Array, b: Array) -> Array:
    left, right = (lmul.cast(x, name, rounding=rounding) for x in (a, b))
    return lmul.multiply(left, right, "exact-fp32")


def _heat_map(axes: Axes, errors: Array, fp8: dict[str, float]) -> None:
    zones = np.searchsorted([fp8["e4m3"], fp8["e5m2"]], errors)
    for (row, column), value in np.ndenumerate(errors):
        colour = list(_ZONES.values())[zones[row, column]]
        axes.bar(column + 1, 0.96, 0.96, row + 0.52, color=colour)
        weight = "bold" if value == errors[row].min() else "normal"
        axes.text(column + 1, row + 1, f"{value:.1f}", ha="center", va="center", weight=weight)
    axes.set(xlabel="offset exponent l", ylabel="mantissa bits k", xlim=(0.5, 7.5), ylim=(0.5, 7.5))
    axes.set_title("RMS error in %; bold is the best l")
    legend = [Patch(color=colour, label=label) for label, colour in _ZONES.items()]
    axes.legend(handles=legend, ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.13))


def run(report: Report) -> None:
    problems = gsm8k(report.data("gsm8k-test.jsonl"), report.samples or 16)
    error = partial(_error, *_operands(problems))

    def error_of(name: str, **fields: int) -> float:
        return error(partial(lmul.multiply, config=lmul.Config(name, **fields)))

    grid = np.array(
        [[error_of("paper-bf16", keep_bits=k, offset_exp=n) for n in _BITS] for k in _BITS]
    )
    curves = {
        "L-Mul with l(k)": [error_of("paper-bf16", keep_bits=k) for k in _BITS],
        "Edge-corrected": [error_of("dense-bf16", log_bits=k) for k in _BITS],
    }
    fp8 = {
        name + suffix: error(partial(_exact, name, rounding))
        for rounding, suffix in (("nearest", ""), ("truncate", " truncated"))
        for name in ("e4m3", "e5m2")
    }
    rows = [[label, *(f"{x:.2f}" for x in errors)] for label, errors in curves.items()]
    rows.append(["Best l", *(str(n + 1) for n in grid.argmin(1))])
    title = f"RMS error of one product in %, {len(problems)} problems"
    report.table(title, ("Product", *(f"k = {k}" for k in _BITS)), rows)
    report.table("Exact products of fp8 operands", list(fp8), [[f"{x:.2f}" for x in fp8.values()]])

    figure = Figure(figsize=(11, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    _heat_map(left, grid, fp8)
    for label, errors in curves.items():
        right.plot(_BITS, errors, marker="o", label=label)
    for label, value in fp8.items():
        right.axhline(value, color="grey", linestyle=":" if "truncated" in label else "--")
        right.annotate(label, (7, value), xytext=(0, 3), textcoords="offset points", ha="right")
    right.set(xlabel="mantissa bits k", ylabel="RMS error in %", ylim=(0, 20))
    right.set_title("Against exact products of fp8 operands")
    right.legend(loc="upper center")
    figure.savefig(report.path(".png"), dpi=90)
