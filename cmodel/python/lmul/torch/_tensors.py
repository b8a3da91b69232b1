# SPDX-License-Identifier: Apache-2.0
"""Tensors on their way to the C library and back."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.autograd import forward_ad

import lmul

from ._tracing import refuse_transforms


def _obstacle(x: Tensor) -> str | None:
    """What keeps the memory of `x` from being read as its values."""
    kind = type(x)
    # A subclass that intercepts PyTorch's functions may mean something other than it stores.
    for hook in ("__torch_function__", "__torch_dispatch__"):
        if next(base for base in kind.__mro__ if hook in vars(base)) not in nn.Parameter.__mro__:
            return f"a {kind.__name__}"
    if x.layout != torch.strided:
        return f"in the layout {x.layout}"
    for trait in ("nested", "quantized", "meta"):
        if getattr(x, f"is_{trait}"):
            return f"a {trait} tensor"
    if forward_ad.unpack_dual(x).tangent is not None:
        return "a dual tensor, for forward-mode derivatives"
    return "complex" if x.is_complex() else None


def require_plain(**tensors: Tensor | None) -> None:
    refuse_transforms()
    for name, x in tensors.items():
        if x is not None and (obstacle := _obstacle(x)):
            raise lmul.Error(f"{name} is {obstacle}; L-Mul reads only plain, dense, real tensors")


def to_numpy(x: Tensor) -> NDArray[Any]:
    """Shares memory where it can. Types that NumPy lacks widen exactly."""
    narrow = x.is_floating_point() and x.dtype not in (torch.float16, torch.float32, torch.float64)
    return np.asarray((x.detach().float() if narrow else x).numpy(force=True))


def from_numpy(x: NDArray[np.float32], like: Tensor) -> Tensor:
    return torch.from_numpy(x).to(like.device)


def result_type(*operands: Tensor) -> torch.dtype:
    """That of the operands, but float32 for a mixture, for integers and for fp8."""
    first = operands[0].dtype
    same = all(x.dtype == first for x in operands)
    return first if same and first.is_floating_point and first.itemsize > 1 else torch.float32


def matmul_type(*operands: Tensor) -> torch.dtype:
    """The same, except where autocast would narrow a matrix product."""
    kind, device = result_type(*operands), operands[0].device.type
    narrowed = torch.amp.is_autocast_available(device) and torch.is_autocast_enabled(device)
    return torch.get_autocast_dtype(device) if narrowed and kind != torch.float64 else kind
