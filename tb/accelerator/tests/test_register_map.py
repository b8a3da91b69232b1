# SPDX-License-Identifier: Apache-2.0
"""driver/lmul_registers.h is the map's one source: the RTL and the manual must agree with it."""

import re

from tb.accelerator.registers import DRIVER, MAP
from tb.tools import ROOT

CONSTANT = r"\b((?:REG|COMMAND|CONTROL|JOB|OP|LAYOUT|FAULT|MAP)_\w+|ID) *= *(?:\d+'([hd]))?(\w+)"


def test_the_rtl_has_the_headers_constants():
    found = [
        (name, int(digits, 16 if base == "h" else 10))
        for path in (ROOT / "rtl").glob("lmul_accelerator*.v")
        for name, base, digits in re.findall(CONSTANT, path.read_text())
    ]
    assert found == [(name, MAP.get(name)) for name, _ in found]
    codes = {name for name in MAP if name.startswith(("COMMAND_", "OP_", "LAYOUT_"))}
    assert codes - {"LAYOUT_Q4"} <= dict(found).keys()


def manual():
    return (ROOT / "docs" / "accelerator.md").read_text()


def tabled(heading):
    """Each name in the first two columns of that table, with its number; and its rows."""
    rows = re.search(rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", manual(), re.M)[1].splitlines()
    numbers = {}
    for row in rows:
        cells = sorted(row.split("|")[1:3], key=lambda cell: "`" in cell)
        values = [int(text, 0) for text in cells[0].split(",")]
        numbers |= dict(zip(re.findall(r"`(\w+)`", cells[1]), values, strict=True))
    return numbers, rows


def family(prefix):
    return {name.removeprefix(prefix): x for name, x in MAP.items() if name.startswith(prefix)}


def test_the_manual_has_the_headers_constants():
    registers, register_rows = tabled("Offset")
    words, word_rows = tabled("Word")
    assert registers == family("REG_")
    assert words | {"WORDS": 32} == family("JOB_")
    assert tabled("Layout")[0] == family("LAYOUT_")
    assert tabled(r"Job \| Code")[0] == family("OP_")
    assert tabled("Code")[0] | {"NONE": 0} == family("FAULT_")
    for name in ("COMMAND", "STATUS", "CONTROL", "SCALE"):
        (row,) = (row for row in register_rows + word_rows if f"| `{name}` |" in row)
        fields = {field: int(bit) for bit, field in re.findall(r"(\d+) `(\w+)`", row)}
        assert fields == family(f"{name}_")


def test_the_manuals_program_compiles(run):
    program = re.search(r"```c\n(.*?)```", manual(), re.S)[1]
    strict = ("-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-fsyntax-only")
    run("cc", *strict, f"-I{DRIVER}", "-x", "c", "-", input=program)
