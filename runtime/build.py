# SPDX-License-Identifier: Apache-2.0
"""`make llama`: builds the back end, and the Verilated accelerator that it can load."""

import os
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from filelock import FileLock

from runtime import fetch
from tb.accelerator import library, options
from tb.simulation import request
from tb.simulation.request import Variables
from tb.tools import BUILD, ROOT, BadInputError, job_count, run_tool

LIBRARY = BUILD / "lib" / "libggml-lmul.so"
RTL_LIBRARY = BUILD / "lib" / "liblmul-rtl.so"


def compile_runtime(
    folder: Path,
    headers: Sequence[Path],
    settings: Mapping[str, object],
    targets: Sequence[str] = ("ggml-lmul",),
) -> None:
    """`settings` are further CMake variables."""
    values = {"LMUL_BUILD": BUILD, "GGML_HEADERS": ";".join(map(str, headers)), **settings}
    definitions = [f"-D{name}={value}" for name, value in values.items()]
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "lock"):
        run_tool(["cmake", "-S", ROOT / "runtime", "-B", folder, "-G", "Ninja", *definitions])
        run_tool(["cmake", "--build", folder, "--parallel", job_count(), "--target", *targets])


def users_tree(given: Variables) -> Path | None:
    return Path(given["LLAMA_CPP"]).expanduser() if "LLAMA_CPP" in given else None


def backend(given: Variables) -> Path:
    headers = fetch.header_folders(users_tree(given))
    compile_runtime(BUILD / "runtime", headers, {"CMAKE_LIBRARY_OUTPUT_DIRECTORY": LIBRARY.parent})
    return LIBRARY


def programs(given: Variables) -> Path:
    """The folder of llama-completion and the rest."""
    tree = users_tree(given)
    return fetch.programs() / "bin" if tree is None else tree / "build" / "bin"


def device(given: Variables, default: str) -> str:
    name = given.get("DEVICE", default)
    if name not in ("model", "rtl") and "/" not in name:
        raise BadInputError(f"DEVICE must be model, rtl, or a path such as /dev/uio0, not {name!r}")
    if name != "rtl":
        request.refuse(given, (*library.VARIABLES, "LATENCY"), "needs DEVICE=rtl")
    return name


def rtl_design(given: Variables) -> Variables:
    """The grid is small unless given: decoding is bound by the bus, and so it simulates fastest."""
    design = {"ROWS": "1", "COLS": str(max(2, request.number(given, "ROWS")))}
    design |= {name: given[name] for name in library.VARIABLES if name in given}
    options.design(design)  # refuses what it can before any build
    return design


def main(given: Variables) -> None:
    design = rtl_design(given) if device(given, "rtl") == "rtl" else None
    path = os.path.relpath(backend(given))
    if design is not None:
        print("Verilating the accelerator for LMUL_DEVICE=rtl. (DEVICE=model leaves it out.)")
        # A program may be running the old one.
        unfinished = RTL_LIBRARY.with_suffix(f".{os.getpid()}")
        try:
            Path(shutil.copy(library.library(design), unfinished)).replace(RTL_LIBRARY)
        finally:
            unfinished.unlink(missing_ok=True)
    program = os.path.relpath(programs(given) / "llama-completion")
    print(f"Built {path}. To use it:")
    print(f"  GGML_BACKEND_PATH={path} {program} -dev LMUL -m model.gguf")


if __name__ == "__main__":
    sys.exit(request.serve(main, ("LLAMA_CPP", "DEVICE", *library.VARIABLES), "llama"))
