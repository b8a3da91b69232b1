# SPDX-License-Identifier: Apache-2.0
"""Energy, glitches and memory, against figures worked by hand and against Icarus."""

import re

import numpy as np
import pytest
from toy_library import block, flip_flop, gate, inverter_chain, nets, power, toy_library

from synth.designs import catalogue, workloads
from synth.designs.energy import measure
from synth.flow import memory
from synth.flow.gatesim import Simulator
from synth.flow.glitches import glitches_per_cycle
from synth.flow.mapping import map_module
from synth.flow.power import energy
from synth.flow.sources import Module

PIN_FJ = 3 * 2**2 / 2


def femtojoules(top, library, **sequences):
    """Over the whole sequence, whose first values only set the scene."""
    simulator = Simulator(top, library)
    for step, values in enumerate(zip(*sequences.values(), strict=True), -("clk" in top.inputs)):
        for port, value in zip(sequences, values, strict=True):
            simulator.put_all(port, value)
        simulator.settle(count=step > 0)
        simulator.clock()
    found = energy(simulator.netlist, library, simulator.activity())
    return found._make(1e15 * step * joules for joules in found)


def test_runs_in_step_keep_each_cycle_once(tmp_path):
    library, values = toy_library(tmp_path), np.random.default_rng(1).integers(2, size=129)
    simulator = Simulator(inverter_chain(), library, in_step=True)
    for step, value in enumerate(values):
        simulator.put_all("a", value)
        simulator.settle(count=step > 0)
    assert simulator.activity().cycles == simulator.cycles == 128
    found = 1e15 * 128 * energy(simulator.netlist, library, simulator.activity()).logic
    assert found == pytest.approx(femtojoules(inverter_chain(), library, a=values).logic)


def test_logic_energy_worked_by_hand(tmp_path):
    found = femtojoules(inverter_chain(), toy_library(tmp_path), a=[0, 1, 1])
    # Two outputs fall. The one between them rises, with 3 fF on it.
    assert found == pytest.approx((3 * PIN_FJ + 7 + 13 + 7, 0, 2 * 3 * 0.5 * 10, 0, 0))


@pytest.mark.parametrize(
    ("a", "b", "inside"),
    [
        ([0, 1], [1, 1], 100 + 1),  # its own condition, and the other supply
        ([0, 1], [0, 0], 20 + 1),  # no condition holds
        ([0, 0], [0, 1], 300),
        ([0, 1], [1, 0], 0),  # the output stays
    ],
)
def test_the_table_is_that_of_the_cause_and_the_condition(a, b, inside, tmp_path):
    tables = [
        power(20, related_pin="A", related_pg_pin="VDD"),
        power(100, related_pin="A", related_pg_pin="VDD", when="B"),
        power(1, related_pin="A", related_pg_pin="VSS"),
        power(300, related_pin="B", related_pg_pin="VDD"),
    ]
    library = toy_library(tmp_path, {"XOR": gate("XOR", "A^B", "AB", "".join(tables))})
    top = block(nets(a=[2], b=[3]), nets(y=[4]), XOR=nets(A=[2], B=[3], Y=[4]))
    pins = PIN_FJ * ((a[0] != a[1]) + (b[0] != b[1]))
    assert femtojoules(top, library, a=a, b=b).logic == pytest.approx(pins + inside)


@pytest.mark.parametrize(("data", "each_edge"), [(0, 4), (1, 50)])
def test_clock_energy_follows_the_state(data, each_edge, tmp_path):
    cell = flip_flop(power(4) + power(50, when="D Q"))
    library = toy_library(tmp_path, {"D flip-flop": cell})
    gates = {"DFF": nets(C=[2], D=[3], Q=[4]), "INV": nets(A=[4], Y=[5])}
    top = block(nets(clk=[2], a=[3]), nets(y=[5]), **gates)
    found = femtojoules(top, library, a=[data] * 3)
    assert (found.clock, found.logic) == pytest.approx((2 * (1 * 2**2 / 2 + each_edge), 0))


def test_a_gate_stops_a_flip_flops_edges_and_their_energy(tmp_path):
    library = toy_library(tmp_path)
    gates = {"NAND": nets(A=[2], B=[3], Y=[5]), "INV": nets(A=[5], Y=[6])}
    top = block(nets(clk=[2], on=[3], a=[4]), nets(y=[7]), DFF=nets(C=[6], D=[4], Q=[7]), **gates)
    simulator, seen = Simulator(top, library), []
    for on, a in (1, 0), (0, 1), (1, 1), (0, 0):
        simulator.put_all("on", on)
        simulator.put_all("a", a)
        simulator.settle()
        simulator.clock()
        seen.append(simulator.get_first("y"))
    assert seen == [0, 0, 1, 1]

    found = femtojoules(top, library, on=[1, 1, 0, 0, 0], a=[0] * 5)
    tick = 2 * (1 * 2**2 / 2 + 4)
    assert (found.clock, found.gated) == pytest.approx((3 * 2 * PIN_FJ + tick, 2 * tick))


