# SPDX-License-Identifier: Apache-2.0
"""Writes the C header, the RTL's constants and the manual's tables from the register map's source.

Run `python -m scripts.register_map` after a change to driver/lmul_registers.rdl. An RTL file gets
the constants that it uses, between two marks, since an include file breaks some vendors' flows.
"""

import re
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from systemrdl.compiler import RDLCompiler
from systemrdl.node import AddrmapNode, FieldNode, Node, RegfileNode, RegNode

from tb.tools import ROOT

SOURCE = Path("driver/lmul_registers.rdl")
HEADER = Path("driver/lmul_registers.h")
MANUAL = Path("docs/registers.md")
WORD_BYTES = 4
RTL_WIDTHS = {"REG": "[7:0]", "OP": "[3:0]", "LAYOUT": "[3:0]", "FAULT": "[3:0]"}
RTL_PART = re.compile(r"(?<=    // From lmul_registers\.rdl:\n).*?(?=    // To here\.\n)", re.S)
MANUAL_PART = re.compile(r"(<!-- (\w+), from lmul_registers\.rdl -->\n)(?:\|.*\n)*")


class Entry(NamedTuple):
    name: str
    value: int
    meaning: str = ""


class Family(NamedTuple):
    """Constants that share a prefix."""

    prefix: str
    comment: str
    entries: list[Entry]

    def constants(self) -> dict[str, str]:
        def text(value: int) -> str:
            return f"0x{value:02x}" if self.prefix == "REG" or value >> 16 else str(value)

        return {f"{self.prefix}_{name}".lstrip("_"): text(value) for name, value, _ in self.entries}


def fields_of(node: Node) -> list[FieldNode]:
    """A register that holds one number has no fields worth a name."""
    fields = list(node.fields()) if isinstance(node, RegNode) else []
    return fields if len(fields) > 1 else []


def meaning(node: Node) -> str:
    def described(field: FieldNode) -> str:
        bits = f"{field.msb}:{field.lsb}" if field.width > 1 else field.lsb
        return ": ".join(filter(None, (f"{bits} `{field.inst_name}`", field.get_property("desc"))))

    fields = "; ".join(map(described, fields_of(node)))
    return ". ".join(filter(None, (node.get_property("desc"), fields)))


def places(block: Node, unit: int) -> list[Entry]:
    return [
        Entry(node.inst_name, node.raw_address_offset // unit, meaning(node))
        for node in block.children()
        if isinstance(node, RegNode | RegfileNode)
    ]


def families(top: AddrmapNode) -> list[Family]:
    job, tensor = (top.find_by_path(path) for path in ("JOB", "JOB.A"))
    assert job
    assert tensor
    fields = [node for node in top.descendants() if isinstance(node, FieldNode)]
    fixed = [
        Entry(field.inst_name, value)
        for field in fields
        if not field.implements_storage and isinstance(value := field.get_property("reset"), int)
    ]
    sizes = [Entry(name, value) for name, value in top.parameters.items()]
    codes = {code.type_name: code for field in fields if (code := field.get_property("encode"))}
    return [
        Family("", "Fixed values, and sizes.", fixed + sizes),
        Family("REG", "Byte offsets. A counter has two words, the low one first.", places(top, 1)),
        Family("JOB", "Indices of a job's words.", places(job, WORD_BYTES)),
        Family("TENSOR", "Words from LMUL_JOB_A, _B, _V or _C.", places(tensor, WORD_BYTES)),
        *(
            Family(
                node.inst_name,
                f"The lowest bit of each field of {node.inst_name}.",
                [Entry(field.inst_name, field.lsb) for field in fields_of(node)],
            )
            for node in top.descendants()
            if fields_of(node)
        ),
        *(
            Family(
                name.upper(),
                f"The codes of {name.upper()}.",
                [Entry(each.name, each.value, each.rdl_desc or "") for each in code],
            )
            for name, code in codes.items()
        ),
    ]


def header(every: Iterable[Family]) -> str:
    def enumeration(family: Family) -> str:
        lines = [f"    LMUL_{name} = {value}," for name, value in family.constants().items()]
        return "\n".join([f"/* {family.comment} */", "enum {", *lines, "};"])

    opening = f"""\
/* SPDX-License-Identifier: Apache-2.0
 *
 * The registers and the job words of lmul_accelerator, which {MANUAL} explains.
 * Written by `python -m scripts.register_map` from {SOURCE.name}: change that, not this.
 */
#ifndef LMUL_REGISTERS_H
#define LMUL_REGISTERS_H"""
    return "\n\n".join([opening, *map(enumeration, every), "#endif\n"])


def with_constants(verilog: str, every: Iterable[Family]) -> str:
    used = set(re.findall(r"\w+", re.sub(r"//.*", "", RTL_PART.sub("", verilog))))
    lines = []
    for family in every:
        constants = family.constants().items()
        pairs = [f"{name}={text}".replace("0x", "'h") for name, text in constants if name in used]
        if pairs:
            start = f"    localparam {RTL_WIDTHS.get(family.prefix, 'integer'):7} "
            wrapped = textwrap.wrap(", ".join(pairs) + ";", 84)
            lines.append(start + ("\n" + " " * len(start)).join(wrapped).replace("=", " = ") + "\n")
    return RTL_PART.sub("".join(lines), verilog)


def with_tables(page: str, every: Iterable[Family]) -> str:
    by_prefix = {family.prefix: family for family in every}

    def table(mark: re.Match[str]) -> str:
        family = by_prefix[mark[2]]
        number = {"REG": "Offset", "JOB": "Word", "TENSOR": "Word"}.get(family.prefix, "Code")
        rows = [
            f"| {value} | `{entry.name}` | {entry.meaning} |\n"
            for entry, value in zip(family.entries, family.constants().values(), strict=True)
        ]
        return f"{mark[1]}| {number} | Name | Meaning |\n|---|---|---|\n{''.join(rows)}"

    return MANUAL_PART.sub(table, page)


def generated(root: Path = ROOT) -> dict[Path, str]:
    """Each file that follows the source, with the text that it must have."""
    compiler = RDLCompiler()
    compiler.compile_file(str(root / SOURCE))
    every = families(compiler.elaborate().top)
    texts = {path: with_constants(path.read_text(), every) for path in (root / "rtl").glob("*.v")}
    return {path: text for path, text in texts.items() if RTL_PART.search(text)} | {
        root / HEADER: header(every),
        root / MANUAL: with_tables((root / MANUAL).read_text(), every),
    }


def main() -> None:
    for path, text in generated().items():
        if not path.exists() or path.read_text() != text:
            path.write_text(text)
            print(f"wrote {path.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
