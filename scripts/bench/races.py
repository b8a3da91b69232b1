# SPDX-License-Identifier: Apache-2.0
"""The contestants, in races whose first entry is the baseline."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import gguf
import numpy as np

import lmul

from .baselines import Floats, numpy_attention, numpy_lmatmul
from .ggml import Ggml

CONFIGS = ("paper-bf16", "dense-bf16", "paper-e4m3", "dense-e4m3", "dense-log8")
OTHER_CONFIGS = (
    "exact-bf16",
    "exact-fused-bf16",
    "paper-bf16,accumulator=bf16",
    "paper-e4m3,accumulator=e4m3",
    "exact-e4m3,accumulator=e4m3",
    *lmul.packed_config_names()[1:],
)
HEADS, HEAD_DIM = 12, 64


@dataclass(frozen=True)
class Entry:
    name: str
    run: Callable[[], object]
    macs: int


@dataclass(frozen=True)
class Race:
    title: str
    entries: list[Entry]


class Races:
    def __init__(self, threads: int, shrink: int, ggml: Ggml) -> None:
        self.ggml = ggml
        self.threads = threads
        self.shrink = shrink
        self.random = np.random.default_rng(0)

    def size(self, full: int) -> int:
        return max(1, full // self.shrink)

    def gaussian(self, *shape: int) -> Floats:
        return self.random.standard_normal(shape, np.float32)

    def operands(self, m: int, k: int, n: int) -> tuple[Floats, Floats]:
        m, k, n = map(self.size, (m, k, n))
        return self.gaussian(m, k), self.gaussian(k, n)

    def product(self, a: Floats, b: Floats, config: str, note: str = "") -> Entry:
        run = partial(lmul.matmul, a, b, config, threads=self.threads)
        return Entry(config + note, run, len(a) * b.size)

    def against_sgemm(self, a: Floats, b: Floats) -> Race:
        entries = [Entry("NumPy float32", partial(np.matmul, a, b), len(a) * b.size)]
        entries += [self.product(a, b, config) for config in CONFIGS]
        return Race(f"matmul {len(a)}x{len(b)}x{b.shape[1]}", entries)

    def square(self) -> Race:
        a, b = self.operands(1024, 1024, 1024)
        race = self.against_sgemm(a, b)
        for config in CONFIGS[:2]:
            race.entries.append(self.product(a.clip(0), b.clip(0), config, ", half zeros"))
        race.entries.extend(self.product(a, b, config) for config in OTHER_CONFIGS)

        # These two are far too slow for the whole product.
        few = a[: self.size(16)]
        run = partial(numpy_lmatmul, few, b)
        race.entries.append(Entry(f"NumPy L-Mul, {len(few)} rows", run, len(few) * b.size))
        strip = b[:, : self.size(64)]
        for config in CONFIGS[:2]:
            run = partial(lmul.matmul, few, strip, config, isa="plain")
            name = f"{config}, plain C, {len(few)}x{strip.shape[1]} results"
            race.entries.append(Entry(name, run, len(few) * strip.size))
        return race

    def one_row(self) -> Race:
        a, b = self.operands(1, 4096, 4096)
        race = self.against_sgemm(a, b)
        for config in CONFIGS:
            run = partial(lmul.matmul, a, lmul.Weights(b, config), threads=self.threads)
            race.entries.append(Entry(f"{config}, packed weights", run, b.size))
        return race

    def quantised(self, type_name: str, m: int, k: int, n: int) -> Race:
        """Weights as a GGUF file holds them, which each side has converted beforehand."""
        kind = gguf.GGMLQuantizationType[type_name]
        values = gguf.GGML_QUANT_SIZES[kind][0]
        a = self.gaussian(self.size(m), values * self.size(k // values))
        # Quantising is slow, and rows that repeat are no faster to multiply.
        some = self.ggml.quantise(self.gaussian(self.size(256), a.shape[1]), type_name)
        data = np.tile(some, (n // 256, 1))
        weights = lmul.pack_ggml(data, type_name)
        macs = a.size * len(data)
        theirs = Entry(f"ggml {type_name}", self.ggml.product(a, data, type_name), macs)
        entries = [theirs]
        for isa in lmul.instruction_sets()[:0:-1]:
            run = partial(lmul.matmul, a, weights.T, threads=self.threads, isa=isa)
            entries.append(Entry(f"{weights.layout}, {isa}", run, macs))
        return Race(f"quantised weights {len(a)}x{a.shape[1]}x{len(data)}", entries)

    def against_ggml(self) -> Iterator[Race]:
        for type_name in ("Q4_0", "Q4_K", "Q8_0"):
            yield self.quantised(type_name, 1, 4096, 14336)
            yield self.quantised(type_name, 128, 2048, 2048)

    def attention_entries(self, queries: int, keys: int) -> list[Entry]:
        q, k, v = (self.gaussian(HEADS, rows, HEAD_DIM) for rows in (queries, keys, keys))
        macs = 2 * HEADS * HEAD_DIM * (queries * keys - queries * (queries - 1) // 2)
        ours = partial(lmul.attention, q, k, v, True, threads=self.threads)
        baseline = Entry("NumPy float32", partial(numpy_attention, q, k, v), macs)
        return [baseline, *(Entry(config, partial(ours, config), macs) for config in CONFIGS)]

    def attention(self, queries: int, keys: int) -> Race:
        queries, keys = self.size(queries), self.size(keys)
        title = f"causal attention, {HEADS} heads of {HEAD_DIM}, {queries}x{keys} tokens"
        return Race(title, self.attention_entries(queries, keys))

    def elementwise(self) -> Race:
        a, b = self.operands(2048, 2048, 2048)
        entries = [Entry("NumPy float32", partial(np.multiply, a, b), a.size)]
        for config in CONFIGS[:2]:
            run = partial(lmul.multiply, a, b, config, threads=self.threads)
            entries.append(Entry(config, run, a.size))
        return Race(f"element-wise products {len(a)}x{len(a)}", entries)

    def encoding(self) -> Race:
        x = self.gaussian(self.size(2048), self.size(2048))
        entries = [Entry("NumPy float32, copied", x.copy, x.size)]
        for config in lmul.packed_config_names()[:2]:
            entries.append(
                Entry(config, partial(lmul.pack, x, config, threads=self.threads), x.size)
            )
        return Race(f"encoding {len(x)}x{len(x)}, a value counted as a MAC", entries)

    def tenfold(self) -> Iterator[Race]:
        pairs = [self.operands(side, side, side) for side in (1024, 2207)]
        for config in CONFIGS[:2]:
            entries = [self.product(a, b, config, f", {len(a)} square") for a, b in pairs]
            yield Race("ten times the work: matmul", entries)
        entries = []
        for tokens in map(self.size, (1024, 3239)):
            dense = self.attention_entries(tokens, tokens)[1 + CONFIGS.index("dense-bf16")]
            entries.append(Entry(f"{dense.name}, {tokens} tokens", dense.run, dense.macs))
        yield Race("ten times the work: causal attention", entries)

    def __iter__(self) -> Iterator[Race]:
        yield self.square()
        yield self.against_sgemm(*self.operands(2048, 2048, 2048))
        yield self.one_row()
        yield from self.against_ggml()
        yield self.attention(1024, 1024)
        yield self.attention(1, 1024)
        yield self.elementwise()
        yield self.encoding()
        yield from self.tenfold()
