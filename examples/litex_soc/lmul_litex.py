# SPDX-License-Identifier: Apache-2.0
"""lmul_accelerator as a LiteX core. In any board's target, after the SoC is made:

add_accelerator(soc, **SMALL)
"""

import warnings
from collections.abc import Callable
from functools import reduce
from operator import and_, or_
from pathlib import Path

from litex.build.generic_platform import GenericPlatform
from litex.gen import LiteXModule
from litex.soc.integration.soc import SoC, SoCBusHandler, SoCRegion
from litex.soc.interconnect import axi, stream
from litex.soc.interconnect.csr_eventmanager import EventManager, EventSourceLevel
from migen import ClockSignal, If, Instance, ResetSignal, Signal, log2_int

import lmul

SMALL = {"ROWS": 1, "COLS": 2, "PIPELINE": 2, "SCRATCHPAD_KIB": 32, "MAX_HEAD_DIM": 64}
ARITHMETIC = ("DOT", "LANE_W", "GUARD_W", "KEY_BLOCK")

ADDRESS = "id addr len size burst lock cache prot qos"
MEMORY_PORT = {"aw": ADDRESS, "w": "data strb last", "b": "id resp"}
MEMORY_PORT |= {"ar": ADDRESS, "r": "id data resp last"}
REGISTER_PORT = {"aw": "addr prot", "w": "data strb", "b": "resp"}
REGISTER_PORT |= {"ar": "addr prot", "r": "data resp"}
REGISTER_BYTES = 256
OPEN_BURSTS = 8


def config_of(parameters: dict[str, int]) -> str:
    """The C model's name for the arithmetic of these parameters."""
    fields = (f",{name.lower()}={x}" for name, x in parameters.items() if name in ARITHMETIC)
    return "dense-log8" + "".join(fields)


def connect(prefix: str, bus: object, port: dict[str, str], master: bool) -> dict[str, Signal]:
    """An Instance's arguments for one AXI port."""
    signals = {}
    for channel, payload in port.items():
        sends = master == (channel in ("aw", "w", "ar"))
        for name in (*payload.split(), "valid", "ready"):
            direction = "o" if sends != (name == "ready") else "i"
            signal = getattr(getattr(bus, channel), name)
            signals[f"{direction}_{prefix}_{channel}{name}"] = signal
    return signals


class Accelerator(LiteXModule):
    """`registers` is its AXI4-Lite slave, and `memory` its AXI4 master."""

    def __init__(self, platform: GenericPlatform, rtl: Path, **parameters: int) -> None:
        self.registers = axi.AXILiteInterface()
        self.memory = axi.AXIInterface(parameters["AXI_DATA_W"], parameters["AXI_ADDR_W"])
        self.ev = EventManager()
        self.ev.job = EventSourceLevel(description="A job has ended.")
        self.ev.finalize()

        ports = connect("s_axil", self.registers, REGISTER_PORT, master=False)
        ports |= connect("m_axi", self.memory, MEMORY_PORT, master=True)
        for name in ("i_s_axil_awaddr", "i_s_axil_araddr"):
            ports[name] = ports[name][: (REGISTER_BYTES - 1).bit_length()]
        ports |= {"i_clk": ClockSignal(), "i_rst": ResetSignal(), "o_irq": self.ev.job.trigger}
        ports |= {f"p_{name}": Instance.PreformattedParam(x) for name, x in parameters.items()}
        self.specials += Instance("lmul_accelerator", **ports)
        platform.add_sources(str(rtl), *(rtl / "lmul_accelerator.f").read_text().split())


