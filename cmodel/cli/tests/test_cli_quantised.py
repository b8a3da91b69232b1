# SPDX-License-Identifier: Apache-2.0
"""A quantised checkpoint gives its weights' values, or is refused with its companions' names."""

import json
import os
import re
from pathlib import Path

import ml_dtypes
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from safetensors.numpy import save_file

E4M3, E5M2, E8M0 = ml_dtypes.float8_e4m3fn, ml_dtypes.float8_e5m2, ml_dtypes.float8_e8m0fnu
CODES = np.array([[1, 2, 4, 8]] * 2, E4M3)
SCALES = np.float32([[0.5], [0.125]])
VALUES = [[0.5, 1, 2, 4], [0.125, 0.25, 0.5, 1]]


def checkpoint(tensors, path="m.safetensors"):
    save_file({f"up.{name}": np.asarray(array) for name, array in tensors.items()}, path)
    return f"{path}:up.{next(iter(tensors))}"


def spread(scales, shape, block):
    for axis, size in enumerate(block):
        scales = scales.repeat(size, axis)
    return scales[tuple(map(slice, shape))]


@pytest.mark.parametrize(
    ("shape", "block", "stored_shape"),
    [
        ((3, 5), (3, 5), ()),
        ((3, 5), (3, 5), (1,)),
        ((3, 5), (1, 5), (3, 1)),
        ((3, 5), (1, 5), (3,)),
        ((4, 4), (1, 4), (4,)),
        ((3, 5), (3, 1), (1, 5)),
        ((3, 64), (1, 32), (3, 2)),
        ((256, 384), (128, 128), (2, 3)),
        ((576, 256), (128, 128), (5, 2)),
        ((8, 12), (4, 4), (2, 1, 3, 1)),
        ((2, 3, 5), (1, 3, 5), (2,)),
        ((2, 3, 5), (1, 3, 1), (2, 1, 5)),
        ((2, 8, 8), (1, 4, 4), (2, 2, 2)),
    ],
)
def test_fp8_with_a_scale_of_any_granularity(lmul, rng, shape, block, stored_shape):
    codes = rng.normal(size=shape).astype(E4M3)
    scales = rng.random([-(-n // b) for n, b in zip(shape, block, strict=True)], np.float32)
    path = checkpoint({"weight": codes, "weight_scale": scales.reshape(stored_shape)})
    assert_array_equal(lmul.read(path), codes.astype("f4") * spread(scales, shape, block))


SCHEMES = {
    "scale_inv multiplies": {"weight": CODES, "weight_scale_inv": SCALES},
    "e5m2 and bf16": {"w": CODES.astype(E5M2), "w_scale": SCALES.astype(ml_dtypes.bfloat16)},
    "MXFP8": {"weight": CODES, "weight_scale": np.uint8([[126], [124]])},
    "E8M0": {"weight": CODES, "weight_scale_inv": SCALES.astype(E8M0)},
    "Mistral": {"weight": CODES, "qscale_weight": SCALES, "qscale_act": SCALES},
    "Quanto": {"weight._data": CODES.astype("i1"), "weight._scale": SCALES, "input_scale": SCALES},
    "a query": {"q": CODES, "q_scale": SCALES, "k_scale": SCALES},
    "int8": {"weight": CODES.astype("i1"), "weight_scale": SCALES.astype("f2")},
    "zero points": {
        "weight": CODES.astype("i1") + np.int8([[3], [-5]]),
        "weight_scale": SCALES,
        "weight_zero_point": np.int8([[3], [-5]]),
    },
    "bitsandbytes": {
        "weight": CODES.astype("i1"),
        "SCB": 127 * SCALES.ravel(),
        "weight_format": np.uint8(0),
    },
    "scales of other things": {
        "weight": CODES,
        "weight_scale": SCALES,
        **dict.fromkeys(["input_scale", "input_zero_point", "k_scale", "bias", "b.scale"], SCALES),
    },
}


@pytest.mark.parametrize("name", SCHEMES)
def test_a_scheme_that_is_certain(lmul, name):
    assert lmul.read(checkpoint(SCHEMES[name])).tolist() == VALUES


def test_mxfp4_blocks(lmul):
    blocks = np.full((2, 1, 16), 0x42, np.uint8)
    tensors = {"up_blocks": blocks, "up_scales": np.uint8([[127], [126]]), "down_scales": blocks}
    save_file(tensors, "m.safetensors")
    assert lmul.read("m.safetensors:up_blocks").tolist() == [[1, 2] * 16, [0.5, 1] * 16]
    assert "the codes of scales" in lmul.run("info", "m.safetensors:up_scales").stderr


@pytest.mark.parametrize(
    ("name", "block", "second", "factor"),
    [
        ("weight", 32, {}, 1),
        ("weight_packed", 32, {}, 1),
        ("weight", 16, {"weight_scale_2": np.float32(4)}, 4),
        ("weight_packed", 16, {"weight_global_scale": np.float32([4])}, 0.25),
    ],
)
def test_mxfp4_and_nvfp4(lmul, rng, name, block, second, factor):
    nibbles = rng.integers(0, 16, (3, 64), np.uint8)
    scales = rng.uniform(0.1, 9, (3, 64 // block)).astype(E8M0 if block == 32 else E4M3)
    scales[0, 1] = np.nan
    stored = scales.view(np.uint8) if block == 32 else scales
    codes = nibbles[:, 0::2] | nibbles[:, 1::2] << 4
    path = checkpoint({name: codes, "weight_scale": stored, **second})
    values = nibbles.view(ml_dtypes.float4_e2m1fn).astype("f4")
    assert_array_equal(lmul.read(path), values * scales.astype("f4").repeat(block, 1) * factor)


WORDS, BYTES, INT8 = (np.ones((2, 4), kind) for kind in ("i4", "u1", "i1"))
REFUSED = {
    "GPTQ": {"qweight": WORDS, "scales": SCALES, "qzeros": WORDS, "g_idx": WORDS},
    "AWQ": {"qweight": WORDS, "scales": SCALES, "qzeros": WORDS},
    "EXL2": {"q_weight": WORDS, "q_scale": WORDS},
    "HQQ": {"W_q": SCALES, "scale": SCALES, "zero": SCALES},
    "MLX": {"weight": WORDS.astype("u4"), "scales": SCALES, "biases": SCALES},
    "AQLM": {"codes": WORDS.astype("i2"), "codebooks": SCALES, "scales": SCALES},
    "EETQ": {"weight": INT8, "weight_scales": SCALES},
    "BitNet": {"weight": BYTES, "weight_scale": SCALES},
    "TorchAO": {"_weight_qdata": CODES, "_weight_scale": SCALES},
    "Quanto, 4 bits": {"weight._data._data": BYTES, "weight._scale": SCALES},
    "bitsandbytes, 4 bits": {"weight": BYTES, "weight.absmax": SCALES, "weight.quant_map": SCALES},
    "bitsandbytes in floats": {"weight": SCALES, "weight.absmax": SCALES},
    "bitsandbytes, tiled": {"weight": INT8, "SCB": SCALES, "weight_format": np.uint8(1)},
    "compressed-tensors, int4": {"weight_packed": WORDS, "weight_scale": SCALES},
    "reordered": {"weight": INT8, "weight_scale": SCALES, "weight_g_idx": WORDS},
    "smoothed": {"weight": INT8, "weight_scale": SCALES, "pre_quant_scale": SCALES},
    "int8 that may be fp4": {"weight": INT8, "weight_scale_inv": SCALES},
    "int8 with E8M0": {"weight": INT8, "weight_scale": np.uint8([[1], [1]])},
    "a zero point alone": {"weight": INT8, "weight_zero_point": INT8},
    "NVFP4 without its second scale": {
        "weight": np.ones((2, 8), "u1"),
        "weight_scale": SCALES.astype(E4M3),
    },
    "blocks of another size": {"blocks": np.ones((2, 1, 8), "u1"), "scales": BYTES[:, :1].copy()},
    "an unknown name": {"x": CODES, "x_scaling_factor": SCALES},
    "a scale of anything": {"x": CODES, "scale": SCALES},
    "too many scales": {"weight": CODES, "weight_scale": np.ones((3, 1))},
    "rows or columns": {"x": np.ones((2, 2), E4M3), "x_scale": np.ones(2)},
}


@pytest.mark.parametrize("name", REFUSED)
def test_any_other_is_refused_with_advice_that_works(lmul, name):
    codes, *companions = REFUSED[name]
    message = lmul.fails("info", checkpoint(REFUSED[name]))
    assert [name for name in companions if f"'up.{name}'" not in message] == []
    raw = re.search(r"name it (\S+)", message)[1]
    assert_array_equal(lmul.read(raw), REFUSED[name][codes].astype("f4"))


def test_the_models_configuration_settles_the_size_of_a_block(lmul):
    path = checkpoint({"weight": np.ones((192, 1), E4M3), "weight_scale_inv": SCALES})
    assert "config.json" in lmul.fails("info", path)
    for rows in (96, 128):
        config = {"quantization_config": {"weight_block_size": [rows, 128]}}
        Path("config.json").write_text(json.dumps(config, indent=2))
        assert lmul.read(path).ravel().tolist() == [0.5] * rows + [0.125] * (192 - rows)


def test_tensors_that_need_no_scale(lmul):
    checkpoint({"weight": CODES, "bias": SCALES, "input_scale": SCALES, "weights_scale.a": SCALES})
    assert_array_equal(lmul.read("m.safetensors:up.weight"), CODES.astype("f4"))
    done = lmul.run("info", checkpoint({"weight": SCALES, "weight_scale": SCALES}))
    assert "0.5 0.125" in done.stdout and "without the scale 'up.weight_scale'" in done.stderr
    assert "its scales are missing" in lmul.fails("info", checkpoint({"qweight": WORDS}))


@pytest.mark.parametrize("shard", ["model-{}-of-2.safetensors", "part{}.safetensors"])
def test_a_scale_in_another_shard(lmul, shard):
    index, first, second = "model.safetensors.index.json", shard.format(1), shard.format(2)
    paths = [checkpoint({"weight": CODES}, first), f"{index}:up.weight"]
    checkpoint({"weight_scale": SCALES}, second)
    shards = {"up.weight": first, "up.weight_scale": second}
    Path(index).write_text(json.dumps({"weight_map": shards}))
    os.rename(second, "elsewhere")
    for path in paths:
        assert "companion 'up.weight_scale'" in lmul.fails("info", path)
        assert_array_equal(lmul.read(f"{path}:raw"), CODES.astype("f4"))
    os.rename("elsewhere", second)
    for path in paths:
        assert lmul.read(path).tolist() == VALUES


def test_shards_without_their_index(lmul):
    path = checkpoint({"weight": CODES}, "model-00001-of-00002.safetensors")
    assert "model-00002-of-00002.safetensors, which cannot be read" in lmul.fails("info", path)
    checkpoint({"weight_scale": SCALES}, "model-00002-of-00002.safetensors")
    assert lmul.read(path).tolist() == VALUES
