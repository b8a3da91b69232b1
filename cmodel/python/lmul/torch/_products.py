# SPDX-License-Identifier: Apache-2.0
"""Matrix and element-wise products with gradients."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeAlias, TypeVar

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

import lmul

from ._arithmetic import Arithmetic, ArithmeticLike, Backward
from ._tensors import from_numpy, matmul_type, require_plain, result_type, to_numpy
from ._tracing import untraced
from ._weights import packed

Gradients: TypeAlias = tuple[Tensor | None, ...]
Product: TypeAlias = Callable[[Tensor, Tensor], Tensor]

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_PLAIN = (torch.empty(0, device="cpu"),)


def catchable(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Lets a converted model catch `function` as a whole, and so not the products inside it."""

    @functools.wraps(function)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        # Only modes are asked, since a tensor subclass knows nothing of this function.
        if torch.overrides.has_torch_function(_PLAIN):
            return torch.overrides.handle_torch_function(wrapper, _PLAIN, *args, **kwargs)
        return function(*args, **kwargs)

    return wrapper


def _split_matmul(arithmetic: Arithmetic, a: Tensor, b: Tensor, split: lmul.Split) -> Tensor:
    inputs = split.inputs(to_numpy(a))
    if weights := None if arithmetic.is_scaled else packed(b, arithmetic.config, split):
        return from_numpy(lmul.matmul(inputs, weights, threads=torch.get_num_threads()), a)
    rows = split.weights(to_numpy(b).swapaxes(-1, -2))
    return arithmetic.matmul(from_numpy(inputs, a), from_numpy(rows.swapaxes(-1, -2), b))


class _Matmul(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, a: Tensor, b: Tensor, arithmetic: Arithmetic, split: lmul.Split | None
    ) -> Tensor:
        ctx.save_for_backward(a, b)
        ctx.product = arithmetic.matmul if arithmetic.backward == "lmul" else torch.matmul
        return (
            _split_matmul(arithmetic, a, b, split) if split else arithmetic.matmul_by_weight(a, b)
        )

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> Gradients:
        a, b = (x.float() for x in ctx.saved_tensors)
        needs_a, needs_b, *_ = ctx.needs_input_grad
        grad_a = ctx.product(grad, b.mT).sum_to_size(a.shape) if needs_a else None
        if b.ndim == 2:  # A weight's gradient is one dot product over the whole batch.
            a, grad = a.flatten(0, -2), grad.flatten(0, -2)
        grad_b = ctx.product(a.mT, grad).sum_to_size(b.shape) if needs_b else None
        return grad_a, grad_b, None, None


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


def matmul_in(
    arithmetic: Arithmetic, a: Tensor, b: Tensor, split: lmul.Split | None = None
) -> Tensor:
    """The float32 product. Its gradients take no notice of a split."""
    require_plain(a=a, b=b)
    if a.ndim == 1:
        return matmul_in(arithmetic, a.unsqueeze(0), b, split).squeeze(-2 if b.ndim > 1 else -1)
    if b.ndim == 1:
        return matmul_in(arithmetic, a, b.unsqueeze(1), split).squeeze(-1)
    product: Tensor = _Matmul.apply(a, b, arithmetic, split)
    return product


def multiply_in(arithmetic: Arithmetic, a: Tensor, b: Tensor) -> Tensor:
    """The float32 product."""
    require_plain(a=a, b=b)
    product: Tensor = _Multiply.apply(a, b, arithmetic)
    return product


@catchable
def matmul(
    a: Tensor, b: Tensor, config: ArithmeticLike = None, *, backward: Backward = "exact"
) -> Tensor:
    """`torch.matmul` on the array's arithmetic."""
    return matmul_in(Arithmetic.of(config, backward), a, b).to(matmul_type(a, b))


# A converted model is shown the inner of the two.
caught_matmul, matmul = matmul, untraced(matmul)


@untraced
@catchable
def multiply(
    a: Tensor, b: Tensor, config: ArithmeticLike = None, *, backward: Backward = "exact"
) -> Tensor:
    """`torch.mul` on the hardware's arithmetic."""
    return multiply_in(Arithmetic.of(config, backward), a, b).to(result_type(a, b))
