# SPDX-License-Identifier: Apache-2.0
"""Random scenarios on one design: python -m tb.accelerator.stress COLS=4 --only matmul abort."""

import argparse
import sys
from collections.abc import Mapping
from pathlib import Path

from tb.accelerator.random_jobs import PAGE_BYTES, RandomJobs
from tb.accelerator.registers import DRIVER
from tb.accelerator.scenarios import NEED_ATTENTION, SCENARIOS
from tb.accelerator.session import ALIGNMENT, SMALL, TOP, Accelerator, open_session
from tb.design import rtl_sources
from tb.simulation.verilator import BuildOptions
from tb.simulation.waves import waveform
from tb.tools import ROOT, SIM, BadInputError, MismatchError, ToolError

MEMORY_BYTES = 1 << 21  # for the small design; the long jobs grow with the scratchpad


def play(
    design: Accelerator,
    name: str,
    seed: int,
    bus: Mapping[str, int] | None = None,
    trace: bool = False,
    plusarg: str | None = None,
) -> None:
    """Raises MismatchError. Without `bus`, the seed picks how the memory behaves."""
    # At the bottom of the addresses, at their top, and across the carry into their top bit.
    addresses = 1 << design.parameter("AXI_ADDR_W")
    scratchpads = -(-design.parameter("SCRATCHPAD_KIB") // SMALL["SCRATCHPAD_KIB"])
    size = min(MEMORY_BYTES * scratchpads, addresses)
    base = (0, addresses - size, max(0, addresses // 2 - 2 * PAGE_BYTES))[seed % 3]
    settings = {"trace": SIM / f"{TOP}.log" if trace else None, "plusarg": plusarg}
    try:
        with (
            waveform(TOP, design.options.waves) as waves,
            open_session(
                design, seed=seed, size=size, base=base, settings={**settings, "waves": waves}
            ) as session,
        ):
            layouts = session.geometry["has_q4"], session.geometry["has_fp32"]
            if design.driver == DRIVER and layouts != (design.parameter("Q4"), 1):
                session.fail(f"fault     LIMITS gives {layouts} for q4 and fp32")
            if name in NEED_ATTENTION and not session.geometry["max_head_dim"]:
                return
            jobs = RandomJobs(session)
            drawn = jobs.bus()
            bus = drawn if bus is None else bus
            session.command("bus", bus)
            joins = jobs.pick((0, ALIGNMENT)) if design.driver == DRIVER else 0
            session.open(interrupts=not jobs.one_in(3), cache_line=joins)
            SCENARIOS[name](jobs)
    except MismatchError as error:
        sizes = " ".join(f"{key}={value}" for key, value in design.parameters.items())
        sizes = sizes or f"ROWS={design.parameter('ROWS')}"  # none would mean the small design
        replay = f"python -m tb.accelerator.stress {sizes} --only {name} --seed {seed} --rounds 1"
        chosen = " ".join(f"{key}={value}" for key, value in (bus or {}).items() if value)
        details = f"memory    base={base:#x} {chosen}\n{error.details}"
        raise MismatchError(details, seed, replay) from None


def parameter(text: str) -> tuple[str, int]:
    name, value = text.split("=")
    return name, int(value)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("parameters", nargs="*", type=parameter, metavar="NAME=VALUE", help=f"default: {SMALL}")
    add("--only", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    add("--seed", type=int, default=1, help="of the first round")
    add("--rounds", type=int, default=5, help="of each scenario")
    add("--calm", action="store_true", help="a memory that answers at once")
    add("--trace", action="store_true", help=f"list the bursts in build/sim/{TOP}.log")
    add("--waves", type=int, default=0, metavar="LEVELS", help=f"write build/sim/{TOP}.vcd")
    add("--optimise", action="store_true", help="compile for longer, and run faster")
    add("--rtl", type=Path, default=ROOT / "rtl", metavar="FOLDER")
    given = parser.parse_args()
    options = BuildOptions(given.optimise, given.waves)
    design = Accelerator(dict(given.parameters) or SMALL, rtl_sources(given.rtl), options)
    failed = False
    for name in given.only:
        try:
            for seed in range(given.seed, given.seed + given.rounds):
                play(design, name, seed, {} if given.calm else None, given.trace)
            print(f"{name}: {given.rounds} rounds right", flush=True)
        except MismatchError as mismatch:
            print(f"{name}: {mismatch}", flush=True)
            failed = True
        except (BadInputError, ToolError) as error:
            print(error, file=sys.stderr)
            return 2
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
