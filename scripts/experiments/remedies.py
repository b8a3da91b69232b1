# SPDX-License-Identifier: Apache-2.0
"""What centres and splits win back, alone and together."""

from lmul.torch.evaluate._remedies import with_centres, with_key_splits, with_splits

from .report import Report
from .sources import GPT2, LOG8, SMOLLM2
from .wikitext import Sample

_WINDOWS = 4
_REMEDIES = (
    (),
    (with_centres,),
    (with_splits,),
    (with_centres, with_splits),
    (with_splits, with_key_splits),
    (with_centres, with_splits, with_key_splits),
)


def run(report: Report) -> None:
    for model in GPT2, SMOLLM2:
        sample = Sample.load(report, model, _WINDOWS)
        sample.add_table([sample.remedied(LOG8, *steps) for steps in _REMEDIES], f"{LOG8} split")
