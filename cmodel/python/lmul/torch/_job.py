# SPDX-License-Identifier: Apache-2.0
"""The operands and masks of one attention call."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor
from torch.nn.attention.bias import CausalBias

import lmul

from ._tensors import require_plain


@dataclass(frozen=True)
class Job:
    """The arguments of `lmul.attention`, as tensors of at least three axes."""

    q: Tensor
    k: Tensor
    v: Tensor
    scale: float
    causal: bool = False
    mask: Tensor | None = None
    bias: Tensor | None = None
    softcap: float | None = None
    extra_lanes: int = 0
    """What a split added to the widths of the keys and of the values, together."""

    def masked(self, mask: Tensor | None) -> "Job":
        """With one more mask in PyTorch's convention: boolean, or added to the logits."""
        if mask is None:
            return self
        if isinstance(mask, CausalBias):
            mask = mask._materialize(self.q.device)
        require_plain(mask=mask)
        bias = self.bias
        if mask.dtype != torch.bool:
            if not mask.is_floating_point():
                raise lmul.Error(f"a mask must be boolean or floating-point, not {mask.dtype}")
            added, mask = mask, ~(mask <= torch.finfo(mask.dtype).min)
            added = added.where(mask, 0)
            if added.requires_grad or added.any():
                bias = added if bias is None else bias + added
            if mask.all():
                return replace(self, bias=bias)
        return replace(self, bias=bias, mask=mask if self.mask is None else self.mask & mask)

    def causal_from_first_key(self) -> "Job":
        """PyTorch puts query 0 at key 0, where lmul puts the last query at the last key."""
        queries, keys = self.q.shape[-2], self.k.shape[-2]
        if queries == keys:
            return replace(self, causal=True)
        return self.masked(self.q.new_ones(queries, keys, dtype=torch.bool).tril())

    def simplified(self) -> "Job":
        """A mask that is exactly the causal one becomes the flag, which saves work."""
        queries, keys = self.q.shape[-2], self.k.shape[-2]
        if self.mask is None or self.mask.shape[-2:] != (queries, keys) or not 1 < queries <= keys:
            return self
        causal = replace(self, causal=True, mask=None)
        return causal if (self.mask == causal.visible()).all() else self

    def visible(self) -> Tensor | None:
        """The whole boolean mask, causality included."""
        if not self.causal:
            return self.mask
        queries, keys = self.q.shape[-2], self.k.shape[-2]
        past = self.q.new_ones(queries, keys, dtype=torch.bool).tril(keys - queries)
        return past if self.mask is None else past & self.mask
