# SPDX-License-Identifier: Apache-2.0
"""Splits of attention's queries and keys: one for each key head, named "module[head]"."""

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

import lmul

from ._job import Job
from ._products import catchable

_HEAD_NAME = re.compile(r"(.*)\[(\d+)\]")


def head_name(module: str, head: int) -> str:
    return f"{module}[{head}]"


def is_head_name(name: str) -> bool:
    return bool(_HEAD_NAME.fullmatch(name))


def splits_by_module(
    splits: Mapping[str, lmul.Split], modules: Container[str]
) -> dict[str, list[lmul.Split]]:
    heads: dict[str, dict[int, lmul.Split]] = {}
    for name, split in splits.items():
        if not (match := _HEAD_NAME.fullmatch(name)) or match[1] not in modules:
            raise lmul.Error(f"key_splits: {name!r} is not a head of one of the model's modules")
        if not isinstance(split, lmul.Split):
            raise lmul.Error(f"key_splits: {name} is a {type(split).__name__}, not a Split")
        heads.setdefault(match[1], {})[int(match[2])] = split
    for module, found in heads.items():
        if max(found) >= len(found) or len({(s.depth, s.extra) for s in found.values()}) > 1:
            raise lmul.Error(f"key_splits: each head of {module} needs a split, all of one size")
    return {module: [found[i] for i in range(len(found))] for module, found in heads.items()}


def _spread(x: Tensor, splits: Sequence[lmul.Split], gains: str) -> Tensor:
    """What `Split.inputs` or `Split.weights` gives for each head, with gradients."""
    shared = x.shape[-3] // len(splits)
    channels, factors = (
        torch.from_numpy(np.stack([getattr(s, column) for s in splits]).repeat(shared, 0)[:, None])
        for column in ("channels", gains)
    )
    lanes = x.float().gather(-1, channels.long().to(x.device).expand(*x.shape[:-1], -1))
    return lanes * factors.to(x.device)


@catchable
def split_heads(job: Job, splits: Sequence[lmul.Split], *, widen_values: bool) -> Job:
    """The hardware needs values as wide as keys, so with `widen_values` they get zeros."""
    heads, width = job.k.shape[-3], job.k.shape[-1]
    if (len(splits), splits[0].depth) != (heads, width):
        raise lmul.Error(
            f"key_splits for {len(splits)} heads of {splits[0].depth} channels do not fit "
            f"{heads} key heads of {width}"
        )
    zeros = splits[0].extra if widen_values else 0
    return replace(
        job,
        q=_spread(job.q, splits, "input_gains"),
        k=_spread(job.k, splits, "weight_gains"),
        v=pad(job.v, (0, zeros)),
        extra_lanes=splits[0].extra + zeros,
    )