class Fence(LiteXModule):
    """LiteX and LiteDRAM answer OKAY at any address, and DRAM repeats beyond its end. So a burst
    outside memory is sent to `spare` instead, with no strobes, and is answered DECERR."""

    def __init__(self, master: axi.AXIInterface, regions: Callable[[], list[SoCRegion]]) -> None:
        self.master, self.regions = master, regions
        self.slave = axi.AXIInterface(master.data_width, master.address_width)

    def do_finalize(self) -> None:
        """Only now are all regions known."""
        master, slave = self.master, self.slave
        readable = self.regions()
        writable = [region for region in readable if "w" in region.mode]
        if not writable:
            raise ValueError("lmul: the accelerator can reach no memory that it may write")
        spare = max(writable, key=lambda region: region.size).origin
        (reads,) = self.check(master.ar, slave.ar, readable, spare, copies=1)
        writes, answers = self.check(master.aw, slave.aw, writable, spare, copies=2)
        self.comb += [
            slave.r.connect(master.r),
            If(reads.outside, master.r.resp.eq(axi.RESP_DECERR)),
            reads.ready.eq(master.r.valid & master.r.ready & master.r.last),
            If(writes.valid, master.w.connect(slave.w)),
            If(writes.outside, slave.w.strb.eq(0)),
            writes.ready.eq(master.w.valid & master.w.ready & master.w.last),
            slave.b.connect(master.b),
            If(answers.outside, master.b.resp.eq(axi.RESP_DECERR)),
            answers.ready.eq(master.b.valid & master.b.ready),
        ]

    def check(
        self,
        asked: stream.Endpoint,
        passed: stream.Endpoint,
        regions: list[SoCRegion],
        spare: int,
        copies: int,
    ) -> list[stream.Endpoint]:
        """Passes an address channel on, and gives queues that say which bursts were outside."""
        held = stream.Buffer(asked.description, pipe_ready=True)
        queues = [stream.SyncFIFO([("outside", 1)], OPEN_BURSTS) for _ in range(copies)]
        self.submodules += held, *queues
        last_word = asked.addr + (asked.len << log2_int(self.master.data_width // 8))
        inside = Signal()
        within = ((asked.addr >= r.origin) & (last_word < r.origin + r.size) for r in regions)
        self.comb += [
            inside.eq(reduce(or_, within)),
            If(reduce(and_, (queue.sink.ready for queue in queues)), asked.connect(held.sink)),
            If(~inside, held.sink.addr.eq(spare)),
            held.source.connect(passed),
        ]
        for queue in queues:
            self.comb += queue.sink.valid.eq(asked.valid & asked.ready)
            self.comb += queue.sink.outside.eq(~inside)
        return [queue.source for queue in queues]


def memories(soc: SoC, bus: SoCBusHandler | None) -> list[SoCRegion]:
    """DRAM's own port and the DMA bus lead to main memory alone."""
    regions = soc.bus.regions
    if bus is soc.bus:
        return [region for region in regions.values() if region.cached and not region.linker]
    return [regions["main_ram"]] if "main_ram" in regions else []


def dram_port_width(soc: SoC, wanted: int | None) -> int | None:
    """None if there can be no port. LiteDRAM's converter to a wider port hangs on AXI bursts."""
    if not hasattr(soc, "sdram"):
        return None
    native = soc.sdram.crossbar.controller.data_width
    width = wanted or min(max(native, 32), 512)
    if width % native == 0:
        return width
    message = f"lmul: LiteDRAM cannot convert AXI_DATA_W={width} to its {native}-bit port, so the "
    warnings.warn(message + "accelerator is on the SoC's bus, and far slower", stacklevel=3)
    return None


def add_accelerator(
    soc: SoC, rtl: Path | None = None, *, own_port: bool = True, **parameters: int
) -> None:
    """C sees LMUL_BASE, LMUL_INTERRUPT and lmul_ev_enable_write().

    With LiteDRAM the accelerator gets a port of its own, which passes by every cache: see board.c.
    Without it, or with own_port=False, it is a master on the SoC's bus for DMA, and far slower.
    """
    port_width = dram_port_width(soc, parameters.get("AXI_DATA_W")) if own_port else None
    bus = None if port_width else getattr(soc, "dma_bus", soc.bus)
    width = parameters.setdefault("AXI_DATA_W", bus.data_width if bus else port_width or 0)
    parameters.setdefault("AXI_ADDR_W", soc.bus.address_width)
    if bus and width < bus.data_width:
        raise ValueError(
            f"lmul: LiteX cannot convert AXI_DATA_W={width} up to its {bus.data_width}-bit bus; "
            "leave AXI_DATA_W out"
        )

    soc.lmul = Accelerator(soc.platform, rtl or lmul.rtl_dir(), **parameters)
    soc.bus.add_slave("lmul", soc.lmul.registers, SoCRegion(size=REGISTER_BYTES, cached=False))
    soc.irq.add("lmul")
    soc.lmul_fence = Fence(soc.lmul.memory, lambda: memories(soc, bus))
    if bus:
        bus.add_master("lmul", soc.lmul_fence.slave)
        return
    # Imported here, since a system without DRAM need not have LiteDRAM.
    from litedram.frontend.axi import LiteDRAMAXI2Native

    port = soc.sdram.crossbar.get_port(data_width=width)
    origin = soc.bus.regions["main_ram"].origin
    soc.lmul_dram = LiteDRAMAXI2Native(soc.lmul_fence.slave, port, base_address=origin)
    soc.add_constant("LMUL_OWN_PORT")
