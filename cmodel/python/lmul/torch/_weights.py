# SPDX-License-Identifier: Apache-2.0
"""Which tensors are a converted model's weights, and their packed copies.

A weight is known by its memory, so that its views count too, as do the detached aliases that
activation checkpointing makes of it.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import torch
import xxhash
from torch import Tensor, nn
from torch.utils._python_dispatch import _disable_current_modes

import lmul

from ._tensors import to_numpy


class _Packed(NamedTuple):
    checksum: bytes
    split: lmul.Split | None
    weights: lmul.Weights


_known: WeakKeyDictionary[torch.UntypedStorage, dict[object, _Packed]] = WeakKeyDictionary()


def _memory(x: Tensor) -> torch.UntypedStorage | None:
    try:
        return x.untyped_storage()
    except (RuntimeError, ValueError):  # A sparse, lazy or vectorised tensor has none.
        return None


def mark_weight(x: Tensor) -> None:
    if (memory := _memory(x)) is not None:
        _known.setdefault(memory, {})


def forget_weight(x: Tensor) -> None:
    """Frees its packed copies."""
    if (memory := _memory(x)) is not None:
        _known.pop(memory, None)


def is_weight(x: Tensor) -> bool:
    return isinstance(x, nn.Parameter) or isinstance(x._base, nn.Parameter) or _memory(x) in _known


def _checksum(matrix: Tensor) -> bytes:
    in_order = matrix if matrix.is_contiguous() else matrix.t().contiguous()
    return bytes(xxhash.xxh3_128_digest(in_order.view(-1).view(torch.uint8).numpy(force=True)))


def packed(
    matrix: Tensor, config: lmul.Config, split: lmul.Split | None = None
) -> lmul.Weights | None:
    """`matrix` packed for `config`, if it is a weight. It is packed again only if it changed.

    PyTorch's version counter misses writes through `.data`, NumPy and fused optimisers, so the
    bytes themselves are checked.
    """
    copies = _known.get(_memory(matrix)) if matrix.ndim == 2 and matrix.numel() > 1 else None
    if copies is None:
        return None
    view = matrix.storage_offset(), matrix.shape, matrix.stride(), matrix.dtype
    # Selective checkpointing needs a recomputation to show the same operations as the first run.
    with _disable_current_modes():
        checksum, copy = _checksum(matrix.detach()), copies.get(view)
        if copy is None or copy[:2] != (checksum, split) or copy.weights.config != config:
            values = split.weights(to_numpy(matrix).T).T if split else to_numpy(matrix)
            weights = lmul.Weights(values, config, threads=torch.get_num_threads())
            copy = copies[view] = _Packed(checksum, split, weights)
    return copy.weights
