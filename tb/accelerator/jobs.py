# SPDX-License-Identifier: Apache-2.0
"""A job for the accelerator, and what the C model says it must write."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

import numpy as np

import lmul
from tb.accelerator.tensors import CONFIG, Bytes, Tensor, Values

LARGEST_SIZE, LARGEST_BATCH = 1 << 24, 65535


def transposed(values: Values) -> Values:
    return values.T if isinstance(values, lmul.Packed) else values.swapaxes(1, 2)


@dataclass(frozen=True)
class Job:
    kind: str  # encode, matmul or attention
    c: Tensor
    a: Tensor
    b: Tensor | None = None
    v: Tensor | None = None
    result_exp: int = 0
    causal: bool = False
    window: int = 0
    scale: float | None = None
    padding: int | None = None  # an offset into the memory
    spoilt: Mapping[str, int] = field(default_factory=dict)  # word3 or flip_word3, and its value

    @property
    def tensors(self) -> dict[str, Tensor]:
        named = {"a": self.a, "b": self.b, "v": self.v, "c": self.c}
        return {name: tensor for name, tensor in named.items() if tensor is not None}

    @property
    def cols(self) -> int:
        """Or keys."""
        return self.b.rows if self.b else 0

    def settings(self) -> dict[str, int | str | None]:
        """For the bench."""
        settings: dict[str, int | str | None] = {
            f"{name}.{key}": value
            for name, tensor in self.tensors.items()
            for key, value in asdict(tensor).items()
        }
        if self.scale is not None:
            fraction, exponent = math.frexp(self.scale)
            settings |= {"scale": int(fraction * 2**31), "scale_exp": exponent - 31}
        settings |= {"result_exp": self.result_exp, "causal": int(self.causal)}
        return {**settings, "window": self.window, "padding.offset": self.padding, **self.spoilt}

    def hidden_keys(self, memory: Bytes) -> np.typing.NDArray[np.bool_]:
        if self.padding is None:
            return np.zeros(self.cols, np.bool_)
        return memory[self.padding : self.padding + self.cols].astype(np.bool_)

    def macs(self, memory: Bytes) -> int:
        """The useful ones: attention counts only the keys that a query sees."""
        if self.kind != "attention":
            return math.prod(self.a.shape) * self.cols
        positions = np.arange(self.cols - self.a.rows, self.cols)
        reach = min(self.window or math.inf, self.cols + self.a.rows)
        ends = np.clip(
            [positions - reach + 1, positions + (1 if self.causal else reach)], 0, self.cols
        )
        seen_before = np.concatenate([[0], np.cumsum(~self.hidden_keys(memory))])
        pairs = int((seen_before[ends[1]] - seen_before[ends[0]]).sum())
        return 2 * pairs * self.a.batch * self.a.cols

    def result(self, memory: Bytes, arithmetic: str = CONFIG) -> Values:
        if self.b is None:
            return self.a.load(memory)
        if self.v is None:
            served = self.a.batch // self.b.batch
            pairs = ((self.a.matrix(i), self.b.matrix(i // served)) for i in range(self.a.batch))
            products = (
                lmul.matmul(
                    *(a.load(memory), transposed(b.load(memory)), arithmetic),
                    result_exp=self.result_exp,
                    threads=1,
                )
                for a, b in pairs
            )
            return np.concatenate(list(products))
        return lmul.attention(
            *(
                self.a.load(memory),
                self.b.load(memory),
                self.v.load(memory),
                self.causal,
                arithmetic,
            ),
            scale=self.scale,
            window=self.window or None,
            padding=self.hidden_keys(memory),
            result_exp=self.result_exp,
            threads=1,
        )

    def __str__(self) -> str:
        options = {name: value for name, value in self.settings().items() if "." not in name}
        options["padding"] = self.padding
        lines = [f"{name}         {tensor}" for name, tensor in self.tensors.items()]
        chosen = " ".join(f"{name}={value}" for name, value in options.items() if value)
        return "\n".join([f"job       {self.kind} {chosen}", *lines])
