# SPDX-License-Identifier: Apache-2.0
"""A bitstream for the ULX3S board with an ECP5-85F: VexRiscv, SDRAM and the accelerator at 50 MHz.

python ulx3s.py FOLDER [PARAMETER=value ...]

FOLDER gets ulx3s.bit and program.bin, unless the design misses its clock.
"""

import json
import logging
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from litex.soc.integration.builder import Builder
from litex_boards.targets.radiona_ulx3s import BaseSoC
from lmul_litex import SMALL, add_accelerator, config_of

HERE = Path(__file__).resolve().parent
CLOCK_HZ = 50_000_000
NAME = "ulx3s"


def run(words: list[str], folder: Path) -> None:
    """A program that is not on the PATH may be there as its YoWASP build, from PyPI."""
    program = shutil.which(words[0]) or shutil.which(f"yowasp-{words[0]}")
    if program is None:
        sys.exit(f"{words[0]} is missing")
    print(f"Running {words[0]}", flush=True)
    log = folder / f"{words[0]}.log"
    with log.open("w") as file:
        done = subprocess.run([program, *words[1:]], cwd=folder, stdout=file, stderr=file)
    if done.returncode != 0:
        sys.exit(f"{words[0]} failed; see {log}")


@contextmanager
def output_to(log: Path) -> Iterator[None]:
    """Of this process and its children: the BIOS's compiler prints a thousand lines."""
    print(f"Running LiteX, whose output is in {log}", flush=True)
    kept = {number: os.dup(number) for number in (1, 2)}
    with log.open("w") as file:
        try:
            for number in kept:
                os.dup2(file.fileno(), number)
            yield
        finally:
            sys.stdout.flush()
            for number, copy in kept.items():
                os.dup2(copy, number)


def tidy_before_flattening(script: Path) -> None:
    """Yosys is far quicker if it cleans each module once, and drops the names between them."""
    before, _, after = script.read_text().partition("synth_ecp5")
    options, _, rest = after.partition("\n")
    steps = [f"synth_ecp5{options} -run :coarse", "proc; opt -purge; flatten; opt_clean -purge"]
    script.write_text("\n".join([before, *steps, f"synth_ecp5{options} -run coarse:", rest]))


def write_sources(folder: Path, parameters: dict[str, int]) -> None:
    """The system's Verilog with its BIOS, and the program."""
    # The 16-bit SDRAM at twice the clock makes a port of 32 bits. An L2 cache would need cleaning.
    soc = BaseSoC("LFE5U-85F", sys_clk_freq=CLOCK_HZ, sdram_rate="1:2", timer_uptime=True,
                  integrated_rom_size=0x10000, l2_size=0)  # fmt: skip
    add_accelerator(soc, **parameters)
    with output_to(folder / "litex.log"):
        builder = Builder(soc, output_dir=str(folder))
        builder.build(build_name=NAME, run=False, nowidelut=True, abc9=True)
    (folder / "program").mkdir(exist_ok=True)
    for file in filter(Path.is_file, HERE.iterdir()):
        shutil.copy(file, folder / "program")
    settings = [
        "HEADERS=../software/include",
        f"PYTHON={sys.executable}",
        f"CONFIG={config_of(parameters)}",
    ]
    run(["make", *settings], folder / "program")


def build(folder: Path, parameters: dict[str, int]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_sources(folder, parameters)
    gateware = folder / "gateware"
    tidy_before_flattening(gateware / f"{NAME}.ys")
    run(["yosys", f"{NAME}.ys"], gateware)
    device = ["--85k", "--package", "CABGA381", "--speed", "6", "--seed", "1"]
    device += ["--placer-heap-timingweight", "30"]
    files = ["--json", f"{NAME}.json", "--lpf", f"{NAME}.lpf", "--textcfg", f"{NAME}.config"]
    run(
        ["nextpnr-ecp5", *device, *files, "--report", "report.json", "--timing-allow-fail"],
        gateware,
    )

    report = json.loads((gateware / "report.json").read_text())
    for kind, name in (
        ("TRELLIS_COMB", "LUTs"),
        ("TRELLIS_FF", "flip-flops"),
        ("DP16KD", "block RAMs"),
    ):
        print("{used:,} of {available:,}".format(**report["utilization"][kind]), name)
    for name, clock in report["fmax"].items():
        print(
            name.rpartition("$")[2],
            "{achieved:.1f} MHz, and needs {constraint:.0f}".format(**clock),
        )
    if any(clock["achieved"] < clock["constraint"] for clock in report["fmax"].values()):
        sys.exit(
            f"No bitstream, as a clock is missed; {gateware / 'nextpnr-ecp5.log'} has the path"
        )
    run(["ecppack", "--compress", f"{NAME}.config", f"{NAME}.bit"], gateware)
    (gateware / f"{NAME}.bit").replace(folder / f"{NAME}.bit")
    (folder / "program" / "program.bin").replace(folder / "program.bin")
    print(f"Wrote {folder / NAME}.bit and program.bin")


def main(words: list[str]) -> None:
    settings = dict(word.partition("=")[::2] for word in words[1:])
    if not words or words[0].startswith("-") or not all(map(str.isdecimal, settings.values())):
        sys.exit(__doc__)
    # The BIOS's build needs this Python, and pip puts meson and the YoWASP programs beside it.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    logging.disable(logging.INFO)
    build(Path(words[0]).resolve(), SMALL | {name: int(x) for name, x in settings.items()})


if __name__ == "__main__":
    main(sys.argv[1:])
