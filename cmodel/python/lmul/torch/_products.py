# SPDX-License-Identifier: Apache-2.0
"""Matrix and element-wise products with gradients."""

from collections.abc import Callable
from typing import Any, TypeAlias

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

import lmul

from ._arithmetic import Arithmetic, Backward

Gradients: TypeAlias = tuple[Tensor | None, ...]
Product: TypeAlias = Callable[[Tensor, Tensor], Tensor]


class _Matmul(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, a: Tensor, b: Tensor, arithmetic: Arithmetic) -> Tensor:
        ctx.save_for_backward(a, b)
        ctx.product = arithmetic.matmul if arithmetic.backward == "lmul" else torch.matmul
        return arithmetic.matmul(a, b)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> Gradients:
        a, b = (x.float() for x in ctx.saved_tensors)
        needs_a, needs_b, _ = ctx.needs_input_grad
        grad_a = ctx.product(grad, b.mT).sum_to_size(a.shape) if needs_a else None
        if b.ndim == 2:  # A weight's gradient is one dot product over the whole batch.
            a, grad = a.flatten(0, -2), grad.flatten(0, -2)
        grad_b = ctx.product(a.mT, grad).sum_to_size(b.shape) if needs_b else None
        return grad_a, grad_b, None


class _Multiply(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, a: Tensor, b: Tensor, arithmetic: Arithmetic) -> Tensor:
        ctx.save_for_backward(a, b)
        ctx.product = arithmetic.multiply if arithmetic.backward == "lmul" else torch.mul
        return arithmetic.multiply(a, b)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> Gradients:
        a, b = ctx.saved_tensors
        needs_a, needs_b, _ = ctx.needs_input_grad
        grad_a = ctx.product(grad, b).sum_to_size(a.shape) if needs_a else None
        grad_b = ctx.product(grad, a).sum_to_size(b.shape) if needs_b else None
        return grad_a, grad_b, None


def result_type(*operands: Tensor) -> torch.dtype:
    """That of the operands, but float32 for a mixture, for integers and for fp8."""
    first = operands[0].dtype
    same = all(x.dtype == first for x in operands)
    return first if same and first.is_floating_point and first.itemsize > 1 else torch.float32


def matmul_in(arithmetic: Arithmetic, a: Tensor, b: Tensor) -> Tensor:
    """The float32 product."""
    if a.ndim == 1:
        return matmul_in(arithmetic, a.unsqueeze(0), b).squeeze(-2 if b.ndim > 1 else -1)
    if b.ndim == 1:
        return matmul_in(arithmetic, a, b.unsqueeze(1)).squeeze(-1)
    product: Tensor = _Matmul.apply(a, b, arithmetic)
    return product


def multiply_in(arithmetic: Arithmetic, a: Tensor, b: Tensor) -> Tensor:
    """The float32 product."""
    product: Tensor = _Multiply.apply(a, b, arithmetic)
    return product


@torch.overrides.wrap_torch_function(lambda a, b, *_, **__: (a, b))
def matmul(
    a: Tensor, b: Tensor, config: lmul.ConfigLike = None, *, backward: Backward = "exact"
) -> Tensor:
    """`torch.matmul` on the array's arithmetic."""
    return matmul_in(Arithmetic.of(config, backward), a, b).to(result_type(a, b))


@torch.overrides.wrap_torch_function(lambda a, b, *_, **__: (a, b))
def multiply(
    a: Tensor, b: Tensor, config: lmul.ConfigLike = None, *, backward: Backward = "exact"
) -> Tensor:
    """`torch.mul` on the hardware's arithmetic."""
    return multiply_in(Arithmetic.of(config, backward), a, b).to(result_type(a, b))
