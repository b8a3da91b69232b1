# SPDX-License-Identifier: Apache-2.0
"""Outlier channels spread over extra lanes, and files of such plans."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._config import ConfigLike, resolve
from ._library import BLOCK, MAX_EXTRA_LANES, CSplit, Error, bounded, check, library
from ._tensors import Array, Floats, as_matrices, batches, operand, tensor

_LANE = np.dtype([("channel", np.uint32), ("input_gain", np.float32), ("weight_gain", np.float32)])
_FORMAT, _FORMAT_VERSION = "lmul-splits", 1


def _magnitudes(name: str, value: ArrayLike) -> Array:
    """One for each channel, scaled so that the largest is 1 or 0."""
    array = operand(name, value).astype(np.float64)
    if array.ndim != 1 or not array.size:
        raise Error(f"{name} needs one value for each channel, not the shape {array.shape}")
    if (bad := np.flatnonzero(~np.isfinite(array) | (array < 0))).size:
        raise Error(f"{name} must be finite and not negative: channel {bad[0]} has {array[bad[0]]}")
    return array / (array.max() or 1)


class Split:
    """Lane i multiplies channel `channels[i]` of the inputs and of the weights by its two gains.

    The exact product stays what it was. `Split.plan` makes one. It is immutable.
    """

    def __init__(
        self, depth: int, channels: ArrayLike, input_gains: ArrayLike, weight_gains: ArrayLike
    ) -> None:
        columns = [np.asarray(x) for x in (channels, input_gains, weight_gains)]
        count = columns[0].size
        if any(column.shape != (count,) for column in columns):
            raise Error("a split needs one channel and two gains for each lane")
        self._depth = bounded("a split's depth", depth, 1, count)
        bounded("a split's extra lanes", count - depth, 0, MAX_EXTRA_LANES)
        if not np.isin(columns[0], np.arange(depth)).all():
            raise Error(f"a split's channels must be whole numbers below its depth, {depth}")
        self._bytes = np.rec.fromarrays(columns, dtype=_LANE).tobytes()
        check(library.lmul_split_check(self._struct()), repr(self))

    @classmethod
    def plan(
        cls, importance: ArrayLike, config: ConfigLike = "dense-log8", *, extra: int = BLOCK
    ) -> "Split":
        """A channel's importance is the RMS of its inputs times that of its weights."""
        values = _magnitudes("importance", importance).astype(np.float32)
        lanes = np.empty(len(values) + bounded("extra", extra, 0, MAX_EXTRA_LANES), _LANE)
        status = library.lmul_split_plan(
            resolve(config)._struct, values.ctypes.data, len(values), extra, lanes.ctypes.data
        )
        check(status, "split")
        return cls(len(values), lanes["channel"], lanes["input_gain"], lanes["weight_gain"])

    def balanced(self, input_rms: ArrayLike, weight_rms: ArrayLike) -> "Split":
        """With each channel's size shared evenly between its inputs and its weights, so that
        neither stretches its block's scale more than it must."""
        sizes = _magnitudes("input_rms", input_rms), _magnitudes("weight_rms", weight_rms)
        if any(len(size) != self.depth for size in sizes):
            raise Error(f"{self} needs {self.depth} values in input_rms and in weight_rms")
        # A channel that was quiet when measured may not stay so, and must not be amplified.
        inputs, weights = (np.maximum(x, np.median(x) / 2 or 1) for x in sizes)
        moved = np.sqrt(inputs / weights / np.bincount(self.channels))
        moved = (moved / np.median(moved))[self.channels]
        return Split(self.depth, self.channels, self.input_gains / moved, self.weight_gains * moved)

    @property
    def depth(self) -> int:
        """The number of channels."""
        return self._depth

    @property
    def extra(self) -> int:
        return len(self.channels) - self._depth

    @property
    def channels(self) -> Array:
        return np.frombuffer(self._bytes, _LANE)["channel"]

    @property
    def input_gains(self) -> Floats:
        return np.frombuffer(self._bytes, _LANE)["input_gain"]

    @property
    def weight_gains(self) -> Floats:
        return np.frombuffer(self._bytes, _LANE)["weight_gain"]

    def inputs(self, x: ArrayLike) -> Floats:
        """[..., depth + extra] from [..., depth]."""
        return self._apply(library.lmul_split_inputs, "inputs", x)

    def weights(self, w: ArrayLike) -> Floats:
        """The same for weights, which have a row for each output."""
        return self._apply(library.lmul_split_weights, "weights", w)

    def _apply(self, function: Callable[..., int], name: str, value: ArrayLike) -> Floats:
        array = operand(name, value)
        if array.shape[-1:] != (self.depth,):
            raise Error(f"{self} does not fit {name} of shape {array.shape}: see the last axis")
        out = np.empty((*array.shape[:-1], self.depth + self.extra), np.float32)
        for x, y in batches(as_matrices(array), as_matrices(out)):
            check(function(self._struct(), tensor(x), y.ctypes.data), repr(self))
        return out

    def _struct(self) -> CSplit:
        return CSplit(self._bytes, self.depth, self.extra)

    def __repr__(self) -> str:
        return f"<Split of {self.depth} channels over {self.depth + self.extra} lanes>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Split) and self._bytes == other._bytes

    def __hash__(self) -> int:
        return hash(self._bytes)

    def __reduce__(self) -> tuple[type["Split"], tuple[Any, ...]]:
        return Split, tuple(_fields(self).values())


Split.__module__ = "lmul"


def _fields(split: Split) -> dict[str, Any]:
    columns = "channels", "input_gains", "weight_gains"
    return {"depth": split.depth} | {name: getattr(split, name).tolist() for name in columns}


def save_splits(path: str | os.PathLike[str], splits: Mapping[str, Split]) -> None:
    """Writes named plans as JSON, whole or not at all."""
    plans = {name: _fields(split) for name, split in splits.items()}
    write_json(Path(path), {"format": _FORMAT, "format_version": _FORMAT_VERSION, "splits": plans})


def write_json(path: Path, content: object) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_text(json.dumps(content, default=str) + "\n")
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def load_splits(path: str | os.PathLike[str]) -> dict[str, Split]:
    place, splits = str(path), {}
    try:
        content = json.loads(Path(path).read_bytes())
        if content["format"] != _FORMAT:
            raise Error(f"its format is {content['format']!r}, not {_FORMAT!r}")
        if (version := content["format_version"]) != _FORMAT_VERSION:
            raise Error(f"it has format version {version}, which needs a newer lmul")
        for name, fields in content["splits"].items():
            place = f"{path}: {name}"
            splits[name] = Split(**fields)
    except Error as error:
        raise Error(f"{place}: {error}") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise Error(f"{place} is damaged, or not from save_splits: {error!r}") from None
    return splits
