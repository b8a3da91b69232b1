# SPDX-License-Identifier: Apache-2.0
"""What a converted module runs in place of each PyTorch function.

A rewrite has the signature of its function, and returns None to let that function run.
"""

import functools
import inspect
import re
from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional
from torch.utils._python_dispatch import _disable_current_modes

import lmul

from ._attention import attend, scaled_dot_product_attention
from ._job import Job
from ._macs import attention_macs
from ._products import caught_matmul, matmul_in, multiply_in
from ._sites import Site
from ._tensors import matmul_type
from ._weights import is_weight


def _counted_matmul(site: Site, a: Tensor, b: Tensor) -> Tensor:
    if site.split and site.split.depth != a.shape[-1]:
        raise lmul.Error(
            f"splits: {site.name!r} forms a product of depth {a.shape[-1]}, but its plan is for "
            f"{site.split.depth}"
        )
    product = matmul_in(site.arithmetic, a, b, site.split)
    extra = site.split.extra if site.split else 0
    site.report.count(product.numel() * a.shape[-1], product.numel() * extra)
    return product


def _affine(site: Site, x: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor | None:
    if not (x.is_floating_point() and weight.is_floating_point()):
        site.leave("integer or complex matmul")
        return None
    if not site.takes("linear"):
        return None
    if site.input_centre is None:
        product = _counted_matmul(site, x, weight)
    else:
        centre = site.input_centre.to(x.device)
        # Hardware would hold this constant in the bias, so its products are not counted.
        with _disable_current_modes(), torch.autocast(x.device.type, enabled=False):
            constant = centre @ weight.float()
        product = _counted_matmul(site, x - centre, weight) + constant
    return (product if bias is None else product + bias).to(matmul_type(x, weight))


def _linear(site: Site, input: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor | None:
    return _affine(site, input, weight.t(), bias)


def _addmm(
    site: Site, input: Tensor | None, mat1: Tensor, mat2: Tensor, beta: float = 1, alpha: float = 1
) -> Tensor | None:
    if (is_weight(mat1) or is_weight(mat2)) and beta == alpha == 1:
        return _affine(site, mat1, mat2, input)
    site.leave("matmul of activations" if beta == alpha == 1 else "scaled addmm")
    return None


def _matmul(site: Site, input: Tensor, other: Tensor) -> Tensor | None:
    return _addmm(site, None, input, other)


def _mm(site: Site, input: Tensor, mat2: Tensor) -> Tensor | None:
    return _addmm(site, None, input, mat2)


def _grouped_mm(
    site: Site,
    mat_a: Tensor,
    mat_b: Tensor,
    offs: Tensor | None = None,
    bias: Tensor | None = None,
    out_dtype: torch.dtype | None = None,
) -> Tensor | None:
    """A mixture of experts: the rows up to `offs[i]` meet expert i's matrix."""
    if mat_b.ndim != 3 or bias is not None or (mat_a.ndim == 3 and offs is not None):
        site.leave("grouped_mm")
        return None
    if not site.takes("linear"):
        return None
    if offs is None:
        product = _counted_matmul(site, mat_a, mat_b)
    else:
        *groups, unused = mat_a.tensor_split(offs.tolist())
        pairs = zip(groups, mat_b.unbind(), strict=True)
        parts = [_counted_matmul(site, rows, matrix) for rows, matrix in pairs if len(rows)]
        product = torch.cat([*parts, unused.new_zeros(len(unused), mat_b.shape[-1]).float()])
    return product.to(out_dtype or mat_a.dtype)


def _mul(site: Site, input: Any, other: Any) -> Tensor | None:
    tensors = [x for x in (input, other) if isinstance(x, Tensor) and x.is_floating_point()]
    if len(tensors) < 2 or min(x.ndim for x in tensors) == 0:
        if any(isinstance(x, Tensor) and x.is_complex() for x in (input, other)):
            site.leave("complex product")
        elif tensors:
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
    return (product if bias is None else product + bias).to(normalised.dtype)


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
    return multiply_in(site.arithmetic, normalised, weight).to(normalised.dtype)


def _attention(
    site: Site, query: Tensor, key: Tensor, value: Tensor, *args: Any, **kwargs: Any
) -> Tensor | None:
    if not site.takes("attention"):
        return None
    out = scaled_dot_product_attention(query, key, value, *args, **kwargs, config=site.arithmetic)
    site.report.count(attention_macs(query, key, value))
    return out


def _note_attention(site: Site, job: Job, *_: Any) -> None:
    site.change("attention")
    extra = job.q.shape[:-1].numel() * job.k.shape[-2] * job.extra_lanes
    site.report.count(attention_macs(job.q, job.k, job.v) - extra, extra)


def _note_matmul(site: Site, a: Tensor, b: Tensor, *args: Any, **kwargs: Any) -> Tensor:
    product = caught_matmul(a, b, *args, **kwargs)
    site.report.count(product.numel() * a.shape[-1])
    return product


_REWRITES: dict[object, Callable[..., Tensor | None]] = {
    functional.linear: _linear,
    functional.layer_norm: _layer_norm,
    functional.rms_norm: _rms_norm,
    functional.scaled_dot_product_attention: _attention,
    attend: _note_attention,
    caught_matmul: _note_matmul,
    Tensor.__rmatmul__: lambda site, right, left: _matmul(site, left, right),
    **dict.fromkeys((torch.addmm, Tensor.addmm), _addmm),
    **dict.fromkeys((torch.matmul, torch.linalg.matmul), _matmul),
    **dict.fromkeys((Tensor.matmul, Tensor.__matmul__), _matmul),
    **dict.fromkeys((torch.mm, Tensor.mm, torch.bmm, Tensor.bmm), _mm),
    **dict.fromkeys((torch.mul, Tensor.mul, Tensor.__mul__, Tensor.__rmul__), _mul),
    **dict.fromkeys((torch.multiply, Tensor.multiply), _mul),
    **dict.fromkeys((Tensor.mul_, Tensor.multiply_, Tensor.__imul__), _mul_in_place),
}

# By name, since each release of PyTorch and Transformers has only some of them.
_GROUPED = re.compile(r"_?grouped_mm(_fallback)?")

# Functions with element-wise products inside, which a user should know stayed exact. Dot products
# need no list: the interceptor sees them reach PyTorch's kernels.
_LEFT = re.compile(
    r"(addcmul|addr|pow|square|lerp|gelu|silu|mish|hardswish)_?|__i?pow__|einsum|outer|ger|kron|glu"
    r"|(linalg_)?(vecdot|cross)|cosine_similarity|normalize|prelu|(cum)?prod"
    r"|(batch|group|instance|layer|rms)_norm"
)
_CONVOLUTION = re.compile(r"conv([123]d|_.*|olution)")


def _rewrite_of(func: object) -> Callable[..., Tensor | None] | None:
    return _grouped_mm if _GROUPED.fullmatch(getattr(func, "__name__", "")) else _REWRITES.get(func)


def is_listed(func: object) -> bool:
    """Whether `rewrite` has put this function into the report."""
    return bool(_rewrite_of(func) or _CONVOLUTION.fullmatch(getattr(func, "__name__", "")))


def rewrite(
    site: Site, func: Callable[..., Any], args: Sequence[Any], kwargs: dict[str, Any]
) -> Tensor | None:
    name, replacement = getattr(func, "__name__", ""), _rewrite_of(func)
    if replacement and _fits(replacement, args, kwargs):
        return replacement(site, *args, **kwargs)
    if _CONVOLUTION.fullmatch(name):
        site.leave("convolution")
    elif replacement or _LEFT.fullmatch(name):
        site.leave(name)
    return None


def _fits(replacement: Callable[..., Any], args: Sequence[Any], kwargs: dict[str, Any]) -> bool:
    """False for the forms that no rewrite has, such as those with `out`."""
    try:
        _signature(replacement).bind(None, *args, **kwargs)
    except TypeError:
        return False
    return True


_signature = functools.cache(inspect.signature)
