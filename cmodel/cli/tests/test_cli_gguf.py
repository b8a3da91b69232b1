# SPDX-License-Identifier: Apache-2.0
"""GGUF files that the gguf package wrote, judged by that package, and q4 files."""

import struct
import zlib
from pathlib import Path

import gguf
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from safetensors import safe_open
from safetensors.numpy import load_file, save_file

import lmul as library

KINDS = gguf.GGMLQuantizationType
Q4 = ["Q4_0", "Q4_1", "Q4_K", "IQ4_NL", "IQ4_XS", "MXFP4"]
LOG8 = ["Q5_0", "Q5_1", "Q5_K", "Q6_K", "Q8_0"]
PLAIN = ["F32", "F16", "BF16", "F64", "I8", "I16", "I32", "I64"]
PRODUCT = "matmul", "--config", "dense-log8", "--transpose-b"


def stored(rng, name, shape):
    """The package quantises only some types. The others get random bytes with fair scales."""
    try:
        return gguf.quantize(rng.normal(size=shape).astype(np.float32), KINDS[name])
    except NotImplementedError:
        values, size = gguf.GGML_QUANT_SIZES[KINDS[name]]
        blocks = rng.integers(0, 256, (np.prod(shape) // values, size), np.uint8)
        scale_at = {"Q4_K": [0, 2], "Q5_K": [0, 2], "Q6_K": [size - 2]}.get(name, [0])
        for at in scale_at if values > 1 else []:
            blocks[:, at : at + 2] = np.float16([0.01]).view(np.uint8)
        return blocks.reshape(*shape[:-1], -1)


def write(tensors, alignment=None, **options):
    writer = gguf.GGUFWriter("m.gguf", "llama", **options)
    writer.add_array("words", [f"word{i}" for i in range(9000 if alignment else 2)])
    writer.add_array("scores", [0.5, 1.5])
    writer.add_bool("flag", True)
    writer.add_uint64("count", 7)
    if alignment:
        writer.add_custom_alignment(alignment)
    for name, (kind, data) in tensors.items():
        writer.add_tensor(name, data, raw_dtype=KINDS[kind])
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()


@pytest.mark.parametrize("name", Q4 + LOG8)
def test_a_quantised_tensor(lmul, rng, name):
    data = stored(rng, name, (2, 35, 512))  # more than one piece of the reader, and a short last
    write({"first": ("F32", np.ones(3, np.float32)), "w": (name, data)}, alignment=64)
    packed, exact = library.load("m.gguf:w"), gguf.dequantize(data, KINDS[name])
    assert packed.layout == ("q4" if name in Q4 else "log8")
    assert np.linalg.norm(packed.values() - exact) < 0.02 * np.linalg.norm(exact)
    assert_array_equal(packed.blocks(), library.pack_ggml(data, name).blocks(), strict=True)

    assert f"GGUF, {name}, packed as {packed.layout}" in lmul("info", "m.gguf:w")
    lmul("pack", "m.gguf:w", "-o", "w.safetensors")
    np.save("values", packed.values())
    lmul("compare", "w.safetensors", "values.npy")
    x = rng.uniform(1, 2, (3, 512))
    np.save("x", x)
    for operand in ("m.gguf:w", "w.safetensors"):
        assert_array_equal(lmul.result(*PRODUCT, "x.npy", operand), library.matmul(x, packed.T))


@pytest.mark.parametrize("name", ["F32", "F16", "BF16"])
def test_floats_are_values(lmul, rng, name):
    data = stored(rng, name, (2, 3, 5))
    write({"w": (name, data)})
    assert_array_equal(lmul.read("m.gguf"), gguf.dequantize(data, KINDS[name]), strict=True)


def test_every_other_type_is_listed_and_refused_by_name(released, rng):
    """Q8_1 is never stored, and the package and ggml disagree on its size."""
    names = [kind.name for kind in KINDS if kind.name != "Q8_1"]
    write({name: (name, stored(rng, name, (32, 256))) for name in names})
    listed = [line.split() for line in released("info", "m.gguf").splitlines()[1:]]
    assert listed == [[name, "32x256", name] for name in names]
    for name in set(names) - {*Q4, *LOG8, *PLAIN}:
        assert f"the type {name} is not supported" in released.fails("info", f"m.gguf:{name}")


def changed(content, marker, distance, layout, value):
    at = content.index(marker) + len(marker) + distance
    new = struct.pack(layout, value)
    return content[:at] + new + content[at + len(new) :]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ((b"GGUF", -4, "4s", b"GGML"), "not a GGUF file"),
        ((b"GGUF", 0, "<I", 1), "GGUF version 1;"),
        ((b"GGUF", 0, "<I", 4), "GGUF version 4;"),
        ((b"GGUF", 0, ">I", 3), "big-endian"),
        ((b"GGUF", 4, "<Q", 2**60), f"cannot hold {2**60} tensors"),
        ((b"GGUF", 12, "<q", -1), "keys"),
        ((b"GGUF", 20, "<Q", 2**40), "bytes of a name"),
        ((b"words", 4, "<I", 9), "key 'words' has a value of the unknown type 9"),
        ((b"words", 8, "<Q", 2**61), "items of a list"),
        ((b"words", 16, "<q", -8), "cut off"),
        ((b"flag", 0, "<I", 13), "unknown type 13"),
        ((b"second", 0, "<I", 5), "5 dimensions"),
        ((b"second", 4, "<Q", 33), "not whole Q4_0 blocks"),
        ((b"second", 12, "<Q", 2**30), "cut off: tensor 'second'"),
        ((b"second", 12, "<Q", 2**62), "limit"),
        ((b"second", 20, "<I", 4), "'second' has the unknown type 4"),
        ((b"second", 20, "<I", 999), "unknown type 999"),
        ((b"second", 24, "<Q", 0), "the offset is 0"),
        ((b"second", 24, "<q", -32), "beyond the end"),
    ],
)
def test_a_damaged_file_is_refused_whichever_tensor_is_wanted(lmul, rng, change, cause):
    write({name: ("Q4_0", stored(rng, "Q4_0", (2, 32))) for name in ("first", "second")})
    Path("m.gguf").write_bytes(changed(Path("m.gguf").read_bytes(), *change))
    assert cause in lmul.fails("info", "m.gguf:first")


