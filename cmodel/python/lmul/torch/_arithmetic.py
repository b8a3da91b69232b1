# SPDX-License-Identifier: Apache-2.0
"""An arithmetic as PyTorch code sees it: a configuration or a baseline, and its gradients."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import torch
from torch import Tensor

import lmul

from ._tensors import from_numpy, to_numpy
from ._weights import packed

Backward: TypeAlias = Literal["exact", "lmul"]

_CASTS = ("bf16", "e4m3", "e5m2", "e4m3-scaled", "e5m2-scaled")
_LOG8, *_RIVALS = lmul.packed_config_names()
BASELINES = (*_CASTS, *_RIVALS)
CONFIGS = (*lmul.config_names(), _LOG8)
_LARGEST = {"e4m3-scaled": 448.0, "e5m2-scaled": 57344.0}


def fits(factor: float) -> bool:
    """Whether fp32 holds the factor in full, and with room for the largest product of two codes."""
    return 2.0**-126 <= factor < 2.0**96


def _times(x: Tensor, factor: float) -> Tensor:
    """`x`, which may be overwritten, times a factor that can lie beyond fp32's range."""
    return x.mul_(factor) if fits(factor) else (x.double() * factor).to(x.dtype)


@dataclass(frozen=True)
class Arithmetic:
    name: str
    config: lmul.Config
    backward: Backward

    @classmethod
    def of(cls, config: "ArithmeticLike", backward: Backward = "exact") -> "Arithmetic":
        if isinstance(config, Arithmetic):
            return config
        if backward not in ("exact", "lmul"):
            raise lmul.Error(f'backward must be "exact" or "lmul", not {backward!r}')
        if config in _CASTS:
            exact = lmul.Config(f"exact-{str(config).removesuffix('-scaled')}")
            return cls(str(config), exact, backward)
        resolved = lmul.Config(config)
        return cls(str(resolved), resolved, backward)

    @property
    def is_baseline(self) -> bool:
        """A conventional accelerator: its attention is two matmuls around an exact softmax."""
        return self.name.partition(",")[0] in BASELINES

    @property
    def is_scaled(self) -> bool:
        return self.name in _LARGEST

    def scaled(self, x: Tensor) -> tuple[Tensor, float]:
        """`x` stretched to fill the format if the arithmetic is scaled, and the factor back."""
        if not self.is_scaled or x.numel() == 0:
            return x, 1.0
        peak = float(torch.stack(x.detach().aminmax()).abs().max())
        factor = peak / _LARGEST[self.name] if 0 < peak < np.inf else 1.0
        return (x.float() / factor if fits(factor) else (x.double() / factor).float()), factor

    def unscaled_matmul(self, a: Tensor, b: Tensor) -> Tensor:
        threads = torch.get_num_threads()
        return from_numpy(lmul.matmul(to_numpy(a), to_numpy(b), self.config, threads=threads), a)

    def matmul(self, a: Tensor, b: Tensor) -> Tensor:
        (a, a_factor), (b, b_factor) = self.scaled(a), self.scaled(b)
        product = self.unscaled_matmul(a, b)
        return _times(product, a_factor * b_factor) if self.is_scaled else product

    def matmul_by_weight(self, a: Tensor, b: Tensor) -> Tensor:
        """`matmul`, with `b` packed only once if it is a converted model's weight."""
        weights = None if self.is_scaled else packed(b, self.config)
        if weights is None:
            return self.matmul(a, b)
        return from_numpy(lmul.matmul(to_numpy(a), weights, threads=torch.get_num_threads()), a)

    def multiply(self, a: Tensor, b: Tensor) -> Tensor:
        threads = torch.get_num_threads()
        if self.name not in _CASTS:
            return from_numpy(
                lmul.multiply(to_numpy(a), to_numpy(b), self.config, threads=threads), a
            )
        (a, a_factor), (b, b_factor) = self.scaled(a), self.scaled(b)
        left, right = (lmul.cast(to_numpy(x), str(self.config.input)) for x in (a, b))
        product = lmul.multiply(left, right, "exact-fp32", threads=threads)
        return _times(from_numpy(product, a), a_factor * b_factor)


ArithmeticLike: TypeAlias = lmul.ConfigLike | Arithmetic
