# SPDX-License-Identifier: Apache-2.0
"""Yosys, and the ABC that comes with it. Each step leaves its script and its log in the folder."""

import shutil
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from tb.tools import run_tool

LOOKUP_MAP = Path(__file__).with_name("lookup_map.v")

# No pass here may choose a register's unknown initial value.
TIDY = ("opt_expr -keepdc", "opt_clean", "wreduce -keepdc")
TO_GATES = (
    "memory_collect",
    "memory_map",
    *TIDY,
    f"techmap -map {LOOKUP_MAP.name}",
    "techmap",
    "dffunmap",
)
WRITE_BLIF = (
    "delete t:$scopeinfo",  # a current Yosys leaves one for each flattened instance
    "setundef -undriven -zero",
    "opt_clean -purge",
    "write_blif -cname -noalias gates.blif",
)


def prepare(folder: Path, *sources: Path) -> None:
    """Empties the folder. Copies keep the scripts free of the checkout's path and its spaces."""
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "source").mkdir(parents=True)
    shutil.copy(LOOKUP_MAP, folder)
    for source in sources:
        shutil.copy(source, folder / "source")


def elaborate(top: str, parameters: Mapping[str, int]) -> list[str]:
    """After `read_verilog -defer`."""
    values = " ".join(f"-set {name} 32'd{value % 2**32}" for name, value in parameters.items())
    return [f"chparam {values} $abstract\\{top}", f"hierarchy -check -top {top}", "proc -norom"]


@cache
def version() -> str:
    return run_tool(["yosys", "-V"])


@cache
def lower_statements() -> list[str]:
    """A current Yosys reads assert, assume and cover into $check cells, which 0.23 lacks."""
    has_checks = "-lower" in run_tool(["yosys", "-h", "chformal"])
    return ["chformal -lower"] if has_checks else []


def yosys(folder: Path, step: str, commands: Sequence[str]) -> str:
    # A name that Yosys cannot resolve would become an undriven wire.
    return _run(["yosys", "-q", "-e", "implicitly declared", "-s"], folder, step, commands)


def abc(folder: Path, step: str, commands: Sequence[str], seconds: float | None = None) -> str:
    return _run(["yosys-abc", "-s", "-f"], folder, step, commands, seconds)


def _run(
    tool: Sequence[str],
    folder: Path,
    step: str,
    commands: Sequence[str],
    seconds: float | None = None,
) -> str:
    (folder / f"{step}.script").write_text("\n".join(commands) + "\n")
    log = run_tool([*tool, f"{step}.script"], folder, seconds=seconds)
    (folder / f"{step}.log").write_text(log)
    return log
