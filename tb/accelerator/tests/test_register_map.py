# SPDX-License-Identifier: Apache-2.0
"""What the manual shows of the driver."""

import re

from tb.accelerator.registers import DRIVER
from tb.tools import ROOT


def manual():
    return (ROOT / "docs" / "accelerator.md").read_text()


def test_the_manuals_program_compiles(run):
    program = re.search(r"```c\n(.*?)```", manual(), re.S)[1]
    strict = ("-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-fsyntax-only")
    run("cc", *strict, f"-I{DRIVER}", "-x", "c", "-", input=program)
