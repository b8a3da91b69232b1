# SPDX-License-Identifier: Apache-2.0
"""What the flow adds to tb.tools: scratch folders, a cache of records, and parallel jobs."""

import functools
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from tb.tools import BUILD, BadInputError, fingerprint, job_count, made_once, run_tool

CACHE = BUILD / "synth" / "cache"

T = TypeVar("T")
R = TypeVar("R")
Record = dict[str, Any]


class FlowError(BadInputError):
    """A failure that one line explains to the user."""


def missing_tool(tool: str, figure: str, remedy: str) -> list[str]:
    """If the tool is not installed, a sentence for the report in place of its figure."""
    return [] if shutil.which(tool) else [f"{figure} is missing: it needs `{tool}`. {remedy}."]


@functools.cache
def yosys_version() -> str:
    return run_tool(["yosys", "-V"]).strip()


@contextmanager
def scratch(files: Mapping[str, Path | str]) -> Iterator[Path]:
    """A temporary folder with these files, or texts, under plain names that no tool misreads."""
    with tempfile.TemporaryDirectory(prefix="lmul-synth-") as name:
        for file_name, content in files.items():
            Path(name, file_name).parent.mkdir(exist_ok=True)
            if isinstance(content, Path):
                shutil.copyfile(content, Path(name, file_name))
            else:
                Path(name, file_name).write_text(content)
        yield Path(name)


def digest(*parts: object) -> str:
    return fingerprint(parts)


def cached(key: str, compute: Callable[[], Record]) -> Record:
    """compute(), at most once for each key, across threads, processes and runs."""

    def make(path: Path) -> None:
        path.write_text(json.dumps(compute(), separators=(",", ":")))

    record: Record = json.loads(made_once(CACHE / f"{key}.json", make).read_text())
    return record


def whole_number(name: str, least: int = 1) -> int | None:
    """The value of an environment variable, if it is set."""
    text = os.environ.get(name, "")
    if not text:
        return None
    if not (text.isascii() and text.isdigit()) or not least <= int(text) < 2**31:
        raise FlowError(f"{name} must be a whole number, {least} or more, not {text!r}")
    return int(text)


def in_parallel(work: Callable[[T], R], items: Sequence[T], label: str) -> list[R]:
    pool = ThreadPoolExecutor(job_count())
    try:
        results = pool.map(work, items)
        return list(tqdm(results, label, len(items), leave=False, disable=None))
    finally:
        pool.shutdown(cancel_futures=True)
