# SPDX-License-Identifier: Apache-2.0
"""The longest path of a mapped design, from OpenSTA."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from tb.tools import run_tool

from . import memory
from .liberty import Floats, Library
from .liberty_syntax import names_in
from .mapping import MAX_FANOUT, PORT_LOAD_GATES
from .netlist import ELEMENTS, Block, Netlist, Nets, Ports, flatten, structural_verilog
from .tools import FlowError, Record, cached, digest, missing_tool, scratch

PERIOD_NS = 10.0  # that slacks are counted from, and that leakage is counted over
_BUFFER_FANOUT = 24
_MOST_ENDS, _MOST_PATHS = 20_000, 30  # that are looked at, and that are reported


def missing() -> list[str]:
    remedy = "Install your system's `opensta`, or build https://github.com/parallaxsw/OpenSTA"
    return missing_tool("sta", "The clock, like every longest path,", remedy)


def wire_load(top: Block, library: Library) -> str | None:
    """The library's model for the block that a floorplan repeats: an element, if there is one."""
    return library.wire_load(next(iter(top.elements()), top).area(library))


def _shell(block: Block, library: Library) -> Block:
    """All that other blocks can tell of this one: what drives its outputs, and loads its ports."""
    needed = np.zeros(block.net_count, dtype=bool)
    for nets in block.outputs.values():
        needed[nets] = True
    count = 0
    while count != (count := int(needed.sum())):
        for name, pins in block.gates.items():
            cell = library.cells[name]
            for output, pin in itertools.product(
                cell.outputs, () if cell.flip_flop else cell.inputs
            ):
                needed[pins[pin][needed[pins[output]]]] = True
    for port, nets in block.inputs.items():
        needed[nets] = port != "clk"
    needed[:2] = False
    touching = {
        name: np.any([needed[nets] for nets in pins.values()], axis=0)
        for name, pins in block.gates.items()
    }
    gates = {
        name: {pin: nets[touching[name]] for pin, nets in pins.items()}
        for name, pins in block.gates.items()
    }
    return replace(block, gates=gates)


def _with_two_elements(top: Block, library: Library) -> Netlist:
    """All elements have the same paths, so all but the first and the last are left as shells."""
    elements = top.elements()
    shells = {key: _shell(block, library) for key, block in {e.key: e for e in elements}.items()}
    places = itertools.count()

    def substitute(block: Block) -> Block:
        is_spare = block.module in ELEMENTS and 0 < next(places) < len(elements) - 1
        return shells[block.key] if is_spare and len(shells) == 1 else block

    return flatten(top, substitute)


def _add_gates(netlist: Netlist, cell: str, pins: Ports) -> None:
    old = netlist.gates.get(cell, {})
    netlist.gates[cell] = {p: np.append(old.get(p, nets[:0]), nets) for p, nets in pins.items()}


def _new_nets(netlist: Netlist, count: int, origin: str) -> Nets:
    netlist.origins.append((netlist.net_count, Block(origin, {}, "", 2, {}, {}, {}, [])))
    netlist.net_count += count
    return np.arange(netlist.net_count - count, netlist.net_count)


def _open_macros(netlist: Netlist, library: Library) -> dict[str, float]:
    """Ends the paths into a RAM at flip-flops, and makes its output a late input of the netlist.

    Gives the time at which each of those inputs arrives, in ns.
    """
    cell = library.flip_flop
    assert cell.flip_flop
    data = names_in(cell.flip_flop.get("next_state"))
    outputs, arrivals = {}, {}
    for number, (ram, ports) in enumerate(netlist.children):
        name = f"read_data of RAM {number}"
        outputs[name], arrivals[name] = ports["read_data"], memory.output_ns(ram, library)
        nets = np.concatenate([ports[port] for port in ports if port not in ("clk", "read_data")])
        pins = {pin: _new_nets(netlist, len(nets), "a RAM") for pin in cell.inputs | cell.outputs}
        pins[str(cell.clock_pin)] = np.repeat(ports["clk"], len(nets))
        _add_gates(netlist, cell.name, pins | dict.fromkeys(data, nets))
    netlist.inputs = netlist.inputs | outputs
    return arrivals


