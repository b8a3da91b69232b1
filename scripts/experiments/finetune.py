# SPDX-License-Identifier: Apache-2.0
"""Fine-tunes DistilGPT-2 on GSM8k with its products in fp8 and an e4m3 accumulator."""

import numpy as np
import torch
from matplotlib.figure import Figure
from torch import Tensor
from tqdm import tqdm

import lmul.torch
from lmul.torch.evaluate._statistics import mean
from lmul.torch.evaluate._tasks import LanguageModel

from .reference import Array
from .report import Report
from .sources import DISTILGPT2, gsm8k

_LMUL, _EXACT = "paper-e4m3,accumulator=e4m3", "exact-e4m3,accumulator=e4m3"
_RUNS = (_LMUL, _EXACT, "exact-e5m2,accumulator=e4m3", "paper-e4m3", "exact-e4m3", "fp32")
_TOKENS = 48
_HELD_OUT = 6
_CHECKPOINTS = 4
_LEARNING_RATE = 1e-4


def _train(config: str, training: list[str], held_out: list[str], checks: set[int]) -> Array:
    """[checkpoints, held-out problems]: the loss in the arithmetic that is being trained."""
    language = LanguageModel.load(DISTILGPT2)
    model = language.model  # Left in evaluation mode: without dropout, the runs are paired.
    if config != "fp32":
        lmul.torch.convert(model, config)

    def loss(problem: str) -> Tensor:
        ids = language.tokenizer(problem, return_tensors="pt").input_ids[:, :_TOKENS]
        value: Tensor = model(ids, labels=ids, use_cache=False).loss
        return value

    @torch.no_grad()
    def check() -> list[float]:
        return [float(loss(problem)) for problem in held_out]

    optimiser = torch.optim.AdamW(model.parameters(), _LEARNING_RATE, fused=True)
    curve = [check()]
    for step, problem in enumerate(tqdm(training, config, leave=False), 1):
        loss(problem).backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimiser.step()
        optimiser.zero_grad()
        if step in checks:
            curve.append(check())
    return np.array(curve)


def run(report: Report) -> None:
    steps = report.samples or 12
    training = gsm8k(report.data("gsm8k-train.jsonl"), steps)
    held_out = gsm8k(report.data("gsm8k-test.jsonl"), _HELD_OUT)
    checks = sorted({steps * i // (_CHECKPOINTS - 1) for i in range(_CHECKPOINTS)})
    curves = {config: _train(config, training, held_out, set(checks)) for config in _RUNS}

    rows = []
    for config, curve in curves.items():
        gap = "" if config == _EXACT else mean(curve[-1] - curves[_EXACT][-1]).show("+.2f")
        rows.append([config, *(f"{x:.2f}" for x in curve.mean(1)), gap])
    headers = ("Arithmetic", *(f"Step {step}" for step in checks), f"Last, minus {_EXACT}")
    report.table(f"Held-out loss in nats, {_HELD_OUT} problems", headers, rows)

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for config, curve in curves.items():
        style = "-" if "accumulator" in config else "--"
        axes.plot(checks, curve.mean(1), style, marker="o", label=config)
    axes.set(xlabel="step", ylabel="held-out loss in nats", title="DistilGPT-2 on GSM8k")
    axes.set(xticks=checks, ylim=(0, None))
    axes.legend()
    figure.savefig(report.path(".png"), dpi=90)
