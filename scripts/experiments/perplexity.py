# SPDX-License-Identifier: Apache-2.0
"""dense-log8 beside its main rivals on 20,000 tokens, in the whole model with its output head."""

from lmul.torch.evaluate._comparison import Row
from lmul.torch.evaluate._remedies import (
    with_centres,
    with_guessed_splits,
    with_key_splits,
    with_splits,
)

from .report import Report
from .sources import GPT2, LOG8, SMOLLM2
from .wikitext import Sample

_WINDOWS = 40
_RIVALS = ("mxint8", "mxfp8")


def rows_for(sample: Sample) -> list[Row]:
    return [
        plain := sample.remedied(LOG8),
        with_guessed_splits(sample.language.model, plain),
        sample.remedied(LOG8, with_splits),
        sample.remedied(LOG8, with_centres, with_splits, with_key_splits),
        sample.remedied("mxint8"),
        sample.remedied("mxint8", with_splits),
        sample.remedied("mxfp8"),
    ]


def run(report: Report) -> None:
    for model in GPT2, SMOLLM2:
        sample = Sample.load(report, model, _WINDOWS)
        sample.add_table(rows_for(sample), LOG8, *_RIVALS)
