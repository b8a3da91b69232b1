# SPDX-License-Identifier: Apache-2.0
"""Rows with splits or centres, calibrated on the exact model."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from torch import Tensor

import lmul

from .._calibration import EXTRA_LANES, guess_splits, measure_input_centres, measure_splits
from .._huggingface import measure_key_centres, measure_key_splits, set_attention
from .._key_splits import is_head_name
from ._comparison import Row, make_exact


def with_centres(model: Any, row: Row, inputs: Mapping[str, Tensor]) -> Row:
    """Of the keys and of the linear layers' inputs."""
    make_exact(model)
    set_attention(model, "exact-fp32")
    keys, centres = measure_key_centres(model, **inputs), measure_input_centres(model, **inputs)
    return replace(row, name=f"{row.label} centred", key_centres=keys, input_centres=centres)


def with_guessed_splits(model: Any, row: Row, extra: int = EXTRA_LANES) -> Row:
    make_exact(model)
    splits = guess_splits(model, config=row.config, extra=extra)
    return replace(row, name=f"{row.label} guessed", splits=splits)


def with_splits(
    model: Any, row: Row, inputs: Mapping[str, Tensor], extra: int = EXTRA_LANES
) -> Row:
    make_exact(model)
    splits = measure_splits(
        model, config=row.config, extra=extra, input_centres=row.input_centres, **inputs
    )
    return replace(row, name=f"{row.label} split", splits=splits)


def with_stored_splits(row: Row, path: Path) -> Row:
    plans = lmul.load_splits(path)
    keys = {name: split for name, split in plans.items() if is_head_name(name)}
    linear = {name: split for name, split in plans.items() if name not in keys}
    return replace(row, name=f"{row.label} split by {path}", splits=linear, key_splits=keys)


def with_key_splits(
    model: Any, row: Row, inputs: Mapping[str, Tensor], extra: int = EXTRA_LANES
) -> Row:
    """In place of centred keys, which add nothing to it."""
    make_exact(model)
    set_attention(model, "exact-fp32")
    splits = measure_key_splits(model, config=row.config, extra=extra, **inputs)
    return replace(row, name=f"{row.label}, keys split", key_splits=splits, key_centres=None)
