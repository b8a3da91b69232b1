# SPDX-License-Identifier: Apache-2.0
"""Reading costs time and memory in proportion to the tensor. Run with -s to see the figures."""

import sys
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import save_file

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
    return ["--hex-format", "fp32", "--hex-shape", f"{10 * repeats}x{COLS}"]


@pytest.mark.signoff
@pytest.mark.parametrize("name", ["a.npy", "fortran.npy", "a.safetensors", "a.csv", "a.hex"])
def test_ten_times_the_file(released, run, rng, name):
    seconds, peak = {}, {}
    for size in (10**7, 10**8):
        words = "info", name, *write_file(name, size, rng)
        status, time, memory = run(
            sys.executable, "-S", "-c", LAUNCHER, released.path, *words
        ).split()[-3:]
        Path(name).unlink()
        assert status == "0"
        seconds[size], peak[size] = float(time), int(memory)
        print(f"\n{name}, {size // 10**6} MB: {float(time):.3f} s, {int(memory) / 1e6:.0f} MB")
        assert peak[size] < 2.5 * size + 5e6
    assert seconds[10**8] < 25 * seconds[10**7]  # a square would be 100
