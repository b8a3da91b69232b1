# SPDX-License-Identifier: Apache-2.0
"""What a conversion was asked to do, and what that means for each module."""

from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

from torch import Tensor, nn

import lmul

from ._arithmetic import Arithmetic
from ._calibration import LINEAR_LAYERS, depth_of
from ._report import Conversion


@dataclass(frozen=True, eq=False)
class Rules:
    """They go by name, so that they hold for a module that takes another's place later."""

    arithmetic: Arithmetic
    kinds: frozenset[str]
    skip: tuple[str, ...]
    input_centres: Mapping[str, Tensor]
    splits: Mapping[str, lmul.Split]
    report: Conversion

    def site(self, name: str, module: nn.Module, parent: "Site | None") -> "Site":
        skipped = (
            (parent is not None and parent.skipped)
            or any(fnmatchcase(name, pattern) for pattern in self.skip)
            or "RotaryEmbedding" in type(module).__name__
        )
        centre, split = self.input_centres.get(name), self.splits.get(name)
        if not isinstance(module, LINEAR_LAYERS) or (centre is None and split is None):
            return Site(name, self, skipped)
        depth = depth_of(module)
        if centre is not None and centre.shape[-1:] != (depth,):
            raise lmul.Error(
                f"input_centres: {name!r} has {depth} channels, but its centre has the shape "
                f"{list(centre.shape)}"
            )
        if split is not None and split.depth != depth:
            raise lmul.Error(
                f"splits: {name!r} has {depth} channels, but its plan is for {split.depth}"
            )
        return Site(name, self, skipped, centre, split)


@dataclass(frozen=True, eq=False)
class Site:
    """One module of a converted model."""

    name: str
    rules: Rules
    skipped: bool
    input_centre: Tensor | None = None
    split: lmul.Split | None = None

    @property
    def arithmetic(self) -> Arithmetic:
        return self.rules.arithmetic

    @property
    def report(self) -> Conversion:
        return self.rules.report

    def child(self, name: str, module: nn.Module) -> "Site":
        return self.rules.site(f"{self.name}.{name}" if self.name else name, module, self)

    def change(self, product: str) -> None:
        self.report.changed.setdefault(self.name, set()).add(product)

    def leave(self, product: str) -> None:
        self.report.left.setdefault(self.name, set()).add(product)

    def takes(self, kind: str) -> bool:
        """Whether this kind of product is converted here. Either answer goes into the report."""
        taken = kind in self.rules.kinds and (kind == "attention" or not self.skipped)
        if taken:
            self.change(kind)
        else:
            self.leave(f"{kind} (skipped)")
        return taken
