# SPDX-License-Identifier: Apache-2.0
"""PyTorch's tracers and function transforms cannot see into the C library.

`torch.compile` can step around it, with a break in the graph. All others are refused, since they
would fail in words of their own, or record a result as a constant.
"""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import torch
from torch._dynamo.symbolic_convert import InstructionTranslator
from torch.fx.experimental.proxy_tensor import get_proxy_mode

import lmul

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_ONE_GRAPH = (
    "L-Mul runs in a C library, which no graph can hold, so torch.export, fullgraph=True and "
    "tracing cannot work: call the model plainly, or use torch.compile without fullgraph"
)


class _UntraceableError(lmul.Error, AssertionError):
    """The compiler lets an AssertionError through, and would report any other as its own fault."""


def refuse_transforms() -> None:
    if get_proxy_mode() is not None or torch._C._get_tracing_state() is not None:
        raise lmul.Error(_ONE_GRAPH)
    if torch._C._are_functorch_transforms_active():
        raise lmul.Error(
            "L-Mul does not run under torch.vmap or torch.func: give it a batch axis, and take "
            "gradients with backward()"
        )


@torch.compiler.assume_constant_result
def _require_graph_breaks() -> None:
    """The compiler runs this where it would trace another function."""
    tracer = InstructionTranslator.current_tx()
    if tracer.one_graph or getattr(tracer, "error_on_graph_break", False):
        raise _UntraceableError(_ONE_GRAPH)


def untraced(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Keeps `torch.compile` out of `function`."""
    outside: Callable[_Arguments, _Result] = torch.compiler.disable(function)

    @functools.wraps(function)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        if torch.compiler.is_dynamo_compiling():
            _require_graph_breaks()
        return outside(*args, **kwargs)

    return wrapper
