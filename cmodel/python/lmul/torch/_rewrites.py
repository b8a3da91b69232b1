# SPDX-License-Identifier: Apache-2.0
"""What a converted module runs in place of each PyTorch function.

A rewrite has the signature of its function, and returns None to let that function run.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from ._arithmetic import Arithmetic
from ._attention import attend, scaled_dot_product_attention
from ._products import matmul_in, multiply_in, result_type


@dataclass
class Conversion:
    """The kinds of product in each module. Those in a module's own code appear once it has run."""

    changed: dict[str, set[str]] = field(default_factory=dict)
    left: dict[str, set[str]] = field(default_factory=dict)

    def __str__(self) -> str:
        return "\n".join(
            f"{verdict:8}{name or '(model)'}: {', '.join(sorted(products))}"
            for verdict, modules in (("changed", self.changed), ("left", self.left))
            for name, products in modules.items()
        )


@dataclass(frozen=True)
class Site:
    """One module of a converted model."""

    name: str
    arithmetic: Arithmetic
    kinds: frozenset[str]
    report: Conversion

    def change(self, product: str) -> None:
        self.report.changed.setdefault(self.name, set()).add(product)

    def leave(self, product: str) -> None:
        self.report.left.setdefault(self.name, set()).add(product)

    def takes(self, kind: str) -> bool:
        """Whether this kind of product is converted here. Either answer goes into the report."""
        if kind in self.kinds:
            self.change(kind)
        else:
            self.leave(f"{kind} (skipped)")
        return kind in self.kinds


def _is_weight(x: Tensor) -> bool:
    return isinstance(x, nn.Parameter) or isinstance(x._base, nn.Parameter)


def _affine(site: Site, x: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor | None:
    if not site.takes("linear"):
        return None
    product = matmul_in(site.arithmetic, x, weight)
    return (product if bias is None else product + bias).to(result_type(x, weight))


def _linear(site: Site, input: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor | None:
    return _affine(site, input, weight.t(), bias)


def _addmm(
    site: Site, input: Tensor | None, mat1: Tensor, mat2: Tensor, beta: float = 1, alpha: float = 1
) -> Tensor | None:
    if (_is_weight(mat1) or _is_weight(mat2)) and beta == alpha == 1:
        return _affine(site, mat1, mat2, input)
    site.leave("matmul of activations" if beta == alpha == 1 else "scaled addmm")
    return None


def _matmul(site: Site, input: Tensor, other: Tensor) -> Tensor | None:
    return _addmm(site, None, input, other)


def _mm(site: Site, input: Tensor, mat2: Tensor) -> Tensor | None:
    return _addmm(site, None, input, mat2)


def _mul(site: Site, input: Any, other: Any) -> Tensor | None:
    tensors = [x for x in (input, other) if isinstance(x, Tensor) and x.is_floating_point()]
    if len(tensors) < 2 or min(x.ndim for x in tensors) == 0:
        if tensors:
            site.leave("product with a scalar or an integer")
        return None
    if not site.takes("elementwise"):
        return None
    return multiply_in(site.arithmetic, input, other).to(torch.result_type(input, other))


def _mul_in_place(site: Site, input: Tensor, other: Any) -> Tensor | None:
    # The gradient needs the operands as they were.
    before = input.clone()
    product = _mul(site, before, before if other is input else other)
    return None if product is None else input.copy_(product)


def _layer_norm(
    site: Site,
    input: Tensor,
    normalized_shape: Sequence[int],
    weight: Tensor | None = None,
    bias: Tensor | None = None,
    eps: float = 1e-5,
) -> Tensor | None:
    site.leave("normalisation")
    if weight is None or not site.takes("elementwise"):
        return None
    normalised = functional.layer_norm(input, normalized_shape, eps=eps)
    product = multiply_in(site.arithmetic, normalised, weight)
    return (product if bias is None else product + bias).to(input.dtype)


def _rms_norm(
    site: Site,
    input: Tensor,
    normalized_shape: Sequence[int],
    weight: Tensor | None = None,
    eps: float | None = None,
) -> Tensor | None:
    site.leave("normalisation")
    if weight is None or not site.takes("elementwise"):
        return None
    normalised = functional.rms_norm(input, normalized_shape, eps=eps)
    return multiply_in(site.arithmetic, normalised, weight).to(input.dtype)


def _attention(site: Site, *args: Any, **kwargs: Any) -> Tensor | None:
    if not site.takes("attention"):
        return None
    config, backward = site.arithmetic.name, site.arithmetic.backward
    return scaled_dot_product_attention(*args, **kwargs, config=config, backward=backward)


_REWRITES: dict[Callable[..., Any], Callable[..., Tensor | None]] = {
    functional.linear: _linear,
    functional.layer_norm: _layer_norm,
    functional.rms_norm: _rms_norm,
    functional.scaled_dot_product_attention: _attention,
    attend: lambda site, *_: site.change("attention"),
    **dict.fromkeys((torch.addmm, Tensor.addmm), _addmm),
    **dict.fromkeys((torch.matmul, Tensor.matmul, Tensor.__matmul__), _matmul),
    **dict.fromkeys((torch.mm, Tensor.mm, torch.bmm, Tensor.bmm), _mm),
    **dict.fromkeys((torch.mul, Tensor.mul, Tensor.__mul__, Tensor.__rmul__), _mul),
    **dict.fromkeys((torch.multiply, Tensor.multiply), _mul),
    **dict.fromkeys((Tensor.mul_, Tensor.multiply_, Tensor.__imul__), _mul_in_place),
}

# Functions with products inside, which a user should know stayed exact.
_LEFT = re.compile(
    r"add(bmm|cmul|mv)|baddbmm|bilinear|dot|einsum|_?grouped_mm|inner|mv|outer|tensordot"
    r"|(batch|group|instance|layer|rms)_norm|gelu|glu|silu|pow|square"
    r"|gru|lstm|rnn_.*|multi_head_attention_forward"
)


def rewrite(
    site: Site, func: Callable[..., Any], args: Sequence[Any], kwargs: dict[str, Any]
) -> Tensor | None:
    name = getattr(func, "__name__", "")
    if func in _REWRITES and "out" not in kwargs:
        return _REWRITES[func](site, *args, **kwargs)
    if name.startswith(("conv1d", "conv2d", "conv3d", "conv_")):
        site.leave("convolution")
    elif _LEFT.fullmatch(name) or func in _REWRITES:
        site.leave(name)
    return None
