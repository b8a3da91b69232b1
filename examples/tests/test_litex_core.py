# SPDX-License-Identifier: Apache-2.0
"""Where add_accelerator() hangs the accelerator, and what its fence lets through."""

import pytest
from litedram.modules import MT48LC16M16
from litedram.phy.model import SDRAMPHYModel
from litex.build.sim import SimPlatform
from litex.soc.integration.soc import SoCBusHandler, SoCRegion
from litex.soc.integration.soc_core import SoCCore
from litex.soc.interconnect import axi
from migen import passive, run_simulation

from examples.litex_soc.lmul_litex import Fence, add_accelerator


def system(dram_w=0, **options):
    ram = {} if dram_w else {"integrated_main_ram_size": 4096}
    soc = SoCCore(SimPlatform("SIM", []), 50e6, with_uart=False, **ram, **options)
    if dram_w:
        part = MT48LC16M16(50e6, "1:1")
        soc.sdrphy = SDRAMPHYModel(part, data_width=dram_w, clk_freq=50e6)
        soc.add_sdram(phy=soc.sdrphy, module=part)
    return soc


@pytest.mark.parametrize(("dram_w", "width"), [(16, 32), (128, 128)])
def test_dram_gives_it_a_port_of_its_own(dram_w, width):
    soc = system(dram_w)
    add_accelerator(soc)
    assert "lmul" not in soc.bus.masters
    assert len(soc.sdram.crossbar.masters) == 2
    assert soc.lmul.memory.data_width == width
    assert soc.lmul_fence.regions() == [soc.bus.regions["main_ram"]]


def test_a_width_below_drams_goes_on_the_bus_with_a_warning():
    soc = system(128)
    with pytest.warns(UserWarning, match="AXI_DATA_W=32 to its 128-bit port"):
        add_accelerator(soc, AXI_DATA_W=32)
    assert "lmul" in soc.bus.masters


def test_a_bus_for_coherent_dma_comes_before_the_main_one():
    soc = system()
    soc.dma_bus = SoCBusHandler(data_width=64)
    add_accelerator(soc)
    assert "lmul" in soc.dma_bus.masters
    assert "lmul" not in soc.bus.masters
    assert soc.lmul.memory.data_width == 64


def test_a_width_below_the_buss_is_refused():
    soc = system(bus_data_width=64)
    with pytest.raises(ValueError, match="AXI_DATA_W=32 up to its 64-bit bus"):
        add_accelerator(soc, AXI_DATA_W=32)
    assert "lmul" not in soc.bus.regions


def transfer(channel, **fields):
    for name, value in {**fields, "valid": 1}.items():
        yield getattr(channel, name).eq(value)
    yield
    while not (yield channel.ready):
        yield
    yield channel.valid.eq(0)


@passive
def record(channel, field, seen):
    yield channel.ready.eq(1)
    while True:
        yield
        if (yield channel.valid):
            seen.append((yield getattr(channel, field)))


@pytest.mark.parametrize(
    ("address", "words", "readable", "writable"),
    [
        (0x2000, 1, True, True),
        (0x2FF8, 2, True, True),
        (0x2FFC, 2, False, False),
        (0x1FFC, 1, False, False),
        (0x0010, 1, True, False),
    ],
)
def test_the_fence_answers_for_memory_that_is_not_there(address, words, readable, writable):
    master = axi.AXIInterface()
    fence = Fence(master, lambda: [SoCRegion(0, 0x100, "r"), SoCRegion(0x2000, 0x1000, "rw")])
    slave = fence.slave
    watched = {"ar": (slave.ar, "addr"), "aw": (slave.aw, "addr"), "w": (slave.w, "strb")}
    watched |= {"r": (master.r, "resp"), "b": (master.b, "resp")}
    seen = {name: [] for name in watched}

    def bursts():
        for channel in master.ar, master.aw:
            yield from transfer(channel, addr=address, len=words - 1)
        for word in range(1, words + 1):
            yield from transfer(master.w, strb=15, last=word == words)
            yield from transfer(slave.r, last=word == words)
        yield from transfer(slave.b)
        yield

    run_simulation(fence, [bursts(), *(record(*watched[name], seen[name]) for name in watched)])
    assert seen == {
        "ar": [address if readable else 0x2000],
        "aw": [address if writable else 0x2000],
        "w": [15 * writable] * words,
        "r": [axi.RESP_OKAY if readable else axi.RESP_DECERR] * words,
        "b": [axi.RESP_OKAY if writable else axi.RESP_DECERR],
    }
