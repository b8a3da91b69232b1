# SPDX-License-Identifier: Apache-2.0
"""Results in every format, written whole or not at all, whatever fails on the way."""

import itertools
import os
import resource
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from safetensors.numpy import load_file, save_file

EXTENSIONS = ["npy", "safetensors", "csv", "tsv", "txt", "hex"]
SPECIAL = [0, -0.0, np.inf, -np.inf, np.nan, 2**-149, 3.4028235e38, 1e17, 0.1, 1.00390625]


def copy(values, out):
    """The words of a command that writes `values` to `out`."""
    np.save("in.npy", np.float32(values))
    np.save("one.npy", np.float32(1))
    return "mul", "--config", "exact-fp32,subnormals=1", "in.npy", "one.npy", "-o", out


def load(path):
    """With other people's readers."""
    extension = path.split(".")[-1]
    if extension == "npy":
        return np.load(path)
    if extension == "safetensors":
        return load_file(path)["result"]
    if extension == "hex":
        return np.uint32([int(w, 16) for w in Path(path).read_text().split("\n")[1:-1]]).view("f4")
    return np.loadtxt(path, delimiter={"csv": ",", "tsv": "\t", "txt": " "}[extension])


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_others_read_exactly_the_values(lmul, rng, extension):
    codes = rng.integers(0x0080_0000, 0x7F80_0000, 190, np.uint32)
    values = np.float32([*SPECIAL, *codes.view("f4")]).reshape(20, 10)
    path = f"résultat 結果.{extension}"
    assert lmul.run(*copy(values, path)).returncode == 0
    loaded = load(path).reshape(values.shape)
    assert_array_equal(loaded.astype(np.float64), values.astype(np.float64))
    assert_array_equal(np.signbit(loaded), np.signbit(values))
    assert "200 values compared, 0 mismatches" in lmul("compare", path, "in.npy")


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("shape", [(), (3,), (2, 3), (3, 1), (2, 2, 1), (2, 0), (0, 2, 2)])
def test_what_is_written_reads_back(lmul, extension, shape):
    """0, 1, 2, ... also looks like pandas' header or index."""
    values = np.arange(np.prod(shape), dtype=np.float32).reshape(shape)
    lmul(*copy(values, f"a.{extension.upper()}"))
    assert_array_equal(lmul.read(f"a.{extension.upper()}"), values, strict=True)


def test_a_matrix_is_a_bare_table(lmul):
    lmul(*copy([[1, 2.5], [3, 4]], "a.csv"))
    assert pd.read_csv("a.csv", header=None).to_numpy().tolist() == [[1, 2.5], [3, 4]]


def test_a_checkpoint_is_never_overwritten(lmul):
    lmul(*copy([1], 'a.safetensors:my "y"'))
    lmul(*copy([2], 'a.safetensors:my "y"'))
    assert load_file("a.safetensors") == {'my "y"': 2}
    save_file({"w": np.ones(1), "b": np.ones(1)}, "model.safetensors")
    for out in ["model.safetensors", "model.safetensors:w"]:
        assert "destroy" in lmul.fails(*copy([1], out))


@pytest.mark.parametrize(
    ("out", "cause"),
    [
        ("c.pt", "extension picks its format"),
        ("missing/c.npy", "folder does not exist"),
        ("folder.npy", "it is a folder"),
        ("pipe.npy", "not a regular file"),
        ("x" * 300 + ".npy", "too long"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_output_is_found_before_the_inputs_are_read(lmul, out, cause):
    os.mkdir("folder.npy")
    os.mkfifo("pipe.npy")
    assert cause in lmul.fails("matmul", "absent.npy", "absent.npy", "-o", out)


def test_replacing_keeps_links_and_permissions(lmul):
    os.mkdir("results")
    Path("results/real.npy").write_text("old")
    os.chmod("results/real.npy", 0o640)
    os.symlink("real.npy", "results/link.npy")
    lmul(*copy([3], "results/link.npy"))
    assert np.load("results/real.npy") == [3] and os.path.islink("results/link.npy")
    assert os.stat("results/real.npy").st_mode & 0o777 == 0o640
    assert sorted(os.listdir("results")) == ["link.npy", "real.npy"]


def limit_file_size():
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_running_out_of_room_leaves_the_old_file(lmul, extension):
    out = f"out.{extension}"
    lmul(*copy([1], out))
    message = lmul.fails(*copy(np.ones(9000), out), preexec_fn=limit_file_size)
    assert message == f"lmul: {out}: cannot write: File too large\n"


def test_running_out_of_room_leaves_the_old_vectors(lmul):
    words = "vectors", "--module", "unit", "-o", "new/vectors"
    assert "cannot write" in lmul.fails(*words, preexec_fn=limit_file_size)
    lmul(*words, "--count", 3)
    assert "cannot write" in lmul.fails(*words, preexec_fn=limit_file_size)


def test_a_full_standard_output(lmul):
    with open("/dev/full", "w") as full:
        assert "No space left" in lmul.fails("configs", stdout=full)


@pytest.mark.parametrize(
    "line",
    [
        "matmul a.npy a.csv -o out.safetensors",
        "mul a.safetensors:a a.hex -o out.csv",
        "attention a.npy a.npy /dev/stdin --mask a.npy --padding p.npy --bias a.npy -o out.npy",
        "compare a.safetensors a.json:a",
        "compare int8.safetensors:w int8.safetensors:w",
        "matmul --config dense-log8 --transpose-b a.npy q4.safetensors -o out.npy",
        "vectors a.npy a.npy -o new/vectors",
        "vectors --module elementwise --count 2 -o vectors",
        "vectors --module array --count 1 --rows 1 --cols 1 -o vectors",
        "vectors --module attention --count 1 --rows 1 --config paper-e4m3,key_block=2 -o vectors",
    ],
)
def test_every_allocation_and_sync_may_fail(faulty, line):
    """A leak or a crash changes the exit status. A run may also recover, with the right result."""
    faulty(*copy(np.eye(2), "a.hex"))
    np.save("a.npy", np.asfortranarray([[1.0, 1], [0, 1]]))
    np.save("p.npy", [0, 1])
    np.savetxt("a.csv", np.eye(2))
    save_file({"a": np.eye(2)}, "a.safetensors")
    save_file({"w": np.eye(2, dtype="i1"), "w_scale": np.ones(1)}, "int8.safetensors")
    q4 = {"blocks": np.ones((2, 1, 19), "u1"), "codebook": np.ones(16, "i1")}
    save_file(q4, "q4.safetensors", {"format": "lmul-q4", "format_version": "1", "cols": "2"})
    Path("a.json").write_text('{"weight_map": {"a": "a.safetensors"}}')
    Path("out.csv").write_text("old")
    before = faulty.files()
    causes = set()
    for fault in itertools.count(1):
        done = faulty.run(*line.split(), env={"LMUL_FAULT": str(fault)}, input="1,2\n3,4\n")
        if done.returncode != 0:
            assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
            assert "memory" in done.stderr or "No space left" in done.stderr
            assert faulty.files() == before
            causes.add(done.stderr)
            continue
        written = faulty.files()
        faulty(*line.split(), input="1,2\n3,4\n")
        assert faulty.files() == written
        if "fault injected" not in done.stdout:
            break
        before = written
    assert causes
