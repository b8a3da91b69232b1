# SPDX-License-Identifier: Apache-2.0
"""Cycle-by-cycle simulation of a mapped netlist, with no delays.

Each bit of a word is a run of its own, so 64 runs go side by side. An event-driven simulator
needs minutes for what this does in seconds on a whole array.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import memory
from .liberty import Cell, Library
from .liberty_syntax import ONES, Logic, logic
from .netlist import Block, Nets, Ports, flatten
from .tools import FlowError

RUNS = 64
RESET_CYCLES = 2
Words = NDArray[np.uint64]
RUN_BITS = np.uint64(1) << np.arange(RUNS, dtype=np.uint64)
_Step = tuple[Logic, Ports, Nets]  # a gate's function, the nets that it reads and those it drives


class Activity(NamedTuple):
    """Every net's settled value in the cycles that count, and in the cycle before each of them.

    Both are [net, word], and each bit of a word is one cycle.
    """

    before: Words
    after: Words

    @property
    def cycles(self) -> int:
        return RUNS * len(self.after[0])


def _in_level_order(steps: list[_Step], net_count: int) -> list[_Step]:
    """Splits the steps so that every gate comes after the gates that drive it."""
    settled = np.ones(net_count, dtype=bool)
    for _, _, outputs in steps:
        settled[outputs] = False
    ordered: list[_Step] = []
    while steps:
        waiting: list[_Step] = []
        done = len(ordered)
        for function, inputs, outputs in steps:
            ready = np.ones(len(outputs), dtype=bool)
            for nets in inputs.values():
                ready &= settled[nets]
            settled[outputs[ready]] = True
            for chosen, destination in ((ready, ordered), (~ready, waiting)):
                if chosen.any():
                    pins = {pin: nets[chosen] for pin, nets in inputs.items()}
                    destination.append((function, pins, outputs[chosen]))
        if len(ordered) == done:
            raise FlowError("the netlist has a combinational loop")
        steps = waiting
    return ordered


def _after_edge(cell: Cell, output: Logic) -> Logic:
    assert cell.flip_flop
    next_state = logic(cell.flip_flop.get("next_state"))
    true, inverse = cell.state_names

    def function(pins: Any) -> Any:
        known = cell.with_state(pins)
        state = known[true] ^ (known[true] ^ next_state(known)) & pins[cell.clock_pin]
        return output({true: state, inverse: ~state})

    return function


def bits_of(codes: NDArray[Any], width: int) -> NDArray[np.bool_]:
    """The last axis's codes, each `width` bits wide, as one row of bits. The first is lowest."""
    bits = codes.astype(np.uint64)[..., None] & RUN_BITS[:width] != 0
    return np.asarray(bits.reshape(*codes.shape[:-1], -1))


