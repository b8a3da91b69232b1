# SPDX-License-Identifier: Apache-2.0
"""The benchmark runs, and its baselines do the work that they are named for."""

import os
import subprocess
import sys

import gguf
import numpy as np
import pytest

import lmul
from runtime import fetch
from scripts.bench.baselines import numpy_attention, numpy_lmatmul
from scripts.bench.ggml import Ggml
from scripts.bench.races import Entry, Race
from scripts.bench.report import table


@pytest.fixture
def stock_ggml():
    """It is slower than the one that `make bench` builds, but the tests have it already."""
    return fetch.programs() / "lib"


@pytest.mark.parametrize("name", ["Q4_0", "Q4_K", "Q8_0"])
def test_ggml_multiplies_by_the_weights_that_it_quantised(name, stock_ggml):
    ggml = Ggml(stock_ggml, 1)
    a, weights = np.random.default_rng(3).standard_normal((2, 16, 256), np.float32)
    data = ggml.quantise(weights, name)
    values = gguf.quants.dequantize(data, gguf.GGMLQuantizationType[name])
    assert np.linalg.norm(values - weights) < 0.1 * np.linalg.norm(weights)
    wanted = a @ values.T
    assert np.linalg.norm(ggml.product(a, data, name)() - wanted) < 0.01 * np.linalg.norm(wanted)


def test_numpy_lmatmul_gives_the_bits_of_paper_bf16():
    a, b = np.random.default_rng(1).standard_normal((2, 40, 40), np.float32).clip(None, 0.5) - 0.5
    a[::2] *= -1
    np.testing.assert_array_equal(numpy_lmatmul(a, b), lmul.matmul(a, b, "paper-bf16"))


def test_numpy_attention_is_causal_attention():
    q, k, v = np.random.default_rng(2).standard_normal((3, 2, 50, 16), np.float32)
    wanted = lmul.attention(q[:, 20:], k, v, True, "exact-fp32")
    assert np.linalg.norm(numpy_attention(q[:, 20:], k, v) - wanted) < 0.01 * np.linalg.norm(wanted)


def test_a_ratio_compares_speeds_within_each_round():
    race = Race("race", [Entry("baseline", int, 10**9), Entry("half-the-work", int, 5 * 10**8)])
    last_row = table(race, [[1, 2, 4], [2, 8, 4]]).splitlines()[-1]
    assert last_row.split() == ["half-the-work", "4000.0", "0.125", "0.25", "0.12", "to", "0.5"]


def test_bench_ignores_a_forced_blas_kernel(run, root, stock_ggml):
    command = sys.executable, "-m", "scripts.bench", "--ggml", stock_ggml
    command += "--rounds", 1, "--shrink", 32
    free = run(*command, cwd=root)
    forced = run(*command, cwd=root, env={**os.environ, "OPENBLAS_CORETYPE": "Nehalem"})
    assert forced.splitlines()[0] == free.splitlines()[0]
    for expected in (
        "== 1 thread ==",
        "NumPy L-Mul",
        "plain C",
        "packed weights",
        "ggml Q4_0",
        "attention",
        "encoding",
    ):
        assert expected in free


def test_bench_takes_a_number_of_threads(run, root, stock_ggml):
    command = sys.executable, "-m", "scripts.bench", "--ggml", stock_ggml
    command += "--rounds", 1, "--shrink", 64, "--threads", 3
    titles = [line for line in run(*command, cwd=root).splitlines() if line.startswith("==")]
    assert titles == ["== 3 threads =="]


def test_bench_refuses_zero_rounds(root):
    command = [sys.executable, "-m", "scripts.bench", "--rounds", "0"]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
    assert done.returncode != 0
    assert "not a positive whole number" in done.stderr
