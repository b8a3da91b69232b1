# SPDX-License-Identifier: Apache-2.0
"""A design's energy on its workload."""

from pathlib import Path

import numpy as np

from synth.flow import memory, power
from synth.flow.gatesim import Activity
from synth.flow.liberty import Library
from synth.flow.mapping import map_module
from synth.flow.netlist import Netlist, Nets
from synth.flow.tools import Record, cached, digest
from tb.tools import ROOT

from . import accelerator, workloads
from .catalogue import Design


def _method_key(design: Design) -> str:
    """Of all that an energy depends on, but the netlist and the library."""
    steps = ("drive", "gatesim", "glitches", "liberty", "memory", "power")
    code = [ROOT / "synth" / "flow" / f"{step}.py" for step in steps]
    code += [
        Path(workloads.__file__),
        *[Path(accelerator.__file__)] * (design.kind == "accelerator"),
    ]
    return digest(Path(__file__), *code, *workloads.GPT2_FILES)


def _memory_pj(netlist: Netlist, library: Library, activity: Activity) -> float:
    """In a cycle: the design's own RAMs, and those that its streams would come from and go to."""

    def share(combine: np.ufunc, *nets: Nets) -> float:
        """Of the cycles in which all of them are high, or any."""
        high = combine.reduce(activity.after[np.concatenate(nets)])
        return float(np.bitwise_count(high).sum()) / activity.cycles

    total = 0.0
    for ram, ports in netlist.children:
        enables = np.repeat(ports["write"], len(ports["write_data"]) // len(ports["write"]))
        for macro, _ in memory.columns(ram):
            own, enables = enables[: macro.bits], enables[macro.bits :]
            writes = memory.WRITE_OVER_READ * share(np.bitwise_or, own)
            total += memory.read_pj(macro, library) * (share(np.bitwise_or, ports["read"]) + writes)
    ports = netlist.inputs | netlist.outputs
    for stream, cost in (("s_axis", 1), ("m_axis", memory.WRITE_OVER_READ)):
        if f"{stream}_tdata" in ports:
            beats = share(np.bitwise_and, ports[f"{stream}_tvalid"], ports[f"{stream}_tready"])
            total += beats * cost * memory.stream_read_pj(len(ports[f"{stream}_tdata"]), library)
    return total


def measure(design: Design, library: Library) -> Record:
    """Per product of a unit, and per MAC of all else."""
    top = map_module(design.module, library)

    def simulate() -> Record:
        simulator, operations = workloads.exercise(design, top, library)
        netlist, activity = simulator.netlist, simulator.activity()
        energy = power.energy(netlist, library, activity)
        femtojoules = 1e15 * simulator.cycles / operations
        record = {
            "name": design.name,
            "kind": design.kind,
            "operations": operations,
            "energy_fj": round(energy.settled * femtojoules, 1),
            "glitch_fj": round(energy.glitches * femtojoules, 1),
            "clock_share": round(energy.clock / energy.settled, 4),
            "leakage_share": round(energy.leakage / energy.settled, 6),
        }
        if design.kind == "unit":
            return record
        if energy.gated:
            record["gated_fj"] = round(energy.gated * femtojoules, 1)
        joules = 1e-12 * _memory_pj(netlist, library, activity)
        return record | {"memory_fj": round(joules * femtojoules, 1)}

    return cached(digest(top.key, design.name, str(design.config), _method_key(design)), simulate)
