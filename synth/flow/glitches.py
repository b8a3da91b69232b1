# SPDX-License-Identifier: Apache-2.0
"""Glitches: the changes that a net makes on its way to its settled value, given the gates' delays.

Time moves in equal steps. As in Verilog, a gate passes no pulse that is shorter than its delay.
A pulse that is just as long, counted in steps, is as likely to be shorter in truth as longer. So it
passes in half of the runs. Passing them all would add a sixth to the count.
"""

import functools
from collections import deque
from collections.abc import Sequence

import numpy as np

from .gatesim import RUN_BITS, RUNS, Activity, Words
from .liberty import Floats, Library
from .liberty_syntax import Logic, logic
from .netlist import Netlist, Nets, Ports

STEPS_PER_GATE = 4  # for the median gate
_SLOWEST_STEPS = 4 * STEPS_PER_GATE  # a net that would take longer would be given buffers
_HALF_OF_THE_RUNS = np.bitwise_or.reduce(RUN_BITS[::2])
_MOST_WORDS = 1_000_000  # of all nets together; beyond that, a sample of the cycles is run


class _Gates:
    """Gates of one function and one delay."""

    def __init__(self, function: Logic, inputs: Ports, outputs: Nets, steps: int) -> None:
        self.function, self.inputs, self.outputs = function, inputs, outputs
        self.recent: deque[Words] = deque(maxlen=steps)  # what the function gave

    def wanted(self, values: Words) -> Words:
        return np.asarray(self.function({pin: values[nets] for pin, nets in self.inputs.items()}))

    def advance(self, values: Words) -> Words | None:
        """The outputs after one more step, or None if they are at rest."""
        now, wanted = values[self.outputs], self.wanted(values)
        if not self.recent:
            self.recent.append(now)
        self.recent.append(wanted)
        if np.array_equal(wanted, now):
            return None
        always = functools.reduce(np.bitwise_and, self.recent)
        return np.asarray((now | always) & functools.reduce(np.bitwise_or, self.recent))


def _step(groups: Sequence[_Gates], values: Words) -> list[tuple[Nets, Words]]:
    """Moves `values` on, and gives the bits that flipped at each group that is not at rest."""
    moves = [(g, values[g.outputs], new) for g in groups if (new := g.advance(values)) is not None]
    for gates, _, new in moves:
        values[gates.outputs] = new
    ties = [(gates.wanted(values) ^ new) & _HALF_OF_THE_RUNS for gates, _, new in moves]
    flipped = []
    for (gates, old, new), tie in zip(moves, ties, strict=True):
        flips = (old ^ new) & ~tie
        values[gates.outputs] = old ^ flips
        flipped.append((gates.outputs, flips))
    return flipped


def _sample(activity: Activity) -> Activity:
    """64 of the cycles, taken from the words in turn."""
    words = activity.after.shape[1]
    masks = np.zeros(words, dtype=np.uint64)
    np.bitwise_or.at(masks, np.arange(RUNS) * words // RUNS, RUN_BITS)
    before, after = (np.bitwise_or.reduce(x & masks, axis=1, keepdims=True) for x in activity)
    return Activity(before, after)


def glitches_per_cycle(
    netlist: Netlist, library: Library, activity: Activity, load: Floats
) -> Floats:
    """For each net. Inputs, flip-flops and RAMs all change together, at the clock's edge."""
    before, after = _sample(activity) if activity.after.size > _MOST_WORDS else activity
    arcs = [
        (cell, pins, pin, library.delay(pin, load[pins[pin.name]]))
        for name, pins in netlist.gates.items()
        if not (cell := library.cells[name]).flip_flop
        for pin in cell.outputs.values()
    ]
    step = np.median(np.concatenate([delays for *_, delays in arcs])) / STEPS_PER_GATE
    values = after.copy()
    groups = []
    for cell, pins, pin, delays in arcs:
        steps = np.clip(np.rint(delays / step), 1, _SLOWEST_STEPS).astype(int)
        for count in np.unique(steps):
            inputs = {name: pins[name][steps == count] for name in cell.inputs}
            outputs = pins[pin.name][steps == count]
            groups.append(_Gates(logic(pin.get("function")), inputs, outputs, int(count)))
            values[outputs] = before[outputs]

    changes = np.bitwise_count(values ^ before).sum(axis=1, dtype=np.int64)
    while moves := _step(groups, values):
        for outputs, flips in moves:
            changes[outputs] += np.bitwise_count(flips).sum(axis=1, dtype=np.int64)
    assert np.array_equal(values, after), "the run with delays must end where the one without did"
    needed = np.bitwise_count(before ^ after).sum(axis=1, dtype=np.int64)
    return np.asarray((changes - needed) / (RUNS * after.shape[1]))