class _Ram:
    """Every run must use the same addresses."""

    def __init__(self, ram: Block, ports: Ports) -> None:
        self.ports = ports
        _, words, bits = memory.shape(ram.module, ram.parameters)
        self.words = np.zeros((words, bits), dtype=np.uint64)

    def _address(self, values: Words, access: str) -> int | None:
        if not values[self.ports[access]].any():
            return None
        nets = self.ports[f"{access}_address"]
        used = (len(self.words) - 1).bit_length()
        return int((values[nets] & 1)[:used] @ RUN_BITS[:used]) % len(self.words)

    def clock(self, values: Words) -> Words:
        """What `read_data` shows after the edge."""
        read, write = self._address(values, "read"), self._address(values, "write")
        data = values[self.ports["read_data"]] if read is None else self.words[read].copy()
        if write is not None:
            parts = values[self.ports["write"]]
            written = np.repeat(parts != 0, len(data) // len(parts))
            self.words[write, written] = values[self.ports["write_data"][written]]
        return data


class Simulator:
    """Every flip-flop powers up with a value of its own in each run.

    The one clock is held high, and a flip-flop takes the edge unless a gate holds its clock low.

    A long job goes `in_step`: every run has the same inputs, so activity() keeps only one of them.
    """

    def __init__(self, top: Block, library: Library, in_step: bool = False) -> None:
        self.in_step = in_step
        self.cycles = 0  # that were counted, in all the runs that activity() keeps
        self.netlist = flatten(top)
        gates: list[_Step] = []
        self._flip_flops: list[_Step] = []
        for name, pins in self.netlist.gates.items():
            cell = library.cells[name]
            for pin, group in cell.outputs.items():
                function = logic(group.get("function"))
                if cell.flip_flop:
                    self._flip_flops.append((_after_edge(cell, function), pins, pins[pin]))
                else:
                    gates.append((function, {p: pins[p] for p in cell.inputs}, pins[pin]))
        self._gates = _in_level_order(gates, self.netlist.net_count)
        self._rams = [_Ram(ram, ports) for ram, ports in self.netlist.children]

        self.values = np.zeros(self.netlist.net_count, dtype=np.uint64)
        self.values[[1, *self.netlist.inputs.get("clk", ())]] = ONES
        for _, _, outputs in self._flip_flops:
            self.values[outputs] = np.random.default_rng(outputs).integers(
                2**64, size=len(outputs), dtype=np.uint64
            )
        self._settled = self.values.copy()
        self._counted: list[tuple[Words, Words]] = []

    def put(self, port: str, bits: NDArray[np.bool_]) -> None:
        """Drives a port's lowest bits with bits[run, bit], or with one row in every run."""
        words = np.bitwise_or.reduce(bits * RUN_BITS[:, None])
        self.values[self.netlist.inputs[port][: len(words)]] = words

    def put_all(self, port: str, value: int) -> None:
        nets = self.netlist.inputs[port]
        data = np.frombuffer(int(value).to_bytes(len(nets) // 8 + 1, "little"), np.uint8)
        self.values[nets] = np.unpackbits(data, count=len(nets), bitorder="little") * ONES

    def get_first(self, port: str) -> int:
        """An output in the first run."""
        bits = self.values[self.netlist.outputs[port]] & 1 != 0
        return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")

    def get(self, port: str, width: int) -> Words:
        """An output as codes[run, field], each `width` bits wide, field 0 lowest."""
        bits = self.values[self.netlist.outputs[port]] & RUN_BITS[:, None] != 0
        codes: Words = np.bitwise_or.reduce(bits.reshape(RUNS, -1, width) * RUN_BITS[:width], 2)
        return codes

    def _evaluate(self, step: _Step) -> Any:
        function, inputs, _ = step
        return function({pin: self.values[nets] for pin, nets in inputs.items()})

    def settle(self, count: bool = False) -> None:
        """Propagates the inputs. With `count`, this cycle becomes part of activity()."""
        for step in self._gates:
            self.values[step[2]] = self._evaluate(step)
        before, self._settled = self._settled, self.values.copy()
        if count and self.in_step and self.cycles % RUNS:
            turn = RUN_BITS[self.cycles % RUNS]
            for kept, now in zip(self._counted[-1], (before, self._settled), strict=True):
                kept ^= (kept ^ now) & turn
        elif count:
            self._counted.append((before.copy(), self._settled.copy()))
        self.cycles += count * (1 if self.in_step else RUNS)

    def reset(self) -> None:
        self.put_all("rst", 1)
        for _ in range(RESET_CYCLES):
            self.settle()
            self.clock()
        self.put_all("rst", 0)

    def clock(self) -> None:
        changes = [(step[2], self._evaluate(step)) for step in self._flip_flops]
        changes += [(ram.ports["read_data"], ram.clock(self.values)) for ram in self._rams]
        for nets, words in changes:
            self.values[nets] = words

    def activity(self) -> Activity:
        """Of the counted cycles, up to the last multiple of 64."""
        whole = self._counted[: self.cycles // RUNS]
        before, after = (np.stack(words, axis=1) for words in zip(*whole, strict=True))
        return Activity(before, after)
