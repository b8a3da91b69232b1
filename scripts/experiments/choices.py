# SPDX-License-Identifier: Apache-2.0
"""Flan-T5's accuracy on four multiple-choice benchmarks."""

import numpy as np

from lmul.torch.evaluate._comparison import REFERENCE, Row, Scores, compare
from lmul.torch.evaluate._statistics import proportion_change
from lmul.torch.evaluate._tables import choice_table
from lmul.torch.evaluate._tasks import LanguageModel, choice_batches

from .contrasts import add_divergence_ratios
from .onednn import OneDnnProducts
from .report import Report
from .sources import FLAN_T5, SEED

_TASKS = ("arc-challenge", "openbookqa", "piqa", "siqa")
_QUESTIONS = 250
_CONFIGS = ("e4m3", "paper-bf16", "mxfp8", "dense-log8")
# What the paper reports for L-Mul's accuracy, in points, as the mean of its two models.
_PAPERS_GAPS = {REFERENCE: -0.07, "e4m3": 0.49}


def _add_claims(report: Report, results: dict[str, Scores]) -> None:
    rows, ours = [], results["paper-bf16"]["correct"]
    for label, gap in _PAPERS_GAPS.items():
        change = proportion_change(ours, results[label]["correct"]).map(lambda x: 100 * x)
        # An interval narrows with the root of the sample's size.
        needed = len(ours) * ((change.high - change.low) / 2 / gap) ** 2
        rows.append([label, change.show("+.1f"), f"{gap:+.2f}", f"{float(f'{needed:.2g}'):,.0f}"])
    headers = ("Against", "Here", "In the paper", "Questions for a margin that small")
    report.table("The accuracy of paper-bf16, in points", headers, rows)


def run(report: Report) -> None:
    paths = [report.data(f"{task}.jsonl") for task in _TASKS]
    language, questions = LanguageModel.load(FLAN_T5), report.samples or _QUESTIONS
    rows = [Row(config) for config in _CONFIGS]
    batches = [choice_batches(language, path, questions, SEED) for path in paths]
    with OneDnnProducts():
        tasks = [compare(language.model, task, rows, journal=report.journal) for task in batches]
    accuracies = [
        [label, *(f"{100 * task[label]['correct'].mean():.1f}" for task in tasks)]
        for label in tasks[0]
    ]
    report.table(f"Accuracy in %, {questions} questions each", ("Arithmetic", *_TASKS), accuracies)
    pooled = {
        label: {name: np.concatenate([task[label][name] for task in tasks]) for name in scores}
        for label, scores in tasks[0].items()
    }
    report.add("All four together", choice_table(pooled))
    add_divergence_ratios(report, pooled, [("paper-bf16", "e4m3"), ("dense-log8", "mxfp8")])
    _add_claims(report, pooled)
