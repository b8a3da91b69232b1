# SPDX-License-Identifier: Apache-2.0
"""The operands that errors and energies are measured on, and the C model's results for them."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

import lmul
from synth.flow.drive import run_stream, run_unit
from synth.flow.gatesim import RUNS, Simulator
from synth.flow.liberty import Library
from synth.flow.netlist import Block
from synth.flow.tools import FlowError
from tb.tools import ROOT

from . import accelerator
from .catalogue import Design

Array = NDArray[Any]
TILES = 4  # in each run of an array
WARM_UP = 2  # of those are not counted, so that results leave in every cycle that is
QUERIES = 16  # that attention answers
GPT2_FILES = [ROOT / "tb" / "data" / f"gpt2_{name}.npy" for name in "qkv"]
Job = tuple[list[lmul.Beat], list[lmul.Beat]]  # what is sent, and what must come back


def gpt2() -> tuple[Array, Array]:
    """Q and K, each [heads, tokens, head dimension]."""
    queries, keys = map(np.load, GPT2_FILES[:2])
    return queries, keys


def quantise(x: Array, axis: int | None) -> tuple[Array, Array]:
    """To int8, with the scale that takes the largest magnitude along `axis` to 127."""
    scale = np.abs(x).max(axis=axis, keepdims=True) / 127
    return np.rint(x / scale).astype(np.int64), scale


def codes(design: Design, x: Array, axis: int | None) -> Array:
    """What the design's ports take for x."""
    if design.config is None:
        return np.asarray(quantise(x, axis)[0] & 0xFF)
    return lmul.encode(x, str(design.config.input))


def _check(design: Design, found: Array, expected: Array) -> None:
    if wrong := np.count_nonzero(found != expected):
        raise FlowError(f"the netlist of {design.name} differs from the C model {wrong} times")


def _exercise_unit(design: Design, simulator: Simulator) -> int:
    """Multiplies Q and K element by element."""
    queries, keys = (x.ravel() for x in gpt2())
    a, b = (codes(design, x, None) for x in (queries, keys))
    found = run_unit(simulator, a, b)
    if design.config is None:
        _check(design, found, (a.astype(np.int8) * b.astype(np.int8).astype(int)) & 0xFFFF)
    elif design.module.name != "lmul_core":
        _check(design, found, codes(design, lmul.multiply(queries, keys, design.config), None))
    return len(a) - RUNS


def _job(stream: lmul.Stream) -> Job:
    return list(stream.inputs()), list(stream.expected())


