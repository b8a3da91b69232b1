# SPDX-License-Identifier: Apache-2.0
"""The file that `lmul-evaluate --json` writes: a run's arguments and every sample's scores."""

import json
from pathlib import Path
from typing import Any

import numpy as np

import lmul
from lmul._splits import write_json

from ._comparison import REFERENCE, Scores

_FORMAT_VERSION = 1
_MEASURES = {"divergence", "agrees", "loss", "correct"}


def write_results(path: Path, arguments: dict[str, Any], results: dict[str, Scores]) -> None:
    scores = {
        row: {m: v.tolist() for m, v in measures.items()} for row, measures in results.items()
    }
    report = {"format_version": _FORMAT_VERSION, "arguments": arguments, "scores": scores}
    write_json(path, report)


def read_results(path: Path) -> tuple[dict[str, Any], dict[str, Scores]]:
    try:
        report = json.loads(path.read_bytes())
        if (version := report["format_version"]) == _FORMAT_VERSION:
            arguments = {k: report["arguments"][k] for k in ("model", "text", "choices", "tokens")}
            results = {
                row: {m: np.array(v, np.float64) for m, v in measures.items()}
                for row, measures in report["scores"].items()
            }
            (samples,) = results[REFERENCE]["loss"].shape
            if any(s[m].shape != (samples,) for s in results.values() for m in _MEASURES):
                raise ValueError("its rows differ in length")
            return arguments, results
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise lmul.Error(f"{path} is damaged, or not from lmul-evaluate: {error!r}") from None
    raise lmul.Error(f"{path} has format version {version}, which needs a newer lmul")
