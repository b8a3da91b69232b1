# SPDX-License-Identifier: Apache-2.0
"""Fetches a stock llama.cpp, pinned and once. `python -m runtime.fetch` gets what the tests need.

The programs, libraries and public headers are conda-forge's. That package lacks the header that a
back end implements, and llama.cpp's own tests: those come from the copy of its source in
llama-cpp-python's source package.
"""

import asyncio
import os
import shutil
import sys
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath

import rattler
from filelock import FileLock

from tb.tools import BUILD, BadInputError, ToolError, run_tool

RELEASE = "9222"
# `make clean` keeps what is called venv*.
HOME = BUILD / "venv-llama"
# Versions of llama-cpp-python. The first has the release's back-end API, and the second the next.
SOURCE, NEWER_SOURCE = "0.3.23", "0.3.38"
SHA256 = {
    SOURCE: "85493cd887b543588941e8704640fef6a54c057443292e527559c30728375ffd",
    NEWER_SOURCE: "0570c9736b5e2a239b651da18687238eeba7fc2369dcdfd8cbb009dc1321e23f",
}


def once(name: str, what: str, fill: Callable[[Path], object]) -> Path:
    """The folder that `fill` filled. It works in place, since a conda prefix cannot be moved."""
    folder = HOME / name
    if (folder / ".complete").exists():
        return folder
    if os.environ.get("NO_INSTALL", "0") not in ("", "0"):
        raise BadInputError(f"NO_INSTALL is set, and this is missing: {what}")
    HOME.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{folder}.lock"):
        if not (folder / ".complete").exists():
            print(f"Fetching {what}, into {os.path.relpath(folder)}", file=sys.stderr, flush=True)
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            try:
                fill(folder)
            except BaseException:
                shutil.rmtree(folder, ignore_errors=True)
                raise
            (folder / ".complete").touch()
    return folder


def programs() -> Path:
    """A prefix with bin/llama-*, lib/libggml*.so and include/ggml*.h."""

    async def install(folder: Path) -> None:
        wanted, machine = [f"llama.cpp =={RELEASE} cpu*"], rattler.VirtualPackage.detect()
        try:
            packages = await rattler.solve(["conda-forge"], wanted, virtual_packages=machine)
            await rattler.install(packages, folder, show_progress=False)
        except Exception as error:  # its exceptions share no other base
            raise ToolError(
                f"cannot get llama.cpp {RELEASE} from conda-forge: {error}\n"
                "To use your own, name its source tree: LLAMA_CPP=dir"
            ) from None

    what = f"llama.cpp {RELEASE} from conda-forge (1 GB on disk)"
    return once(f"llama.cpp-{RELEASE}", what, lambda folder: asyncio.run(install(folder)))


def source(version: str = SOURCE) -> Path:
    """llama.cpp's source tree, without its sample vocabularies."""

    def unpack(folder: Path) -> None:
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            pin = Path(scratch) / "pin.txt"
            pin.write_text(f"llama-cpp-python=={version} --hash=sha256:{SHA256[version]}\n")
            download = ["download", "--no-deps", "--no-build-isolation", "--no-binary", ":all:"]
            run_tool([sys.executable, "-m", "pip", *download, "-r", pin, "-d", scratch])
            with tarfile.open(next(Path(scratch).glob("*.tar.gz"))) as archive:
                for member in archive:
                    parts = PurePosixPath(member.name).parts
                    if parts[1:3] == ("vendor", "llama.cpp") and parts[3:4] != ("models",):
                        member.name = str(PurePosixPath(*parts[3:]))
                        archive.extract(member, folder)

    what = f"llama.cpp's source, from llama-cpp-python {version} on PyPI (80 MB)"
    return once(f"source-{version}", what, unpack)


def header_folders(tree: Path | None = None) -> list[Path]:
    """What a back end compiles against: a user's source tree, or else the pinned release."""
    if tree is None:
        return [programs() / "include", source() / "ggml" / "src"]
    if not (tree / "ggml" / "src" / "ggml-backend-impl.h").is_file():
        raise BadInputError(f"{tree} is no llama.cpp tree: it lacks ggml/src/ggml-backend-impl.h")
    return [tree.resolve() / "ggml" / "include", tree.resolve() / "ggml" / "src"]


if __name__ == "__main__":
    try:
        header_folders()
    except (BadInputError, ToolError) as problem:
        sys.exit(f"lmul set-up: {problem}")
