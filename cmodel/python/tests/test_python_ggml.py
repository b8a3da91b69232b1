# SPDX-License-Identifier: Apache-2.0
"""ggml's types against the `gguf` package, and q4 as an operand."""

import pickle
import tracemalloc

import gguf
import numpy as np
import pytest

import lmul

Q4 = ["Q4_0", "Q4_1", "Q4_K", "IQ4_NL", "IQ4_XS", "MXFP4"]
WIDER = ["Q5_0", "Q5_1", "Q5_K", "Q6_K", "Q8_0"]
# Where a block keeps its fp16 factors.
HALVES = dict.fromkeys([*Q4, *WIDER], (0,)) | {"MXFP4": (), "Q6_K": (208,)}
HALVES |= dict.fromkeys(["Q4_1", "Q4_K", "Q5_1", "Q5_K"], (0, 2))
NOISE = np.random.default_rng(0)
SHAPE = 64, 256
AWKWARD = {
    "gaussian": NOISE.standard_normal(SHAPE),
    "heavy tails": NOISE.standard_t(2, SHAPE),
    "uniform": NOISE.uniform(-1, 1, SHAPE),
    "positive": np.abs(NOISE.standard_normal(SHAPE)),
    "positive with outliers": 0.5 + NOISE.lognormal(0, 2, SHAPE),
    "mostly zero": NOISE.standard_normal(SHAPE) * (NOISE.random(SHAPE) < 0.05),
    "subnormal scales": 1e-5 * NOISE.standard_normal(SHAPE),
    "flat rows": NOISE.standard_normal((64, 1)) + np.zeros(SHAPE),
    **{
        f"around {mean}": NOISE.uniform(1, 2, (64, 1)) * (mean + NOISE.standard_normal(SHAPE))
        for mean in (3, -6, 20, -100, 1000)
    },
}


def dequantised(data, name):
    with np.errstate(all="ignore"):
        return gguf.quants.dequantize(data, gguf.GGMLQuantizationType[name])


def error(values, wanted):
    wanted = wanted.astype(np.float64)
    return np.linalg.norm(values - wanted) / np.linalg.norm(wanted)


