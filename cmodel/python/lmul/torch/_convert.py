# SPDX-License-Identifier: Apache-2.0
"""Moves a model's products to L-Mul.

Element-wise products are operators inside `forward`, not modules. So PyTorch's functions are
caught while the model runs, and its modules, parameters and state dict stay as they are.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

from torch import Tensor, nn

import lmul

from ._arithmetic import Arithmetic, ArithmeticLike, Backward
from ._calibration import LINEAR_LAYERS, linear_layers
from ._huggingface import set_attention
from ._report import Conversion
from ._sites import Rules, Site
from ._weights import forget_weight
from ._wrappers import OWN_SITE, Forward, settle


class _Forward(Forward):
    """What a model that lmul 0.2 pickled has in place of `Forward`."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        if old := state.pop("_site", None):
            rules = Rules(old.arithmetic, old.kinds, (), {}, {}, old.report)
            vars(state["_module"])[OWN_SITE] = Site(old.name, rules, False, old.input_centre)
        vars(self).update(state)


def _foresee(module: nn.Module, site: Site) -> None:
    """Lists what a module's type gives away before it runs."""
    if isinstance(module, nn.modules.linear.NonDynamicallyQuantizableLinear):
        site.leave("linear (inside a fused operation)")
    elif isinstance(module, LINEAR_LAYERS):
        site.takes("linear")
    elif isinstance(module, nn.LayerNorm | nn.RMSNorm) and module.weight is not None:
        site.takes("elementwise")
    elif isinstance(module, nn.modules.conv._ConvNd):
        site.leave("convolution")


def _places(module: nn.Module, site: Site) -> Iterator[tuple[nn.Module, Site]]:
    """A module that the model holds twice comes twice."""
    yield module, site
    for name, child in module._modules.items():
        if child is not None:
            yield from _places(child, site.child(name, child))


def _sites(model: nn.Module, rules: Rules) -> dict[nn.Module, Site]:
    places = list(_places(model, rules.site("", model, None)))
    for pattern in rules.skip:
        if not any(fnmatchcase(site.name, pattern) for _, site in places):
            raise lmul.Error(f"skip: no module's name matches {pattern!r}")
    sites: dict[nn.Module, Site] = {}
    for module, site in places:
        first = sites.get(module, site)
        sites[module] = replace(first, skipped=first.skipped or site.skipped)
    return sites


def _check_names(model: nn.Module, argument: str, given: Mapping[str, object], kind: type) -> None:
    if not isinstance(given, Mapping) or not all(isinstance(x, kind) for x in given.values()):
        raise lmul.Error(f"{argument} must map the names of linear layers to {kind.__name__}s")
    if unknown := given.keys() - linear_layers(model).values():
        raise lmul.Error(f"{argument} names linear layers that the model lacks: {sorted(unknown)}")


def convert(
    model: nn.Module,
    config: ArithmeticLike = None,
    *,
    linear: bool = True,
    elementwise: bool = True,
    attention: bool = True,
    skip: Iterable[str] = (),
    backward: Backward = "exact",
    input_centres: Mapping[str, Tensor] | None = None,
    splits: Mapping[str, lmul.Split] | None = None,
) -> Conversion:
    """Converts `model` in place, replacing any earlier conversion.

    `skip` holds module names or shell patterns; those modules and their children keep their own
    linear and element-wise products. So do tables of rotary positions. With
    `attention=False`, a Hugging Face model keeps the attention implementation that it has.
    `input_centres` comes from `measure_input_centres`, and `splits` from `measure_splits` or
    `guess_splits`.
    """
    _check_names(model, "input_centres", input_centres or {}, Tensor)
    _check_names(model, "splits", splits or {}, lmul.Split)
    if splits and not linear:
        raise lmul.Error("splits are for linear layers, which linear=False leaves exact")
    wanted = {"linear": linear, "elementwise": elementwise, "attention": attention}
    rules = Rules(
        Arithmetic.of(config, backward),
        frozenset(kind for kind, chosen in wanted.items() if chosen),
        (skip,) if isinstance(skip, str) else tuple(skip),
        dict(input_centres or {}),
        dict(splits or {}),
        Conversion(),
    )
    sites = _sites(model, rules)
    if attention:
        set_attention(model, config, backward=backward)
    for module, site in sites.items():
        _foresee(module, site)
        settle(module, site)
    for parameter in model.parameters():
        forget_weight(parameter)
    return rules.report
