# SPDX-License-Identifier: Apache-2.0
"""Runs each C case: on the library as built, under the sanitizers, and on emulated processors."""

import functools
import os
import platform
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest
from filelock import FileLock

FILE_OF_CASE = {
    case: path.stem
    for path in sorted(Path(__file__).parent.glob("*.c"))
    for case in re.findall(r"^(?:TEST|PROPERTY)\((\w+)", path.read_text(), re.MULTILINE)
}
# Seconds when optimised, and much longer when instrumented or emulated.
HEAVY = re.compile("memory|100000|million|large_")
SIGNOFF_FACTOR = 10
# Lets the smallest jobs split over threads.
SPLIT = "-DLMUL_MACS_PER_THREAD=1"


@dataclass(frozen=True)
class Build:
    name: str
    percent: int  # of each property's rounds
    files: tuple[str, ...] = ()  # `make test` runs their light cases; every case if empty
    options: tuple[str, ...] = ()
    runner: tuple[str, ...] = ()
    path: str = "plain"  # an instruction set that it must have


def flags(compiler, text):
    return f"-DCMAKE_C_COMPILER={compiler}", f"-DCMAKE_C_FLAGS={text} {SPLIT}"


def fixed_addresses():
    """Sanitizers can fail to start under the wide address randomisation of recent kernels."""
    runner = "setarch", platform.machine(), "--addr-no-randomize"
    allowed = subprocess.run([*runner, "true"], capture_output=True, check=False).returncode == 0
    return runner if allowed else ()


RELEASE = Build("release", 100)
BUILDS = [
    RELEASE,
    Build(
        "asan",
        15,
        options=flags("clang", "-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all"),
        runner=fixed_addresses(),
    ),
    Build(
        "tsan",
        3,
        ("paths", "resources"),
        flags("clang", "-O1 -g1 -fsanitize=thread"),
        fixed_addresses(),
    ),
]
if platform.machine() == "x86_64":
    BUILDS += [
        Build(
            "neon",
            8,
            ("paths", "faults"),
            (
                *flags("aarch64-linux-gnu-gcc", "-O2"),
                "-DCMAKE_SYSTEM_NAME=Linux",
                "-DCMAKE_SYSTEM_PROCESSOR=aarch64",
            ),
            ("qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"),
            "neon",
        ),
        Build(
            "avx512",
            40,
            ("paths", "faults", "attention"),
            flags("clang", "-O1 -mavx2 -mfma -Wno-psabi -DLMUL_EMULATE_AVX512"),
            path="avx512",
        ),
    ]


@pytest.fixture(scope="session")
def command_of(root, build_dir, run):
    @functools.cache
    def command(build):
        if build is RELEASE:
            return (build_dir / "tests" / "lmul_tests",)
        tree = build_dir / "c-tests" / build.name
        tree.mkdir(parents=True, exist_ok=True)
        parts = "-DLMUL_BUILD_COMMAND=OFF", "-DLMUL_BUILD_PYTHON=OFF", "-DCMAKE_BUILD_TYPE=None"
        with FileLock(tree / "lock"):
            run("cmake", "-S", root, "-B", tree, "-G", "Ninja", *parts, *build.options)
            run("cmake", "--build", tree, "-t", "lmul_tests", "-j", os.environ.get("JOBS", "1"))
        words = (*build.runner, tree / "tests" / "lmul_tests")
        assert build.path in run(*words, "--paths").split()
        return words

    return command


def runs():
    for build in BUILDS:
        for case, file in FILE_OF_CASE.items():
            name = f"{build.name}-{case}"
            if not build.files or (file in build.files and not HEAVY.search(case)):
                yield pytest.param(build, case, build.percent, id=name)
            if "memory" not in case or not build.files:
                percent = SIGNOFF_FACTOR * build.percent
                yield pytest.param(
                    build, case, percent, id=f"{name}-long", marks=pytest.mark.signoff
                )


@pytest.mark.parametrize(("build", "case", "percent"), list(runs()))
def test_case(build, case, percent, command_of, run):
    run(*command_of(build), case, percent)


def test_no_case_is_left_out(command_of, run):
    assert sorted(run(*command_of(RELEASE), "--cases").split()) == sorted(FILE_OF_CASE)


def test_the_library_has_no_writable_data(build_dir, run):
    symbols = run("nm", "--format=sysv", build_dir / "lib" / "liblmul.a").splitlines()
    sections = {line.split("|")[-1] for line in symbols if "|" in line}
    assert ".text" in sections
    assert not [name for name in sections if re.match(r"\.t?(bss|data)(?!\.rel\.ro)", name)]


def test_the_library_exports_its_header_and_needs_only_libc(root, build_dir, run):
    library = build_dir / "lib" / "liblmul.so"
    header = (root / "cmodel" / "include" / "lmul.h").read_text()
    declared = set(re.findall(r"^LMUL_API [^(]*?(\w+)\(", header, re.MULTILINE))
    assert set(re.findall(r" T (\w+)", run("nm", "-D", "--defined-only", library))) == declared
    needed = re.findall(r"NEEDED.*\[(lib\w+)", run("readelf", "--dynamic", library))
    assert set(needed) - {"libpthread"} == {"libc"}


def test_the_manuals_example_runs(root, build_dir, run, tmp_path):
    manual = (root / "docs" / "c-library.md").read_text()
    source, program = tmp_path / "example.c", tmp_path / "example"
    source.write_text(re.search(r"```c\n(.*?)```", manual, re.DOTALL)[1])
    include, library = root / "cmodel" / "include", build_dir / "lib" / "liblmul.a"
    run("cc", "-Wall", "-Werror", "-I", include, source, library, "-pthread", "-o", program)
    assert run(program) == "1 -2\n"
