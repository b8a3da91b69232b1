# SPDX-License-Identifier: Apache-2.0
"""The driver alone. tb/accelerator runs it against the RTL."""

import re
from pathlib import Path

import pytest

DRIVER = Path(__file__).resolve().parents[1]
SOURCES = sorted(DRIVER.glob("*.c"))
STRICT = ("-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror")


@pytest.mark.parametrize("name", ["driver_cases.c", "footprint_cases.c"])
def test_refusals_and_broken_devices(name, run, tmp_path):
    sources = [DRIVER / "tests" / name, *SOURCES]
    checked = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")
    run("cc", *STRICT, *checked, f"-I{DRIVER}", *sources, "-o", tmp_path / "cases")
    assert run(tmp_path / "cases", timeout=60) == "all cases pass\n"


@pytest.mark.parametrize("target", ["riscv32", "armv6m-none-eabi"])
def test_it_needs_no_library_and_no_floating_point(target, run, tmp_path):
    """These cores have no floating point, so any would show as a call."""
    bare = (f"--target={target}", "-ffreestanding", "-nostdlibinc", "-O2")
    run("clang", *STRICT, *bare, "-c", *SOURCES, cwd=tmp_path)
    needed = set(run("nm", "-u", "-j", *tmp_path.glob("*.o")).split())
    integer_helpers = ("__aeabi_l", "__aeabi_ui", "__aeabi_unwind")
    allowed = ("lmul_driver_", "memset", "memcpy", "__aeabi_mem", *integer_helpers)
    assert "lmul_driver_submit" in needed
    assert not {name for name in needed if not name.startswith(allowed)}


@pytest.mark.parametrize(
    ("compiler", "barrier"),
    [
        ("riscv64-unknown-elf-gcc", r"fence\s+iorw, ?iorw"),
        ("clang --target=riscv32", r"fence(\s+iorw, ?iorw)?\n"),  # the bare form is the same
        ("aarch64-linux-gnu-gcc", r"dsb\s+sy"),
        *(
            (f"clang --target={arm}-none-eabi", r"dsb\s+sy")
            for arm in ("aarch64", "armv7a", "armv7r", "armv6m")
        ),
    ],
)
def test_the_barriers_reach_the_device(compiler, barrier, run):
    """One stands before a job's start, and one between its end and the use of its result."""
    bare = ("-ffreestanding", "-O1", "-fno-inline", "-S", "-o", "-")
    listing = run(*compiler.split(), *STRICT, *bare, DRIVER / "lmul_driver.c")
    for function in ("lmul_driver_submit", "invalidate_results"):
        body = re.search(rf"^{function}:.*?\.size\s+{function},", listing, re.M | re.S)[0]
        assert re.search(barrier, body)


def test_the_header_is_cpp_too(run):
    run("c++", "-Wall", "-Werror", "-fsyntax-only", "-x", "c++", DRIVER / "lmul_driver.h")


def test_the_manuals_program_compiles(root, run):
    program = re.search(r"```c\n(.*?)```", (root / "docs" / "driver.md").read_text(), re.S)[1]
    run("cc", *STRICT, "-fsyntax-only", f"-I{DRIVER}", "-x", "c", "-", input=program)
