# SPDX-License-Identifier: Apache-2.0
"""Builds the harness once, and each design as a shared object that the harness loads."""

import os
import re
import shlex
import shutil
import signal
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from tb.tools import (
    BUILD,
    ROOT,
    BadInputError,
    MismatchError,
    ToolError,
    Word,
    attempt,
    cached,
    failure,
    job_count,
    run_tool,
    shell_line,
)

HARNESS = ROOT / "tb" / "harness"
SHIM = [HARNESS / "verilated_model.cpp", HARNESS / "model.h"]
# Parsing Verilator's headers costs most of a second, so small files are compiled together.
BYTES_PER_COMPILE = 1_000_000
REPEATED_MODULE = re.compile(
    r"^module (\w+_(?:element|edge|result))\b(.*?)^\);", flags=re.DOTALL | re.MULTILINE
)
PORT = re.compile(r"^\s*(?:input|output) +(?:wire|reg) *(?:\[.*?\])? *(\w+)", flags=re.MULTILINE)
# As Verilator declares a port of the top module, plain or an array.
TOP_PORT = re.compile(r"^ +(?:VL_(?:IN|OUT)\w*\(\(?|VlUnpacked<.*> *)&(\w+)", flags=re.MULTILINE)


@dataclass(frozen=True)
class BuildOptions:
    optimise: bool = False  # slower to compile, and worth it only for long runs
    waves: int = 0  # levels of modules to trace
    coverage: bool = False


@cache
def compiler() -> tuple[str, ...]:
    return (*shlex.split(os.environ.get("CXX") or "g++"), "-std=c++17", "-pthread")


@cache
def tool_versions() -> str:
    return run_tool(["verilator", "--version"]) + run_tool([*compiler(), "--version"])


@cache
def verilator_include() -> Path:
    return Path(run_tool(["verilator", "--getenv", "VERILATOR_ROOT"]).strip()) / "include"


def model_flags() -> list[str]:
    include = verilator_include()
    return ["-fPIC", "-fvisibility=hidden", "-w", f"-I{include}", f"-I{include / 'vltstd'}"]


def compile_together(folder: Path, name: str, files: Sequence[Word], flags: Sequence[str]) -> str:
    (folder / f"{name}.cpp").write_text("".join(f'#include "{file}"\n' for file in files))
    # Without this setting, ccache leaves alone whatever uses a precompiled header.
    ccache = ["env", "CCACHE_SLOPPINESS=pch_defines,time_macros", "ccache"]
    launcher = ccache if shutil.which("ccache") else []
    words = [*compiler(), *flags, "-c", f"{name}.cpp"]
    if (done := attempt([*launcher, *words], folder, merge=True)).returncode != 0:
        raise failure(words, done.returncode, done.stdout)
    return f"{name}.o"


def compile_objects(
    name: str, sources: Sequence[Path], folders: Sequence[Path], flags: Sequence[str]
) -> list[Path]:
    """From C++ and C files. Their headers lie in `folders`, beside them, or in the harness."""
    public = ("include/lmul.h", "cli/files/lmul_files.h", "cli/jobs/lmul_jobs.h")
    headers = [ROOT / "cmodel" / header for header in public]
    own = list(dict.fromkeys([*folders, *(source.parent for source in sources), HARNESS]))
    # The job layer has private headers with the same names as the harness's, so it comes last.
    includes = [*own, *(header.parent for header in reversed(headers))]
    headers += [header for folder in own for header in sorted(folder.glob("*.h"))]
    flags = [*flags, "-Wall", "-Wextra", *(f"-I{folder}" for folder in includes)]
    plain = [source for source in sources if source.suffix == ".c"]

    def compile_all(folder: Path) -> None:
        compile_together(folder, name, [file for file in sources if file not in plain], flags)
        if plain:
            run_tool([*shlex.split(os.environ.get("CC") or "cc"), *flags, "-c", *plain], folder)

    compiled = cached(f"{name}-objects", [tool_versions(), *flags, *sources, *headers], compile_all)
    return sorted(compiled.glob("*.o"))


def build_program(name: str, sources: Sequence[Path], folders: Sequence[Path] = ()) -> Path:
    """Linked to the C model and its file and job layers."""
    libraries = [BUILD / "lib" / f"lib{part}.a" for part in ("lmul_jobs", "lmul_files", "lmul")]
    if not all(library.exists() for library in libraries):
        raise ToolError("the C model is not built; run `make cmodel`")
    link: list[Word] = [*compiler(), *compile_objects(name, sources, folders, ["-O1"]), *libraries]
    link += ["-ldl", "-o", name]
    return cached(name, link, lambda folder: run_tool(link, folder)) / name


@cache
def harness() -> Path:
    return build_program("harness", sorted(set(HARNESS.glob("*.cpp")) - set(SHIM)))


def runtime(name: str) -> Path:
    """One object of Verilator's run-time library."""
    source, flags = verilator_include() / f"{name}.cpp", ["-O1", *model_flags()]
    folder = cached(
        name,
        [tool_versions(), *flags],
        lambda folder: compile_together(folder, name, [source], flags),
    )
    return folder / f"{name}.o"


