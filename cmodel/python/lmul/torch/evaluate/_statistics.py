# SPDX-License-Identifier: Apache-2.0
"""Estimates with 95% confidence intervals."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

_UPPER_TAIL = 0.975


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    def map(self, increasing: Callable[[float], float]) -> "Estimate":
        return Estimate(*(float(increasing(x)) for x in self))

    def show(self, spec: str) -> str:
        interval = "" if math.isnan(self.low) else f" [{self.low:{spec}}, {self.high:{spec}}]"
        return f"{self.value:{spec}}{interval}"


def mean(samples: NDArray[np.float64]) -> Estimate:
    """Student's interval. One sample has none."""
    value, count = float(samples.mean()), len(samples)
    if count < 2:
        return Estimate(value, math.nan, math.nan)
    margin = float(stats.t.ppf(_UPPER_TAIL, count - 1) * samples.std(ddof=1)) / math.sqrt(count)
    return Estimate(value, value - margin, value + margin)


def proportion_change(outcomes: NDArray[np.float64], reference: NDArray[np.float64]) -> Estimate:
    """Agresti and Min's interval for paired 0/1 outcomes, which has width even if none differ."""
    won, lost = float((outcomes > reference).sum()) + 0.5, float((outcomes < reference).sum()) + 0.5
    count = len(outcomes) + 2
    centre = (won - lost) / count
    margin = float(stats.norm.ppf(_UPPER_TAIL)) * math.sqrt(won + lost - count * centre**2) / count
    change = float((outcomes - reference).mean())
    return Estimate(change, max(centre - margin, -1), min(centre + margin, 1))
