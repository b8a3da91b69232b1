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

from ._arithmetic import Arithmetic, Backward, from_numpy, to_numpy
from ._job import Job
from ._products import Gradients, matmul_in, result_type
from ._record import AttentionCall, note
from ._unfused import baseline_attention, unfused_attention


def _fused_attention(job: Job, config: lmul.Config) -> Tensor:
    q, k, v = job.q, job.k, job.v
    # The hardware has one head dimension; zeros even out a model that has two.
    spare = q.shape[-1] - v.shape[-1]
    if spare > 0:
        v = pad(v, (0, spare))
    elif spare < 0:
        q, k = pad(q, (0, -spare)), pad(k, (0, -spare))
    out = lmul.attention(
        to_numpy(q),
        to_numpy(k),
        to_numpy(v),
        job.causal,
        config,
        scale=job.scale,
        mask=None if job.mask is None else to_numpy(job.mask),
        bias=None if job.bias is None else to_numpy(job.bias),
        softcap=job.softcap,
        threads=torch.get_num_threads(),
    )
    return from_numpy(out[..., : job.v.shape[-1]], q)


class _Attention(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, job: Job, arithmetic: Arithmetic, *inputs: Tensor | None) -> Tensor:
        ctx.save_for_backward(*inputs)
        ctx.job, ctx.arithmetic = job, arithmetic
        if arithmetic.is_baseline:
            return baseline_attention(job, arithmetic)
        return _fused_attention(job, arithmetic.config)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> Gradients:
        inputs = [x if x is None else x.detach().requires_grad_() for x in ctx.saved_tensors]
        job = replace(ctx.job, **dict(zip(("q", "k", "v", "bias"), inputs, strict=True)))
        exact = ctx.arithmetic.backward == "exact"
        with torch.enable_grad():
            out = unfused_attention(
                job, torch.matmul if exact else partial(matmul_in, ctx.arithmetic)
            )
            torch.autograd.backward(out, grad)
        return None, None, *(x if x is None else x.grad for x in inputs)


# The wrapper keeps a converted model from converting the products inside this function.
@torch.overrides.wrap_torch_function(lambda job, *_: (job.q,))
def attend(job: Job, arithmetic: Arithmetic, module: torch.nn.Module | None) -> Tensor:
    out: Tensor = _Attention.apply(job, arithmetic, job.q, job.k, job.v, job.bias)
    note(AttentionCall(module, arithmetic, job, out))
    return out.to(result_type(job.q, job.k, job.v))


def refuse_dropout(probability: float) -> None:
    if probability:
        raise lmul.Error(
            "L-Mul attention has no dropout: call model.eval(), or set the attention dropout to 0"
        )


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
    config: lmul.ConfigLike = None,
    backward: Backward = "exact",
) -> Tensor:
    """`torch.nn.functional.scaled_dot_product_attention` on the attention block's arithmetic."""
    refuse_dropout(dropout_p)
    if min(query.ndim, key.ndim, value.ndim) < 2:
        raise lmul.Error("query, key and value each need at least two axes")
    q, k, v = (x[None] if x.ndim == 2 else x for x in (query, key, value))
    if q.shape[-3] == 1:
        q = q.expand(*q.shape[:-3], k.shape[-3], -1, -1)
    if not enable_gqa and k.shape[-3] not in (1, q.shape[-3]):
        raise lmul.Error(f"{q.shape[-3]} query heads on {k.shape[-3]} key heads need enable_gqa")
    job = Job(q, k, v, q.shape[-1] ** -0.5 if scale is None else scale).masked(attn_mask)
    if is_causal:
        job = job.causal_from_first_key()
    out: Tensor = attend(job, Arithmetic.of(config, backward), None)
    return out[0] if max(query.ndim, key.ndim, value.ndim) == 2 else out
