# SPDX-License-Identifier: Apache-2.0
"""dense-log8 beside its main rivals on 20,000 tokens, in attention alone."""

from lmul.torch.evaluate._comparison import Row

from .report import Report
from .sources import GPT2, LOG8, SMOLLM2
from .wikitext import Sample

_WINDOWS = 40
_CONFIGS = (LOG8, "mxfp8", "mxint8", "block-int7", "dense-bf16", "paper-bf16", "e4m3-scaled")


def run(report: Report) -> None:
    for model in GPT2, SMOLLM2:
        Sample.load(report, model, _WINDOWS).add_table([Row(name) for name in _CONFIGS], LOG8)
