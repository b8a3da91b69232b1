# SPDX-License-Identifier: Apache-2.0
"""lmul_attention on the jobs of language models, and at the extremes of the softmax."""

import numpy as np
import pytest

from tb.design import ALL_CONFIGS, Design
from tb.simulation.stimuli import attention_jobs
from tb.simulation.stream import attention, check_input, simulate
from tb.simulation.suite import ATTENTION, STALLS, everything, small_attention
from tb.tools import ROOT, BadInputError

DEFAULT = Design("attention")
PACKED = Design("attention", "dense-log8", {"ROWS": 2, "COLS": 8, "SHARE": 8, "PIPELINE": 1})
each_config = pytest.mark.parametrize("config", ALL_CONFIGS)
# Far above each arithmetic's own error, and far below that of a wrong softmax.
SANE_ERROR = {
    "dense-log8": 0.1,
    "dense-bf16": 0.1,
    "dense-e4m3": 0.15,
    "paper-bf16": 0.15,
    "paper-e4m3": 0.25,
}


def gaussian(queries, keys, dim, heads=1, kv_heads=1):
    random = np.random.default_rng([queries, keys, dim])
    shapes = (heads, queries, dim), (kv_heads, keys, dim), (kv_heads, keys, dim)
    return [random.standard_normal(shape) for shape in shapes]


def with_scores(scores, **options):
    """One query whose scores with the keys are these."""
    keys = np.zeros((len(scores), 2))
    keys[:, 0] = scores
    values = np.random.default_rng(1).uniform(1, 4, keys.shape)
    return attention(np.array([[1.0, 0]]), keys, values, **{"scale": 1, **options})


CASES = {
    "one query": attention(*gaussian(1, 70, 16)),
    "one key": attention(*gaussian(9, 1, 16)),
    "65 keys, head dimension 80": attention(*gaussian(5, 65, 80)),
    "65 queries, causal": attention(*gaussian(65, 65, 5), causal=1),
    "head dimension 65": attention(*gaussian(3, 10, 65)),
    "rising maxima": with_scores(np.repeat(np.arange(-15, 16), 5)),
    "falling maxima": with_scores(np.repeat(np.arange(15, -16, -1), 5)),
    "maxima that leap": with_scores(np.repeat([-448, -256, 0, 1, 256, 448, -448], 33)),
    "all scores near -10^6": with_scores(np.full(70, -256.0), scale=3906.25),
    "one dominant key": with_scores(np.where(np.arange(150) == 77, 64, 0)),
    "grouped queries": attention(*gaussian(3, 20, 8, heads=6, kv_heads=2), causal=1),
    "multi-query decoding": attention(*gaussian(1, 70, 8, heads=5), causal=1),
    "sliding window": attention(*gaussian(40, 150, 4), causal=1, window=9),
    "window without a causal mask": attention(*gaussian(20, 20, 4), window=3),
}


@each_config
@pytest.mark.parametrize("case", CASES)
def test_case(config, case):
    outcome = simulate(ATTENTION[config], [CASES[case]], stalls=STALLS["both"]).outcomes[0]
    assert outcome.error < SANE_ERROR[config]


@pytest.mark.parametrize(
    "design",
    [
        *(DEFAULT, PACKED),
        *(pytest.param(Design("attention", c), marks=pytest.mark.signoff) for c in ALL_CONFIGS[1:]),
    ],
    ids=str,
)
def test_every_case_at_full_size(design):
    heads = (ROOT / "tb" / "data" / f"gpt2_{name}.npy" for name in "qkv")
    jobs = [*CASES.values(), attention(*heads, causal=1), *attention_jobs(design, 1)]
    outcomes = simulate(design, jobs, stalls=STALLS["both"], optimise=True).outcomes
    assert all(outcome.error < SANE_ERROR[design.config] for outcome in outcomes[: len(CASES)])
    assert all(outcome.compared > 0 for outcome in outcomes)


def test_head_dimension_256():
    job = attention(*gaussian(3, 20, 256), causal=1)
    assert simulate(ATTENTION["dense-bf16"], [job]).outcomes[0].error < SANE_ERROR["dense-bf16"]


def test_scores_that_differ_near_minus_a_million():
    keys = np.stack([np.full(40, -1024.0), np.random.default_rng(2).standard_normal(40)], axis=1)
    job = attention(np.array([[1024.0, 1]]), keys, gaussian(1, 40, 2)[2][0] + 4, scale=1)
    for config in ("dense-bf16", "paper-bf16"):
        assert simulate(ATTENTION[config], [job]).outcomes[0].error < 0.15


