# SPDX-License-Identifier: Apache-2.0
"""Runs every arithmetic on the same batches, and scores each prediction against fp32's."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from tqdm import tqdm

import lmul

from .._convert import convert
from .._huggingface import set_attention, switch_implementation
from .._record import record_attention
from ._tasks import Batch

REFERENCE = "fp32"

Scores: TypeAlias = dict[str, NDArray[np.float64]]
"""For each measure, one value for each independent sample."""


@dataclass(frozen=True)
class Row:
    config: str
    key_centres: Mapping[str, Tensor] | None = None

    @property
    def label(self) -> str:
        return self.config + (" centred" if self.key_centres else "")


def _scores(logits: Tensor, reference: Tensor, targets: Tensor | None) -> dict[str, Tensor]:
    """Both hold log-probabilities."""
    best = logits.argmax(1)
    scores = {
        "divergence": (reference - logits).mul_(reference.exp()).sum(1),
        "agrees": best == reference.argmax(1),
    }
    if targets is not None:
        scores |= {"loss": -logits.gather(1, targets[:, None])[:, 0], "correct": best == targets}
    return scores


def _predict(model: Any, batch: Batch, row: Row, whole_model: bool) -> Tensor:
    if whole_model:
        convert(model, row.config)
    set_attention(model, row.config, key_centres=row.key_centres)
    with record_attention(only=[0]) as calls:
        logits = batch.logits(model)
    if not calls and not whole_model:
        raise lmul.Error(f"{type(model).__name__} ran no attention that L-Mul can replace")
    return logits


@torch.no_grad()
def compare(
    model: Any,
    batches: Sequence[Batch],
    rows: Sequence[Row],
    *,
    batch_is_sample: bool = False,
    whole_model: bool = False,
) -> dict[str, Scores]:
    """Scores by label, the reference first. The tokens of one window are a single sample."""
    parts: dict[str, dict[str, list[Tensor]]] = defaultdict(lambda: defaultdict(list))

    def add(label: str, scores: dict[str, Tensor]) -> None:
        for measure, values in scores.items():
            values = values.double()
            parts[label][measure].append(values.mean()[None] if batch_is_sample else values)
        progress.update()

    with tqdm(total=len(batches) * (len(rows) + 1), unit="pass", leave=False) as progress:
        for batch in batches:
            if whole_model:
                convert(model, linear=False, elementwise=False, attention=False)
            switch_implementation(model, "eager")
            raw_reference = batch.logits(model)
            reference = raw_reference.log_softmax(1)
            add(REFERENCE, _scores(reference, reference, batch.targets))
            for row in rows:
                logits = _predict(model, batch, row, whole_model)
                scores = _scores(logits.log_softmax(1), reference, batch.targets)
                if batch.targets is None:
                    error = (logits - raw_reference).norm(dim=1) / raw_reference.norm(dim=1)
                    scores["logit_error"] = error
                add(row.label, scores)
    return {
        label: {measure: torch.cat(values).numpy() for measure, values in measures.items()}
        for label, measures in parts.items()
    }
