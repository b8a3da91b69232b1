# SPDX-License-Identifier: Apache-2.0
"""Checks lmul_core and lmul_unit under Verilator. Many share one build, side by side in a bank."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tb.design import Design, rtl_sources
from tb.tools import cached
from tb.verilator import BuildOptions, build_model, clause, run_harness

FORMATS = ("e2m1", "e2m3", "e3m2", "e4m3", "e5m2", "fp12", "fp16", "bf16", "fp32")
SLOT_BITS = 64


@dataclass(frozen=True)
class UnitOutcome:
    pairs: int
    exhaustive: bool


def unit_design(
    module: str, number_format: str, *fields: str, sources: Sequence[Path] | None = None
) -> Design:
    config = ",".join([f"paper-bf16,input={number_format}", *fields])
    return Design(module, config, sources=sources or rtl_sources())


def code_bits(design: Design) -> int:
    parameters = design.verilog_parameters
    return 1 + parameters["EXP_W"] + parameters["MAN_W"]


def bank_verilog(slots: Sequence[Design]) -> str:
    bus = f"wire [{SLOT_BITS * len(slots) - 1}:0]"
    lines = [f"module lmul_unit_bank (input {bus} a, input {bus} b, output {bus} y);"]
    for slot, design in enumerate(slots):
        low, bits = SLOT_BITS * slot, code_bits(design)
        values = ", ".join(f".{name}({value})" for name, value in design.verilog_parameters.items())
        ports = ", ".join(f".{port}({port}[{low} +: {bits}])" for port in "aby")
        lines.append(f"    {design.top_module} #({values}) slot{slot} ({ports});")
        if bits < SLOT_BITS:
            lines.append(f"    assign y[{low + bits} +: {SLOT_BITS - bits}] = 0;")
    return "\n".join([*lines, "endmodule", ""])


def check_units(
    designs: Sequence[Design],
    *,
    seed: int = 1,
    samples: int = 100_000,
    exhaustive_bits: int = 8,
    copies: int = 1,
    coverage: Path | None = None,
) -> list[UnitOutcome]:
    """Every pair of codes up to `exhaustive_bits`; above, boundary pairs and `samples` random ones.

    Raises MismatchError. `copies` of each design share its pairs, which speeds up a long run.
    """
    verilog = bank_verilog([design for design in designs for _ in range(copies)])
    bank = cached("bank", [verilog], lambda folder: (folder / "bank.v").write_text(verilog))
    sources = list(dict.fromkeys(source for design in designs for source in design.sources))
    options = BuildOptions(optimise=copies > 1, coverage=coverage is not None)
    model = build_model("lmul_unit_bank", [bank / "bank.v", *sources], {}, options)
    settings = {"seed": seed, "samples": samples, "exhaustive_bits": exhaustive_bits}
    words = clause("units", {"model": model, "coverage": coverage, **settings})
    for design in designs:
        words += clause(design.module, {"config": design.config, "copies": copies})
    lines, _ = run_harness(words, seed)
    return [UnitOutcome(int(line["pairs"]), line["exhaustive"] == "1") for line in lines]
