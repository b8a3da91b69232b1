# SPDX-License-Identifier: Apache-2.0
"""dense-log8 beside every other block format, and on a larger model."""

import lmul

from .report import Report
from .sources import GPT2, SMOLLM2, SMOLLM2_LARGER
from .wikitext import Sample

_WINDOWS, _LARGER_WINDOWS = 8, 4


def run(report: Report) -> None:
    for model in GPT2, SMOLLM2:
        Sample.load(report, model, _WINDOWS).add_table(lmul.packed_config_names(), "linear")
    larger = Sample.load(report, SMOLLM2_LARGER, _LARGER_WINDOWS)
    larger.add_table(("dense-log8", "mxfp8"), "linear")
