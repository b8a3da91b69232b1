# SPDX-License-Identifier: Apache-2.0
"""Language models on windows of WikiText-2, for the experiments that differ only in their rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import lmul.torch
from lmul.torch.evaluate._comparison import Row, Scope, Scores, compare
from lmul.torch.evaluate._tables import text_table
from lmul.torch.evaluate._tasks import Batch, LanguageModel, text_batches

from .contrasts import add_divergence_ratios
from .onednn import OneDnnProducts
from .report import Report
from .sources import SEED, WIKITEXT

TOKENS = 512
_SCOPES = {"attention": "attention alone", "linear": "attention and linear layers"}


@dataclass(frozen=True)
class Sample:
    report: Report
    title: str
    language: LanguageModel
    windows: list[Batch]
    calibration: Batch
    """A window that is never scored."""

    @classmethod
    def load(cls, report: Report, model: str, windows: int, tokens: int | None = None) -> "Sample":
        path, language = report.data(WIKITEXT), LanguageModel.load(model)
        *batches, calibration = text_batches(language, path, tokens or TOKENS, None, SEED)
        batches = batches[: report.samples or windows]
        title = f"{model}, {len(batches)} windows of {tokens or TOKENS} tokens"
        return cls(report, title, language, batches, calibration)

    def compare(self, rows: Sequence[Row]) -> dict[str, Scores]:
        model, journal = self.language.model, self.report.journal
        with OneDnnProducts():
            return compare(model, self.windows, rows, batch_is_sample=True, journal=journal)

    def centred(self, config: str) -> Row:
        """The whole model, with its keys and its linear layers' inputs centred."""
        model, inputs = self.language.model, self.calibration.inputs
        lmul.torch.convert(model, "exact-fp32", linear=False, elementwise=False)
        keys = lmul.torch.measure_key_centres(model, **inputs)
        return Row(config, keys, "linear", lmul.torch.measure_input_centres(model, **inputs))

    def add_table(self, configs: Sequence[str], scope: Scope, *others: Row) -> None:
        """Each arithmetic's results, and the first one's KL over each other's."""
        rows = [*(Row(config, scope=scope) for config in configs), *others]
        results = self.compare(rows)
        self.report.add(f"{self.title}, {_SCOPES[scope]}", text_table(results))
        add_divergence_ratios(self.report, results, [(configs[0], row.label) for row in rows[1:]])
