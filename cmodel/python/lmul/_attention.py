# SPDX-License-Identifier: Apache-2.0
"""Attention."""

import itertools
import sys

import numpy as np
from numpy.typing import ArrayLike

from ._config import ConfigLike, resolve
from ._library import RESULT_EXPS, CAttentionJob, Error, bounded, check, library, options
from ._tensors import Array, Floats, broadcast_shape, expand, operand, tensor


def _fit(name: str, array: Array, shape: tuple[int, ...]) -> Array:
    try:
        return expand(array, shape)
    except ValueError:
        raise Error(f"{name} of shape {array.shape} does not broadcast to {shape}") from None


def _flags(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = np.asarray(value)
    if array.dtype != np.bool_:
        raise TypeError(f"{name} must be boolean, not {array.dtype}")
    return _fit(name, array, shape)


def attention(
    q: ArrayLike,
    k: ArrayLike,
    v: ArrayLike,
    causal: bool = False,
    config: ConfigLike = None,
    *,
    scale: float | None = None,
    window: int | None = None,
    padding: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    bias: ArrayLike | None = None,
    softcap: float | None = None,
    result_exp: int = 0,
    threads: int = 0,
    isa: str = "best",
) -> Floats:
    """softmax(q @ k.T * scale) @ v * 2**result_exp as the attention block computes it.

    Args:
        q: [..., heads, queries, d] or [queries, d]. The queries are the last positions.
        k, v: [..., kv_heads, keys, d] or [keys, d]. Leading axes broadcast.
        causal: Hides the keys after a query's position.
        config: Defaults to dense-bf16.
        scale: Defaults to 1 / sqrt(d).
        window: A query sees the keys that are less than this far from it.
        padding: Boolean [..., keys]; true hides a key.
        mask: Boolean [..., heads, queries, keys]; false hides a key from a query.
        bias: [..., heads, queries, keys], added to the logits.
        softcap: Logits become softcap * tanh(logit / softcap).

    The hardware has no `mask`, `bias` or `softcap`.
    """
    struct, run = resolve(config)._struct, options(threads, isa)
    operands = operand("q", q), operand("k", k), operand("v", v)
    subject = "attention on q {}, k {} and v {}".format(*(x.shape for x in operands))
    if min(x.ndim for x in operands) < 2:
        raise Error(f"{subject}: each needs at least two axes")
    batch = broadcast_shape(subject, *(x.shape[:-3] for x in operands))
    query, key, value = (expand(x, batch + (1, *x.shape)[-3:]) for x in operands)
    keys = key.shape[-2]
    logits = (*query.shape[:-1], keys)
    hidden = None if padding is None else _flags("padding", padding, (*batch, keys))
    visible = None if mask is None else _flags("mask", mask, logits)
    added = None if bias is None else _fit("bias", operand("bias", bias), logits)

    job = CAttentionJob(causal=bool(causal))
    job.result_exp = bounded("result_exp", result_exp, *RESULT_EXPS)
    if scale is not None:
        job.has_scale, job.scale = True, scale
    if window is not None:
        job.window = bounded("window", window, 1, sys.maxsize)
    if softcap is not None:
        if not 0 < softcap < np.inf:
            raise Error(f"softcap must be positive and finite, not {softcap}")
        job.softcap = softcap

    out = np.empty(query.shape, np.float32)
    for index in itertools.product(*map(range, batch)):
        job.q, job.k, job.v = tensor(query[index]), tensor(key[index]), tensor(value[index])
        if hidden is not None:
            hidden_row = np.ascontiguousarray(hidden[index])
            job.padding = hidden_row.ctypes.data
        if visible is not None:
            job.mask, job.mask_strides = visible[index].ctypes.data, visible.strides[-3:]
        if added is not None:
            job.bias = tensor(added[index])
        check(library.lmul_attention(struct, job, out[index].ctypes.data, run), subject)
    return out[0] if max(x.ndim for x in operands) == 2 else out
