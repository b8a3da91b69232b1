# SPDX-License-Identifier: Apache-2.0
"""The command line, the commands that print, and the examples in the help and the manual."""

import os
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from safetensors.numpy import save_file

import lmul as library

JOBS = ["matmul", "attention", "pack", "mul"]
COMMANDS = [*JOBS, "configs", "parameters", "vectors", "info", "compare"]


def test_version(lmul):
    assert lmul("--version") == f"lmul {library.__version__}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_the_examples_in_the_help_run(lmul, save, root, command):
    ones = np.ones((4, 4))
    save(a=ones, b=ones, c=ones, q=ones, k=ones, v=ones, model=ones, exact=ones, pad=np.zeros(4))
    save_file({"h.0.mlp.c_fc.weight": ones, "b": ones}, "model.safetensors")
    for table in ["x.csv", "table.csv"]:
        np.savetxt(table, ones, delimiter=",")
    Path("weights.hex").write_text("3f80\n" * 32)
    Path("rtl.hex").write_text("// lmul tensor 1 format=fp32 shape=4x4\n" + "3f800000\n" * 16)

    text = lmul(command, "--help")
    assert text == lmul("help", command) and f"  lmul {command}" in lmul("--help")
    for example in text.split("examples:\n")[1].splitlines():
        lmul(*shlex.split(example)[1:])
    manual = "".join((root / "docs" / page).read_text() for page in ["command.md", "files.md"])
    assert [name for name in re.findall(r"^  (--\S+)", text, re.M) if name not in manual] == []


@pytest.mark.parametrize("page", ["command.md", "files.md"])
def test_the_manual_shows_what_happens(released, root, run, page):
    os.symlink(root / "tb", "tb")
    path = {**os.environ, "PATH": f"{released.path.parent}:{os.environ['PATH']}"}
    sessions = re.findall(r"```console\n(.*?)```", (root / "docs" / page).read_text(), re.S)
    assert sessions
    for line, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", "".join(sessions), re.M):
        assert run("sh", "-c", f"({line}) 2>&1; true", env=path) == shown, line


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "a command must come first"),
        ("multiply", "unknown command 'multiply'"),
        ("matmul a.npy -o c.npy", "got 1 operand; usage: lmul matmul"),
        ("matmul a.npy b.npy", "-o result.npy"),
        ("matmul a.npy b.npy -o", "-o needs a value"),
        ("matmul a.npy b.npy --config= -o c.npy", "--config needs a value"),
        ("matmul a.npy b.npy --header --index no", "--header needs a value"),
        ("matmul a.npy b.npy --causal", "matmul has no option --causal"),
        ("attention q k v --causal=no", "--causal takes no value"),
        ("matmul '' b.npy -o c.npy", "no file is given for A"),
        ("compare '' ''", "is empty"),
        ("info t.csv --header maybe", "yes or no"),
        ("info t.csv --separator 1", "--separator takes"),
        ("info t.csv --decimal dot", "--decimal takes"),
        ("mul a.npy b.npy", "add -o OUT"),
        ("mul 1 2 --header yes", "--header says how to read a file"),
        ("mul 1 2 --threads many", "--threads takes"),
        ("mul 1 2 --config paper-bf16 --config paper-e4m3", "--config is given twice"),
        ("info a.npy --header no", "--header is for text files, and no input is one"),
        ("compare a.npy a.npy --hex-shape 1x1", "--hex-shape is for hex files"),
        ("pack a.npy --decimal comma -o p.safetensors", "--decimal is for text files"),
        ("matmul a.npy a.npy --index yes -o c.npy", "--index is for text files"),
        ("vectors --separator tab -o v", "--separator says how to read a file"),
        ("vectors --threads -1 -o v", "--threads takes"),
        ("vectors --module unit --causal -o v", "--causal does not apply to lmul_unit"),
        ("vectors --module unit --config paper-e4m3 --seed 2 -o v", "add --count N"),
        ("mul --config paper-e4m3 0x100 1", "not a code of 8 bits"),
        ("mul --config paper-e4m3,keep_bits=4 1 1", "keep_bits must be"),
        ("parameters --module alu", "--module takes"),
        ("parameters --module unit --rows 2", "--rows does not apply to lmul_unit"),
        ("parameters --rows 0", "from 1 to"),
        ("parameters --config exact-bf16", "no exact multiplier"),
        ("parameters --config paper-bf16,dot=4", "dot must be 1"),
    ],
)
def test_mistakes_on_the_command_line(lmul, line, cause):
    Path("t.csv").write_text("1\n")
    np.save("a", [[1]])
    assert cause in lmul.fails(*shlex.split(line))


def test_an_option_that_a_files_own_comment_overrides_is_named(lmul):
    Path("a.hex").write_text("// lmul tensor 1 format=fp32 shape=1\n3f800000\n")
    Path("a.csv").write_text("# lmul tensor 1 shape=1\n1.0\n")
    lmul("compare", "a.hex", "a.csv", "--hex-format=fp32", "--hex-shape=1", "--header=no")
    for words in (["a.hex", "--hex-format=bf16"], ["a.csv", "--header=yes"]):
        assert "line 1 gives the" in lmul.run("info", *words).stderr


def test_a_file_name_may_start_with_a_dash(lmul):
    Path("-a.csv").write_text("1\n")
    assert "1x1" in lmul("info", "--", "-a.csv")


