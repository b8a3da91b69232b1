# SPDX-License-Identifier: Apache-2.0
"""lmul_block_design is the accelerator, wire for wire, with Vivado's attributes."""

import json
import re

import pytest


@pytest.fixture(scope="module")
def modules(root, run):
    script = "read_verilog -lib lmul_accelerator.v; read_verilog lmul_block_design.v; write_json"
    design = json.loads(run("yosys", "-q", "-p", script, cwd=root / "rtl"))["modules"]
    return design["lmul_block_design"], design["lmul_accelerator"]


def test_every_port_and_parameter_is_passed_on(modules, root):
    top, accelerator = modules
    wires = top["cells"]["accelerator"]["connections"]
    outer = {name: port["bits"] for name, port in top["ports"].items()}
    (inverter,) = (cell for name, cell in top["cells"].items() if name != "accelerator")
    assert inverter["type"] == "$logic_not"
    assert inverter["connections"] == {"A": outer.pop("aresetn"), "Y": wires["rst"]}
    assert wires == {"clk": outer.pop("aclk"), "rst": wires["rst"], **outer}
    assert wires.keys() == accelerator["ports"].keys()

    defaults = accelerator["parameter_default_values"]
    assert top["parameter_default_values"] == defaults
    text = (root / "rtl" / "lmul_block_design.v").read_text()
    assert set(re.findall(r"\.([A-Z]\w+)\(\1\)", text)) == set(defaults)


def test_every_port_names_its_interface(modules):
    top, _ = modules
    for name in top["ports"]:
        bus, _, signal = name.rpartition("_")
        kind, interface, role = top["netnames"][name]["attributes"]["X_INTERFACE_INFO"].split()
        if bus:
            assert (kind, role) == ("xilinx.com:interface:aximm:1.0", signal.upper())
        assert interface == (bus or name)
