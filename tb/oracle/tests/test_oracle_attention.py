# SPDX-License-Identifier: Apache-2.0
"""The C model's attention against the oracle, on every instruction set of this machine."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from oracle_cases import (
    ISAS,
    assert_same_bits,
    matrix,
    oracle_attention,
    random_config,
    random_packed_config,
    seeds,
    source_format,
)

import lmul
from tb.oracle import attention as oracle
from tb.oracle.config import NAMES, PACKED_NAMES, Config


def check(text, q, k, v, **options):
    expected = oracle_attention(text, q, k, v, **options)
    for isa in ISAS:
        actual = lmul.attention(q, k, v, config=text, isa=isa, **options)
        assert_same_bits(actual, expected, (text, isa, sorted(options)))
    return actual


def sample(shape, draw):
    return np.array([draw() for _ in range(math.prod(shape))]).reshape(shape)


def random_options(rng, shape):
    def bias():
        if rng.random() < 0.05:
            return rng.choice([-math.inf, -math.inf, math.inf, math.nan, -1e9, -3e38, 3e38, 1e-30])
        return rng.choice([0, rng.gauss(0, 3), -rng.uniform(80, 95)])

    scales = [0.0, 1.0, math.log(2), 1.5 * math.log(2), 1e-80, 2.0 ** rng.uniform(-40, 40), 1e37]
    choices = {
        "causal": True,
        "scale": rng.choice([1, 1, -1]) * rng.choice([*scales, *[rng.uniform(0.01, 2)] * 7]),
        "window": rng.randint(1, shape[2]),
        "padding": sample(shape[2:], lambda: rng.random() < 0.3),
        "mask": sample(shape, lambda: rng.random() < 0.7),
        "bias": sample(shape, bias) + rng.choice([0, 0, 0, 2839, -2830, 3e6, -1e12]),
        "softcap": rng.choice([50.0, 1.0, 1e-3, 1e9, rng.uniform(0.1, 30)]),
        "result_exp": rng.choice([-128, 127, rng.randint(-128, 127)]),
    }
    return {name: value for name, value in choices.items() if rng.random() < 0.3}


def check_random_job(rng, text):
    config = Config.named(text)
    form = source_format(config)
    heads, kv_heads = rng.choice([(1, 1), (1, 1), (1, 1), (2, 1), (4, 2)])
    queries, d = rng.randint(1, 4 // kv_heads), rng.choice([1, 2, 3, 5, min(config.dot + 1, 17)])
    keys = rng.choice([1, 2, rng.randint(3, 20), rng.randint(3, 20), config.key_block + 3])
    # Scores of a moderate size, so that several keys count, or else of any size.
    centre = rng.choice([form.bias, form.bias, form.bias + 1, form.bias + 3, None])
    q = matrix(rng, form, heads * queries, d, centre, specials=rng.random() < 0.3)
    k = matrix(rng, form, kv_heads * keys, d, centre, specials=rng.random() < 0.3)
    width = 34 if config.packing and heads == 1 and rng.random() < 0.3 else d
    v = matrix(rng, form, kv_heads * keys, width, rng.choice([form.bias, 2, None]))
    tensors = q.reshape(heads, -1, d), k.reshape(kv_heads, -1, d), v.reshape(kv_heads, keys, -1)
    check(text, *tensors, **random_options(rng, (heads, queries, keys)))


@pytest.mark.parametrize("seed", seeds(1, 8))
@pytest.mark.parametrize("name", NAMES | PACKED_NAMES)
def test_named_configurations(name, seed):
    rng = random.Random(f"{name} {seed}")
    for _ in range(8):
        check_random_job(rng, name)


@pytest.mark.parametrize("seed", seeds(8, 80))
def test_any_fields(seed):
    rng = random.Random(seed)
    for _ in range(15):
        check_random_job(rng, random_config(rng))
    for _ in range(4):
        check_random_job(rng, random_packed_config(rng))


@pytest.mark.parametrize(
    "text", ["exact-fp32", "dense-bf16,log_bits=8,lane_bits=16", "dense-log8", "mxfp8"]
)
def test_every_fraction_of_a_logit(text):
    """A scale of ln 2 makes each query its own logit against the first key."""
    q = np.arange(256).reshape(1, 256, 1) / 256 * [1, 0]
    k, v = np.array([[[1.0, 0], [0, 0]]]), np.eye(2)[None]
    check(text, q, k, v, scale=math.log(2))


@pytest.mark.parametrize("kind", [np.float32, np.float64, np.int64])
@pytest.mark.parametrize("text", ["dense-log8,key_block=32", "mxfp8", "dense-bf16,key_block=4"])
def test_a_bias_on_either_side_of_the_linear_range(text, kind):
    rng = np.random.default_rng(0)
    ends = [2839, -2828, 2907270, -2907260]
    shifts = [end + step for end in ends for step in (-12, -6, 0)] + [0, 1e15]
    q, k, v = (rng.standard_normal((1, rows, 2)) for rows in (len(shifts), 37, 37))
    bias = np.reshape(shifts, (1, -1, 1)) + rng.integers(0, 8, (1, len(shifts), 37))
    bias[0, -2, 35] = 1e7  # a key that stands alone
    check(text, q, k, v, bias=bias.astype(kind))


def test_every_depth_of_a_weight():
    q = -np.arange(130.0).reshape(1, 130, 1) * [1, 0]
    k, v = np.array([[[1.0, 0], [0, 0]]]), np.eye(2)[None]
    out = check("exact-fp32", q, k, v, scale=math.log(2))
    assert out[0, 126, 0] > 0
    assert out[0, 127, 0] == 0


def test_every_entry_of_both_tables_shows_in_the_output(monkeypatch):
    """n equal scores give L = n 2^28, and O is the one value that is not zero."""
    sums, counts = [1 + Fraction(i, 256) for i in range(256)], (1, 3, 5, 7, 9, 11, 13)
    seen = {}
    for n in counts:
        v = np.zeros((1, n, 256))
        v[0, 0] = sums
        out = check("exact-fp32,key_block=1", np.zeros((1, 1, 256)), np.zeros_like(v), v)
        seen |= {(o, n): Fraction(y) for o, y in zip(sums, out[0, 0].tolist(), strict=True)}

    config, antilog, log, used = Config.named("exact-fp32"), oracle.antilog, oracle.log, set()
    monkeypatch.setattr(oracle, "antilog", lambda i: used.add(i) or antilog(i))
    assert all(oracle.normalise(config, o, n << 28, 0) == y for (o, n), y in seen.items())
    assert used == set(range(256))
    for entry, o in enumerate(sums):
        for error in (-1, 1):
            monkeypatch.setattr(oracle, "log", lambda i, e=entry, x=error: log(i) + x * (i == e))
            assert any(oracle.normalise(config, o, n << 28, 0) != seen[o, n] for n in counts), entry