def _int8_tile(a: Array, b: Array, dot: int) -> Job:
    """Of A x B^T. The C model has no int8, so NumPy's integer product is the reference."""
    left, right = quantise(a, -1)[0], quantise(b, -1)[0]
    steps = np.split(np.vstack([left, right]).astype(np.int8), a.shape[1] // dot, axis=1)

    def beats(parts: Sequence[Array]) -> list[lmul.Beat]:
        words = [int.from_bytes(part.tobytes(), "little") for part in parts]
        return [lmul.Beat(word, tlast=at == len(words)) for at, word in enumerate(words, 1)]

    return beats(steps), beats(list((left @ right.T).astype("<i4")))


def _run(design: Design, simulator: Simulator, jobs: Sequence[Job], counted: range) -> None:
    found = run_stream(simulator, [sent for sent, _ in jobs], len(jobs[0][1]), counted)
    wrong = [
        (word ^ beat.tdata) & beat.care != 0
        for words, (_, expected) in zip(found, jobs, strict=True)
        for word, beat in zip(words, expected, strict=True)
    ]
    _check(design, np.array(wrong), np.array(False))


def _exercise_array(design: Design, simulator: Simulator) -> int:
    """Runs tiles of Q x K^T. The heads stand side by side, so that K = 256 keeps the array busy."""
    sizes = simulator.netlist.parameters
    rows, cols, dot = (sizes[name] for name in ("ROWS", "COLS", "DOT"))
    queries, keys = (np.hstack(list(x)) for x in gpt2())
    tokens, steps = len(queries), queries.shape[1] // dot

    def tile(first_query: int, first_key: int) -> Job:
        a = queries[(first_query + np.arange(rows)) % tokens, : steps * dot]
        b = keys[(first_key + np.arange(cols)) % tokens, : steps * dot]
        if design.config is None:
            return _int8_tile(a, b, dot)
        shape: dict[str, Any] = {"rows": rows, "cols": cols, "out_rows": sizes.get("OUT_ROWS")}
        return _job(lmul.Stream.matmul(a, b.T, design.config, **shape))

    jobs: list[Job] = []
    for starts in np.random.default_rng(1).integers(tokens, size=(2, RUNS, TILES)).swapaxes(0, 1):
        sent, expected = zip(*map(tile, *starts), strict=True)
        jobs.append((list(chain(*sent)), list(chain(*expected))))
    _run(design, simulator, jobs, range(WARM_UP * steps, TILES * steps))
    return int(RUNS * (TILES - WARM_UP) * steps * simulator.netlist.macs_per_cycle)


def _exercise_attention(design: Design, simulator: Simulator) -> int:
    """The last queries of one head against all its keys, from the first beat to the last."""
    q, k, v = (np.load(path)[0] for path in GPT2_FILES)
    names = ("rows", "cols", "max_head_dim")
    sizes: dict[str, Any] = {name: simulator.netlist.parameters[name.upper()] for name in names}
    job = _job(lmul.Stream.attention(q[-QUERIES:], k, v, False, design.config, **sizes))
    _run(design, simulator, [job], range(len(job[0]) + 1))
    return int(QUERIES * (k.size + v.size))


# For each kind of design: what runs its netlist, checks its results and gives the number of
# products that were counted; and whether that is one long job.
_EXERCISES = {
    "unit": (_exercise_unit, False),
    "array": (_exercise_array, False),
    "attention": (_exercise_attention, True),
    "accelerator": (accelerator.exercise, True),
}


def exercise(design: Design, top: Block, library: Library) -> tuple[Simulator, int]:
    run, in_step = _EXERCISES[design.kind]
    simulator = Simulator(top, library, in_step)
    return simulator, run(design, simulator)


def _percent_error(result: Array, exact: Array) -> float:
    return round(float(100 * np.linalg.norm(result - exact) / np.linalg.norm(exact)), 6)


def unit_error(design: Design) -> float:
    """Of products of N(0, 1) values, cast included.

    Values below 1/8 are left out. Then no product underflows, and lmul_core equals lmul_unit.
    """
    values = np.random.default_rng(1).standard_normal(300_000)
    a, b = values[np.abs(values) >= 1 / 8][:200_000].reshape(2, -1)
    if design.config is None:
        (left, left_scale), (right, right_scale) = quantise(a, None), quantise(b, None)
        return _percent_error(left * right * left_scale * right_scale, a * b)
    return _percent_error(lmul.multiply(a, b, design.config), a * b)


def _matmul_error(design: Design, a: Array, b: Array) -> float:
    exact = a.astype(np.float64) @ b
    if design.config is None:
        (left, left_scale), (right, right_scale) = quantise(a, -1), quantise(b, -2)
        return _percent_error(left @ right * left_scale * right_scale, exact)
    return _percent_error(lmul.matmul(a, b, design.config), exact)


def array_errors(design: Design) -> dict[str, float]:
    """On N(0, 1) values with K = 512, and on GPT-2's Q x K^T; casts included."""
    a, b = np.random.default_rng(1).standard_normal((2, 128, 512))
    queries, keys = gpt2()
    return {
        "error_percent": _matmul_error(design, a, b.T),
        "gpt2_error_percent": _matmul_error(design, queries, keys.swapaxes(1, 2)),
    }


def attention_error(design: Design) -> float:
    """On 256 N(0, 1) queries, keys and values of dimension 64."""
    q, k, v = np.random.default_rng(1).standard_normal((3, 256, 64))
    weights = np.exp(q @ k.T / 8)
    exact = weights @ v / weights.sum(axis=1, keepdims=True)
    return _percent_error(lmul.attention(q, k, v, config=design.config), exact)
