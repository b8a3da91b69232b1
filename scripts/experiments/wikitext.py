# SPDX-License-Identifier: Apache-2.0
"""GPT-2 on windows of WikiText-2, for the experiments that differ only in their rows."""

from collections.abc import Sequence

import lmul.torch
from lmul.torch.evaluate._comparison import Row, compare
from lmul.torch.evaluate._tables import text_table
from lmul.torch.evaluate._tasks import LanguageModel, text_batches

from .contrasts import add_divergence_ratios
from .report import Report
from .sources import GPT2, SEED, WIKITEXT


def measure(
    report: Report,
    tokens: int,
    windows: int,
    configs: Sequence[str],
    centred: Sequence[str],
    contrasts: Sequence[tuple[str, str]],
) -> None:
    path = report.data(WIKITEXT)
    language = LanguageModel.load(GPT2)
    *batches, calibration = text_batches(language, path, tokens, None, SEED)
    batches = batches[: report.samples or windows]
    rows = [Row(config) for config in configs]
    if centred:
        lmul.torch.set_attention(language.model)
        centres = lmul.torch.measure_key_centres(language.model, **calibration.inputs)
        rows += [Row(config, centres) for config in centred]
    results = compare(language.model, batches, rows, batch_is_sample=True)
    report.add(f"GPT-2, {len(batches)} windows of {tokens} tokens", text_table(results))
    add_divergence_ratios(report, results, contrasts)
