# SPDX-License-Identifier: Apache-2.0
"""Language models on windows of WikiText-2, for the experiments that differ only in their rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from torch import Tensor

from lmul.torch.evaluate._comparison import Row, Scores, compare
from lmul.torch.evaluate._tables import text_table
from lmul.torch.evaluate._tasks import Batch, LanguageModel, text_batches

from .contrasts import add_divergence_ratios
from .onednn import OneDnnProducts
from .report import Report
from .sources import SEED, WIKITEXT

TOKENS = 512
_SCOPES = {"attention": "attention alone", "head": "attention, linear layers and the head"}

Remedy: TypeAlias = Callable[[Any, Row, Mapping[str, Tensor]], Row]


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

    def remedied(self, config: str, *remedies: Remedy) -> Row:
        """The whole model with its head, after each remedy in turn."""
        row = Row(config, scope="head")
        with OneDnnProducts():
            for remedy in remedies:
                row = remedy(self.language.model, row, self.calibration.inputs)
        return row

    def add_table(self, rows: Sequence[Row], *against: str) -> dict[str, Scores]:
        """Each row's results, and its KL over that of each row labelled in `against`."""
        results = self.compare(rows)
        self.report.add(f"{self.title}, {_SCOPES[rows[0].scope]}", text_table(results))
        pairs = [(row.label, other) for other in against for row in rows if row.label != other]
        add_divergence_ratios(self.report, results, pairs)
        return results