def precompiled_header(flags: Sequence[str]) -> list[str]:
    """The flags that use Verilator's header ready parsed, which halves a small design's compile."""

    def build(folder: Path) -> None:
        (folder / "ready.h").write_text('#include "verilated.h"\n')
        run_tool([*compiler(), *flags, "-x", "c++-header", "ready.h", "-o", "ready.h.gch"], folder)

    folder = cached("header", [tool_versions(), *flags], build)
    return ["-fpch-preprocess", "-include", str(folder / "ready.h")]


def sharing_directives(sources: Sequence[Path]) -> str:
    """Lets all instances of a repeated module share one piece of C++: a tenth of the code.

    Verilator otherwise optimises across each instance's ports, and so writes each one out afresh.
    """
    lines = ["`verilator_config"]
    for source in sources:
        for module, header in REPEATED_MODULE.findall(source.read_text(errors="replace")):
            lines.append(f'no_inline -module "{module}"')
            ports = (port for port in PORT.findall(header) if port != "clk")
            lines += [f'public_flat_rd -module "{module}" -var "{port}"' for port in ports]
    return "\n".join([*lines, ""])


def batches(files: Sequence[Path]) -> list[list[str]]:
    grouped: list[list[str]] = []
    size = BYTES_PER_COMPILE
    for file in files:
        if size >= BYTES_PER_COMPILE:
            grouped.append([])
            size = 0
        grouped[-1].append(file.name)
        size += file.stat().st_size
    return grouped


def compile_model(folder: Path, options: BuildOptions, linked: Sequence[Path]) -> None:
    for file in SHIM:
        shutil.copy(file, folder)
    files = sorted(folder.glob("*.cpp"))
    hot = [file for file in files if options.optimise and not re.search("Slow|Syms", file.name)]
    cold = [file for file in files if file not in hot]
    ports = TOP_PORT.findall((folder / "Vdut.h").read_text())
    flags = [
        *model_flags(),
        f"-DVM_TRACE={options.waves > 0:d}",
        f"-DVM_COVERAGE={options.coverage:d}",
    ]
    plain = [] if options.waves or options.coverage else precompiled_header(flags)
    flags.append("-DLMUL_PORTS=" + " ".join(f"PORT({port})" for port in ports))
    work = [(batch, ["-O1"]) for batch in batches(hot)]
    work += [(batch, ["-O0", *plain]) for batch in batches(cold)]
    libraries = ["verilated", "verilated_threads"]
    libraries += ["verilated_vcd_c"] * (options.waves > 0) + ["verilated_cov"] * options.coverage
    with ThreadPoolExecutor(job_count()) as pool:
        shared = pool.map(runtime, libraries)
        own = [
            pool.submit(compile_together, folder, f"batch{index}", batch, [*level, *flags])
            for index, (batch, level) in enumerate(work)
        ]
        objects: list[Word] = [*(future.result() for future in own), *shared, *linked]
    run_tool([*compiler(), "-shared", *objects, "-o", "model.so"], folder)


def build_model(
    top: str,
    sources: Sequence[Path],
    parameters: Mapping[str, int],
    options: BuildOptions,
    linked: Sequence[Path] = (),
) -> Path:
    """A shared object, with the `linked` objects in it too."""
    words = ["verilator", "--cc", "--prefix", "Vdut", "--Mdir", ".", "--top-module", top]
    words += ["-Wno-fatal", "--no-timing", "--x-assign", "unique", "--x-initial", "unique"]
    words += ["--output-split-cfuncs", "1000", "--unroll-count", "1024"]
    words += ["+define+LMUL_SCRAMBLE"]  # a RAM's output is noise between reads
    words += [f"-G{name}={value}" for name, value in sorted(parameters.items())]
    if options.waves:
        words += ["--trace", "--trace-depth", str(options.waves), "--trace-max-width", "65536"]
    if options.coverage:
        words += ["--coverage-line", "--coverage-toggle", "--coverage-max-width", "65536"]

    directives = sharing_directives(sources)

    def build(folder: Path) -> None:
        (folder / "sharing.vlt").write_text(directives)
        try:
            run_tool([*words, "sharing.vlt", *(source.resolve() for source in sources)], folder)
        except ToolError as error:
            if rule := re.search(r"module: 'lmul_error_(\w+)'", str(error)):
                raise BadInputError(f"{top} breaks the rule {rule[1]}") from None
            raise
        compile_model(folder, options, linked)
        for file in folder.iterdir():
            if file.name != "model.so":
                file.unlink()

    inputs: list[Word] = [tool_versions(), options.optimise, directives, *words, *SHIM, *sources]
    return cached(top, [*inputs, *linked], build) / "model.so"


def clause(kind: str, values: Mapping[str, object]) -> list[Word]:
    return [kind, *(f"{name}={value}" for name, value in values.items() if value is not None)]


def death(words: Sequence[Word], status: int, output: str) -> ToolError:
    cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    return ToolError(f"the simulation died: {cause}", f"{shell_line(words)}\n{output}")


def run_harness(
    words: Sequence[Word], seed: int, program: Path | None = None
) -> tuple[list[dict[str, str]], str]:
    """The lines of results, and the warnings."""
    command = [program or harness(), *words]
    done = attempt(command)
    if done.returncode == 1:
        raise MismatchError(done.stderr.strip(), seed, shell_line(command))
    if done.returncode == 2:
        raise BadInputError(done.stderr.strip())
    if done.returncode != 0:
        raise death(command, done.returncode, done.stdout + done.stderr)
    lines = done.stdout.splitlines()
    return [dict(word.split("=") for word in line.split()) for line in lines], done.stderr
