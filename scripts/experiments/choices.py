# SPDX-License-Identifier: Apache-2.0
"""Flan-T5's accuracy on four multiple-choice benchmarks."""

import numpy as np

from lmul.torch.evaluate._comparison import Row, compare
from lmul.torch.evaluate._tables import choice_table
from lmul.torch.evaluate._tasks import LanguageModel, choice_batches

from .contrasts import BENCHMARK_CONFIGS, BENCHMARK_CONTRASTS, add_divergence_ratios
from .report import Report
from .sources import FLAN_T5, SEED

_TASKS = ("arc-challenge", "openbookqa", "piqa", "siqa")


def run(report: Report) -> None:
    paths = [report.data(f"{task}.jsonl") for task in _TASKS]
    language, questions = LanguageModel.load(FLAN_T5), report.samples or 40
    rows = [Row(config) for config in BENCHMARK_CONFIGS]
    tasks = [
        compare(language.model, choice_batches(language, path, questions, SEED), rows)
        for path in paths
    ]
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
    add_divergence_ratios(report, pooled, BENCHMARK_CONTRASTS)
