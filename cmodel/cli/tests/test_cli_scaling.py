# SPDX-License-Identifier: Apache-2.0
"""Reading costs time and memory in proportion to the tensor. Run with -s to see the figures."""

import sys
import tracemalloc
from pathlib import Path

import gguf
import numpy as np
import pytest
from safetensors.numpy import save_file

import lmul as library

COLS = 1000

# A child's peak memory starts from its parent's, so a bare interpreter starts the command.
LAUNCHER = """import os, sys
_, status, used = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], {}), 0)
print(status, used.ru_utime + used.ru_stime, used.ru_maxrss * 1024)"""


def write_file(name, size, rng):
    """Gives the options that read it."""
    if name.endswith((".npy", ".safetensors")):
        values = rng.random((size // 4 // COLS, COLS), np.float32)
        if name.endswith(".safetensors"):
            save_file({"a": values}, name)
        else:
            np.save(name, np.asfortranarray(values) if "fortran" in name else values)
        return []
    values = rng.standard_normal((10, COLS), np.float32)
    if name.endswith(".csv"):
        np.savetxt(name, values, "%.9g", ",")
    else:
        np.savetxt(name, values.view(np.uint32), "%08x")
    block = Path(name).read_bytes()
    repeats = round(size / len(block))
    Path(name).write_bytes(block * repeats)
    hex_options = ["--hex-format", "fp32", "--hex-shape", f"{10 * repeats}x{COLS}"]
    return hex_options if name.endswith(".hex") else []


def cost(run, *words):
    """CPU seconds, and the peak of memory in bytes."""
    status, time, memory = run(sys.executable, "-S", "-c", LAUNCHER, *words).split()[-3:]
    assert status == "0"
    return float(time), int(memory)


def write_large(name, rng):
    """About 20 MB, with rows of 4096 values."""
    if name == "mask.npy":
        np.save(name, np.ones((4096, 4096), bool))
    elif name == "log8.safetensors":
        codes = rng.integers(0, 256, (5000, 4096), np.uint8)
        library.Packed(codes, np.full((5000, 128), 127, np.uint8)).save(name)
    elif name == "q4.safetensors":
        blocks = rng.integers(120, 130, (8000, 128, 19), np.uint8)
        library.Packed.from_blocks(blocks, 4096, np.arange(16)).save(name)
    else:
        writer = gguf.GGUFWriter(name, "llama")
        blocks = np.full((9000, 128 * 18), 0x3C, np.uint8)
        writer.add_tensor("w", blocks, raw_dtype=gguf.GGMLQuantizationType.Q4_0)
        writer.write_header_to_file()
        writer.write_kv_data_to_file()
        writer.write_tensors_to_file()
        writer.close()


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("log8.safetensors", "matmul --config dense-log8 --transpose-b x.npy FILE -o y.npy"),
        ("log8.safetensors", "info FILE"),
        ("q4.safetensors", "matmul --config dense-log8 --transpose-b x.npy FILE -o y.npy"),
        ("w.gguf", "pack FILE -o w.safetensors"),
        ("mask.npy", "attention --window 8 q.npy q.npy q.npy --mask FILE --bias x.npy -o y.npy"),
    ],
)
def test_packed_operands_and_masks_take_little_more_than_their_files(
    released, run, rng, name, line
):
    write_large(name, rng)
    np.save("x", np.ones((1, 4096), np.int8))
    np.save("q", np.ones((4096, 1), np.float32))
    _, peak = cost(run, released.path, *line.replace("FILE", name).split())
    size = Path(name).stat().st_size
    Path(name).unlink()
    print(f"\n{line}: {peak / size:.2f} times {name}")
    assert peak < 1.6 * size


def test_python_loads_without_a_copy(released, rng):
    write_large("log8.safetensors", rng)
    tracemalloc.start()
    packed = library.load("log8.safetensors")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < packed.codes.size / 10


@pytest.mark.signoff
@pytest.mark.parametrize("name", ["a.npy", "fortran.npy", "a.safetensors", "a.csv", "a.hex"])
def test_ten_times_the_file(released, run, rng, name):
    seconds, peak = {}, {}
    for size in (10**7, 10**8):
        words = "info", name, *write_file(name, size, rng)
        seconds[size], peak[size] = cost(run, released.path, *words)
        Path(name).unlink()
        print(f"\n{name}, {size // 10**6} MB: {seconds[size]:.3f} s, {peak[size] / 1e6:.0f} MB")
        assert peak[size] < 2.5 * size + 5e6
    assert seconds[10**8] < 25 * seconds[10**7]  # a square would be 100
