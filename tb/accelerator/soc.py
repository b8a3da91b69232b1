# SPDX-License-Identifier: Apache-2.0
"""`make soc`: examples/litex_soc on a simulated LiteX system with a VexRiscv core and SDRAM."""

import contextlib
import logging
import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from litedram.modules import MT48LC16M16
from litedram.phy.model import SDRAMPHYModel
from litex.build.generic_platform import Pins, Subsignal
from litex.build.io import CRG
from litex.build.sim import SimPlatform
from litex.soc.integration import export
from litex.soc.integration.soc_core import SoCCore
from migen import Memory

from examples.litex_soc.lmul_litex import SMALL, add_accelerator, config_of
from tb.accelerator import options
from tb.simulation import request
from tb.simulation.verilator import HARNESS, BuildOptions, build_model, build_program
from tb.tools import BUILD, ROOT, BadInputError, ToolError, run_tool

FOLDER = BUILD / "soc"
CLOCK_HZ = 50_000_000
MAIN_RAM, PROGRAM_BYTES = 0x4000_0000, 512 * 1024
SIZES = tuple(name for name in options.SIZES if name != "AXI_ADDR_W")
DRAM_WIDTHS, DEFAULT_DRAM_W = (0, 16, 32, 64, 128), 32
STATS_VERSION = 1
JOB_LINE = re.compile(r"^(\w+) +\d+ +(\d+) +(\d+) ", re.MULTILINE)


def make_soc(
    rtl: Path, parameters: dict[str, int], dram_w: int, l2_bytes: int, program: list[int]
) -> SoCCore:
    """It has no BIOS: the core starts in main_ram, where a board's BIOS would load the program."""
    serial = [
        Subsignal(f"{end}_{name}", Pins(width))
        for end in ("source", "sink")
        for name, width in (("valid", 1), ("ready", 1), ("data", 8))
    ]
    platform = SimPlatform("SIM", [("sys_clk", 0, Pins(1)), ("serial", 0, *serial)])
    soc = SoCCore(
        platform,
        clk_freq=CLOCK_HZ,
        cpu_reset_address=MAIN_RAM,
        integrated_main_ram_size=0 if dram_w else PROGRAM_BYTES,
        integrated_main_ram_init=program,
        uart_name="sim",
        timer_uptime=True,
    )
    soc.crg = CRG(platform.request("sys_clk"))
    if dram_w:
        part = MT48LC16M16(CLOCK_HZ, "1:1")  # the ULX3S's, with its timings
        soc.sdrphy = SDRAMPHYModel(part, data_width=dram_w, clk_freq=CLOCK_HZ, init=program)
        soc.add_sdram(phy=soc.sdrphy, module=part, l2_cache_size=l2_bytes)
    try:
        add_accelerator(soc, rtl, own_port=True, **parameters)
    except ValueError as error:
        raise BadInputError(str(error)) from None
    soc.finalize()
    return soc


def write_gateware(soc: SoCCore) -> list[Path]:
    fragment = soc.get_fragment()
    soc.platform.finalize(fragment)
    # An FPGA's RAMs start at zero, and the L2 cache's tags rely on it.
    for special in fragment.specials:
        if isinstance(special, Memory) and special.init is None:
            special.init = [0] * special.depth
    with contextlib.chdir(FOLDER):
        soc.platform.get_verilog(fragment, name="soc", regular_comb=False).write("soc.v")
    # Its comments hold the time of day, which would defeat the build cache.
    top = FOLDER / "soc.v"
    top.write_text(re.sub(r"^//.*\n", "", top.read_text(), flags=re.MULTILINE))
    return [top, *(Path(source[0]) for source in soc.platform.sources)]


def compile_program(soc: SoCCore, config: str) -> list[int]:
    headers = {
        "csr": export.get_csr_header(soc.csr_regions, soc.constants, soc.mem_map["csr"]),
        "mem": export.get_mem_header(soc.mem_regions),
        "soc": export.get_soc_header(soc.constants),
    }
    (FOLDER / "generated").mkdir()
    for name, text in headers.items():
        (FOLDER / "generated" / f"{name}.h").write_text(text)
    run_tool(["make", "HEADERS=.", f"PYTHON={sys.executable}", f"CONFIG={config}"], FOLDER)
    program = (FOLDER / "program.bin").read_bytes().ljust(PROGRAM_BYTES, b"\0")
    words: list[int] = np.frombuffer(program, "<u4").tolist()
    return words


def run_console(model: Path) -> str:
    console = Path(__file__).with_name("console") / "console.cpp"
    program = build_program("console", [console, HARNESS / "common.cpp"])
    words = [str(program), "soc", f"model={model}"]
    shown = ""
    with subprocess.Popen(words, cwd=FOLDER, stdout=subprocess.PIPE, text=True) as running:
        for line in running.stdout or ():
            print(line, end="", flush=True)
            shown += line
    if running.returncode:
        raise ToolError("the program did not pass")
    return shown


def statistics(console: str) -> dict[str, object]:
    (bus_bits,) = re.findall(r"(\d+)-bit bus", console)
    jobs = [
        {"name": name, "cycles": int(cycles), "bytes_read": int(bytes_read)}
        for name, bytes_read, cycles in JOB_LINE.findall(console)
    ]
    return {"format_version": STATS_VERSION, "bus_bytes": int(bus_bits) // 8, "jobs": jobs}


def simulate(given: request.Variables) -> None:
    parameters = SMALL | {name: request.number(given, name) for name in SIZES if name in given}
    dram_w = request.number(given, "DRAM_W", DEFAULT_DRAM_W)
    if dram_w not in DRAM_WIDTHS:
        raise BadInputError(f"DRAM_W must be one of {DRAM_WIDTHS}, not {dram_w}")
    l2_bytes = request.number(given, "L2_BYTES", largest=65536)
    if l2_bytes and (not dram_w or l2_bytes < 256 or l2_bytes.bit_count() != 1):
        raise BadInputError("L2_BYTES needs DRAM, and must be a power of two from 256")
    if "STATS" in given:
        request.check_output(given, "STATS")
    logging.disable(logging.INFO)
    rtl = request.sources(given)[0].parent.resolve()
    system = partial(make_soc, rtl, parameters, dram_w, l2_bytes)
    # The program needs the system's headers, and the system's memory the program.
    empty = system([0])
    shutil.rmtree(FOLDER, ignore_errors=True)
    shutil.copytree(ROOT / "examples" / "litex_soc", FOLDER)
    sources = write_gateware(system(compile_program(empty, config_of(parameters))))
    print("A LiteX system with a VexRiscv core, in build/soc. Its console:\n", flush=True)
    console = run_console(build_model("soc", sources, {}, BuildOptions(optimise=True)))
    request.write_json(given, statistics(console))


if __name__ == "__main__":
    sys.exit(request.serve(simulate, (*SIZES, "RTL", "DRAM_W", "L2_BYTES", "STATS"), "soc"))
