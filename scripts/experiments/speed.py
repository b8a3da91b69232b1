# SPDX-License-Identifier: Apache-2.0
"""The time of a 1,024-token forward pass of GPT-2, with each attention in turn."""

import statistics
import time

import torch
from transformers import AutoModelForCausalLM

import lmul.torch  # noqa: F401

from .report import Report
from .sources import GPT2, SEED

_IMPLEMENTATIONS = ("eager", "lmul")


@torch.no_grad()
def forward_seconds(rounds: int) -> dict[str, float]:
    """Medians."""
    model = AutoModelForCausalLM.from_pretrained(GPT2).eval()
    tokens = torch.randint(50_000, (1, 1024), generator=torch.Generator().manual_seed(SEED))
    model(tokens[:, :8])  # Pages the weights in.
    seconds: dict[str, list[float]] = {name: [] for name in _IMPLEMENTATIONS}
    for name in _IMPLEMENTATIONS * rounds:
        model.set_attn_implementation(name)
        start = time.perf_counter()
        model(tokens)
        seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(times) for name, times in seconds.items()}


def run(report: Report) -> None:
    seconds = forward_seconds(report.samples or 3)
    rows = [[name, f"{s:.2f}", f"{s / seconds['eager']:.2f}"] for name, s in seconds.items()]
    title = f"GPT-2, 1,024 tokens; threads: {torch.get_num_threads()}"
    report.table(title, ("Attention", "Seconds", "Over eager"), rows)
