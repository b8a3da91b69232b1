# SPDX-License-Identifier: Apache-2.0
"""Runs every arithmetic on the same batches, and scores each prediction against fp32's."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from tqdm import tqdm

import lmul

from .._arithmetic import ArithmeticLike
from .._attention import scaled_dot_product_attention
from .._convert import convert
from .._huggingface import set_attention, switch_implementation
from .._products import matmul
from .._report import Conversion
from ._journal import Journal, digest, open_journal
from ._tasks import Batch

REFERENCE = "fp32"
# Scoring a few predictions at a time keeps a vocabulary's worth of logits in the cache.
_PREDICTIONS_AT_ONCE = 4
_MOST_LOGITS_KEPT = 2**16
_BATCHES_AT_ONCE, _MOST_BYTES = 10, 2**30

Scores: TypeAlias = dict[str, NDArray[np.float64]]
"""For each measure, one value for each independent sample."""
Scope: TypeAlias = Literal["attention", "linear", "head", "all"]
"""Attention alone; also the linear layers but the output head; also that; also element-wise."""


def probe(config: ArithmeticLike) -> dict[str, Tensor]:
    """Some of an arithmetic's results, by which a journal tells that its bits have changed."""
    x = torch.arange(2 * 70 * 40).view(2, 70, 40).mul(7919).remainder(1009).sub(504) / 256
    x = x * x * x
    return {
        "matmul": matmul(x, x.mT, config),
        "attention": scaled_dot_product_attention(x / 16, x, x, config=config),
    }


@dataclass(frozen=True)
class Row:
    config: str
    key_centres: Mapping[str, Tensor] | None = None
    scope: Scope = "attention"
    input_centres: Mapping[str, Tensor] | None = None
    name: str = ""
    splits: Mapping[str, lmul.Split] | None = None
    key_splits: Mapping[str, lmul.Split] | None = None

    @property
    def label(self) -> str:
        return self.name or self.config + (" centred" if self.key_centres else "")

    def identity(self) -> str:
        settings = repr((self.config, self.scope))
        centres = self.key_centres or {}, self.input_centres or {}
        lanes = {
            f"{name} {column}": torch.from_numpy(getattr(split, column).copy())
            for name, split in {**(self.splits or {}), **(self.key_splits or {})}.items()
            for column in ("channels", "input_gains", "weight_gains")
        }
        return digest(settings, probe(self.config), *centres, lanes)


def _scores(logits: Tensor, reference: Tensor, targets: Tensor | None) -> dict[str, Tensor]:
    divergence, loss = [], []
    for start in range(0, len(logits), _PREDICTIONS_AT_ONCE):
        part = slice(start, start + _PREDICTIONS_AT_ONCE)
        ours, exact = logits[part].log_softmax(1), reference[part].log_softmax(1)
        divergence.append((exact - ours).mul_(exact.exp()).sum(1))
        if targets is not None:
            loss.append(-ours.gather(1, targets[part, None])[:, 0])
    best, exact_best = (torch.from_numpy(x.numpy().argmax(1)) for x in (logits, reference))
    scores = {"divergence": torch.cat(divergence), "agrees": best == exact_best}
    if targets is None:
        return scores | {"logit_error": (logits - reference).norm(dim=1) / reference.norm(dim=1)}
    return scores | {"loss": torch.cat(loss), "correct": best == targets}


def _convert(model: Any, row: Row) -> Conversion:
    skip = []
    if row.scope == "linear":
        head = model.get_output_embeddings()
        skip = [name for name, module in model.named_modules() if module is head]
    report = convert(
        model,
        row.config,
        linear=row.scope != "attention",
        elementwise=row.scope == "all",
        skip=skip,
        input_centres=row.input_centres,
        splits=row.splits,
    )
    set_attention(model, row.config, key_centres=row.key_centres, key_splits=row.key_splits)
    return report


def _measure(model: Any, batch: Batch, report: Conversion, reference: Tensor) -> dict[str, Tensor]:
    report.converted_macs = report.exact_macs = report.extra_macs = 0
    scores = _scores(batch.logits(model), reference, batch.targets)
    if not report.changed:
        raise lmul.Error(f"{type(model).__name__} ran no attention that L-Mul can replace")
    if report.extra_macs:
        scores["overhead"] = torch.full_like(scores["divergence"], report.overhead)
    return scores | {"share": torch.full_like(scores["divergence"], report.share)}


def make_exact(model: Any) -> None:
    convert(model, linear=False, elementwise=False, attention=False)
    switch_implementation(model, "eager")


def _reference(model: Any, batch: Batch, journal: Journal, key: str) -> Tensor:
    if kept := journal.read(digest(key, "logits")):
        return kept["logits"]
    make_exact(model)
    logits = batch.logits(model)
    if logits.numel() <= _MOST_LOGITS_KEPT:
        journal.write(digest(key, "logits"), {"logits": logits})
    return logits


def _groups(
    model: Any, batches: Mapping[str, Batch], journal: Journal
) -> Iterator[dict[str, Tensor]]:
    """The fp32 logits of several batches at a time, so that a row packs its weights less often."""
    group = {}
    for key, batch in batches.items():
        group[key] = _reference(model, batch, journal, key)
        if len(group) == _BATCHES_AT_ONCE or sum(x.nbytes for x in group.values()) > _MOST_BYTES:
            yield group
            group.clear()
    yield group


def _fill(
    journal: Journal, model: Any, batches: Mapping[str, Batch], rows: Mapping[str, Row | None]
) -> None:
    """Runs each row on each batch, unless the journal has that pass. Both come by their keys."""
    missing = {
        (key, name) for key in batches for name in rows if not journal.read(digest(key, name))
    }
    unfinished = {key: x for key, x in batches.items() if any((key, n) in missing for n in rows)}
    total = len(batches) * len(rows)
    with tqdm(total=total, initial=total - len(missing), unit="pass", leave=False) as progress:
        for references in _groups(model, unfinished, journal):
            for name, row in rows.items():
                keys = [key for key in references if (key, name) in missing]
                report = _convert(model, row) if row and keys else None
                for key in keys:
                    if report is None:
                        scores = _scores(references[key], references[key], batches[key].targets)
                    else:
                        scores = _measure(model, batches[key], report, references[key])
                    journal.write(digest(key, name), scores)
                    progress.update()


def _joined(passes: Sequence[Mapping[str, Tensor]], batch_is_sample: bool) -> Scores:
    scores = {}
    for measure in passes[0]:
        parts = [one[measure].double() for one in passes]
        scores[measure] = torch.cat(
            [x.mean()[None] if batch_is_sample else x for x in parts]
        ).numpy()
    return scores


@torch.no_grad()
def compare(
    model: Any,
    batches: Sequence[Batch],
    rows: Sequence[Row],
    *,
    batch_is_sample: bool = False,
    journal: Path | None = None,
) -> dict[str, Scores]:
    """Scores by label, the reference first. The tokens of one window are a single sample."""
    weights = digest(type(model).__name__, model.config.to_json_string(), model.state_dict())
    keys = [digest(weights, batch.tensors()) for batch in batches]
    names = [row.identity() for row in rows]
    labels = {REFERENCE: REFERENCE} | dict(zip((row.label for row in rows), names, strict=True))
    with open_journal(journal) as kept:
        by_name = {REFERENCE: None, **dict(zip(names, rows, strict=True))}
        _fill(kept, model, dict(zip(keys, batches, strict=True)), by_name)
        return {
            label: _joined([kept.read(digest(key, name)) or {} for key in keys], batch_is_sample)
            for label, name in labels.items()
        }
