# SPDX-License-Identifier: Apache-2.0
"""SystemVerilog gets the bits that the Python binding gets."""

import os
import subprocess
from types import SimpleNamespace

import ml_dtypes
import numpy as np
import pytest
from filelock import FileLock

import lmul

SIZE = 512  # of the bench's arrays
UNTOUCHED = 0xDEAD
TYPES = {"bf16": (ml_dtypes.bfloat16, np.uint16), "e4m3": (ml_dtypes.float8_e4m3fn, np.uint8)}
CONFIGS = ["dense-bf16", "dense-e4m3", "paper-bf16", "paper-e4m3", "dense-log8", "mxfp6"]


@pytest.fixture(scope="session")
def bench(root, build_dir, run):
    folder = build_dir / "dpi"
    folder.mkdir(exist_ok=True)
    # Relative paths and CURDIR keep Verilator's makefile working in a folder with spaces.
    top = os.path.relpath(root, folder)
    sources = [f"{top}/cmodel/dpi/{name}" for name in ("lmul_dpi.sv", "tests/lmul_dpi_bench.sv")]
    verilate = ["verilator", "--cc", "--exe", "--main", "--Mdir", ".", "--prefix", "Vbench"]
    # With the prototypes in view, the compiler checks the C side against the package.
    verilate += ["-CFLAGS", f"-I{top}/cmodel/include -include Vbench__Dpi.h"]
    verilate += ["-LDFLAGS", "../lib/liblmul.a", *sources, f"{top}/cmodel/dpi/lmul_dpi.c"]
    with FileLock(build_dir / "dpi.lock"):
        run(*verilate, cwd=folder)
        program, library = folder / "Vbench", build_dir / "lib/liblmul.a"
        if program.exists() and program.stat().st_mtime < library.stat().st_mtime:
            program.unlink()
        run("make", "-f", "Vbench.mk", "CURDIR=.", "OPT_FAST=", "OPT_GLOBAL=", cwd=folder)
    return program


@pytest.fixture
def call(bench, tmp_path):
    def call_bench(name, config, *operands, **numbers):
        for index, first_address in enumerate((0, 0, 5, 0)):
            codes = np.ravel(operands[index]) if index < len(operands) else [0]
            words = "\n".join(f"{code:x}" for code in codes)
            (tmp_path / f"{index}.hex").write_text(f"@{first_address}\n{words}\n")
        arguments = [f"+{k}={v}" for k, v in {"call": name, "config": config, **numbers}.items()]
        printed = subprocess.check_output([bench, *arguments], cwd=tmp_path, text=True)
        status, text, y, value = printed.splitlines()[:4]
        results = [int(word, 16) for word in (tmp_path / "results.hex").read_text().split()]
        return SimpleNamespace(
            status=int(status), text=text, y=int(y), value=float(value), results=results
        )

    return call_bench


def with_scales(values, config, down_columns=False):
    packed = lmul.pack(values.T if down_columns else values, config)
    scales = packed.scales.repeat(32, -1)[..., : packed.shape[-1]]
    words = scales.astype(np.uint32) << 8 | packed.codes
    return words.T if down_columns else words


def operands(config, *shapes):
    random = np.random.default_rng(1)
    if config in lmul.packed_config_names():
        values = [random.lognormal(size=shape) - 1 for shape in shapes]
        is_b = [False, len(shapes) == 2, False]
        return values, [with_scales(x, config, b) for x, b in zip(values, is_b, strict=False)]
    value_type, code_type = TYPES[config[-4:]]
    values = [random.normal(size=shape).astype(value_type) for shape in shapes]
    return values, [each.view(code_type) for each in values]


def padded(expected):
    return expected.view(np.uint32).ravel().tolist() + [UNTOUCHED] * (SIZE - expected.size)


def test_products_worked_by_hand(call):
    # In e4m3, 1.5 x 1.25 gives 1 + 0.5 + 0.25 + 2^-3. Only the unit knows that 0 is special.
    assert call("encode", "paper-e4m3", value=1.5).y == 0x3C
    assert call("decode", "paper-e4m3", 0x3F).value == 1.875
    assert call("core", "paper-e4m3", 0x3C, 0x3A).y == 0x3F
    assert call("unit", "paper-e4m3", 0x3C, 0xBA).y == 0xBF
    assert call("unit", "paper-e4m3", 0x00, 0x48).y == 0
    assert call("core", "paper-e4m3", 0x00, 0x48).y == 0x11
    assert call("unit", "paper-bf16,offset_exp=0", 0x3FC0, 0x3FA0).y == 0x3FE0


