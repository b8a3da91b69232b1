# SPDX-License-Identifier: Apache-2.0
"""lmul pack, its files, and jobs on them."""

import zlib
from pathlib import Path

import numpy as np
import pytest
from safetensors import safe_open
from safetensors.numpy import load_file, save_file

import lmul as library

LOG8 = "--config", "dense-log8"


def pack(lmul, name, x, *flags):
    np.save(name, x)
    lmul("pack", f"{name}.npy", *flags, "-o", f"{name}.safetensors")
    return f"{name}.safetensors"


def metadata_of(path):
    with safe_open(path, "np") as file:
        return file.metadata()


def test_a_packed_file_is_ordinary_safetensors(lmul):
    # A code is a sign and the sixteenths of an octave below 2^(scale - 126).
    path = pack(lmul, "x", [[1, -0.5, 0, 2**-0.25] + [0] * 28 + [-8]])
    tensors = load_file(path)
    assert tensors["codes"].tolist() == [[16, 0x80 + 32, 0, 20] + [0] * 28 + [0x80 + 16]]
    assert tensors["scales"].tolist() == [[127, 130]]
    crc = zlib.crc32(tensors["codes"].tobytes() + tensors["scales"].tobytes())
    stated = {"format": "lmul-log8", "format_version": "1"}
    assert metadata_of(path) == {**stated, "crc32": f"{crc:08x}"}
    assert "packed as log8" in lmul("info", path)
    save_file(tensors, "by-hand.safetensors", stated)
    lmul("compare", "by-hand.safetensors", path)


@pytest.mark.parametrize("shape", [(5,), (3, 64), (2, 3, 70), (0, 4), (4, 0)])
def test_python_and_the_command_share_their_files(lmul, rng, shape):
    x = rng.uniform(1, 2, shape)
    path, packed = pack(lmul, "x", x), library.pack(x)
    packed.save("python.safetensors")
    assert Path("python.safetensors").read_bytes() == Path(path).read_bytes()
    np.testing.assert_array_equal(library.load(path).values(), packed.values(), strict=True)


@pytest.mark.parametrize("config", ["dense-log8", "dense-log8,dot=8", "mxint8"])
@pytest.mark.parametrize("shapes", [((3, 70), (4, 70)), ((2, 1, 3, 40), (3, 2, 40)), ((9,), (9,))])
def test_a_product_of_packed_files_is_that_of_their_floats(lmul, rng, config, shapes):
    a, w = (rng.uniform(1, 1.9, shape) * rng.choice([-4, 1], shape) for shape in shapes)
    flags = "--config", config
    files = pack(lmul, "a", a, *flags), pack(lmul, "w", w, *flags)
    expected = library.matmul(a, w.swapaxes(-1, -2) if w.ndim > 1 else w, config)
    for operands in (files, ("a.npy", files[1]), ("a.npy", "w.npy")):
        got = lmul.result("matmul", *flags, "--transpose-b", *operands)
        np.testing.assert_array_equal(got, expected, strict=True)


def test_transposing_while_packing(lmul, rng):
    b = rng.uniform(1, 2, (2, 40, 3))
    codes = load_file(pack(lmul, "b", b, "--transpose"))["codes"]
    np.testing.assert_array_equal(codes, library.pack(b.swapaxes(1, 2)).codes)


@pytest.mark.parametrize("config", ["dense-bf16", "dense-log8"])
@pytest.mark.parametrize("value_dim", [3, 50])
def test_attention_with_a_width_of_its_own_for_v(lmul, save, rng, config, value_dim):
    shapes = (2, 4, 5, 40), (2, 2, 7, 40), (1, 2, 7, value_dim)
    q, k, v = (rng.uniform(0.5, 1, shape) * rng.choice([-1, 1], shape) for shape in shapes)
    expected = library.attention(q, k, v, True, config)
    assert expected.shape == (2, 4, 5, value_dim)
    jobs = [save(q=q, k=k, v=v)]
    if config == "dense-log8":
        jobs.append([pack(lmul, *named) for named in zip("qkv", (q, k, v), strict=True)])
    for files in jobs:
        got = lmul.result("attention", "--causal", "--config", config, *files)
        np.testing.assert_array_equal(got, expected, strict=True)


def test_vectors_hold_a_packed_files_own_bytes(lmul, rng):
    a, w = rng.uniform(1, 2, (2, 1, 32))
    files = pack(lmul, "a", a), pack(lmul, "w", 8 * w)
    lmul("vectors", *LOG8, "--rows", 1, "--cols", 1, "--transpose-b", *files, "-o", "out")
    (beat,) = Path("out/stimulus.hex").read_text().splitlines()[1:]
    stored = [load_file(path)[name].tobytes() for path in files for name in ("codes", "scales")]
    assert bytes.fromhex(beat)[::-1] == b"".join(stored) + b"\1\0"


