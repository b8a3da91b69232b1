# SPDX-License-Identifier: Apache-2.0
"""Which of two arithmetics stays closer to fp32."""

from collections.abc import Mapping, Sequence

from lmul.torch.evaluate._comparison import Scores
from lmul.torch.evaluate._statistics import mean

from .report import Report

BENCHMARK_CONFIGS = ("e4m3", "e5m2", "e4m3-scaled", "dense-bf16", "paper-bf16")
BENCHMARK_CONTRASTS = (
    ("dense-bf16", "e4m3-scaled"),
    ("paper-bf16", "e4m3"),
    ("paper-bf16", "e4m3-scaled"),
)


def add_divergence_ratios(
    report: Report, results: Mapping[str, Scores], pairs: Sequence[tuple[str, str]]
) -> None:
    """Ratios of mean divergences, with paired intervals by the delta method."""
    rows = []
    for ours, theirs in pairs:
        top, bottom = results[ours]["divergence"], results[theirs]["divergence"]
        ratio = top.mean() / bottom.mean()
        estimate = mean(ratio + (top - ratio * bottom) / bottom.mean())
        rows.append([ours, theirs, estimate.map(lambda x: max(x, 0)).show(".2f")])
    report.table("Ratios of KL divergence", ("Arithmetic", "Against", "Ratio"), rows)
