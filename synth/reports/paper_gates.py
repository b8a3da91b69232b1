# SPDX-License-Identifier: Apache-2.0
"""Gate counts in the paper's convention, beside its estimates."""

from pathlib import Path

from synth.designs.catalogue import Design
from synth.flow.tools import Record, cached, digest

# An inverter is a NAND with its inputs joined.
WEIGHTS = {"$_AND_": 1, "$_OR_": 1, "$_NAND_": 1, "$_NOT_": 1, "$_XOR_": 4}

ESTIMATES = {
    "core-e4m3": 157,
    "core-e5m2": 157,
    "core-fp12": 201,
    "core-fp16": 256,
    "exact-e5m2": 296,
    "exact-e4m3": 325,
    "exact-fp16": 584,
}

REASONS = """\
- The L-Mul cores are below the estimates. The paper charges a second, 8-bit adder (82 gates) for
  the offset and the bias, which here fold into the one adder.
- The exact fp8 multipliers are below theirs too, although ours also round and handle special
  values. The hidden bits are constants, so few partial products remain.
- The exact fp16 multiplier is far above its estimate. The paper counts 2j + 1 adders for j mantissa
  bits, but summing (j + 1)^2 partial products takes about j^2. It also counts no mantissa rounding.
"""


def paper_gates(design: Design) -> int:
    script = f"""
        synth -flatten -top {design.module.name}
        abc -g AND,OR,NAND,XOR -script +strash;dc2;dc2;dch;amap,-m;topo
        opt_clean
        delete t:$scopeinfo  # a current Yosys leaves one for each flattened instance
        write_json out.json
    """

    def count() -> Record:
        cells = design.module.yosys(script)["modules"][design.module.name]["cells"]
        return {"gates": sum(WEIGHTS[cell["type"]] for cell in cells.values())}

    return int(cached(digest(design.module.key(), Path(__file__)), count)["gates"])