def test_every_cut_is_refused_and_version_2_is_read(released, rng):
    write({"w": ("Q4_0", stored(rng, "Q4_0", (16, 32)))})
    path = Path("m.gguf")
    whole, values = path.read_bytes(), library.load("m.gguf").values()
    for length in range(1, len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(library.Error, match=r"^m\.gguf: byte \d+: the file is cut off"):
            library.load("m.gguf:w")
    path.write_bytes(changed(whole, b"GGUF", 0, "<I", 2))
    assert_array_equal(library.load("m.gguf:w").values(), values)
    with pytest.raises(FileNotFoundError):
        library.load("absent.gguf:w")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("info m.gguf:up", "no tensor is named 'up'; it has 'up.weight'"),
        ("info absent.gguf:w", "absent.gguf: cannot read"),
        ("info m.gguf:up.weight", "companion 'up.scale'"),
        ("pack m.gguf:w --transpose -o w.safetensors", "leave out --transpose"),
        ("pack m.gguf:w --config mxfp8 -o w.safetensors", "becomes q4; leave out --config"),
        ("matmul m.gguf:w m.gguf:w --transpose-b -o c.npy", "packed as q4"),
        ("matmul m.gguf:w m.gguf:w --config dense-log8 -o c.npy", "say --transpose-b"),
    ],
)
def test_refusals(lmul, rng, line, cause):
    weight = "Q4_0", stored(rng, "Q4_0", (2, 32))
    write({"w": weight, "up.weight": weight, "up.scale": ("F32", np.ones(1, np.float32))})
    assert cause in lmul.fails(*line.split())
    lmul("compare", "m.gguf:up.weight:raw", "m.gguf:w")


def q4_file(rng, shape=(2, 3, 40)):
    blocks = rng.integers(100, 140, (*shape[:-1], -(-shape[-1] // 32), 19), np.uint8)
    packed = library.Packed.from_blocks(blocks, shape[-1], np.arange(-8, 8))
    packed.save("w.safetensors")
    with safe_open("w.safetensors", "np") as file:
        return packed, load_file("w.safetensors"), file.metadata()


@pytest.mark.parametrize("shape", [(5,), (2, 3, 40), (2, 40000), (0, 32), (4, 0)])
def test_a_q4_file_is_ordinary_safetensors(lmul, rng, shape):
    packed, tensors, metadata = q4_file(rng, shape)
    assert_array_equal(tensors["blocks"], packed.blocks(), strict=True)
    assert_array_equal(tensors["codebook"], np.arange(-8, 8, dtype=np.int8), strict=True)
    crc = zlib.crc32(tensors["blocks"].tobytes() + tensors["codebook"].tobytes())
    stated = {"format": "lmul-q4", "format_version": "1", "cols": str(shape[-1])}
    assert metadata == {**stated, "crc32": f"{crc:08x}"}
    save_file(tensors, "by-hand.safetensors", stated)
    np.save("values", packed.values())
    lmul("compare", "by-hand.safetensors", "values.npy")
    assert_array_equal(library.load("w.safetensors").values(), packed.values(), strict=True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t, m: m.update(format_version="2"), "format_version is '2'"),
        (lambda t, m: m.pop("cols"), "damaged"),
        (lambda t, m: m.update(cols="65"), "damaged"),
        (lambda t, m: m.update(cols="40x"), "damaged"),
        (lambda t, m: m.clear(), "its metadata has lost its format"),
        (lambda t, m: t.pop("codebook"), "damaged"),
        (lambda t, m: t.update(codebook=t["codebook"].view(np.uint8)), "damaged"),
        (lambda t, m: t.update(blocks=t["blocks"].ravel()), "damaged"),
        (lambda t, m: t.update(blocks=t["blocks"] ^ 1), "damaged: its crc32"),
        (lambda t, m: t.update(codebook=t["codebook"] + 1), "damaged: its crc32"),
    ],
)
def test_a_damaged_or_newer_q4_file(lmul, rng, change, cause):
    _, tensors, metadata = q4_file(rng)
    change(tensors, metadata)
    save_file(tensors, "w.safetensors", metadata)
    assert cause in lmul.fails("compare", "w.safetensors", "w.safetensors")
