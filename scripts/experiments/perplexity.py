# SPDX-License-Identifier: Apache-2.0
"""The default arithmetic against scaled e4m3, over GPT-2's whole context."""

from . import wikitext
from .report import Report


def run(report: Report) -> None:
    contrast = ("dense-bf16", "e4m3-scaled")
    wikitext.measure(report, 1024, 20, contrast, centred=(), contrasts=[contrast])