def buffer_between_blocks(netlist: Netlist, library: Library) -> float:
    """ABC buffers within a block. This adds a tree to each net that many share. Gives its area."""
    load = np.array([2.0 * _BUFFER_FANOUT * library.gate_load])  # as much again for the wire
    buffers = [cell for cell in library.cells.values() if cell.computes((0, 1))]
    delays = {cell: library.delay(cell.outputs[min(cell.outputs)], load)[0] for cell in buffers}
    quick = [cell for cell in buffers if delays[cell] <= 1.25 * min(delays.values())]
    buffer = min(quick, key=lambda cell: cell.area)
    (source,), (output,) = buffer.inputs, buffer.outputs
    own_nets = netlist.net_count
    while True:
        pins = [p[pin] for name, p in netlist.gates.items() for pin in library.cells[name].inputs]
        sinks = np.concatenate(pins)
        fanout = np.bincount(sinks, minlength=netlist.net_count)
        fanout[[0, 1, *netlist.inputs.get("clk", ())]] = 0
        branches = np.where(fanout > MAX_FANOUT + 2, -(-fanout // _BUFFER_FANOUT), 0)
        branches[own_nets:] = 0  # the buffers' own outputs
        if not branches.any():
            return (netlist.net_count - own_nets) * buffer.area
        nets = _new_nets(netlist, int(branches.sum()), "buffers")
        crowded = np.flatnonzero(branches[sinks])
        crowded = crowded[np.argsort(sinks[crowded], kind="stable")]
        old = sinks[crowded]
        turn = np.arange(len(old)) - np.searchsorted(old, old)
        sinks[crowded] = nets[(np.cumsum(branches) - branches)[old] + turn % branches[old]]
        ends = np.cumsum([len(pin) for pin in pins])[:-1]
        for nets_of_pin, new in zip(pins, np.split(sinks, ends), strict=True):
            nets_of_pin[:] = new
        drivers = np.repeat(np.arange(len(branches)), branches)
        _add_gates(netlist, buffer.name, {source: drivers, output: nets})


def _report_paths(netlist: Netlist, library: Library) -> str:
    """Tcl that reports the longest path into each of the slowest registers, whatever its width."""
    numbers: dict[tuple[str, str], int] = {}
    registers = []
    for name, pins in netlist.gates.items():
        if (cell := library.cells[name]).flip_flop:
            for net in pins[min(cell.outputs)].tolist():
                module, register = netlist.origin(net)
                key = module, re.sub(r"\d+", "", register or "")
                registers.append(f"g{net} {numbers.setdefault(key, len(numbers))}")
    return f"""
        array set register {{{" ".join(registers)}}}
        set pins {{}}
        foreach end [find_timing_paths -path_delay max -group_count {_MOST_ENDS} -sort_by_slack] {{
            set pin [[$end vertex] pin]
            set cell [lindex [split [get_full_name $pin] /] 0]
            set key [expr {{[info exists register($cell)] ? $register($cell) : "port"}}]
            if {{![info exists seen($key)] && [llength $pins] < {_MOST_PATHS}}} {{
                set seen($key) 1
                lappend pins $pin
            }}
        }}
        report_checks -path_delay max -digits 4 -to $pins -group_count {_MOST_PATHS}
    """


def longest_path(
    netlist: Netlist,
    library: Library,
    model: str | None,
    wires: Floats | None = None,
    arrivals: Mapping[str, float] | None = None,
) -> Record:
    """Between any two ports or registers, setup time included. The clock is ideal.

    `wires` is each net's capacitance in a layout, in the library's unit. `arrivals` are the times
    of inputs that come late, in ns.
    """
    clocked = "clk" in netlist.inputs
    loads = [
        f"set_load {load} [get_nets n{net}]"
        for net, load in enumerate(() if wires is None else wires)
        if load and net not in netlist.inputs.get("clk", ())
    ]
    late = [
        f"set_input_delay {ns * library.nanosecond} -clock clock [get_ports n{net}]"
        for port, ns in (arrivals or {}).items()
        for net in netlist.inputs[port]
    ]
    script = f"""
        read_liberty cells.lib
        read_verilog top.v
        link_design top
        create_clock -name clock -period {PERIOD_NS * library.nanosecond} {"clk" * clocked}
        set inputs [get_ports n* -filter "direction == input"]
        set_input_delay 0 -clock clock $inputs
        set_output_delay 0 -clock clock [all_outputs]
        set_driving_cell -lib_cell {library.buffer.name} $inputs
        set_load {PORT_LOAD_GATES * library.gate_load} [all_outputs]
        {"; ".join(loads + late)}
        {_report_paths(netlist, library)}
    """
    verilog = structural_verilog(netlist, library)
    with scratch({"cells.lib": library.text(model), "top.v": verilog, "run.tcl": script}) as folder:
        report = run_tool(["sta", "-no_init", "-no_splash", "-exit", "run.tcl"], folder, merge=True)
    paths = [
        (round(PERIOD_NS - float(slack[1]) / library.nanosecond, 3), text)
        for text in report.split("Startpoint:")
        if (slack := re.search(r"(-?[\d.]+)\s+slack", text))
    ]
    # OpenSTA goes on after an error, and would then time what is left of the design.
    if (errors := re.findall(r"^Error.*", report, re.MULTILINE)) or not paths:
        raise FlowError(f"OpenSTA could not time {netlist.module}. {''.join(errors[:1])}")
    slowest = [
        {"ns": ns, "path": _describe(text, netlist, library)} for ns, text in sorted(paths)[::-1]
    ]
    return {
        "longest_path_ns": slowest[0]["ns"],
        "longest_path": slowest[0]["path"],
        "slowest_paths": slowest,
        "wire_load_model": model,
    }


def _describe(path: str, netlist: Netlist, library: Library) -> str:
    """Its two ends, and the time that it spends in each module on the way."""

    def end(kind: str, net: int) -> str:
        ports = (netlist.inputs | netlist.outputs).items()
        if kind == "n":
            return next(f"port {port}" for port, nets in ports if net in nets)
        module, name = netlist.origin(net)
        return f"{name or 'a register'} in {module}"

    start, stop = (end(kind, int(net)) for kind, net in re.findall(r"\b([gn])(\d+)\b", path)[:2])
    steps = re.findall(r"(-?[\d.]+)\s+[\d.]+ [v^] g(\d+)/", path.partition("data arrival")[0])
    stays = [
        f"{module} {sum(float(delay) for delay, _ in gates) / library.nanosecond:.2f}"
        for module, gates in itertools.groupby(steps, lambda step: netlist.origin(int(step[1]))[0])
    ]
    return f"from {start} to {stop}, through {', '.join(stays)} ns"


def time_unit(top: Block, library: Library, model: str | None) -> Record:
    key = digest(top.key, model, Path(__file__))
    return cached(key, lambda: longest_path(flatten(top), library, model))


def time_design(top: Block, library: Library, model: str | None, whole: bool = False) -> Record:
    """Of a clocked design as DELAY mapped it, with its area once it is buffered."""

    def measure() -> Record:
        netlist = flatten(top) if whole else _with_two_elements(top, library)
        arrivals = _open_macros(netlist, library)
        area = top.area(library) + buffer_between_blocks(netlist, library)
        paths = longest_path(netlist, library, model, arrivals=arrivals)
        return paths | {"timing_area_um2": round(area, 1)}

    return cached(digest(top.key, model, whole, Path(__file__), Path(memory.__file__)), measure)
