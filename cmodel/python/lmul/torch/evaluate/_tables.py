# SPDX-License-Identifier: Apache-2.0
"""Scores as Markdown tables. Brackets hold paired 95% confidence intervals."""

from collections.abc import Mapping, Sequence

import numpy as np
from tabulate import tabulate

from ._comparison import REFERENCE, Scores
from ._statistics import mean, proportion_change


def markdown(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return str(tabulate(rows, headers, tablefmt="github", disable_numparse=True))


def _closeness(scores: Scores) -> list[str]:
    divergence = mean(1000 * scores["divergence"]).map(lambda x: max(x, 0))
    return [divergence.show(".2f"), f"{100 * scores['agrees'].mean():.1f}"]


_CLOSENESS = ("KL, millinats", "Same top-1, %")


def _table(
    headers: Sequence[str], rows: Sequence[Sequence[str]], results: Mapping[str, Scores]
) -> str:
    """With what splits cost, if any row has them."""
    cells = [[*row, *[""] * (len(headers) - len(row))] for row in rows]
    if any("overhead" in scores for scores in results.values()):
        headers = (*headers, "Extra MACs, %")
        for row, scores in zip(cells, results.values(), strict=True):
            row.append(f"{100 * scores['overhead'].mean():.1f}" if "overhead" in scores else "")
    return markdown(headers, cells)


def text_table(results: Mapping[str, Scores]) -> str:
    rows = []
    for label, scores in results.items():
        row = [label, f"{np.exp(scores['loss'].mean()):.3f}"]
        if label != REFERENCE:
            change = mean(scores["loss"] - results[REFERENCE]["loss"])
            row += [change.map(lambda x: 100 * np.expm1(x)).show("+.2f"), *_closeness(scores)]
        rows.append(row)
    return _table(("Arithmetic", "Perplexity", "Change, %", *_CLOSENESS), rows, results)


def choice_table(results: Mapping[str, Scores]) -> str:
    rows = []
    for label, scores in results.items():
        row = [label, f"{100 * scores['correct'].mean():.1f}"]
        if label != REFERENCE:
            change = proportion_change(scores["correct"], results[REFERENCE]["correct"])
            row += [change.map(lambda x: 100 * x).show("+.1f"), *_closeness(scores)]
        rows.append(row)
    return _table(("Arithmetic", "Accuracy, %", "Change, points", *_CLOSENESS), rows, results)


def unlabelled_table(results: Mapping[str, Scores]) -> str:
    rows = [
        [label, mean(100 * scores["logit_error"]).show(".2f"), *_closeness(scores)]
        for label, scores in results.items()
        if label != REFERENCE
    ]
    return markdown(("Arithmetic", "Logit error, %", *_CLOSENESS), rows)
