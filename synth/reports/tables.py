# SPDX-License-Identifier: Apache-2.0
"""Reports: written as JSON and Markdown and printed as tables."""

import json
import os
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tabulate import tabulate

from synth.flow.tools import Record, yosys_version
from tb.tools import ROOT, write_whole

FORMAT_VERSION = 1

Field = str | Callable[[Record], Any]  # of a design's record, or a function of that record
Column = tuple[str, str, Field]  # a heading, a format, and what to show


def value_of(design: Record, field: Field) -> Any:
    return design.get(field) if isinstance(field, str) else field(design)


@dataclass
class Table:
    title: str
    designs: Sequence[Record]
    columns: Sequence[Column]
    note: str = ""
    heading: str = "design"  # of the names

    def render(self, style: str) -> str:
        def text(design: Record, form: str, field: Field) -> str:
            value = value_of(design, field)
            return "" if value is None else format(value, form)

        headings = [self.heading, *(heading for heading, _, _ in self.columns)]
        rows = [
            [design["name"], *(text(design, form, field) for _, form, field in self.columns)]
            for design in self.designs
        ]
        if style == "pipe":
            headings = [heading.replace("\n", " ") for heading in headings]
        alignment = ["left", *["right"] * len(self.columns)]
        return tabulate(rows, headings, style, disable_numparse=True, colalign=alignment)


def output_folder() -> Path:
    return Path(os.environ.get("REPORTS") or os.path.relpath(ROOT / "build" / "synth"))


def _remark(text: str) -> None:
    for line in textwrap.wrap(text, 80, break_long_words=False, break_on_hyphens=False):
        print(line)


def publish(
    name: str, found: Record, title: str, tables: Sequence[Table], shown: Sequence[Table] = ()
) -> None:
    """Writes the report, and prints `shown`, or else every table.

    found["missing"] may list the figures that could not be had.
    """
    report = {"format_version": FORMAT_VERSION, "yosys": yosys_version(), **found}
    missing = report.get("missing", [])
    tables = [table for table in tables if table.designs]
    sections = (f"## {t.title}\n\n{t.render('pipe')}\n\n{t.note}".strip() for t in tables)
    text = "\n\n".join([f"# {title}", f"{report['yosys']}.", *missing, *sections]) + "\n"
    paths = [output_folder() / f"{name}.{suffix}" for suffix in ("md", "json")]
    write_whole(paths[0], text)
    write_whole(paths[1], json.dumps(report, indent=2) + "\n")
    print(title)
    for table in shown or tables:
        if table.designs:
            print(f"\n{table.title}\n{table.render('simple')}")
            _remark(table.note if shown else "")
    for remark in missing:
        _remark(remark)
    print(f"\nFull report: {paths[0]}, and as data {paths[1]}")
