# SPDX-License-Identifier: Apache-2.0
"""A packager's floating-point flags change no result, and no mode of the host program."""

import json
import subprocess

import pytest

FLAGS = [
    "-Ofast",
    "-ffast-math",
    "-funsafe-math-optimizations",
    "-ffinite-math-only -fassociative-math -freciprocal-math -fno-signed-zeros -fno-trapping-math",
]
# Fails if a subnormal is flushed, a NaN is taken for a number, or a sum is reordered.
PROBE = """
#include <math.h>
int main(void) {
    volatile float tiny = 1e-38F, big = 1e20F, zero = 0;
    float sum = big, nan = zero / zero;
    return (tiny / 4 == 0) | (!isnan(nan)) << 1 | ((sum + 1) - sum != 0) << 2;
}
"""
PARENT = """
cmake_minimum_required(VERSION 3.21)
project(parent C)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
{options}
add_executable(outside probe.c)
add_subdirectory({root} lmul)
add_subdirectory(inside)
"""
INSIDE = """
include({root}/cmake/strict_floats.cmake)
add_executable(inside ../probe.c)
"""


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("way", ["variable", "options"])
@pytest.mark.parametrize("flags", FLAGS)
def test_flags_stop_at_our_folders(flags, way, compiler, root, run, tmp_path):
    options = f'set(CMAKE_C_FLAGS "-O2 {flags}")'
    if way == "options":
        options = f"add_compile_options(-O2 {flags})\nadd_link_options({flags})"
    (tmp_path / "inside").mkdir()
    (tmp_path / "probe.c").write_text(PROBE)
    (tmp_path / "CMakeLists.txt").write_text(PARENT.format(options=options, root=root))
    (tmp_path / "inside" / "CMakeLists.txt").write_text(INSIDE.format(root=root))
    tree = tmp_path / "build"
    run("cmake", "-S", tmp_path, "-B", tree, "-G", "Ninja", f"-DCMAKE_C_COMPILER={compiler}")
    run("cmake", "--build", tree, "-t", "outside", "inside")
    assert subprocess.run([tree / "outside"], check=False).returncode != 0
    run(tree / "inside" / "inside")

    entries = json.loads((tree / "compile_commands.json").read_text())
    ours = [entry["command"] for entry in entries if entry["file"].startswith(f"{root}/cmodel")]
    assert ours
    assert all("-fno-fast-math" in command for command in ours)
    link = run("ninja", "-C", tree, "-t", "commands", "-s", "lmul/cmodel/liblmul.so.0")
    assert not set(FLAGS) & set(" ".join([*ours, link]).split())


def test_a_flag_in_the_compilers_name_is_refused(root, tmp_path):
    words = "env", "CC=cc -Ofast", "cmake", "-S", root, "-B", tmp_path, "-G", "Ninja"
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode != 0
    assert "-Ofast would change lmul's results" in done.stderr


@pytest.mark.signoff
def test_the_library_and_command_built_with_ofast_give_the_same_bits(
    root, lmul_command, run, tmp_path
):
    flags = "-DCMAKE_BUILD_TYPE=None", "-DCMAKE_C_FLAGS=-Ofast -funsafe-math-optimizations"
    run("cmake", "-S", root, "-B", tmp_path, "-G", "Ninja", *flags)
    run("cmake", "--build", tmp_path, "-t", "lmul_command", "lmul_shared")
    (tmp_path / "x.csv").write_text("1e-40,3e-39\nnan,1\n-0,0\n")

    def results(command):
        product = "matmul", "--config", "exact-fp32", "--transpose-b", "x.csv", "x.csv"
        run(command, *product, "-o", "y.npy", cwd=tmp_path)
        return run(command, "info", "x.csv", cwd=tmp_path), (tmp_path / "y.npy").read_bytes()

    assert results(tmp_path / "bin" / "lmul") == results(lmul_command)
    host = f"import ctypes; ctypes.CDLL('{tmp_path}/lib/liblmul.so'); print(float('1e-310') / 2)"
    assert run("python3", "-c", host) == "5e-311\n"
