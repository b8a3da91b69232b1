# SPDX-License-Identifier: Apache-2.0
"""The linters: python -m scripts.lint [--format] [LINTER ...] [--only PATH ...]."""

import argparse
import subprocess
import sys
from collections.abc import Callable, Iterator
from itertools import groupby
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCE_FOLDERS = ("cmodel", "driver", "examples", "rtl", "runtime", "scripts", "synth", "tb")
C_SUFFIXES = (".c", ".h", ".cpp", ".hpp")

Command = list[str]
Linter = Callable[[list[Path]], Iterator[Command]]


def source_files() -> list[Path]:
    """Relative to the checkout. A source archive has no git to ask."""
    found = [path for folder in SOURCE_FOLDERS for path in (ROOT / folder).rglob("*")]
    found += [ROOT / "conftest.py", ROOT / ".ci" / "run"]
    return sorted(path.relative_to(ROOT) for path in found if path.is_file())


def ending(files: list[Path], *suffixes: str) -> list[str]:
    return [str(path) for path in files if str(path).endswith(suffixes)]


def over(command: Command, files: list[str]) -> Iterator[Command]:
    if files:
        yield command + files


def verilator(files: list[Path]) -> Iterator[Command]:
    """Every synthesisable module as the top, with its default parameters."""
    for path in files:
        if not {"rtl", "synth"}.isdisjoint(path.parts) and path.suffix == ".v":
            lint = ["verilator", "--lint-only", "-Wall", "--default-language", "1364-2005"]
            yield [*lint, "-y", str(path.parent), "-y", "rtl", str(path)]


def clang_format(files: list[Path]) -> Iterator[Command]:
    return over(["clang-format", "--dry-run", "--Werror"], ending(files, *C_SUFFIXES))


def clang_tidy(files: list[Path]) -> Iterator[Command]:
    """A file that CMake does not build borrows the flags of its nearest neighbour."""
    verilator_root = subprocess.check_output(["verilator", "--getenv", "VERILATOR_ROOT"], text=True)
    headers = Path(verilator_root.strip()) / "include"
    flags = [f"-I{ROOT}/cmodel/include", f"-I{ROOT}/driver"]
    flags += [f"-isystem{headers}", f"-isystem{headers}/vltstd"]
    if back_end := ending([path for path in files if path.parts[0] == "runtime"], ".c"):
        from runtime import fetch  # `make format` does not install what it imports

        folders = ("runtime/devices", "cmodel/cli/files", "cmodel/tests", "tb/accelerator/bench")
        own = [f"-I{ROOT}/{folder}" for folder in folders]
        own += [f"-isystem{folder}" for folder in fetch.header_folders()]
        yield ["clang-tidy", "--quiet", *back_end, "--", "-std=gnu11", *flags, *own]
        files = [path for path in files if path.parts[0] != "runtime"]
    # The SoC's program includes headers that `make soc` writes, and is compiled strictly there.
    for name in ending([path for path in files if "litex_soc" not in path.parts], ".c"):
        yield ["clang-tidy", "--quiet", "-p", "build", *(f"--extra-arg={f}" for f in flags), name]
    if harness := ending(files, ".cpp"):
        # The harness includes the class that Verilator writes for a design; any design will do.
        verilate = ["verilator", "--cc", "--trace", "--prefix", "Vdut", "--Mdir", "build/lint"]
        yield [*verilate, "-y", "rtl", "rtl/lmul_elementwise.v"]
        flags += ["-std=c++17", "-Itb/harness", "-isystembuild/lint"]
        flags += ["-Icmodel/cli/files", "-Icmodel/cli/jobs"]
        flags += ["-DVM_TRACE=1", "-DVM_COVERAGE=1", "-DLMUL_PORTS=PORT(clk)"]
        note = "// NOLINT(bugprone-suspicious-include)"
        # Most of the time goes on the standard headers, so each program reads them once. Only
        # under this name does the static analyser follow a file's includes.
        for folder, names in groupby(harness, lambda name: Path(name).parent):
            together = ROOT / "build" / "lint" / folder / "UnifiedSource.cpp"
            together.parent.mkdir(parents=True, exist_ok=True)
            together.write_text("".join(f'#include "{ROOT / name}" {note}\n' for name in names))
            yield ["clang-tidy", "--quiet", str(together), "--", *flags]


def ruff(files: list[Path]) -> Iterator[Command]:
    yield from over([sys.executable, "-m", "ruff", "check"], ending(files, ".py"))
    yield from over([sys.executable, "-m", "ruff", "format", "--check"], ending(files, ".py"))


def shellcheck(files: list[Path]) -> Iterator[Command]:
    return over(["shellcheck"], ending(files, ".sh", ".ci/run"))


def mypy(files: list[Path]) -> Iterator[Command]:
    tests = {"tests", "model_tests", "conftest.py"}
    product = [path for path in files if tests.isdisjoint(path.parts)]
    return over([sys.executable, "-m", "mypy"], ending(product, ".py"))


def import_linter(files: list[Path]) -> Iterator[Command]:
    """Always the whole tree: a circle has no one file."""
    if ending(files, ".py"):
        yield [str(Path(sys.executable).with_name("lint-imports")), "--no-cache", "--no-logo"]


def formatters(files: list[Path]) -> Iterator[Command]:
    if ending(files, ".v"):
        yield [sys.executable, "-m", "scripts.file_lists"]
    yield from over(["clang-format", "-i"], ending(files, *C_SUFFIXES))
    python = ending(files, ".py")
    yield from over([sys.executable, "-m", "ruff", "check", "--select", "I", "--fix"], python)
    yield from over([sys.executable, "-m", "ruff", "format"], python)


LINTERS: dict[str, Linter] = {
    "verilator": verilator,
    "clang-format": clang_format,
    "clang-tidy": clang_tidy,
    "ruff": ruff,
    "shellcheck": shellcheck,
    "mypy": mypy,
    "import-linter": import_linter,
}


def findings(linter: Linter, files: list[Path]) -> str:
    """What the linter's failed commands printed; empty if all passed."""
    report = ""
    for command in linter(files):
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            report += done.stdout + done.stderr or f"{command[0]} failed in silence\n"
    return report


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("linters", nargs="*", help=f"default: {' '.join(LINTERS)}")
    parser.add_argument("--format", action="store_true", help="rewrite the files instead")
    parser.add_argument("--only", nargs="+", type=Path, metavar="PATH", help="files or folders")
    arguments = parser.parse_args()
    if unknown := set(arguments.linters) - set(LINTERS):
        parser.error(f"no linter {', '.join(sorted(unknown))}; there are {', '.join(LINTERS)}")

    files = source_files()
    if arguments.only:
        files = [path for path in files if any(map(path.is_relative_to, arguments.only))]
        if not files:
            parser.error("--only matches no source file; give paths from the top of the checkout")
    chosen = {name: LINTERS[name] for name in arguments.linters or LINTERS}
    failed = False
    for name, linter in ({"format": formatters} if arguments.format else chosen).items():
        report = findings(linter, files)
        print(f"{report}{name}: {'FAILED' if report else 'ok'}", flush=True)
        failed |= bool(report)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
