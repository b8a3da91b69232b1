# SPDX-License-Identifier: Apache-2.0
"""Delays, wire-load models, and the short cuts that time a whole array."""

from dataclasses import replace

import numpy as np
import pytest
from toy_library import HEADER, gate, inverter_chain, nets, toy_library

from synth.designs import catalogue
from synth.flow import memory, timing
from synth.flow.liberty import Library
from synth.flow.mapping import DELAY, map_module
from synth.flow.netlist import ELEMENT, Block, flatten
from synth.flow.sources import Module

WIRES = """
  wire_load (short) { capacitance : 1; resistance : 0; slope : 1; fanout_length (1, 2); }
  wire_load (long) { capacitance : 1; resistance : 0; slope : 1; fanout_length (1, 20); }
  wire_load (unused) { capacitance : 1; resistance : 0; slope : 1; fanout_length (1, 90); }
  wire_load_selection (table) {
    wire_load_from_area (0, 3, short); wire_load_from_area (3, 5, long);
  }
  default_wire_load : unused; default_wire_load_selection : table;
"""
PS_PER_FF = 'cell_rise (by_load) { values ("0, 100"); } cell_fall (by_load) { values ("0, 100"); }'


def test_delay_worked_by_hand(tmp_path):
    found = timing.longest_path(flatten(inverter_chain()), toy_library(tmp_path), None)
    assert found["longest_path_ns"] == pytest.approx(3 * 0.25)
    assert found["longest_path"] == "from port a to port y, through toy 0.75 ns"


def test_the_wire_load_model_is_the_one_for_an_element(tmp_path):
    inverter = gate("INV", "A'", "A", delay=PS_PER_FF)
    library = toy_library(tmp_path, {"inverter": inverter}, HEADER + WIRES)
    chain = inverter_chain()
    assert timing.wire_load(chain, library) == "long"  # the last, for a block beyond the table
    chain.children[0][0].module = ELEMENT
    assert timing.wire_load(chain, library) == "short"
    chosen = Library(tmp_path / "toy.lib", wire_load="unused")
    assert timing.wire_load(chain, chosen) == "unused"
    for model, wire in ((None, 0), ("short", 2), ("long", 20)):
        found = timing.longest_path(flatten(chain), library, model)
        assert found["longest_path_ns"] == pytest.approx((3 + 3 + 4 * 3 + 3 * wire) / 1000)
        assert found["wire_load_model"] == model


def test_a_rams_ports_are_timed_from_the_rising_edge(library):
    assert library.cells["DFFNEGX1"].area == library.flip_flop.area
    assert library.flip_flop.name == "DFFPOSX1"


def test_a_path_from_a_ram_starts_after_its_macros_delay(library):
    ram = map_module(Module("lmul_buffer", {"WIDTH": 8, "DEPTH": 256}), library)
    ports = nets(clk=[2], read=[3], read_data=range(4, 12))
    inputs, outputs = nets(clk=[2], a=[3]), nets(y=[12])
    gates = {"INVX1": nets(A=[11], Y=[12])}
    top = Block("one", {}, library.key, 13, inputs, outputs, gates, [(ram, ports)])
    found = timing.time_design(top, library, None)
    assert 1.5 < memory.output_ns(ram, library) < 6
    assert found["longest_path_ns"] == pytest.approx(memory.output_ns(ram, library), abs=0.2)
    assert found["longest_path"].startswith("from port read_data of RAM 0 to port y")


def test_shells_and_buffers_leave_a_fair_copy_of_the_array(library):
    # Eight elements on one operand register are enough to need buffers.
    design = catalogue.array("dense-e4m3,dot=4", {"ROWS": 8, "COLS": 1, "SHARE": 8})
    top = map_module(design.module, library, DELAY)
    cut, whole = (timing.time_design(top, library, None, whole) for whole in (False, True))
    assert cut["timing_area_um2"] == whole["timing_area_um2"] > top.area(library)
    assert cut["longest_path_ns"] == pytest.approx(whole["longest_path_ns"], rel=0.01)


def test_buffers_keep_every_connection(tmp_path):
    library = toy_library(tmp_path)
    one = inverter_chain().children[0][0]
    sinks = [(one, {"a": np.array([2 + n % 2]), "y": np.array([4 + n])}) for n in range(1000)]
    netlist = flatten(replace(inverter_chain(), net_count=1004, children=sinks))
    area = timing.buffer_between_blocks(netlist, library)
    buffers = dict(zip(netlist.gates["BUF"]["Y"], netlist.gates["BUF"]["A"], strict=True))
    assert area == 2 * len(buffers) == 2 * 2 * (21 + 1)
    assert [buffers[buffers[net]] for net in netlist.gates["INV"]["A"]] == [2, 3] * 500
