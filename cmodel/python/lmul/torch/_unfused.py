# SPDX-License-Identifier: Apache-2.0
"""Attention as two matrix products around an exact softmax, for baselines and gradients."""

from dataclasses import replace

import torch
from torch import Tensor

from ._arithmetic import Arithmetic, fits
from ._job import Job
from ._products import Product

_QUERY_BLOCK = 128


def _for_each_head(x: Tensor, job: Job) -> Tensor:
    groups = job.q.shape[-3] // x.shape[-3]
    return x.float() if groups == 1 else x.float().repeat_interleave(groups, -3)


def _weights(job: Job, product: Product) -> tuple[Tensor, Tensor]:
    """Softmax weights whose largest is 1, and each row's divisor."""
    logits = product(job.q.float(), _for_each_head(job.k, job).mT) * job.scale
    if job.softcap is not None:
        logits = job.softcap * torch.tanh(logits / job.softcap)
    if job.bias is not None:
        logits = logits + job.bias
    if (visible := job.visible()) is not None:
        logits = logits.where(visible, -torch.inf)
    # The clamps make a fully masked row zero and touch no other.
    peak = logits.detach().amax(-1, keepdim=True).clamp(min=torch.finfo(logits.dtype).min)
    weights = (logits - peak).exp()
    return weights, weights.sum(-1, keepdim=True).clamp(min=0.5)


def unfused_attention(job: Job, product: Product) -> Tensor:
    weights, total = _weights(job, product)
    return product(weights / total, _for_each_head(job.v, job))


def baseline_attention(job: Job, arithmetic: Arithmetic) -> Tensor:
    """Plain baselines cast the probabilities. Scaled ones stretch Q, K and V each as a whole and
    divide after the second product, so that every row of weights fills the format."""
    (q, q_factor), (k, k_factor), (v, v_factor) = map(arithmetic.scaled, (job.q, job.k, job.v))
    job = replace(job, q=q, k=k, v=v, scale=job.scale * q_factor * k_factor)
    blocks = []
    for start in range(0, q.shape[-2], _QUERY_BLOCK):
        block = _query_block(job, start)
        if arithmetic.is_scaled:
            weights, total = _weights(block, arithmetic.unscaled_matmul)
            weights, factor = arithmetic.scaled(weights)
            sums = arithmetic.unscaled_matmul(weights, _for_each_head(block.v, block))
            back = factor * v_factor
            total = total if fits(back / max(k.shape[-2], 1)) and fits(back) else total.double()
            blocks.append((sums * (back / total)).float())
        else:
            blocks.append(unfused_attention(block, arithmetic.unscaled_matmul))
    return torch.cat(blocks, -2)


def _query_block(job: Job, start: int) -> Job:
    """Some of the queries, without the keys that lie in their future."""
    queries, keys = job.q.shape[-2], job.k.shape[-2]
    stop = min(start + _QUERY_BLOCK, queries)
    seen = keys - queries + stop if job.causal else keys
    mask, bias = (
        None if x is None else x.expand(*x.shape[:-2], queries, keys)[..., start:stop, :seen]
        for x in (job.mask, job.bias)
    )
    q, k, v = job.q[..., start:stop, :], job.k[..., :seen, :], job.v[..., :seen, :]
    return replace(job, q=q, k=k, v=v, mask=mask, bias=bias)
