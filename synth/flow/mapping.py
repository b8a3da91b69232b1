# SPDX-License-Identifier: Apache-2.0
"""Mapping Verilog to a library's cells with Yosys, each distinct block once."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from . import memory
from .liberty import Library
from .netlist import ELEMENTS, Block, Ports
from .sources import Files, Module, is_clocked, run_yosys
from .tools import FlowError, Record, cached, digest

PORT_LOAD_GATES = 4  # each output drives this many NAND2 inputs
MAX_FANOUT = 10
_CACHE_VERSION = 2  # of what _condense() stores

# These are repeated, so each is mapped alone, with all that it holds flattened into it.
_REPEATED = (
    *(*ELEMENTS, "lmul_edge", "lmul_integer_edge", "lmul_delay", "lmul_grid_result"),
    *("lmul_edge_nonzero", "lmul_mxfp8_decode", "lmul_e3m4_edge"),
    *("lmul_attention_edge", "lmul_attention_weight_group", "lmul_attention_logit"),
    *("lmul_attention_exponential", "lmul_attention_merge", "lmul_attention_normalise"),
    *memory.RAMS,
)
# These are mapped apart so that the report can tell their areas, as is each clocked module of the
# accelerator.
_PARTS = (
    *("lmul_attention_array", "lmul_attention_scores", "lmul_attention_weighing"),
    *("lmul_attention_totals", "lmul_attention_output", "lmul_attention_left_buffer"),
    *("lmul_attention_block_header", "lmul_attention_value_scales"),
    *("lmul_attention_weights", "lmul_encoder", "lmul_decoder"),
)
# Handshakes cross the parts of these within a cycle, and ABC times each block as if it were alone.
_WHOLE = tuple(f"lmul_accelerator_{part}" for part in ("reader", "writer", "job"))
# Their holders tie off or ignore many of these modules' ports.
_GENERAL = tuple(
    f"lmul_accelerator_{part}" for part in ("banks", "count", "fetch", "ring", "stride")
)


@dataclass(frozen=True)
class Recipe:
    abc: str
    flat: bool = False  # all but the RAMs
    wire_load: str | None = None

    def keeps_apart(self, name: str, holder: str) -> bool:
        """Whether a module is a block of its own. All others are flattened into their holder."""
        if self.flat or holder in _REPEATED:
            return name in memory.RAMS
        is_part = name.startswith("lmul_accelerator_") and is_clocked(name) and holder not in _WHOLE
        return (is_part and name not in _GENERAL) or name in _REPEATED + _PARTS


AREA = Recipe("strash; dc2; dc2; dch; amap -m; topo")
FLAT = replace(AREA, flat=True)
_SIZE = f"buffer -p -c -N {MAX_FANOUT}; upsize -c; dnsize -c"
BUFFERED = Recipe(f"{AREA.abc}; {_SIZE}")
DELAY = Recipe(f"strash; dc2; &get -n; &st; &sopb -R 10; &st; &dch; &nf -R 10; &put; topo; {_SIZE}")


_TO_CELLS = """
        dfflibmap -liberty cells.lib
        abc -liberty cells.lib -constr ports.constr -script recipe.abc
        opt_clean -purge
        write_json out.json
    """


def _to_gates(module: Module) -> str:
    """Yosys's commands up to generic gates, which are the same for every recipe and library."""
    blocks = [path.stem for path in module.files() if path.stem in module.hollow]
    # A module with parameters is named $paramod\NAME\..., or $paramod$HASH\NAME.
    patterns = [rf"{b} $paramod?{b}\\* $paramod*\\{b}" for b in blocks]
    # Between blocks there is little but wide wires, and dropping their names early saves most time.
    isolate = f"blackbox {' '.join(patterns)}; proc; flatten; opt_clean -purge" if patterns else ""
    # The last two steps are those of Yosys 0.23's `synth`. Later ones optimise for delay here,
    # which costs a small block more area than a flat run.
    return f"""
        {isolate}
        synth -flatten -noabc -top {module.name}
        abc -script +strash;dretime;map
        opt -fast"""


