# SPDX-License-Identifier: Apache-2.0
"""Attention with gradients, and the drop-in for PyTorch's."""

from dataclasses import replace
from functools import partial
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn.functional import pad

import lmul

from ._arithmetic import Arithmetic, ArithmeticLike, Backward
from ._job import Job
from ._products import Gradients, catchable, matmul_in
from ._record import AttentionCall, note
from ._tensors import from_numpy, matmul_type, require_plain, to_numpy
from ._tracing import untraced
from ._unfused import baseline_attention, unfused_attention


def _fused_attention(job: Job, config: lmul.Config) -> Tensor:
    out = lmul.attention(
        to_numpy(job.q),
        to_numpy(job.k),
        to_numpy(job.v),
        job.causal,
        config,
        scale=job.scale,
        mask=None if job.mask is None else to_numpy(job.mask),
        bias=None if job.bias is None else to_numpy(job.bias),
        softcap=job.softcap,
        threads=torch.get_num_threads(),
    )
    return from_numpy(out, job.q)


class _Attention(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, job: Job, arithmetic: Arithmetic, *inputs: Tensor | None) -> Tensor:
        # No tensor may hang on `ctx` itself, where activation checkpointing could not free it.
        ctx.save_for_backward(job.mask, *inputs)
        ctx.make_job = partial(Job, scale=job.scale, causal=job.causal, softcap=job.softcap)
        ctx.product = partial(matmul_in, arithmetic) if arithmetic.backward == "lmul" else None
        if arithmetic.is_baseline:
            return baseline_attention(job, arithmetic)
        return _fused_attention(job, arithmetic.config)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> Gradients:
        mask, *saved = ctx.saved_tensors
        q, k, v, bias = inputs = [x if x is None else x.detach().requires_grad_() for x in saved]
        with torch.enable_grad():
            job = ctx.make_job(q, k, v, mask=mask, bias=bias)
            torch.autograd.backward(unfused_attention(job, ctx.product or torch.matmul), grad)
        return None, None, *(x if x is None else x.grad for x in inputs)


def _zeros(job: Job) -> Tensor:
    """The result where there are no keys or it is empty. Its gradients are zero."""
    batch = torch.broadcast_shapes(*(x.shape[:-3] for x in (job.q, job.k, job.v)))
    zero = sum(
        x.flatten()[:0].float().sum() for x in (job.q, job.k, job.v, job.bias) if x is not None
    )
    shape = (*batch, *job.q.shape[-3:-1], job.v.shape[-1])
    return job.q.new_zeros(shape, dtype=torch.float32) + zero


@catchable
def attend(job: Job, arithmetic: Arithmetic, module: torch.nn.Module | None) -> Tensor:
    if job.q.shape[-1] != job.k.shape[-1] or job.k.shape[-2] != job.v.shape[-2]:
        shapes = "query {}, key {} and value {}".format(
            *(list(x.shape) for x in (job.q, job.k, job.v))
        )
        raise lmul.Error(
            f"attention on {shapes}: the head dimensions or the numbers of keys differ"
        )
    if job.q.shape[-1] == 0:  # Every score is an empty sum.
        job = replace(job, q=pad(job.q, (0, 1)), k=pad(job.k, (0, 1)))
    if 0 in (job.q.numel(), job.k.numel(), job.v.numel()):
        out = _zeros(job)
    else:
        out = _Attention.apply(job, arithmetic, job.q, job.k, job.v, job.bias)
    note(AttentionCall(module, arithmetic, job, out))
    return out.to(matmul_type(job.q, job.k, job.v))


def default_scale(query: Tensor) -> float:
    return float(max(query.shape[-1], 1) ** -0.5)


def refuse_dropout(probability: float) -> None:
    if probability:
        raise lmul.Error(
            "L-Mul attention has no dropout: call model.eval(), or set the attention dropout to 0"
        )


@untraced
def scaled_dot_product_attention(
    query: Tensor,
    key: Tensor,
    value: Tensor,
    attn_mask: Tensor | None = None,
    dropout_p: float = 0.0,
    is_causal: bool = False,
    *,
    scale: float | None = None,
    enable_gqa: bool = False,
    config: ArithmeticLike = None,
    backward: Backward = "exact",
) -> Tensor:
    """`torch.nn.functional.scaled_dot_product_attention` on the attention block's arithmetic."""
    refuse_dropout(dropout_p)
    require_plain(query=query, key=key, value=value)
    if min(query.ndim, key.ndim, value.ndim) < 2:
        raise lmul.Error("query, key and value each need at least two axes")
    q, k, v = (x[None] if x.ndim == 2 else x for x in (query, key, value))
    if q.shape[-3] == 1:
        q = q.expand(*q.shape[:-3], k.shape[-3], -1, -1)
    if not enable_gqa and k.shape[-3] not in (1, q.shape[-3]):
        raise lmul.Error(f"{q.shape[-3]} query heads on {k.shape[-3]} key heads need enable_gqa")
    job = Job(q, k, v, default_scale(q) if scale is None else scale).masked(attn_mask)
    if is_causal:
        job = job.causal_from_first_key()
    out: Tensor = attend(job, Arithmetic.of(config, backward), None)
    return out[0] if max(query.ndim, key.ndim, value.ndim) == 2 else out