@pytest.mark.parametrize(("nand_ps", "glitches"), [(250, 2), (990, 0)])
def test_a_hazard_glitches_unless_its_gate_is_too_slow(nand_ps, glitches, tmp_path):
    """NAND(a, NOT a) dips for three inverters' delay when `a` rises."""
    delay = f'cell_rise (scalar) {{ values ("{nand_ps}"); }}'
    library = toy_library(tmp_path, {"two-input NAND": gate("NAND", "!(A B)", "AB", delay=delay)})
    gates = {"INV": nets(A=[2, 3, 4], Y=[3, 4, 5]), "NAND": nets(A=[2, 6], B=[5, 1], Y=[6, 7])}
    found = femtojoules(block(nets(a=[2]), nets(y=[7]), **gates), library, a=[0, 1, 0])
    assert found.glitches == pytest.approx(glitches * (PIN_FJ + (13 + 7) / 2 + (10 + 7) / 2))


@pytest.mark.parametrize("number_format", ["e4m3", "fp12", "fp16", "bf16"])
def test_glitches_agree_with_icarus(number_format, library, run, tmp_path):
    design = catalogue.unit("exact", number_format)
    simulator, _ = workloads.exercise(design, map_module(design.module, library), library)
    netlist, activity = simulator.netlist, simulator.activity()
    activity = activity._make(words[:, :64] for words in activity)
    load = netlist.loads(library)
    lines = [f"wire n{net};" for net in range(netlist.net_count)] + ["assign {n1, n0} = 2'b10;"]
    for name, pins in netlist.gates.items():
        ((output, pin),) = library.cells[name].outputs.items()
        function = re.sub(r" *\+ *", "|", pin.get("function")).replace(" ", "&")
        for index, delay in enumerate(library.delay(pin, load[pins[output]])):
            text = "".join(f"n{pins[c][index]}" if c in pins else c for c in function)
            lines.append(f"assign #{round(1000 * delay)} n{pins[output][index]} = {text};")
            lines.append(f"always @(n{pins[output][index]}) count = count + on;")
    inputs = np.concatenate(list(netlist.inputs.values()))
    lines += [f"assign {{{', '.join(f'n{net}' for net in inputs)}}} = in;", "initial begin"]
    for pair in zip(*(np.unpackbits(x[inputs].view("u1"), 1).T for x in activity), strict=True):
        for on, bits in enumerate(pair):
            lines.append(f"on = {on}; in = 'b{''.join(map(str, bits))}; #50000;")
    head = f"module t; integer count = 0, on = 0; reg [{len(inputs) - 1}:0] in;"
    (tmp_path / "t.v").write_text("\n".join([head, *lines, "$display(count); end endmodule"]))
    run("iverilog", "-o", tmp_path / "t", tmp_path / "t.v")
    settled = np.delete(np.bitwise_count(activity.before ^ activity.after), inputs, 0).sum()
    expected = (int(run("vvp", tmp_path / "t")) - int(settled)) / activity.cycles
    assert glitches_per_cycle(netlist, library, activity, load).sum() == pytest.approx(
        expected, rel=0.05
    )


@pytest.mark.parametrize(
    ("ram", "columns"),
    [
        ((1, 246, 264), [*[((1, 256, 64), 1)] * 4, ((1, 256, 8), 1)]),
        ((2, 246, 40), [((2, 256, 32), 1), ((2, 256, 8), 1)]),
        ((2, 96, 21), [((2, 64, 22), 2)]),
        ((1, 1025, 64), [((1, 512, 64), 3)]),
    ],
)
def test_a_ram_is_the_least_area_of_whole_macros_with_its_ports(ram, columns):
    assert list(memory.tiling(memory.Shape(*ram))) == columns


def test_a_buffer_has_two_ports_and_is_scaled_to_the_library(library):
    ram = map_module(Module("lmul_buffer", {"WIDTH": 64, "DEPTH": 64}), library)
    assert memory.macros_text(ram) == "2 of 64x32"
    assert memory.area_um2(ram, library) == pytest.approx(2 * 52_621 * 24 / 7.2576)
    assert ram.area(library) == 0


def test_an_arrays_memory_is_its_operands_reads_and_its_results_writes(library):
    design = catalogue.array("dense-bf16,dot=4", {"ROWS": 2, "COLS": 2, "SHARE": 1})
    # A tile of 2 x 2 x 256 MACs reads 64 beats of 256 bits, and writes 2 of 64.
    yardstick_pj = 64 * 4 * 49.6 + 2 * 63.4
    scale = memory.read_pj(memory.STREAM_MACRO, library) / 49.6
    found = measure(design, library)["memory_fj"]
    assert found == pytest.approx(1000 * scale * yardstick_pj / 1024, abs=0.1)


def test_a_shallow_ram_is_flip_flops(library):
    ram = map_module(Module("lmul_buffer", {"WIDTH": 4, "DEPTH": 4}), library)
    assert not memory.rams(ram)
    assert ram.cells()["DFFPOSX1"] == 4 * 4 + 4
