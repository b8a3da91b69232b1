# SPDX-License-Identifier: Apache-2.0
"""Yosys finds block RAM for the accelerator's scratchpad, and leaves no RAM to flip-flops."""

from collections import Counter

import pytest

from synth.flow.sources import Module
from tb.accelerator.session import FOR_AN_FPGA

# Each family's command up to the step that would build RAMs of flip-flops, and its block RAMs.
FAMILIES = {
    "ECP5": ("synth_ecp5 -run :map_ffram", ("DP16KD", "PDPW16KD")),
    "Xilinx 7": ("synth_xilinx -family xc7 -flatten -run :map_ffram", ("RAMB18E1", "RAMB36E1")),
}
SMALL_FPGA = FOR_AN_FPGA | {"AXI_DATA_W": 32}  # as in docs/board.md
BANK = {"WIDTH": 264, "WORDS": 246, "PARTS": 33, "ADDRESS_W": 8}


def cells_of(module, family):
    command, _ = FAMILIES[family]
    design = module.yosys(f"{command} -top {module.name}\njson -o out.json {module.name}")
    return design["modules"][module.name]["cells"]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_bank_is_block_ram(family):
    kinds = Counter(cell["type"] for cell in cells_of(Module("lmul_ram", BANK), family).values())
    assert 1 <= sum(kinds[kind] for kind in FAMILIES[family][1]) <= 9
    assert not kinds["$mem_v2"]


@pytest.mark.signoff
@pytest.mark.parametrize("family", FAMILIES)
def test_every_bank_of_the_small_accelerator_is_block_ram(family):
    cells = cells_of(Module("lmul_accelerator", SMALL_FPGA), family)
    rams = {
        name: cell["type"] for name, cell in cells.items() if ".words" in name and "$" not in name
    }
    banks = {kind for name, kind in rams.items() if ".banks[" in name}
    assert banks
    assert banks <= set(FAMILIES[family][1])
    assert "$mem_v2" not in rams.values()
