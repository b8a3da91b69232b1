# SPDX-License-Identifier: Apache-2.0
"""Places, failures, the running of tools and the cache of their work, for tb/ and synth/."""

import errno
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from tb import interrupts

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
SIM = BUILD / "sim"
# A disk with less room than this is what made a tool fail.
FULL_DISK_BYTES = 1 << 20

Word = str | int | Path


class BadInputError(Exception):
    """The request cannot be run. The message is one line."""


class ToolError(Exception):
    """A tool failed. The message holds what it printed, and `summary` the cause in one line."""

    def __init__(self, summary: str, output: str = "") -> None:
        super().__init__(f"{summary}\n{output}".rstrip())
        self.summary = summary
        self.output = output


class MismatchError(Exception):
    """The design is wrong."""

    def __init__(self, details: str, seed: int, replay: str) -> None:
        super().__init__(f"MISMATCH\nseed      {seed}\n{details}\nreplay    {replay}")
        self.details = details
        self.seed = seed
        self.replay = replay


def shell_line(words: Iterable[Word]) -> str:
    return shlex.join(map(str, words))


@contextmanager
def started(
    words: Sequence[Word], folder: Path | None = None, *, talks: bool = False, merge: bool = False
) -> Iterator["subprocess.Popen[str]"]:
    """A tool with pipes for its output, and its input too if it `talks`. An exception ends it."""
    command = [str(word) for word in words]
    interrupts.check()
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.PIPE if talks else subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT if merge else subprocess.PIPE,
            text=True,
            errors="replace",
        )
    except FileNotFoundError:
        raise ToolError(f"{command[0]} is not installed; `make setup` installs it") from None
    try:
        interrupts.check()
        yield process
    except BaseException:
        process.terminate()
        raise
    finally:
        for pipe in filter(None, (process.stdin, process.stdout, process.stderr)):
            with suppress(BrokenPipeError):
                pipe.close()
        process.wait()
    interrupts.check()


def attempt(
    words: Sequence[Word],
    folder: Path | None = None,
    *,
    merge: bool = False,
    seconds: float | None = None,
) -> subprocess.CompletedProcess[str]:
    """With `merge`, stdout holds both streams. After `seconds`, it raises TimeoutExpired."""
    with started(words, folder, merge=merge) as process:
        output, errors = process.communicate(timeout=seconds)
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors or "")


def failure(words: Sequence[Word], status: int, output: str) -> ToolError:
    lines = output.strip().splitlines() or [f"exit status {status}"]
    cause = next((line for line in lines if re.search("ERROR|%Error|error:", line)), lines[-1])
    summary = f"{Path(str(words[0])).name} failed: {cause.strip()}"
    return ToolError(summary, f"{shell_line(words)}\n{output}")


def run_tool(
    words: Sequence[Word],
    folder: Path | None = None,
    *,
    merge: bool = False,
    seconds: float | None = None,
) -> str:
    done = attempt(words, folder, merge=merge, seconds=seconds)
    if done.returncode != 0:
        raise failure(words, done.returncode, done.stdout + done.stderr)
    return done.stdout


def lmul_command(*words: Word) -> str:
    done = attempt([BUILD / "bin" / "lmul", *words])
    if done.returncode != 0:
        raise BadInputError(done.stderr.strip().removeprefix("lmul: "))
    return done.stdout


def job_count() -> int:
    given = os.environ.get("JOBS", "")
    if given and not (given.isascii() and given.isdecimal() and 0 < int(given[:10]) < 10**9):
        raise BadInputError(f"JOBS must be a whole number, 1 or more, not {given!r}")
    return int(given or os.cpu_count() or 1)


def fingerprint(inputs: Iterable[object]) -> str:
    """A hash of values, in which a Path stands for its file's content."""
    digest = hashlib.sha256()
    for item in inputs:
        content = item.read_bytes() if isinstance(item, Path) else repr(item).encode()
        digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()[:24]


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """A failed write often names no file, and a tool on a full disk may give any cause."""
    try:
        yield
    except OSError as error:
        if error.filename is not None:
            raise
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    except ToolError:
        if shutil.disk_usage(path.parent).free >= FULL_DISK_BYTES:
            raise
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path)) from None


def write_whole(path: Path, text: str) -> None:
    """Replaces the file in one step, and only if it would change."""
    if path.is_file() and path.read_bytes() == text.encode():
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".lmul-{os.getpid()}-{threading.get_ident()}.tmp")
    try:
        with writing(path):
            unfinished.write_bytes(text.encode())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    lock = FileLock(path)
    while not lock.is_locked:
        interrupts.check()
        with suppress(Timeout):
            lock.acquire(timeout=0.2)
    try:
        yield
    finally:
        lock.release()


def made_once(path: Path, make: Callable[[Path], object]) -> Path:
    """A file or folder that is whole or absent, across threads, processes and runs.

    `make` is given the name under which to create it.
    """
    if path.exists():
        return path
    unfinished = Path(f"{path}.unfinished")

    def discard() -> None:
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.unlink(missing_ok=True)

    path.parent.mkdir(parents=True, exist_ok=True)
    with _locked(Path(f"{path}.lock")):
        if not path.exists():
            discard()
            try:
                with writing(path):
                    make(unfinished)
                unfinished.rename(path)
            finally:
                discard()
    return path


def cached(name: str, inputs: Iterable[object], build: Callable[[Path], object]) -> Path:
    """The folder that `build` filled for these inputs."""

    def make(folder: Path) -> None:
        folder.mkdir()
        build(folder)

    return made_once(SIM / "cache" / f"{name}-{fingerprint(inputs)}", make)


@contextmanager
def run_folder(*, keep_mismatch: bool = True) -> Iterator[Path]:
    """A scratch folder that outlives a mismatch, whose replay command needs it."""
    (SIM / "runs").mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(dir=SIM / "runs"))
    keep = False
    try:
        with writing(folder):
            yield folder
    except MismatchError:
        keep = keep_mismatch
        raise
    finally:
        if not keep:
            shutil.rmtree(folder)