@each_config
def test_100000_equal_scores(config):
    outcome = simulate(ATTENTION[config], [with_scores(np.ones(100_000))]).outcomes[0]
    assert outcome.error < (0.05 if config == "dense-bf16" else SANE_ERROR[config])


@pytest.mark.signoff
def test_two_to_the_twenty_keys():
    jobs = [with_scores(np.ones(2**20)), attention(*gaussian(4, 2**20 + 1, 4), causal=1)]
    outcomes = simulate(DEFAULT, jobs, optimise=True).outcomes
    assert outcomes[0].error < 0.05
    assert outcomes[1].compared == 16


@each_config
def test_decoding_gives_the_bits_of_one_causal_pass(config):
    q, k, v = gaussian(20, 20, 5, heads=2)
    steps = [attention(q[:, t - 1 : t], k[:, :t], v[:, :t], causal=1) for t in range(1, 21)]
    whole, *tokens = simulate(ATTENTION[config], [attention(q, k, v, causal=1), *steps]).outcomes
    decoded = np.concatenate([token.result for token in tokens], axis=1)
    assert decoded.tobytes() == whole.result.tobytes()


@each_config
def test_padded_keys_and_values_change_no_bit(config):
    q, k, v = gaussian(3, 30, 5)
    hidden = np.random.default_rng(3).random(30) < 0.4
    jobs = [
        attention(q, *np.where(hidden[:, None], filler, [k, v]), padding=hidden.astype(np.uint8))
        for filler in (0, np.nan, np.inf, -448)
    ]
    clean, *others = simulate(ATTENTION[config], jobs).outcomes
    assert np.isfinite(clean.result).all()
    assert all(other.result.tobytes() == clean.result.tobytes() for other in others)


@each_config
def test_later_keys_and_values_change_no_bit_of_a_causal_row(config):
    q, k, v = gaussian(20, 20, 40)
    later = np.arange(20)[:, None] > 10
    jobs = [
        attention(q, *np.where(later, filler, [k, v]), causal=1)
        for filler in (0, np.nan, 448, 2**-9)
    ]
    clean, *others = (outcome.result for outcome in simulate(ATTENTION[config], jobs).outcomes)
    assert all(other[:, :11].tobytes() == clean[:, :11].tobytes() for other in others)
    assert np.isnan(others[0][:, 11:]).all()


def test_wholly_masked_blocks_cost_no_cycles():
    q, k, v = gaussian(4, 1024, 16)
    padding = (np.arange(1024) // 64 % 15 != 0).astype(np.uint8)
    sparse = simulate(DEFAULT, [attention(q, k, v, padding=padding)], optimise=True)
    packed = simulate(DEFAULT, [attention(q, k[:, :128], v[:, :128])], optimise=True)
    assert sparse.cycles == packed.cycles


@pytest.mark.parametrize(
    ("job", "least"),
    [
        pytest.param(attention(*gaussian(512, 512, 64)), 0.9, id="512x512x64"),
        pytest.param(attention(*gaussian(512, 512, 64), causal=1), 0.85, id="causal"),
        pytest.param(attention(*gaussian(1, 512, 64, 32, 8), causal=1), 0.9, id="grouped decoding"),
        pytest.param(attention(*gaussian(1, 512, 64, 8, 8), causal=1), 0.22, id="plain decoding"),
    ],
)
def test_utilisation(job, least):
    assert least <= simulate(DEFAULT, [job], optimise=True).utilisation(DEFAULT) <= 1


@pytest.mark.parametrize(("causal", "least"), [(0, 0.95), (1, 0.9)])
def test_utilisation_with_packed_operands(causal, least):
    job = attention(*gaussian(1024 if causal else 64, 1024, 64), causal=causal)
    assert least <= simulate(PACKED, [job], optimise=True).utilisation(PACKED) <= 1


def test_packed_operands_without_the_pipeline():
    design = small_attention("dense-log8,dot=2,key_block=5", 1, 1, 1, 33)
    report = simulate(design, everything(design, 1), stalls=STALLS["both"])
    assert report.outcomes[-1].compared > 0


def test_packed_operands_are_as_accurate_as_dense_bf16():
    job = attention(*gaussian(64, 256, 64))
    packed, floats = (simulate(d, [job], optimise=True).outcomes[0] for d in (PACKED, DEFAULT))
    assert packed.error <= floats.error


@pytest.mark.parametrize("config", ["dense-bf16", "dense-log8"])
def test_values_of_another_width_are_refused(config):
    q, k, v = gaussian(2, 3, 4)
    with pytest.raises(BadInputError, match="values as wide as keys"):
        check_input(ATTENTION[config], [attention(q, k, v[..., :3])])
