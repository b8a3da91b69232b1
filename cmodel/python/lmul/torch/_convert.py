# SPDX-License-Identifier: Apache-2.0
"""Moves a model's products to L-Mul.

Element-wise products are operators inside `forward`, not modules. So PyTorch's functions are
caught while the model runs, and its modules, parameters and state dict stay as they are.
"""

import functools
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from contextvars import ContextVar
from fnmatch import fnmatchcase
from typing import Any

from torch import nn
from torch.overrides import TorchFunctionMode
from transformers import PreTrainedModel
from transformers.pytorch_utils import Conv1D

import lmul

from ._arithmetic import Arithmetic, Backward
from ._huggingface import set_attention
from ._rewrites import Conversion, Site, rewrite

_running: ContextVar[Site | None] = ContextVar("running", default=None)


class _Interceptor(TorchFunctionMode):
    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        site, kwargs = _running.get(), kwargs or {}
        result = None if site is None else rewrite(site, func, args, kwargs)
        return func(*args, **kwargs) if result is None else result


def _run(site: Site, forward: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    outermost = _running.get() is None
    token = _running.set(site)
    try:
        with _Interceptor() if outermost else nullcontext():
            return forward(*args, **kwargs)
    finally:
        _running.reset(token)


def _wrap(module: nn.Module, site: Site) -> None:
    forward = module.forward
    if isinstance(forward, functools.partial) and forward.func is _run:
        forward = forward.args[1]
    module.forward = functools.update_wrapper(functools.partial(_run, site, forward), forward)


def _foresee(module: nn.Module, site: Site) -> None:
    """Lists what a module's type gives away before it runs."""
    if isinstance(module, nn.modules.linear.NonDynamicallyQuantizableLinear):
        site.leave("linear (inside a fused operation)")
    elif isinstance(module, nn.Linear | Conv1D):
        site.takes("linear")
    elif isinstance(module, nn.LayerNorm | nn.RMSNorm) and module.weight is not None:
        site.takes("elementwise")
    elif isinstance(module, nn.modules.conv._ConvNd):
        site.leave("convolution")


def convert(
    model: nn.Module,
    config: lmul.ConfigLike = None,
    *,
    linear: bool = True,
    elementwise: bool = True,
    attention: bool = True,
    skip: Iterable[str] = (),
    backward: Backward = "exact",
) -> Conversion:
    """Converts `model` in place, replacing any earlier conversion.

    `skip` holds module names or shell patterns; those modules and their children keep their own
    linear and element-wise products. So do tables of rotary positions. With
    `attention=False`, a Hugging Face model keeps the attention implementation that it has.
    """
    arithmetic, report = Arithmetic.of(config, backward), Conversion()
    wanted = {"linear": linear, "elementwise": elementwise, "attention": attention}
    kinds = frozenset(kind for kind, chosen in wanted.items() if chosen)
    modules = dict(model.named_modules())
    skipped = {m for m in modules.values() if "RotaryEmbedding" in type(m).__name__}
    for pattern in [skip] if isinstance(skip, str) else skip:
        matches = [module for name, module in modules.items() if fnmatchcase(name, pattern)]
        if not matches:
            raise lmul.Error(f"skip: no module's name matches {pattern!r}")
        skipped.update(child for module in matches for child in module.modules())

    if attention:
        for module in modules.values():
            if isinstance(module, PreTrainedModel):
                set_attention(module, config, backward=backward)
    for name, module in modules.items():
        site = Site(
            name,
            arithmetic,
            kinds - {"linear", "elementwise"} if module in skipped else kinds,
            report,
        )
        _foresee(module, site)
        _wrap(module, site)
    return report
