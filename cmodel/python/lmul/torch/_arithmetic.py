# SPDX-License-Identifier: Apache-2.0
"""An arithmetic as PyTorch code sees it: a configuration or a baseline, and its gradients."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

import lmul

Backward: TypeAlias = Literal["exact", "lmul"]

BASELINES = ("bf16", "e4m3", "e5m2", "e4m3-scaled", "e5m2-scaled")
_LARGEST = {"e4m3-scaled": 448.0, "e5m2-scaled": 57344.0}


def to_numpy(x: Tensor) -> NDArray[Any]:
    """Shares memory where it can. Types that NumPy lacks widen exactly."""
    x = x.detach().cpu()
    narrow = x.is_floating_point() and x.dtype not in (torch.float16, torch.float32, torch.float64)
    return np.asarray((x.float() if narrow else x).numpy())


def from_numpy(x: NDArray[np.float32], like: Tensor) -> Tensor:
    return torch.from_numpy(x).to(like.device)


@dataclass(frozen=True)
class Arithmetic:
    name: str
    config: lmul.Config
    backward: Backward

    @classmethod
    def of(cls, config: lmul.ConfigLike, backward: Backward = "exact") -> "Arithmetic":
        if backward not in ("exact", "lmul"):
            raise lmul.Error(f'backward must be "exact" or "lmul", not {backward!r}')
        if config in BASELINES:
            exact = lmul.Config(f"exact-{str(config).removesuffix('-scaled')}")
            return cls(str(config), exact, backward)
        resolved = lmul.Config(config)
        return cls(str(resolved), resolved, backward)

    @property
    def is_baseline(self) -> bool:
        """A conventional accelerator: exact products of cast operands, and an exact softmax."""
        return self.name in BASELINES

    @property
    def is_scaled(self) -> bool:
        return self.name in _LARGEST

    def scaled(self, x: Tensor) -> tuple[Tensor, float]:
        """`x` stretched to fill the format if the arithmetic is scaled, and the factor back."""
        if not self.is_scaled or x.numel() == 0:
            return x, 1.0
        peak = float(torch.stack(x.detach().aminmax()).abs().max())
        factor = peak / _LARGEST[self.name] if 0 < peak < np.inf else 1.0
        return x.float() / factor, factor

    def unscaled_matmul(self, a: Tensor, b: Tensor) -> Tensor:
        threads = torch.get_num_threads()
        return from_numpy(lmul.matmul(to_numpy(a), to_numpy(b), self.config, threads=threads), a)

    def matmul(self, a: Tensor, b: Tensor) -> Tensor:
        (a, a_factor), (b, b_factor) = self.scaled(a), self.scaled(b)
        product = self.unscaled_matmul(a, b)
        return product.mul_(a_factor * b_factor) if self.is_scaled else product

    def multiply(self, a: Tensor, b: Tensor) -> Tensor:
        threads = torch.get_num_threads()
        if not self.is_baseline:
            return from_numpy(
                lmul.multiply(to_numpy(a), to_numpy(b), self.config, threads=threads), a
            )
        (a, a_factor), (b, b_factor) = self.scaled(a), self.scaled(b)
        left, right = (lmul.cast(to_numpy(x), str(self.config.input)) for x in (a, b))
        product = lmul.multiply(left, right, "exact-fp32", threads=threads)
        return from_numpy(product, a).mul_(a_factor * b_factor)
