# SPDX-License-Identifier: Apache-2.0
"""The baselines give the C model's bits, so the reports compare working designs."""

import numpy as np
import pytest

import lmul
from synth.designs import catalogue
from tb.design import Design
from tb.simulation.stimuli import attention_jobs
from tb.simulation.stream import Stalls, attention, int8_matmul, matmul, simulate
from tb.tools import cached

SIZES = {"ROWS": 2, "COLS": 3, "SHARE": 2}


def for_harness(design, config, sizes=SIZES):
    """With the macros in a file of their own, ahead of the others."""
    module, macros = design.module, design.module.texts()["macros.v"]
    folder = cached("macros", [macros], lambda folder: (folder / "macros.v").write_text(macros))
    sources = [folder / "macros.v", *module.files()]
    return Design(design.kind, config, sizes, sources, module.name, module.parameters)


def float_jobs(noise):
    def operand(*shape):
        x = noise.standard_normal(shape) * 2.0 ** noise.integers(-9, 6, shape)
        return np.where(noise.random(shape) < 0.1, 0, x)

    special = operand(4, 20)
    special[0, 3], special[1, 0], special[2] = np.nan, np.inf, 0
    return [
        matmul(operand(1, 1), operand(1, 1)),
        matmul(operand(13, 77), operand(77, 11), result_exp=-7),
        matmul(noise.standard_normal((6, 300)), noise.standard_normal((300, 7))),
        matmul(special, operand(20, 5)),
        matmul(operand(40, 1), operand(1, 40)),
    ]


@pytest.mark.parametrize(
    "config",
    [
        "exact-fused-bf16",
        "exact-fused-e4m3",
        "exact-bf16",
        "exact-e4m3",
        *(
            pytest.param(config, marks=pytest.mark.signoff)
            for config in (
                "exact-fp32",
                "exact-e5m2,accumulator=fp16",
                "exact-fused-e4m3,input=e4m2",
                "exact-fused-e4m3,input=e4m5",
                "exact-fused-bf16,keep_bits=4,dot=5,lane_bits=16",
            )
        ),
    ],
)
def test_float_array_matches_model(config):
    design = for_harness(catalogue.array(config, SIZES), config)
    simulate(design, float_jobs(np.random.default_rng(1)), stalls=Stalls(30, 30))


def every_product(config):
    """Each pair of codes, beside a largest code that meets a zero and only sets the scale."""
    exp_bits, man_bits = lmul.Config(config).input
    sign = 2 ** (exp_bits + man_bits)
    illegal = {0: [sign], 2: [], 3: [], 4: [0x7F, 0xFF]}[exp_bits]
    codes = np.setdiff1d(np.arange(2 * sign), illegal).astype(np.uint8)[:, None]
    values = lmul.Packed(codes, np.full_like(codes, 127), config).values()
    a, b = (np.hstack([values, 0 * values, 0 * values]) for _ in "ab")
    a[:, 1] = b[:, 2] = values.max()
    assert np.array_equal(lmul.pack(a, config).codes[:, :1], codes)
    return matmul(a, b.T)


@pytest.mark.parametrize(
    ("config", "pipeline"),
    [
        *((f"{name},dot=4", 0) for name in ("mxfp8", "mxint8-cut")),
        *(
            pytest.param(*case, marks=pytest.mark.signoff)
            for case in (
                *((f"{name},dot=4", at % 3) for at, name in enumerate(catalogue.BLOCK_TWINS, 1)),
                ("mxint8", 1),
                ("block-e3m4-cut,dot=4,lane_bits=14", 0),
                ("mxfp8,dot=16", 1),
                ("mxfp8,dot=4,lane_bits=14", 0),
                ("mxfp6,dot=4,lane_bits=13", 0),
                ("mxint8-cut,dot=4,lane_bits=8", 1),
            )
        ),
    ],
)
def test_packed_array_matches_model(config, pipeline):
    design = for_harness(catalogue.array(config, SIZES | {"PIPELINE": pipeline}), config)
    jobs = [*float_jobs(np.random.default_rng(1)), every_product(config)]
    simulate(design, jobs, stalls=Stalls(30, 30))


@pytest.mark.parametrize(
    ("config", "pipeline"),
    [
        ("mxfp8,dot=4,key_block=8", 1),
        pytest.param("mxfp8,dot=2,key_block=5,lane_bits=14", 0, marks=pytest.mark.signoff),
    ],
)
def test_attention_twin_matches_model(config, pipeline):
    sizes = {"ROWS": 1, "COLS": 2, "MAX_HEAD_DIM": 40, "PIPELINE": pipeline}
    design = for_harness(catalogue.attention(config, sizes), config, sizes)
    # The second key's weight takes each code, subnormals too, in a dimension of its own.
    depths = np.stack([np.ones(320), np.arange(320) / 16 % 1, np.arange(320) // 16], axis=1)
    k = np.array([[0.0, 0, 0], [0, -1, -1]])
    every_weight = attention(depths, k, 448 * np.eye(2, 3), scale=np.log(2))
    jobs = [every_weight, *attention_jobs(design, 1)]
    outcomes = simulate(design, jobs, stalls=Stalls(30, 30)).outcomes
    assert all(outcome.compared > 0 for outcome in outcomes)


def test_every_baseline_has_a_twin():
    names = [*lmul.config_names(), *lmul.packed_config_names()]
    assert set(catalogue.TWINS) == {n for n in names if not n.startswith(("dense-", "paper-"))}


def test_int8_array_matches_model():
    noise = np.random.default_rng(1)
    every = np.arange(-128, 128, dtype=np.int8)
    lowest = np.full((2, 140_000), -128, dtype=np.int8)
    jobs = [
        int8_matmul(every[:, None], every[None, :]),
        int8_matmul(noise.choice(every, (13, 77)), noise.choice(every, (77, 11))),
        int8_matmul(lowest, lowest.T),  # wraps
    ]
    design = for_harness(catalogue.int8_array(16, SIZES), "dense-e4m3")
    simulate(design, jobs, stalls=Stalls(30, 30))