def _synthesise(module: Module, recipe: Recipe, files: Files) -> Record:
    """The run for area leaves its generic gates in the cache, and other recipes start from them.

    It goes straight on itself, since writing the gates out would reorder them, and move its area.
    """
    key = digest(module.key(), _to_gates(module), "generic gates")

    def to_gates(then: str) -> dict[str, str]:
        steps = (_to_gates(module), "design -save gates", then, "design -load gates")
        return module.outputs("\n".join([*steps, "write_rtlil out.il"]), files)

    if recipe.abc == AREA.abc:
        outputs = to_gates(_TO_CELLS)
        cached(key, lambda: {"il": outputs["il"]})
    else:
        gates = cached(key, lambda: to_gates(""))["il"]
        outputs = run_yosys(f"read_rtlil gates.il{_TO_CELLS}", {**files, "gates.il": gates})
    design: Record = json.loads(outputs["json"])
    return design


def _parameters(module: Record) -> dict[str, int]:
    values = module.get("parameter_default_values", {})
    return {name: int(bits, 2) - (int(bits[0]) << len(bits)) for name, bits in values.items()}


def _condense(design: Record, top: str, library: Library) -> Record:
    """What a Block needs of Yosys's JSON."""
    module = design["modules"][top]
    numbers: dict[int | str, int] = {"0": 0, "1": 1}

    def nets(bits: list[int | str]) -> list[int]:
        return [0 if bit in ("x", "z") else numbers.setdefault(bit, len(numbers)) for bit in bits]

    record: Record = {"input": {}, "output": {}, "children": [], "blocks": {}}
    for name, port in module["ports"].items():
        record[port["direction"]][name] = nets(port["bits"])
    gates: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    registers: set[int | str] = set()
    for name, instance in module["cells"].items():
        kind = instance["type"]
        wired = {pin: bits for pin, bits in instance["connections"].items() if bits}
        if cell := library.cells.get(kind):
            for pin in cell.inputs:
                gates[kind][pin] += nets(wired.get(pin, ["0"]))
            for pin in cell.outputs:
                gates[kind][pin] += nets(wired.get(pin, [f"open {name} {pin}"]))
                registers.update(wired.get(pin, []) if cell.flip_flop else [])
        elif kind in design["modules"]:
            record["blocks"][kind] = _parameters(design["modules"][kind])
            record["children"].append((kind, {port: nets(bits) for port, bits in wired.items()}))
        elif kind != "$scopeinfo":  # newer versions leave one for each flattened module
            raise FlowError(f"the Liberty file {library.files} has no cell for Yosys's {kind}")
    names = [
        (numbers[bit], name)
        for name, wire in module["netnames"].items()
        for bit in wire["bits"] * (not wire["hide_name"])
        if bit in registers
    ]
    sizes = {"net_count": len(numbers), "parameters": _parameters(module)}
    return record | sizes | {"gates": gates, "names": names}


def _arrays(nets: dict[str, list[int]]) -> Ports:
    return {name: np.array(numbers, dtype=np.int64) for name, numbers in nets.items()}


def map_module(module: Module, library: Library, recipe: Recipe = AREA) -> Block:
    if memory.is_macro(module.name, module.parameters):
        key = digest(module.name, module.parameters)
        return Block(module.name, dict(module.parameters), key, 2, {}, {}, {}, [], is_macro=True)
    held = {path.stem for path in module.files()} - {module.name}
    outer = replace(module, hollow={name for name in held if recipe.keeps_apart(name, module.name)})
    script = _to_gates(outer) + _TO_CELLS
    load_ff = PORT_LOAD_GATES * library.gate_load * library.farads * 1e15
    files = {
        "ports.constr": f"set_driving_cell {library.buffer.name}\nset_load {load_ff}\n",
        "recipe.abc": recipe.abc,
    }
    key = digest(outer.key(), library.key, recipe.wire_load, script, files, _CACHE_VERSION)

    def synthesise() -> Record:
        design = _synthesise(outer, recipe, files | {"cells.lib": library.text(recipe.wire_load)})
        return _condense(design, module.name, library)

    record = cached(key, synthesise)
    blocks = {
        kind: map_module(
            replace(module, name=re.findall(r"lmul_\w+", kind)[0], parameters=parameters),
            library,
            recipe,
        )
        for kind, parameters in record["blocks"].items()
    }
    return Block(
        module.name,
        record["parameters"],
        digest(key, [block.key for block in blocks.values()]),
        record["net_count"],
        _arrays(record["input"]),
        _arrays(record["output"]),
        {cell: _arrays(pins) for cell, pins in record["gates"].items()},
        [(blocks[kind], _arrays(connections)) for kind, connections in record["children"]],
        dict(record["names"]),
    )
