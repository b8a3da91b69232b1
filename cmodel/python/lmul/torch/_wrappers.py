# SPDX-License-Identifier: Apache-2.0
"""What makes a module run under its site, whatever is done to the model after its conversion.

The site hangs on the module and not on a wrapper, so a wrapper that another library kept from an
earlier conversion serves the present one. All of it can be copied and pickled with the module.
"""

from collections.abc import Callable
from types import CodeType
from typing import Any

from torch import nn

from ._interception import is_running, running
from ._sites import Site
from ._tracing import untraced

# A guest joined the model later and may belong to another too, so it is converted only when a
# converted model calls it.
OWN_SITE, _GUEST_SITE = "_lmul_site", "_lmul_guest_site"


@untraced
def _run(module: nn.Module, forward: "Forward", /, *args: Any, **kwargs: Any) -> Any:
    call = forward.__wrapped__  # here, since PyTorch 2.6 cannot compile its binding of a method
    site = vars(module).get(OWN_SITE)
    if is_running():
        site = site or vars(module)[_GUEST_SITE]
    elif site is not None:
        _admit_guests(module, site)
    else:
        return call(*args, **kwargs)
    with running(site, module.parameters()):
        return call(*args, **kwargs)


class Forward:
    """A converted module's `forward`."""

    def __init__(self, module: nn.Module) -> None:
        # Another library may have given the module a `forward` of its own.
        self._module, self._own = module, vars(module).get("forward")

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        """Gives `inspect.signature`, and so Transformers, the module's arguments."""
        return self._own or type(self._module).forward.__get__(self._module, type(self._module))

    @property
    def __name__(self) -> str:
        return "forward"

    @property
    def __code__(self) -> CodeType:
        """`torch.export` reads this before it comes to our refusal."""
        code: CodeType = type(self._module).forward.__code__
        return code

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        return _run(self._module, self, *args, **kwargs)


class _Call:
    """A converted module's `_call_impl`. A library that takes its hook away puts back the
    `forward` that it found, and so drops ours. A hook of PyTorch's would come too late to mend it.
    """

    def __init__(self, module: nn.Module) -> None:
        self._module = module

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        if not isinstance(self._module.forward, Forward):
            _wrap(self._module)
        return type(self._module)._call_impl(self._module, *args, **kwargs)


@untraced
def _wrap(module: nn.Module) -> None:
    if not isinstance(module.forward, Forward):
        module.forward = Forward(module)
    module._call_impl = _Call(module)


def _admit_guests(module: nn.Module, site: Site) -> None:
    for name, child in module.named_children():
        if (inner := vars(child).get(OWN_SITE)) is None:
            inner = vars(child)[_GUEST_SITE] = site.child(name, child)
            _wrap(child)
        _admit_guests(child, inner)


def settle(module: nn.Module, site: Site) -> None:
    vars(module).pop(_GUEST_SITE, None)
    vars(module)[OWN_SITE] = site
    _wrap(module)
