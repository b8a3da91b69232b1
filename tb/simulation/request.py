# SPDX-License-Identifier: Apache-2.0
"""What a user asks of `make sim`, for any module. Make's variables arrive in the environment."""

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from tb.design import rtl_sources
from tb.simulation.stream import Job
from tb.tools import ROOT, BadInputError, MismatchError, ToolError, shell_line

OPERANDS = {"matmul": ("A", "B"), "attention": ("Q", "K", "V")}
SHARED_OPTIONS = (
    "RESULT_EXP",
    "SEPARATOR",
    "DECIMAL",
    "HEADER",
    "INDEX",
    "HEX_FORMAT",
    "HEX_SHAPE",
)
OWN_OPTIONS = {
    "matmul": ("TRANSPOSE_A", "TRANSPOSE_B"),
    "attention": ("CAUSAL", "SCALE", "WINDOW", "PADDING", "MASK", "BIAS", "SOFTCAP"),
}
OPTIONS = (*SHARED_OPTIONS, *OWN_OPTIONS["matmul"], *OWN_OPTIONS["attention"])
JOB_VARIABLES = (*OPERANDS["matmul"], *OPERANDS["attention"], "OUT", "STATS", *OPTIONS)
LARGEST_NUMBER = 2**31 - 1
STATS_VERSION = 1

Variables = Mapping[str, str]


def number(given: Variables, name: str, default: int = 0, largest: int = LARGEST_NUMBER) -> int:
    text = given.get(name, str(default))
    if not (text.isascii() and text.isdecimal() and len(text) < 20 and int(text) <= largest):
        raise BadInputError(f"{name} must be a whole number from 0 to {largest}, not {text!r}")
    return int(text)


def sources(given: Variables) -> list[Path]:
    try:
        files = rtl_sources(Path(given.get("RTL", ROOT / "rtl")))
        for file in files:
            file.stat()
    except OSError as error:
        raise BadInputError(f"{error.filename}: {error.strerror}") from None
    return files


def job_options(given: Variables, kind: str) -> dict[str, str]:
    """Under the names that the `lmul` command has for them."""
    names = [*OPERANDS[kind], "OUT", *SHARED_OPTIONS, *OWN_OPTIONS[kind]]
    return {name.lower(): given[name] for name in names if name in given}


def refuse(given: Variables, names: Iterable[str], reason: str) -> None:
    for name in names:
        if name in given:
            raise BadInputError(f"{name} {reason}")


def user_job(given: Variables) -> Job | None:
    """None if no operand is given."""
    kinds = [kind for kind, names in OPERANDS.items() if given.keys() & set(names)]
    if not kinds:
        refuse(given, ("OUT", "STATS"), "needs A and B, or Q, K and V")
        refuse(given, OWN_OPTIONS["matmul"], "needs A and B")
        return None
    if len(kinds) > 1:
        raise BadInputError("give A and B, or Q, K and V, but not both")
    kind = kinds[0]
    if missing := [name for name in OPERANDS[kind] if name not in given]:
        raise BadInputError(f"{kind} needs {' and '.join(missing)} too")
    if kind == "matmul":
        refuse(given, OWN_OPTIONS["attention"], "is for attention, which takes Q, K and V")
    else:
        refuse(given, OWN_OPTIONS["matmul"], "is for matmul, which takes A and B")
    if "STATS" in given:
        check_stats_file(given)
    return Job(kind, job_options(given, kind))


def check_stats_file(given: Variables) -> None:
    """Before the run, which may be long."""
    file = Path(given["STATS"]).resolve()
    if file.is_dir() or given["STATS"].endswith("/"):
        raise BadInputError(f"STATS={given['STATS']} is a folder")
    if not os.access(file if file.exists() else file.parent, os.W_OK) or not file.parent.is_dir():
        raise BadInputError(f"STATS={given['STATS']} cannot be written")
    for name in (*OPERANDS["matmul"], *OPERANDS["attention"], "OUT", "PADDING", "MASK"):
        # An operand may be FILE:TENSOR.
        paths = (given[name], given[name].rpartition(":")[0]) if name in given else ()
        if any(Path(path).resolve() == file for path in paths):
            raise BadInputError(f"STATS and {name} are the same file")


def write_stats(given: Variables, cycles: int, macs: int, macs_per_cycle: int, **more: int) -> None:
    counts = {"cycles": cycles, "macs": macs, "macs_per_cycle": macs_per_cycle, **more}
    write_json(given, {"format_version": STATS_VERSION, **counts})


def write_json(given: Variables, record: Mapping[str, object]) -> None:
    """To STATS, if that is given. A regular file is replaced whole or not at all."""
    if "STATS" not in given:
        return
    text = json.dumps(record, indent=2) + "\n"
    file = Path(given["STATS"])
    if file.exists() and not file.is_file():
        file.write_text(text)
        return
    file = file.resolve()
    unfinished = file.with_name(f".lmul-stats-{os.getpid()}")
    try:
        unfinished.write_text(text)
        unfinished.replace(file)
    finally:
        unfinished.unlink(missing_ok=True)


def in_makes_terms(message: str) -> str:
    """The reader's advice names the options of the `lmul` command."""
    for name in OPTIONS:
        option = "--" + name.lower().replace("_", "-")
        message = re.sub(rf"(?<!\S){option} (?=yes|no|point|comma|bf16|4x8)", f"{name}=", message)
        flag = "=1" if name in ("CAUSAL", *OWN_OPTIONS["matmul"]) else ""
        message = re.sub(rf"(?<!\S){option}\b", name + flag, message)
    return message


def serve(work: Callable[[Variables], None], names: Iterable[str]) -> int:
    """Calls `work` with those of the variables that are set. Returns the exit status."""
    given = {name: os.environ[name] for name in names if os.environ.get(name)}
    try:
        work(given)
    except MismatchError as mismatch:
        settings = (f"{name}={value}" for name, value in (given | {"SEED": mismatch.seed}).items())
        replay = shell_line(["make", "sim", *settings])
        print(MismatchError(mismatch.details, mismatch.seed, replay), file=sys.stderr)
        return 1
    except (BadInputError, ToolError, OSError) as error:
        print(f"sim: {in_makes_terms(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