def random_bytes(name, rows, cols=256, factors=None):
    """Any bytes; or with these fp16 factors, or else with factors of one size."""
    values, size = gguf.GGML_QUANT_SIZES[gguf.GGMLQuantizationType[name]]
    noise = np.random.default_rng(rows)
    blocks = noise.integers(256, size=(rows, cols // values, size), dtype=np.uint8)
    if factors != "any":
        for i, place in enumerate(HALVES[name]):
            halves = noise.uniform(-1, 1, (*blocks.shape[:2], 1)).astype(np.float16)
            halves[:] = halves if factors is None else factors[i]
            blocks[..., place : place + 2] = halves.view(np.uint8)
        if name == "MXFP4":
            blocks[..., 0] = 120 + blocks[..., 0] % 4
    return blocks.reshape(rows, -1)


def test_the_types_and_their_layouts():
    assert lmul.ggml_types() == dict.fromkeys(Q4, "q4") | dict.fromkeys(WIDER, "log8")


@pytest.mark.parametrize("name", Q4 + WIDER)
def test_any_bytes_have_the_gguf_packages_values(name):
    data = random_bytes(name, 200, factors="any")
    wanted = dequantised(data, name)
    np.testing.assert_array_equal(lmul.ggml_values(data, name), wanted)

    packed = lmul.pack_ggml(data, name)
    assert (packed.layout, packed.shape) == (lmul.ggml_types()[name], wanted.shape)
    values, wanted = packed.values().reshape(-1, 32), wanted.reshape(-1, 32).astype(np.float64)
    spoilt = ~np.isfinite(wanted).all(1)
    if name == "MXFP4":
        spoilt = data.reshape(-1, 17)[:, 0] >= 253
    assert spoilt.any()
    assert np.isnan(values[spoilt]).all()
    norms = np.linalg.norm(wanted[~spoilt], axis=1)
    errors = np.linalg.norm(values[~spoilt] - wanted[~spoilt], axis=1)
    assert (errors <= 0.04 * norms).all()
    assert np.sqrt(np.mean((errors[norms > 0] / norms[norms > 0]) ** 2)) < 0.02


@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.parametrize("name", ["Q4_0", "Q4_1", "MXFP4", "Q5_1", "Q8_0"])
def test_awkward_tensors_are_within_two_percent(name, kind):
    data = gguf.quants.quantize(AWKWARD[kind].astype(np.float32), gguf.GGMLQuantizationType[name])
    assert error(lmul.pack_ggml(data, name).values(), dequantised(data, name)) < 0.02


@pytest.mark.parametrize("name", Q4)
def test_q4_keeps_the_files_indices(name):
    """With the codebook's order, ranks within a block are the file's."""
    data = random_bytes(name, 8, factors=(1, 0))
    packed, wanted = lmul.pack_ggml(data, name), dequantised(data, name).reshape(-1, 32)
    pairs = packed.blocks()[..., 3:]
    entries = packed.codebook[np.stack([pairs % 16, pairs // 16], -1).reshape(-1, 32)]
    for block, values in zip(entries, wanted, strict=True):
        assert not values.any() or abs(np.corrcoef(block, values)[0, 1]) > 1 - 1e-12


@pytest.mark.parametrize("name", [name for name in Q4 + WIDER if name != "MXFP4"])
def test_scales_that_are_zero_subnormal_infinite_or_nan(name):
    def values(*factors):
        data = random_bytes(name, 16, factors=factors)
        return lmul.pack_ggml(data, name).values(), dequantised(data, name)

    assert not values(0, 0)[0].any()
    assert not values(-0.0, 0)[0].any()
    for factors in (2**-24, 2**-23), (-(2**-20), 0), (65504, -65504):
        assert error(*values(*factors)) < 0.02
    for bad in np.inf, -np.inf, np.nan:
        assert np.isnan(values(bad, 1)[0]).all()
    if len(HALVES[name]) == 2:
        assert np.isnan(values(1, np.inf)[0]).all()
        assert error(*values(0, 0.75)) < 0.02


@pytest.mark.parametrize("scale", [0, 1, 127, 252])
def test_mxfp4_is_nearly_exact_over_its_whole_range(scale):
    data = random_bytes("MXFP4", 1, 32)
    data[0, 0] = scale
    wanted = dequantised(data, "MXFP4")
    np.testing.assert_allclose(lmul.pack_ggml(data, "MXFP4").values(), wanted, rtol=0.002)


@pytest.fixture
def weights():
    return lmul.pack_ggml(random_bytes("Q4_K", 42).reshape(2, 3, 7, -1), "Q4_K")


@pytest.mark.parametrize("config", ["dense-log8", "dense-log8,dot=8,lane_bits=12"])
@pytest.mark.parametrize("shape", [(256,), (5, 256), (3, 1, 256), (4, 1, 1, 2, 256)])
def test_q4_stands_in_for_its_codes(weights, shape, config):
    x, log8 = NOISE.standard_normal(shape), lmul.Packed(weights.codes, weights.scales)
    np.testing.assert_array_equal(weights.values(), log8.values())
    np.testing.assert_array_equal(weights.T.values(), log8.T.values())
    wanted = lmul.matmul(x, log8.T, config, isa="plain")
    np.testing.assert_array_equal(lmul.matmul(x, weights.T, config), wanted)
    np.testing.assert_array_equal(lmul.matmul(weights, weights.T), lmul.matmul(log8, log8.T))


def test_weights_and_pickles_keep_their_own_copy():
    blocks = lmul.pack_ggml(random_bytes("Q4_0", 20), "Q4_0").blocks()
    packed = lmul.Packed.from_blocks(blocks, 250, np.arange(-8, 8))
    x = NOISE.standard_normal((3, 250))
    wanted = lmul.matmul(x, packed.T)
    copies = lmul.Weights(packed.T), pickle.loads(pickle.dumps(packed.T))
    blocks[:] = 0
    assert wanted.all()
    assert not lmul.matmul(x, packed.T).any()
    for copy in copies:
        np.testing.assert_array_equal(lmul.matmul(x, copy), wanted)


@pytest.mark.parametrize("name", ["Q4_K", "Q6_K"])
@pytest.mark.parametrize("leading", [(), (0,), (3,), (2, 3)])
def test_blocks_and_files_give_the_tensor_back(name, leading, tmp_path):
    rows = random_bytes(name, 6)
    packed = lmul.pack_ggml(rows[: int(np.prod(leading))].reshape(*leading, rows.shape[1]), name)
    assert packed.blocks().shape == (*leading, 8, 19 if name == "Q4_K" else 33)
    packed.save(tmp_path / "w.safetensors")
    rebuilt = lmul.Packed.from_blocks(packed.blocks(), codebook=packed.codebook)
    for again in rebuilt, lmul.load(tmp_path / "w.safetensors"):
        assert (again.layout, again.shape) == (packed.layout, packed.shape)
        np.testing.assert_array_equal(again.values(), packed.values())


def peak_of(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_nothing_is_blown_up():
    data = np.tile(random_bytes("Q8_0", 16, 4096), (128, 1))
    assert peak_of(lambda: lmul.pack_ggml(data, "Q8_0")) < 1.6 * data.nbytes
    packed = lmul.Packed.from_blocks(np.zeros((2048, 32, 19), np.uint8), codebook=range(16))
    assert peak_of(lambda: lmul.matmul(np.ones(1024), packed.T)) < 2048 * 32
    q = np.ones((8, 256, 2), np.float32)
    for dtype in np.int8, np.int32, ">f4":
        bias = np.broadcast_to(np.arange(256).astype(dtype), (8, 256, 256))
        assert peak_of(lambda bias=bias: lmul.attention(q, q, q, bias=bias)) < bias.size / 4


ROW = np.zeros((1, 18), np.uint8)
BLOCK = np.zeros((1, 19), np.uint8)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: lmul.pack_ggml(ROW, "Q3_K"), "Q3_K is none of Q4_0, "),
        (lambda: lmul.pack_ggml(ROW, "F16"), "F16 is none of .*give floats to `pack`"),
        (lambda: lmul.pack_ggml(ROW, 2), "ggml's name"),
        (lambda: lmul.pack_ggml(ROW, "Q4_K"), r"blocks of 144 bytes.*\(1, 18\)"),
        (lambda: lmul.pack_ggml(ROW.astype(float), "Q4_0"), "uint8, not float64"),
        (lambda: lmul.matmul(np.ones(32), lmul.pack_ggml(ROW, "Q4_0")), "pass its .T"),
        (lambda: lmul.matmul(np.ones(32), lmul.pack_ggml(ROW, "Q4_0").T, "mxfp8"), "does not take"),
        (lambda: lmul.Packed.from_blocks(BLOCK), "without a codebook"),
        (lambda: lmul.Packed.from_blocks(BLOCK, 33, range(16)), "cols must be from 1 to 32"),
        (lambda: lmul.Packed.from_blocks(BLOCK, codebook=range(120, 136)), "-128 to 127"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises((lmul.Error, TypeError), match=cause):
        call()


def test_a_type_may_be_the_gguf_packages_or_as_ggml_prints_it():
    for name in gguf.GGMLQuantizationType.Q4_0, "q4_0":
        assert lmul.pack_ggml(ROW, name).shape == (1, 32)