def test_a_log8_operand_worked_by_hand(call):
    # -4 lies one octave, or 16 steps, below 2^(129 - 126).
    assert call("encode", "dense-log8", value=-4).y == 129 << 8 | 0x90
    assert call("decode", "dense-log8", 129 << 8 | 0x90).value == -4


@pytest.mark.parametrize("down_columns", [0, 1])
def test_pack(call, down_columns):
    m, n = (70, 5) if down_columns else (5, 70)
    values = np.random.default_rng(0).standard_cauchy((m, n)).astype(np.float32)
    done = call("pack", "dense-log8", values.view(np.uint32), m=m, n=n, down_columns=down_columns)
    assert (done.status, done.results) == (
        0,
        padded(with_scales(values, "dense-log8", down_columns)),
    )


@pytest.mark.parametrize("config", CONFIGS)
def test_matmul(call, config):
    values, codes = operands(config, (5, 37), (37, 3))
    done = call("matmul", config, *codes, m=5, k=37, n=3, result_exp=-2)
    assert (done.status, done.results) == (0, padded(lmul.matmul(*values, config=config) / 4))


@pytest.mark.parametrize("config", CONFIGS)
@pytest.mark.parametrize("masked", [False, True])
def test_attention(call, config, masked):
    values, codes = operands(config, (4, 3, 8), (2, 7, 8), (2, 7, 8))
    sizes = {"heads": 4, "kv_heads": 2, "queries": 3, "keys": 7, "head_dim": 8}
    padding = np.uint8([0, 0, 0, masked, 0, 0, 0])
    options = {"causal": 1, "window": 4} if masked else {}
    scale = 0.75 if masked else None
    done = call("attention", config, *codes, padding, **sizes, **options, value=scale or 0)
    expected = lmul.attention(*values, config=config, padding=padding != 0, scale=scale, **options)
    assert (done.status, done.results) == (0, padded(expected))


@pytest.mark.parametrize(
    ("name", "config", "code", "numbers", "cause"),
    [
        ("unit", "nonsense", 0, {}, "configuration"),
        ("core", "paper-e4m3", 0x100, {}, "width"),
        ("decode", "paper-e4m3", 0x100, {}, "width"),
        ("matmul", "dense-e4m3", 0x100, {"m": 1, "k": 1, "n": 1}, "width"),
        ("matmul", "dense-bf16", 0, {"m": 1, "k": SIZE + 1, "n": 1}, "shorter"),
        ("matmul", "dense-bf16", 0, {"m": SIZE, "k": 1, "n": 2}, "shorter"),
        ("matmul", "dense-bf16", 0, {"m": 1 << 16, "k": 1 << 16, "n": 1}, "shorter"),
        ("matmul", "dense-bf16", 0, {"m": -1, "k": -1, "n": 1}, "negative"),
        ("matmul", "dense-log8", 1 << 16, {"m": 1, "k": 1, "n": 1}, "width"),
        ("matmul", "dense-log8", [0x7F10, 0x8010], {"m": 1, "k": 2, "n": 1}, "scale bytes"),
        ("matmul", "mxfp8", 0x7F7F, {"m": 1, "k": 1, "n": 1}, "code"),
        ("decode", "dense-log8", 1 << 16, {}, "width"),
        ("unit", "dense-log8", 0x7F10, {}, "configuration"),
        ("pack", "dense-bf16", 0, {"m": 1, "n": 1}, "pack"),
        ("pack", "dense-log8", 0, {"m": SIZE, "n": 2}, "shorter"),
        ("attention", "dense-bf16", 0, {"window": -1}, "negative"),
        ("attention", "dense-bf16", 0, {"heads": 3, "kv_heads": 2, "head_dim": 1}, "heads"),
    ],
)
def test_a_bad_call_names_the_cause_and_writes_nothing(call, name, config, code, numbers, cause):
    done = call(name, config, code, **numbers)
    assert done.status != 0
    assert cause in done.text
    assert done.results == [UNTOUCHED] * SIZE


def test_the_c_side_is_c_too(root, run):
    svdpi = run("verilator", "--getenv", "VERILATOR_ROOT").strip() + "/include/vltstd"
    flags = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-fsyntax-only"]
    run("cc", *flags, "-I", svdpi, "-I", "cmodel/include", "cmodel/dpi/lmul_dpi.c", cwd=root)