def test_what_packing_flushes_is_counted(lmul, save):
    done = lmul.run("pack", *save(x=[[1, 1e-4, 0], [1e-4, 1e-4, 0]]), "-o", "x.safetensors")
    assert (done.returncode, "log8 saturated 0 and flushed 1 to zero" in done.stderr) == (0, True)


def test_one_product_is_explained(lmul):
    rows = [line.split() for line in lmul("mul", *LOG8, 4, -0.5).splitlines()]
    assert rows[1][:4] == ["a", "4", "0x10", "129"] and rows[2][:4] == ["b", "-0.5", "0x90", "126"]
    assert rows[4][:2] == ["dense-log8", "-2"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t, m: m.update(format_version="2"), "format_version is '2'"),
        (lambda t, m: m.pop("format_version"), "format_version is ''"),
        (lambda t, m: m.update(format="lmul-log4"), "'lmul-log4' is unknown"),
        (lambda t, m: m.clear(), "its metadata has lost its format"),
        (lambda t, m: t.pop("scales"), "damaged"),
        (lambda t, m: t.update(more=np.ones(1)), "damaged"),
        (lambda t, m: t.update(scales=t["scales"].ravel()), "damaged"),
        (lambda t, m: t.update(codes=t["codes"].view(np.int8)), "damaged"),
        (lambda t, m: t.update(codes=t["codes"] ^ 1), "damaged: its crc32"),
        (lambda t, m: t.update(scales=t["scales"] + 1), "damaged: its crc32"),
    ],
)
def test_a_damaged_or_newer_file(lmul, change, cause):
    path = pack(lmul, "w", np.ones((2, 40)))
    tensors, metadata = load_file(path), metadata_of(path)
    change(tensors, metadata)
    save_file(tensors, path, metadata)
    assert cause in lmul.fails("matmul", *LOG8, "--transpose-b", "w.npy", path, "-o", "c.npy")
    with pytest.raises(library.Error, match=cause):
        library.load(path)


def test_no_cut_and_no_changed_byte_gives_other_values(released):
    path = Path(pack(released, "x", np.arange(1.0, 7).reshape(2, 3)))
    whole, values = path.read_bytes(), library.load(path).values()
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            try:
                np.testing.assert_array_equal(library.load(path).values(), values, strict=True)
            except library.Error as error:
                assert str(error).startswith(str(path))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("pack w.npy", "name the output file"),
        ("pack w.npy -o p.npy", "ends in .safetensors"),
        ("pack w.npy -o p.safetensors:name", "takes a whole file"),
        ("pack w.npy -o model.safetensors", "which writing would destroy"),
        ("pack w.safetensors -o p.safetensors", "packed already"),
        ("pack scalar.npy -o p.safetensors", "need an axis"),
        ("pack w.npy --config dense-bf16 -o p.safetensors", "has no packed format"),
        ("pack w.npy --config dense-log8,dot=5 -o p.safetensors", "dot"),
        ("matmul --transpose-b w.npy w.safetensors -o c.npy", "say --config dense-log8"),
        ("matmul --transpose-b w.safetensors mx.safetensors -o c.npy", "no configuration takes"),
        ("matmul --config mxfp8 w.safetensors w.npy -o c.npy", "packed as log8"),
        ("matmul --config dense-log8 w.npy w.safetensors -o c.npy", "say --transpose-b"),
        ("matmul --config dense-log8 --transpose-a w.safetensors w.npy -o c.npy", "leave out"),
        ("matmul --transpose-b w.npy tall.npy -o c.npy", "[K, N], leave out --transpose-b"),
        ("matmul w.npy w.npy -o w.safetensors", "which writing would destroy"),
        ("mul --config dense-log8 w.safetensors w.npy -o c.npy", "not mul"),
        ("mul --config dense-log8 0x10 1", "without a scale"),
    ],
)
def test_refusals(lmul, line, cause):
    pack(lmul, "w", np.ones((4, 4)))
    pack(lmul, "mx", np.ones((4, 4)), "--config=mxfp8")
    np.save("tall", np.ones((4, 2)))
    np.save("scalar", 1.0)
    save_file({"codes": np.ones(1), "scales": np.ones(1)}, "model.safetensors")
    assert cause in lmul.fails(*line.split())
