# SPDX-License-Identifier: Apache-2.0
"""Catches PyTorch's functions while a converted module runs, or is recomputed for its gradients."""

import functools
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import BackwardCFunction
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils.checkpoint import _CheckpointFrame

from ._macs import kernel_macs
from ._products import catchable
from ._rewrites import is_listed, rewrite
from ._sites import Site
from ._weights import is_weight, mark_weight

_run_engine = torch.autograd._engine_run_backward
# PyTorch 2.6 shows no mode its `torch.autograd.backward`, so the call inside that is caught.
_catchable_engine = catchable(_run_engine)
_DIFFERENTIATIONS = (
    torch.autograd.backward,
    torch.autograd.grad,
    Tensor.backward,
    _catchable_engine,
)
# Functions whose result is still a weight if their first argument is one.
_COPIES = frozenset(
    {"__getitem__", "index_select", "clone", "contiguous", "reshape", "flatten", "repeat"}
    | {"to", "type", "type_as", "float", "double", "half", "bfloat16"}
)
_COMPOSITE = torch._C.DispatchKey.CompositeImplicitAutograd


@dataclass
class _Frame:
    """The innermost converted module that is running."""

    site: Site
    interceptor: "_Interceptor"
    in_backward: bool
    converts: bool
    caught: Callable[..., Any] | None = None
    """The function being handled. PyTorch suspends the interceptor until it returns."""


_frame: ContextVar[_Frame | None] = ContextVar("frame", default=None)


class _Interceptor(TorchFunctionMode):
    def frame(self) -> _Frame | None:
        frame = _frame.get()
        return frame if frame and frame.interceptor is self else None

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        frame, kwargs = self.frame(), kwargs or {}
        if frame is None or frame.caught is not None:
            return func(*args, **kwargs)
        name = getattr(func, "__name__", "")
        # A backward method recomputes from turning gradients on until it asks for them. Its other
        # products form gradients by hand, and stay exact.
        if frame.in_backward and name == "_set_grad_enabled" and args[0]:
            frame.converts = True
        elif frame.in_backward and func in _DIFFERENTIATIONS:
            frame.converts = False
        frame.caught = func
        try:
            result = rewrite(frame.site, func, args, kwargs) if frame.converts else None
            if result is None:
                result = func(*args, **kwargs)
            if name in _COPIES and _are_tensors(result, *args[:1]) and is_weight(args[0]):
                mark_weight(result)
            return result
        finally:
            frame.caught = None


def _are_tensors(*values: object) -> bool:
    return all(isinstance(x, Tensor) for x in values)


class _Counter(TorchDispatchMode):
    """Sees the dot products that reach PyTorch's kernels, and so were left exact."""

    supports_higher_order_operators = True

    def __init__(self, interceptor: _Interceptor) -> None:
        super().__init__()
        self._interceptor = interceptor

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs, name = kwargs or {}, func.__name__.partition(".")[0]
        built_in = func.namespace in ("aten", "prim", "profiler")
        # Otherwise it is autograd that breaks such an operator into kernels.
        unbroken = built_in and torch.is_inference_mode_enabled()
        if unbroken and func.namespace == "aten" and func.has_kernel_for_dispatch_key(_COMPOSITE):
            with self:
                return func._op_dk(_COMPOSITE, *args, **kwargs)
        result = func(*args, **kwargs)
        if (frame := self._interceptor.frame()) and frame.converts:
            macs = kernel_macs(name, args, result) if built_in else 0
            frame.site.report.exact_macs += macs
            if not built_in:
                frame.site.leave(f"{func.namespace}::{name} (not counted)")
            elif macs and not is_listed(frame.caught):
                frame.site.leave(getattr(frame.caught, "__name__", name))
        return result


@contextmanager
def running(
    site: Site, parameters: Iterable[Tensor] = (), *, in_backward: bool = False
) -> Iterator[None]:
    """Converts the products of the code inside as those of `site`."""
    outer = _frame.get()
    with ExitStack() as stack:
        if outer and outer.caught is None:
            interceptor = outer.interceptor
        else:
            _follow_recomputation()
            for parameter in parameters:
                mark_weight(parameter)
            interceptor = stack.enter_context(_Interceptor())
            stack.enter_context(_Counter(interceptor))
        frame = _Frame(site, interceptor, in_backward, converts=not in_backward)
        stack.callback(_frame.reset, _frame.set(frame))
        yield


def is_running() -> bool:
    return _frame.get() is not None


def _current_site() -> Site | None:
    frame = _frame.get()
    return frame.site if frame and frame.caught is None else None


@functools.cache
def _follow_recomputation() -> None:
    """Makes checkpointed code recompute under the site that first ran it.

    PyTorch has no hook for that. Its non-reentrant form keeps a function to call later. Its
    reentrant form, like those of other libraries, is an autograd function that recomputes in its
    `backward`. Outside a converted model, these wrappers do nothing.
    """
    make_checkpoint = _CheckpointFrame.__init__
    make_node, run_node = BackwardCFunction.__init__, BackwardCFunction.apply

    def checkpoint(self: Any, recompute: Callable[..., Any], *args: Any, **kwargs: Any) -> None:
        site = _current_site()
        make_checkpoint(self, running(site)(recompute) if site else recompute, *args, **kwargs)

    def node(self: Any, *args: Any, **kwargs: Any) -> None:
        make_node(self, *args, **kwargs)
        if site := _current_site():
            self._lmul_site = site

    def backward(self: Any, *gradients: Any) -> Any:
        if site := getattr(self, "_lmul_site", None):
            with running(site, in_backward=True):
                return run_node(self, *gradients)
        return run_node(self, *gradients)

    def engine(*args: Any, **kwargs: Any) -> Any:
        return (_catchable_engine if _current_site() else _run_engine)(*args, **kwargs)

    torch.autograd._engine_run_backward = engine
    _CheckpointFrame.__init__ = checkpoint
    BackwardCFunction.__init__, BackwardCFunction.apply = node, backward
