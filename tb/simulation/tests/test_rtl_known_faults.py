# SPDX-License-Identifier: Apache-2.0
"""Kinds of fault that similar designs have shipped. The expected values are literals."""

import numpy as np
import pytest

from tb.design import ALL_CONFIGS
from tb.simulation.icarus import run_icarus
from tb.simulation.stream import attention, matmul, simulate
from tb.simulation.suite import ARRAYS, ATTENTION
from tb.simulation.units import code_bits, unit_design
from tb.simulation.vectors import Vectors

NAN, INFINITY = 0x7FC00000, 0x7F800000
each_config = pytest.mark.parametrize("config", ALL_CONFIGS)

UNIT_CASES = {
    "zero skips the adder": ("e4m3", [(0x00, 0x30, 0x00), (0x80, 0x7E, 0x80), (0x01, 0x7E, 0x00)]),
    "no wrap upward": ("e4m3", [(0x7E, 0x40, 0x7E), (0xFE, 0x7E, 0xFE)]),
    "no wrap downward": ("fp32", [(0x18838803, 0x18838803, 0), (0x00800000, 0x80800000, 1 << 31)]),
    "overflow is not NaN": ("bf16", [(0x7F00, 0x4100, 0x7F80), (0x7F7F, 0x3F80, 0x7F80)]),
    "overflow is not e4m3's NaN": ("e4m3", [(0x7E, 0x38, 0x7E)]),
    "NaN stays NaN": ("bf16", [(0x7FC0, 0x3F00, 0x7FC0), (0x7F80, 0, 0x7FC0), (0, 0x7F81, 0x7FC0)]),
    "e4m3's NaN stays NaN": ("e4m3", [(0x7F, 0x30, 0x7F), (0x00, 0x7F, 0x7F)]),
    "one times one in bf16": ("bf16", [(0x3F80, 0x3F80, 0x3F88)]),
    "one times one in e4m3": ("e4m3", [(0x38, 0x38, 0x39)]),
    "the carry does not shift the mantissa": ("bf16", [(0x3FC0, 0x3FC0, 0x4008)]),
}

# 1 x 1: the paper's product has an offset, and the corrected one is exact on powers of two.
ONE = dict.fromkeys(ALL_CONFIGS, 1.0) | {"paper-bf16": 1.0625, "paper-e4m3": 1.125}


@pytest.mark.parametrize("case", UNIT_CASES)
def test_unit(case):
    number_format, rows = UNIT_CASES[case]
    design = unit_design("unit", number_format)
    bits = code_bits(design)
    stimulus, expected = [b << bits | a for a, b, _ in rows], [y for _, _, y in rows]
    vectors = Vectors(stimulus, expected, [2**bits - 1] * len(rows), 2 * bits, bits)
    assert run_icarus(design, vectors) == len(rows)


def dot(a, b, **options):
    return matmul(np.array([a], float), np.array([b], float).T, **options)


def results(design, *jobs):
    return np.concatenate([outcome.result.ravel() for outcome in simulate(design, jobs).outcomes])


def codes(design, *jobs):
    return results(design, *jobs).view(np.uint32).tolist()


@each_config
def test_zero_skips_the_adder(config):
    assert codes(ARRAYS[config], dot([0], [0.5]), dot([448], [0]), dot([-0.0], [3])) == [0, 0, 0]


@each_config
def test_a_product_leaves_the_operand_format(config):
    found = results(ARRAYS[config], dot([256], [256]), dot([2**-9], [2**-9]))
    assert found.tolist() == [ONE[config] * 2**16, ONE[config] * 2**-18]


@pytest.mark.parametrize("config", ["dense-bf16", "paper-bf16", "dense-log8"])
def test_the_exponent_wraps_neither_way(config):
    jobs = [dot([2.0**127], [8]), dot([-3e38], [3e38]), dot([3.4e-24], [3.4e-24])]
    jobs.append(dot([2.0**-126], [2.0**-126], result_exp=-128))
    assert codes(ARRAYS[config], *jobs) == [INFINITY, 1 << 31 | INFINITY, 0, 0]


def test_an_e4m3_accumulator_saturates_below_its_nan():
    found = results(ARRAYS["paper-e4m3,accumulator=e4m3"], dot([448, 448], [2, 2]))
    assert found.tolist() == [448]


@each_config
def test_nan_reaches_exactly_the_results_that_depend_on_it(config):
    a = np.array([[np.nan, 0], [1, 0], [np.inf, 0]])
    found = results(ARRAYS[config], matmul(a, np.array([[0.5, 0], [0, 0]]))).reshape(3, 2)
    assert found.view(np.uint32)[0].tolist() == [NAN, NAN]
    assert found[1].tolist() == [ONE[config] / 2, 0]
    assert found.view(np.uint32)[2].tolist() == [INFINITY if config == "paper-bf16" else NAN, NAN]


def test_a_cast_rounds_once_and_saturates():
    # Times 1, the paper's e4m3 product is one code higher: 1.875 gives 2, and 448 gives 480.
    jobs = dot([1.8131605], [1]), dot([1.8125 + 2**-40], [1]), dot([672], [1])
    assert results(ARRAYS["paper-e4m3"], *jobs).tolist() == [2, 2, 480]


@each_config
def test_cancellation_gives_plus_zero(config):
    apart = dot([-1, *[0] * 40, 1], [1] * 42)
    assert codes(ARRAYS[config], dot([-1, 1], [1, 1]), dot([1, -1], [1, 1]), apart) == [0, 0, 0]


@each_config
def test_each_matmul_keeps_its_own_exponent(config):
    exponents = [0, 5, -7, 100, -100, 1]
    found = results(ARRAYS[config], *(dot([1], [1], result_exp=e) for e in exponents))
    assert found.tolist() == [ONE[config] * 2.0**e for e in exponents]


@each_config
def test_each_attention_job_keeps_its_own_settings(config):
    q, k, v = np.array([[8.0]]), np.array([[8.0], [-8.0]]), np.array([[1.0], [-2.0]])
    settings = [(1, 0), (-1, 3), (1, -5), (-1, 0)]
    jobs = [attention(q, k, v, scale=scale, result_exp=e) for scale, e in settings]
    expected = np.array([1, -16, 2**-5, -2]) * ONE[config]
    assert results(ATTENTION[config], *jobs) == pytest.approx(expected, rel=0.07)


@each_config
def test_a_fully_masked_row_is_zero(config):
    q, kv = np.ones((3, 2)), np.full((9, 2), np.nan)
    padded = attention(q, kv, kv, padding=np.ones(9, np.uint8))
    assert codes(ATTENTION[config], padded) == [0] * 6
    before_the_first_key = attention(q, q[:1], q[:1], causal=1)
    found = codes(ATTENTION[config], before_the_first_key)
    assert found[:4] == [0] * 4
    assert 0 not in found[4:]


@each_config
@pytest.mark.parametrize("scale", [2.0**4, 2.0**20, 2.0**100])
def test_no_logit_is_low_enough_to_count_as_masked(config, scale):
    q, k, v = np.array([[256.0]]), np.full((3, 1), -256.0), np.array([[1.0], [1.0], [4.0]])
    found = results(ATTENTION[config], attention(q, k, v, scale=scale))
    assert found == pytest.approx([2 * ONE[config]], rel=0.07)
