# SPDX-License-Identifier: Apache-2.0
"""What a conversion changed, and what it left exact."""

from dataclasses import dataclass, field


@dataclass
class Conversion:
    """The kinds of product in each module. Those in a module's own code appear once it has run."""

    changed: dict[str, set[str]] = field(default_factory=dict)
    left: dict[str, set[str]] = field(default_factory=dict)
    converted_macs: int = 0
    """Multiply-accumulates so far, in matrix products, convolutions and attention."""
    exact_macs: int = 0
    extra_macs: int = 0
    """Those of `converted_macs` that splits added."""

    @property
    def share(self) -> float:
        """The part of the multiply-accumulates so far that ran in the chosen arithmetic."""
        return self.converted_macs / max(self.converted_macs + self.exact_macs, 1)

    @property
    def overhead(self) -> float:
        """The multiply-accumulates that splits added, over those that the model has without."""
        return self.extra_macs / max(self.converted_macs + self.exact_macs - self.extra_macs, 1)

    def count(self, macs: int, extra: int = 0) -> None:
        """Adds converted multiply-accumulates, and those that a split puts on top."""
        self.converted_macs += macs + extra
        self.extra_macs += extra

    def __str__(self) -> str:
        lines = [
            f"{verdict:8}{name or '(model)'}: {', '.join(sorted(products))}"
            for verdict, modules in (("changed", self.changed), ("left", self.left))
            for name, products in modules.items()
        ]
        if total := self.converted_macs + self.exact_macs:
            lines.append(f"{self.share:.1%} of {total:,} MACs ran in L-Mul")
        if self.extra_macs:
            lines.append(f"splits added {self.extra_macs:,} of them, or {self.overhead:.1%}")
        return "\n".join(lines)


class Site:
    """Holds the fields of a site that lmul 0.2 pickled, until `_convert._Forward` reads them."""
