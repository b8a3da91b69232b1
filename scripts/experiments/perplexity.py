# SPDX-License-Identifier: Apache-2.0
"""dense-log8 beside its main rivals on 20,000 tokens, in the whole model and in attention alone."""

from .report import Report
from .sources import GPT2, SMOLLM2
from .wikitext import Sample

_WINDOWS = 40
_CONFIGS = (
    "dense-log8",
    "mxfp8",
    "mxint8",
    "block-int7",
    "dense-bf16",
    "paper-bf16",
    "e4m3-scaled",
)


def run(report: Report) -> None:
    for model in GPT2, SMOLLM2:
        sample = Sample.load(report, model, _WINDOWS)
        sample.add_table(_CONFIGS, "linear", sample.centred("dense-log8"))
        sample.add_table(_CONFIGS, "attention")
