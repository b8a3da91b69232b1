# SPDX-License-Identifier: Apache-2.0
"""The C model's q4 against the oracle, and its bits, which never change."""

import hashlib

import gguf
import numpy as np
import pytest
from oracle_cases import ISAS, assert_same_bits

import lmul
from tb.oracle import q4 as oracle
from tb.oracle.config import Config
from tb.oracle.matmul import matmul
from tb.oracle.packed import pack

LOG8 = Config.named("dense-log8")
# SHA-256 of the blocks, the codebook, and a product. No tool rewrites these.
FROZEN = {
    "Q4_0": "f37b4741cbd2efd0284b95ec0e602e8d",
    "Q4_1": "04441124efdc31500a2003b9c38ee5f6",
    "Q4_K": "f075430c805b4fef79a6f163810bdc38",
    "IQ4_NL": "71c5c2924b0d3d4753ff2840b7f5f30d",
    "IQ4_XS": "6016ae091fca9f1b3b84cec25121dc0f",
    "MXFP4": "d91152195b601f94e6ef0c93abe4a355",
    "Q5_0": "141103b19aa8b8b909eea715af9f3749",
    "Q5_1": "86809fc077871ffa9b15bc8abfed4788",
    "Q5_K": "451e390c90ac6f2d279629d25b80db70",
    "Q6_K": "89cad541bbb06cc5ea5eee7df74bb60f",
    "Q8_0": "51f66f4c678e8d34eab8a4560bf78b20",
}


def fixed(label, *shape):
    """From SHAKE-128, which no release of Python or NumPy can change."""
    noise = hashlib.shake_128(label.encode()).digest(int(np.prod(shape)))
    return np.frombuffer(noise, np.uint8).reshape(shape).copy()


def decoded(blocks, codebook, cols):
    return [oracle.decode(row.ravel().tolist(), codebook.tolist(), cols) for row in blocks]


def test_every_zero_point_and_gain_decodes_as_the_oracle_says():
    blocks = fixed("blocks", 16, 32, 19)
    flat = blocks.reshape(-1, 19)
    flat[:, 2] = np.arange(512) % 256
    flat[:, 1] = flat[:, 1] & 0xBF | np.arange(512) // 256 << 6
    flat[:2, 0] = 0, 255
    assert len(set(flat[:, 1] % 64)) == 64
    codebook = np.array([-128, 127, 0, 1, *fixed("codebook", 12).view(np.int8)], np.int8)
    packed, rows = (
        lmul.Packed.from_blocks(blocks, codebook=codebook),
        decoded(blocks, codebook, 1024),
    )
    assert packed.codes.tolist() == [row.codes for row in rows]
    assert packed.scales.tolist() == [row.scales for row in rows]


@pytest.mark.parametrize("cols", [1, 32, 70])
def test_products_with_q4_are_the_oracles(cols):
    blocks = fixed("weights", 19, -(-cols // 32), 19)
    blocks[..., 0] = 125 + blocks[..., 0] % 4
    blocks[0, 0, 0], blocks[1, 0, 0] = 0, 255
    codebook = fixed("entries", 16).view(np.int8)
    a = fixed("a", 2, cols) - np.float32(100)
    expected = matmul(
        LOG8, [pack(LOG8, row) for row in a.tolist()], decoded(blocks, codebook, cols)
    )
    for isa in ISAS:
        weights = lmul.Packed.from_blocks(blocks, cols, codebook)
        assert_same_bits(lmul.matmul(a, weights.T, isa=isa), expected, isa)


def test_the_manuals_worked_block():
    data = np.array([*np.float16([0.01]).view(np.uint8), 0xB0, *[0x88] * 15], np.uint8)
    packed = lmul.pack_ggml(data, "Q4_0")
    assert packed.blocks()[0, :3].tolist() == [123, 43, 0]
    assert packed.codes[[0, 16, 1]].tolist() == [128 + 11, 33, 0]


@pytest.mark.parametrize("name", lmul.ggml_types())
def test_conversions_are_frozen(name):
    values, size = gguf.GGML_QUANT_SIZES[gguf.GGMLQuantizationType[name]]
    data = fixed(name, 65536 // values, size)
    for isa in ISAS:
        packed = lmul.pack_ggml(data, name, isa=isa)
        product = lmul.matmul(fixed("x", values) - np.float32(100), packed.T, isa=isa)
        codebook = b"" if packed.codebook is None else packed.codebook.tobytes()
        found = packed.blocks().tobytes() + codebook + product.astype("<f4").tobytes()
        assert hashlib.sha256(found).hexdigest()[:32] == FROZEN.get(name), isa


def test_the_manuals_example_runs(root, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec((root / "docs/q4.md").read_text().partition("```python\n")[2].partition("```")[0], {})
    assert capsys.readouterr().out.startswith("(8, 2, 19)\n")
    assert lmul.load("w.safetensors").layout == "q4"
