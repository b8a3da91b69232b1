# SPDX-License-Identifier: Apache-2.0
"""Writes rtl/*.f and the file list of lmul.core from the modules that the Verilog instantiates."""

import re
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PUBLIC = (
    "lmul_core",
    "lmul_unit",
    "lmul_elementwise",
    "lmul_array",
    "lmul_encoder",
    "lmul_decoder",
    "lmul_attention",
    "lmul_accelerator",
    "lmul_block_design",
)
COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
CORE_FILES = re.compile(r"(?:      - rtl/.*\n)+")


def needed_by(tops: Iterable[str], rtl: Path) -> list[str]:
    """File names, each after those of the modules that it instantiates."""
    files: list[str] = []
    visited: set[str] = set()

    def visit(module: str) -> None:
        path = rtl / f"{module}.v"
        if module not in visited and path.exists():
            visited.add(module)
            code = COMMENT.sub("", path.read_text())
            for name in sorted(set(re.findall(r"\blmul_\w+", code))):
                visit(name)
            files.append(path.name)

    for top in tops:
        visit(top)
    return files


def lists(root: Path) -> dict[Path, str]:
    """What each generated file should hold."""
    rtl, core = root / "rtl", root / "lmul.core"
    everything = needed_by([*PUBLIC, *sorted(path.stem for path in rtl.glob("*.v"))], rtl)
    names = {top: needed_by([top], rtl) for top in PUBLIC} | {"lmul": everything}
    texts = {rtl / f"{top}.f": "".join(f"{name}\n" for name in names[top]) for top in names}
    entries = "".join(f"      - rtl/{name}\n" for name in everything)
    return texts | {core: CORE_FILES.sub(entries, core.read_text())}


if __name__ == "__main__":
    for file, text in lists(ROOT).items():
        if not file.exists() or file.read_text() != text:
            file.write_text(text)
