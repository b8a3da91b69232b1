# SPDX-License-Identifier: Apache-2.0
"""What a user asks of `make sim`, for any module. Make's variables arrive in the environment."""

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from tb import interrupts
from tb.design import rtl_sources
from tb.simulation.stream import Job
from tb.tools import (
    ROOT,
    SIM,
    BadInputError,
    MismatchError,
    ToolError,
    job_count,
    shell_line,
    write_whole,
    writing,
)

OPERANDS = {"matmul": ("A", "B"), "attention": ("Q", "K", "V")}
READER_OPTIONS = (
    "SEPARATOR",
    "DECIMAL",
    "HEADER",
    "INDEX",
    "HEX_FORMAT",
    "HEX_SHAPE",
)
SHARED_OPTIONS = ("RESULT_EXP", *READER_OPTIONS)
OWN_OPTIONS = {
    "matmul": ("TRANSPOSE_A", "TRANSPOSE_B"),
    "attention": ("CAUSAL", "SCALE", "WINDOW", "PADDING", "MASK", "BIAS", "SOFTCAP"),
}
OPTIONS = (*SHARED_OPTIONS, *OWN_OPTIONS["matmul"], *OWN_OPTIONS["attention"])
JOB_VARIABLES = (*OPERANDS["matmul"], *OPERANDS["attention"], "OUT", "STATS", *OPTIONS)
# Verilog parameters that change the bits, each with its field of a configuration.
ARITHMETIC = {
    "DOT": "dot",
    "LANE_W": "lane_bits",
    "GUARD_W": "guard_bits",
    "KEY_BLOCK": "key_block",
}
LARGEST_NUMBER = 2**31 - 1
STATS_VERSION = 1

Variables = Mapping[str, str]


def number(given: Variables, name: str, default: int = 0, largest: int = LARGEST_NUMBER) -> int:
    text = given.get(name, str(default))
    if not (text.isascii() and text.isdecimal() and len(text) < 20 and int(text) <= largest):
        raise BadInputError(f"{name} must be a whole number from 0 to {largest}, not {text!r}")
    return int(text)


def configuration(given: Variables, default: str) -> str:
    """CONFIG, with the fields that have variables of their own."""
    config = given.get("CONFIG", default)
    for name, field in ARITHMETIC.items():
        if name in given:
            value, stated = number(given, name), re.search(rf"\b{field} *= *(\d+)", config)
            if stated and int(stated[1]) != value:
                raise BadInputError(f"{name}={value} contradicts CONFIG={given['CONFIG']}")
            config += "" if stated else f",{field}={value}"
    return config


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
        refuse(given, ("OUT", "STATS", *READER_OPTIONS), "needs A and B, or Q, K and V")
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
        check_output(given, "STATS", (*OPERANDS[kind], "OUT", "PADDING", "MASK"))
    return Job(kind, job_options(given, kind))


def check_output(given: Variables, name: str, others: Iterable[str] = ()) -> None:
    """Before the run, which may be long. The variables in `others` name files too."""
    file = Path(given[name]).resolve()
    if file.is_dir() or given[name].endswith("/"):
        raise BadInputError(f"{name}={given[name]} is a folder")
    if not os.access(file if file.exists() else file.parent, os.W_OK) or not file.parent.is_dir():
        raise BadInputError(f"{name}={given[name]} cannot be written")
    for other in filter(given.__contains__, others):
        # An operand may be FILE:TENSOR.
        if any(Path(x).resolve() == file for x in (given[other], given[other].rpartition(":")[0])):
            raise BadInputError(f"{name} and {other} are the same file")


def write_stats(given: Variables, cycles: int, macs: int, macs_per_cycle: int, **more: int) -> None:
    counts = {"cycles": cycles, "macs": macs, "macs_per_cycle": macs_per_cycle, **more}
    write_json(given, {"format_version": STATS_VERSION, **counts})


def write_json(given: Variables, record: Mapping[str, object]) -> None:
    write_output(given, "STATS", json.dumps(record, indent=2) + "\n")


def write_output(given: Variables, name: str, text: str) -> None:
    """To the file that this variable names, if any. A regular one is replaced in one step."""
    if name not in given:
        return
    file = Path(given[name])
    if file.exists() and not file.is_file():
        with writing(file):
            file.write_text(text)
    else:
        write_whole(file.resolve(), text)


def in_makes_terms(message: str) -> str:
    """The reader's advice names the options of the `lmul` command."""
    for name in ("CONFIG", *OPTIONS):
        option = "--" + name.lower().replace("_", "-")
        value = r"(?=(yes|no|point|comma|bf16|4x8)\b|dense-)"
        message = re.sub(rf"(?<![\w/-]){option} {value}", f"{name}=", message)
        flag = "=1" if name in ("CAUSAL", *OWN_OPTIONS["matmul"]) else ""
        message = re.sub(rf"(?<![\w/-]){option}\b", name + flag, message)
    return message


def explain(error: Exception) -> str:
    """In one line. What a tool printed goes into a log."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ToolError) and error.output:
        log = SIM / "logs" / f"{os.getpid()}.log"
        with suppress(OSError):
            write_whole(log, f"{error}\n")
            return f"{error.summary}\nIts output is in {os.path.relpath(log)}"
        return error.summary
    return in_makes_terms(str(error))


def stamp(path: str) -> int | None:
    """A file that is replaced gets another."""
    return os.stat(path).st_ino if os.path.exists(path) else None


def serve(work: Callable[[Variables], None], names: Iterable[str], target: str = "sim") -> int:
    """Calls `work` with those of the variables that are set. Returns the exit status."""
    given = {name: os.environ[name] for name in names if os.environ.get(name)}
    before = {name: stamp(given[name]) for name in ("OUT", "STATS") if name in given}
    interrupts.stop_on_signals()
    try:
        job_count()
        work(given)
    except MismatchError as mismatch:
        settings = (f"{name}={value}" for name, value in (given | {"SEED": mismatch.seed}).items())
        replay = shell_line(["make", target, *settings])
        print(MismatchError(mismatch.details, mismatch.seed, replay), file=sys.stderr)
        return 1
    except (BadInputError, ToolError, OSError) as error:
        print(f"{target}: {explain(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        kept = (
            f"; {given[name]} is as it was" for name in before if stamp(given[name]) == before[name]
        )
        print(f"{target}: interrupted", *kept, sep="", file=sys.stderr)
        return 130
    return 0
