# SPDX-License-Identifier: Apache-2.0
"""What breaks RTL in vendor flows although the open tools accept it. Each check must also find a
planted fault. Includes, macros and timescales have no place in rtl/ at all."""

import re
from pathlib import Path

import pytest
from pyslang.syntax import SyntaxKind, SyntaxNode, SyntaxTree

RTL = Path(__file__).resolve().parents[2] / "rtl"

CLEAN = """\
`default_nettype none
module lmul_sample #(parameter integer W = 2) (input wire [W-1:0] a, output wire [W-1:0] y);
    genvar i;
    generate
        for (i = 0; i < W; i = i + 1) begin : bits
            if (i == 0) begin : low
                assign y[i] = a[i];
            end else if (i > 0) begin : high
                assign y[i] = ~a[i];
            end
        end
    endgenerate
    reg spare;
endmodule
`default_nettype wire
"""


class Source:
    def __init__(self, name, text):
        self.name = name
        self.code = re.sub(r"//[^\n]*|/\*.*?\*/", "", text, flags=re.S).strip()
        self.tree = SyntaxTree.fromText(text)

    def nodes(self, *kinds):
        found = []

        def collect(node):
            if isinstance(node, SyntaxNode) and node.kind in kinds:
                found.append(node)

        self.tree.root.visit(collect)
        return found

    def matches(self, pattern):
        return re.findall(pattern, self.code)

    def constructs(self):
        return self.nodes(SyntaxKind.LoopGenerate, SyntaxKind.IfGenerate, SyntaxKind.CaseGenerate)


def leaked_nettype(source):
    return source.matches(r"`default_nettype (\w+)") != ["none", "wire"] or not re.fullmatch(
        r"`default_nettype none.*`default_nettype wire", source.code, re.S
    )


def untyped_port(source):
    ports = [str(port.header) for port in source.nodes(SyntaxKind.ImplicitAnsiPort)]
    return [port for port in ports if re.search(r"\b(input|output)\b(?!\s+(wire|reg)\b)", port)]


def include(source):
    return source.matches(r"`include.*")


def clashing_module(source):
    return not source.name.startswith("lmul_") or source.matches(r"\bmodule (\w+)") != [source.name]


def macro(source):
    return source.matches(r"`define.*")


def array_port(source):
    ports = source.nodes(SyntaxKind.ImplicitAnsiPort)
    return [str(port) for port in ports if len(port.declarator.dimensions)]


def localparam_in_header(source):
    lists = source.nodes(SyntaxKind.ParameterPortList)
    keywords = [each.keyword for ports in lists for each in ports.declarations if is_node(each)]
    return any(keyword.valueText == "localparam" for keyword in keywords)


def is_node(item):
    return isinstance(item, SyntaxNode)


def bare_generate(source):
    def in_region(node):
        return node is not None and (
            node.kind == SyntaxKind.GenerateRegion or in_region(node.parent)
        )

    return [str(node)[:80] for node in source.constructs() if not in_region(node)]


def inline_genvar(source):
    return source.matches(r"for\s*\(\s*genvar.*")


def unnamed_block(source):
    bodies = []
    for node in source.constructs():
        if node.kind == SyntaxKind.CaseGenerate:
            bodies += [item.clause for item in node.items]
            continue
        bodies.append(node.block)
        otherwise = getattr(node, "elseClause", None)
        if otherwise is not None and otherwise.clause.kind != SyntaxKind.IfGenerate:
            bodies.append(otherwise.clause)
    return [str(body)[:80] for body in bodies if getattr(body, "beginName", None) is None]


def initial_value(source):
    declarations = source.nodes(SyntaxKind.DataDeclaration, SyntaxKind.ImplicitAnsiPort)
    names = [name for each in declarations for name in getattr(each, "declarators", None) or []]
    names += [each.declarator for each in declarations if hasattr(each, "declarator")]
    preset = [str(name) for name in names if is_node(name) and name.initializer is not None]
    return preset + [str(block) for block in source.nodes(SyntaxKind.InitialBlock)]


def other_reset_style(source):
    gated = source.matches(r"lmul_clock_gate \w+ \(\.clk\(clk\),[^;]*\.gated\((\w+)\)\);")
    handed_down = [f"{port}[e]" for port in source.matches(r"input +wire \[.*\] (\w+_clk),")]
    allowed = [f"@(posedge {clock})" for clock in ("clk", *gated, *handed_down)]
    return [event for event in source.matches(r"@\s*\([^)]*edge[^)]*\)") if event not in allowed]


def timescale(source):
    return source.matches(r"`timescale.*")


def elaboration_task(source):
    return source.nodes(SyntaxKind.ElabSystemTask)


FAULTS = [
    (leaked_nettype, "`default_nettype wire", ""),
    (untyped_port, "input wire", "input"),
    (include, "reg spare;", '`include "lmul.vh"'),
    (clashing_module, "module lmul_sample", "module sample"),
    (macro, "reg spare;", "`define WIDTH 4"),
    (array_port, "[W-1:0] a", "a [W-1:0]"),
    (localparam_in_header, "W = 2", "W = 2, localparam V = W"),
    (bare_generate, "reg spare;", "if (W > 1) begin : bare end"),
    (inline_genvar, "for (i", "for (genvar i"),
    (unnamed_block, " : bits", ""),
    (unnamed_block, " : high", ""),
    (initial_value, "reg spare;", "reg spare = 0;"),
    (initial_value, "reg spare;", "reg spare; initial spare = 0;"),
    (
        other_reset_style,
        "reg spare;",
        "reg spare; always @(posedge clk or posedge rst) spare <= 0;",
    ),
    (timescale, "`default_nettype none", "`timescale 1ns/1ps"),
    (elaboration_task, "assign y[i] = a[i];", '$error("no");'),
]
TRAPS = list(dict.fromkeys(trap for trap, _, _ in FAULTS))


@pytest.fixture(scope="module")
def sources():
    return [Source(path.stem, path.read_text()) for path in sorted(RTL.glob("*.v"))]


@pytest.mark.parametrize("trap", TRAPS)
def test_rtl_avoids(trap, sources):
    assert sources
    assert {source.name: trap(source) for source in sources if trap(source)} == {}


@pytest.mark.parametrize(("trap", "good", "bad"), FAULTS)
def test_the_check_finds_a_planted_fault(trap, good, bad):
    assert not trap(Source("lmul_sample", CLEAN))
    assert trap(Source("lmul_sample", CLEAN.replace(good, bad)))


def test_no_two_modules_use_the_same_dotted_name(sources):
    """Verilator 5.006 may take an inlined module's `stage[0].held` for that of its parent."""
    dotted = r"\b(\w+)\[[^]]*\]\.(\w+)"
    names = [name for source in sources for name in set(re.findall(dotted, source.code))]
    assert ("stage", "held") in names
    assert [name for name in set(names) if names.count(name) > 1] == []