@pytest.mark.parametrize(
    ("words", "label", "fields"),
    [
        ("paper-bf16 1 1", "lmul_unit", "1.0625 0x3f88 0 01111111 0001000 error +6.25%"),
        ("paper-e4m3 0x38 -1", "lmul_unit", "-1.125 0xb9 1 0111 001 error +12.5%"),
        ("paper-e4m3 1.8131605 1", "a", "1.875 0x3f 0 0111 111 cast from 1.8131605"),
        ("paper-e4m3 448 2", "lmul_unit", "448 0x7e 0 1111 110 error -50%"),
        ("paper-e4m3 0 .5", "lmul_unit", "0 0x00 0 0000 000 error 0%"),
        ("paper-bf16 -inf 2", "lmul_unit", "-inf 0xff80 1 11111111 0000000 error 0%"),
        ("exact-e4m3 1.5 1.75", "exact product", "2.625"),
        ("exact-e4m3 1.5 1.75", "rounded", "2.5 0x42 0 1000 010 error -4.76%"),
    ],
)
def test_mul_explains_a_product(lmul, words, label, fields):
    lines = lmul("mul", "--config", *words.split()).splitlines()
    assert f"{label} {fields}".split() in [line.split() for line in lines]


def test_mul_shows_the_product_of_a_dense_array(lmul):
    label, value, *_ = lmul("mul", 1.5, -2.25).splitlines()[-1].split()
    assert (label, np.float32(value)) == ("dense-bf16", library.multiply(1.5, -2.25))


def test_configs_lists_every_name(lmul):
    _, *listed = re.findall(r"^([a-z]\S+) ", lmul("configs"), re.M)
    floats, packed = library.config_names(), library.packed_config_names()
    assert listed == [*floats[:4], "dense-log8", *floats[4:], *packed[1:]]


def test_plain_parameters(lmul):
    words = "parameters", "--plain", "--config", "paper-e4m3,keep_bits=2,saturate=1", "--module"
    expected = ["EXP_W=4", "MAN_W=3", "OFFSET_EXP=-1", "KEEP_W=2", "SATURATE=1", "SUBNORMALS=0"]
    assert lmul(*words, "unit").split() == expected
    assert lmul(*words, "lmul_elementwise", "--lanes", 3).split() == [*expected, "LANES=3"]


@pytest.mark.parametrize("module", ["core", "unit", "elementwise", "array", "attention"])
def test_the_printed_instance_compiles_and_names_every_port(released, root, run, module):
    sizes = ["--rows", 1, "--cols", 1] if module in ("array", "attention") else []
    instance = released("parameters", "--module", module, "--config", "paper-e4m3", *sizes)
    Path("top.v").write_text(f"`default_nettype wire\nmodule top;\n{instance}endmodule\n")
    run("iverilog", "-g2005", "-tnull", "-y", root / "rtl", "top.v")
    source = (root / "rtl" / f"lmul_{module}.v").read_text()
    ports = re.findall(r"^\s*(?:in|out)put +(?:wire|reg) +(?:\[.*\] *)?(\w+)", source, re.M)
    assert sorted(re.findall(r"\.(\w+)\(\1\)", instance)) == sorted(ports)


def test_info(lmul, save):
    values = np.array([[3, -4, 0], [np.nan, np.inf, 0]], ">f2", order="F")
    assert lmul("info", *save(a=values)).splitlines() == [
        "a.npy: npy, float16, big-endian, Fortran order",
        "  shape     2x3",
        "  values    6 (2 zero, 1 NaN, 1 infinite)",
        "  range     -4 to 3",
        "  mean      -0.25",
        "  rms       2.5",
        "  smallest  3 (magnitude, zeros aside)",
        "  first     3 -4 0 nan inf 0",
    ]


@pytest.mark.parametrize(
    ("result", "reference", "flags", "status", "shown"),
    [
        ([1, np.nan, np.inf], [[1, np.nan, np.inf]], [], 0, "3 values compared, 0 mismatches"),
        ([[3, 0], [0, 5]], [[3, 0], [0, 4]], [], 1, "at [1, 1]: 5 against 4"),
        ([3, 5], [3, 4], ["--tolerance", 0.21], 0, "error               0.2\n"),
        ([3, 5], [3, 4], ["--tolerance", 0.19], 1, "1 mismatch\n"),
        ([0.0], [-0.0], [], 1, "0 against -0"),
        ([np.nan, 1], [1, 1], ["--tolerance", 9], 1, "1 of the mismatches"),
        ([1], [0], ["--tolerance", 9], 1, "error               inf"),
        ([1e300], [1e200], [], 1, "1 mismatch\n"),
        (np.ones((2, 3)), np.ones((3, 2)), [], 1, "the shapes differ: 2x3 against 3x2"),
    ],
)
def test_compare(lmul, save, result, reference, flags, status, shown):
    done = lmul.run("compare", *save(a=result, b=reference), *flags)
    assert (done.returncode, done.stderr) == (status, "") and shown in done.stdout


def test_compare_takes_short_decimals_for_their_float32(lmul, save, rng):
    values = rng.normal(size=(9, 9)).astype(np.float32)
    pd.DataFrame(values).to_csv("a.csv")
    assert "0 mismatches" in lmul.run("compare", "a.csv", *save(b=values)).stdout
