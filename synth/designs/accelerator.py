# SPDX-License-Identifier: Apache-2.0
"""The job that the accelerator's energy is measured on: a large matmul, from a simulated memory.

The whole job would take 20 minutes at gate level. So its first strips of 32 columns are run, in
which A arrives and B is fetched ahead. The next stands for all the later strips of that pass.
"""

from collections import deque

import numpy as np

import lmul
from synth.flow.gatesim import Simulator
from synth.flow.tools import FlowError
from tb.accelerator.registers import MAP

from .catalogue import Design

LATENCY = 40
SIZE = 512  # of every side
STRIP = 32
FIRST_STRIPS = 5
LATER_STRIPS = SIZE // STRIP - FIRST_STRIPS  # odd, so samples at this interval meet every phase
PATIENCE = 100_000  # cycles


class _Memory:
    """An AXI4 slave that is always ready. Every run of the simulator sees the same."""

    def __init__(self, simulator: Simulator, contents: bytes) -> None:
        self.simulator, self.contents = simulator, bytearray(contents)
        self.width = len(simulator.netlist.inputs["m_axi_rdata"]) // 8
        self.written: list[int] = []  # the addresses of bytes, in order
        self._reads: deque[tuple[int, int, bool]] = deque()  # cycle, address, last
        self._writes: deque[int] = deque()
        self._answers = 0
        for channel in ("ar", "aw", "w"):
            simulator.put_all(f"m_axi_{channel}ready", 1)

    def _beats(self, channel: str) -> range:
        valid, first, last = (
            self.simulator.get_first(f"m_axi_{channel}{name}") for name in ("valid", "addr", "len")
        )
        return range(first, first + valid * (last + 1) * self.width, self.width)

    def cycle(self, now: int, counts: bool = False) -> None:
        put, get = self.simulator.put_all, self.simulator.get_first
        if reading := bool(self._reads) and self._reads[0][0] <= now:
            _, address, last = self._reads[0]
            data = self.contents[address : address + self.width]
            put("m_axi_rdata", int.from_bytes(data, "little"))
            put("m_axi_rlast", last)
        put("m_axi_rvalid", reading)
        put("m_axi_bvalid", self._answers > 0)
        self.simulator.settle(counts)
        if reading and get("m_axi_rready"):
            self._reads.popleft()
        self._answers -= self._answers > 0 and get("m_axi_bready")
        beats = self._beats("ar")
        self._reads += [(now + LATENCY, address, address == beats[-1]) for address in beats]
        self._writes += self._beats("aw")
        if get("m_axi_wvalid"):
            address, strobes = self._writes.popleft(), get("m_axi_wstrb")
            for place, byte in enumerate(get("m_axi_wdata").to_bytes(self.width, "little")):
                if strobes >> place & 1:
                    self.contents[address + place] = byte
                    self.written.append(address + place)
            self._answers += get("m_axi_wlast")
        self.simulator.clock()


def _write_register(memory: _Memory, offset: int, value: int) -> None:
    simulator = memory.simulator
    for port, word in {"awaddr": offset, "wdata": value, "wstrb": 15, "bready": 1}.items():
        simulator.put_all(f"s_axil_{port}", word)
    for valid in (1, 0):  # until the write is taken, and until it is answered
        simulator.put_all("s_axil_awvalid", valid)
        simulator.put_all("s_axil_wvalid", valid)
        while True:
            seen = simulator.get_first("s_axil_awready" if valid else "s_axil_bvalid")
            memory.cycle(0)
            if seen:
                break


def _stored(packed: lmul.Packed) -> bytes:
    codes = packed.codes.reshape(*packed.scales.shape, -1)
    return np.concatenate([codes, packed.scales[..., None]], axis=-1).tobytes()


def _submit(memory: _Memory, operand_bytes: int) -> None:
    """A, B and the result lie one after another."""
    control = MAP["OP_MATMUL"] | MAP["LAYOUT_FP32"] << MAP["CONTROL_LAYOUT_C"]
    fields = {"CONTROL": control, "ROWS": SIZE, "COLS": SIZE, "DEPTH": SIZE, "BATCH": 1, "GROUP": 1}
    words = {MAP[f"JOB_{name}"]: value for name, value in fields.items()}
    for place, name in enumerate("ABC"):
        first = MAP[f"JOB_{name}"]
        words[first] = place * operand_bytes
        words[first + MAP["TENSOR_ROW_STRIDE"]] = 4 * SIZE if name == "C" else operand_bytes // SIZE
    for index, value in words.items():
        _write_register(memory, MAP["REG_JOB"] + 4 * index, value)
    _write_register(memory, MAP["REG_COMMAND"], 1 << MAP["COMMAND_SUBMIT"])


def exercise(design: Design, simulator: Simulator) -> int:
    """Multiplies packed N(0, 1) matrices into fp32. Gives the MACs of the cycles that count."""
    assert design.config
    values = np.random.default_rng(1).standard_normal((2, SIZE, SIZE), np.float32)
    a, b = (lmul.pack(matrix, design.config) for matrix in values)
    expected = lmul.matmul(a, b.T, design.config).tobytes()
    operands = _stored(a) + _stored(b)
    memory = _Memory(simulator, operands + bytes(len(expected)))
    simulator.reset()
    _submit(memory, len(operands) // 2)

    starts = [0]  # the bytes written when each strip's begin
    for now in range(PATIENCE):
        memory.cycle(now, counts=len(starts) > FIRST_STRIPS or now % LATER_STRIPS == 0)
        column = (memory.written[-1] - len(operands)) // 4 % SIZE if memory.written else 0
        if column // STRIP >= len(starts):
            starts.append(len(memory.written))
        if len(starts) == FIRST_STRIPS + 2:
            break
    else:
        raise FlowError(f"{design.name} has not done its strips after {PATIENCE:,} cycles")
    if any(memory.contents[at] != expected[at - len(operands)] for at in memory.written):
        raise FlowError(f"the netlist of {design.name} differs from the C model")
    return (starts[-1] - starts[-2]) // 4 * SIZE * (FIRST_STRIPS + LATER_STRIPS) // LATER_STRIPS
