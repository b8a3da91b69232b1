# SPDX-License-Identifier: Apache-2.0
"""Placing and routing a netlist with qflow, on the OSU 0.18 um cells that come with it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tb.tools import attempt

from .liberty import DEFAULT_LIBERTY, Floats, Library
from .netlist import Netlist, Nets
from .tools import FlowError, Record, cached, digest, scratch

_LEF = DEFAULT_LIBERTY.with_suffix(".lef")
DENSITIES = (1.0, 0.9, 0.8, 0.7)  # the share of the rows that cells fill


class Layout(NamedTuple):
    width_um: float
    height_um: float
    density: float
    layers: Nets  # of each piece of wire
    ends: Floats  # [piece, end, x or y], in um
    capacitance: Floats  # of each net's wire, in the library's unit

    @property
    def wire_um(self) -> float:
        return float(np.abs(np.diff(self.ends, axis=1)).sum())


def _blif(netlist: Netlist) -> str:
    names = ["gnd", "vdd", *(f"n{net}" for net in range(2, netlist.net_count))]
    wired = np.concatenate([nets for pins in netlist.gates.values() for nets in pins.values()])
    lines = [".model top"]
    for side, ports in (("inputs", netlist.inputs), ("outputs", netlist.outputs)):
        nets = np.intersect1d(np.concatenate(list(ports.values())), wired[wired > 1])
        lines.append(f".{side} {' '.join(names[net] for net in nets)}")
    for cell, pins in netlist.gates.items():
        for row in zip(*pins.values(), strict=True):
            connections = (f"{pin}={names[net]}" for pin, net in zip(pins, row, strict=True))
            lines.append(f".gate {cell} {' '.join(connections)}")
    return "\n".join([*lines, ".end\n"])


def _qflow(netlist: Netlist, density: float) -> Record:
    """The texts of the routed DEF file and of qrouter's parasitics, if every net was routed."""
    files = {
        "source/top.v": "module top; endmodule\n",  # qflow looks for it, but starts from the BLIF
        "synthesis/top.blif": _blif(netlist),
        "synthesis/top_powerground": "set vddnet=vdd\nset gndnet=gnd\n",
        "log/synth.log": "",
        "layout/.keep": "",
        "project_vars.sh": 'set graywolf_options = "-n"\n'
        + f"set initial_density = {density}\n" * (density < 1),
    }

    def place_and_route() -> Record:
        with scratch(files) as folder:
            log = attempt(
                ["qflow", "place", "route", "--tech", "osu018", "top"], folder, merge=True
            ).stdout
            if "Final: No failed routes" in log:
                return {end: (folder / f"layout/top.{end}").read_text() for end in ("def", "rc")}
        if re.search(r"Final: Failed net routes", log):
            return {}
        cause = re.findall(r"(?im)^.*(?:error|fail|not found).*", log) or log.splitlines()[-1:]
        raise FlowError(f"qflow failed: {''.join(cause[:1])}")

    return cached(digest(files, _LEF), place_and_route)


def _wires(nets: str) -> Iterator[tuple[int, float, float, float, float]]:
    """In DEF a star stands for the coordinate before it."""
    for layer, route in re.findall(r"(?:ROUTED|NEW) metal(\d)(.*)", nets):
        (x, y), *rest = re.findall(r"\( (\S+) (\S+)[^)]*\)", route)
        for next_x, next_y in rest:
            start = float(x), float(y)
            x, y = next_x.replace("*", x), next_y.replace("*", y)
            yield int(layer), *start, float(x), float(y)


def place_and_route(netlist: Netlist, library: Library) -> Layout:
    """As densely as it can be routed."""
    for density in DENSITIES:
        if routed := _qflow(netlist, density):
            break
    else:
        raise FlowError(f"qflow cannot route {netlist.module}, even at a density of {density}")
    text = routed["def"]
    units, *corners = (
        float(number)
        for line in re.findall(r"(?m)^(?:UNITS|DIEAREA).*", text)
        for number in re.findall(r"-?[\d.]+", line)
    )
    wires = np.array(list(_wires(text[text.index("\nNETS") : text.index("END NETS")])))
    # Each line is a net: its name, then a tree of "( ohms picofarads ...".
    capacitance = np.zeros(netlist.net_count)
    for net, tree in re.findall(r"(?m)^n(\d+) (.*)", routed["rc"]):
        picofarads = sum(map(float, re.findall(r"\( \S+ (\S+)", tree)))
        capacitance[int(net)] = picofarads * 1e-12 / library.farads
    width, height = (np.array(corners[2:]) - corners[:2]) / units
    ends = (wires[:, 1:].reshape(-1, 2, 2) - corners[:2]) / units
    return Layout(width, height, density, wires[:, 0].astype(int), ends, capacitance)
