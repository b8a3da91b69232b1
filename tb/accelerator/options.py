# SPDX-License-Identifier: Apache-2.0
"""The design and the memory that make's variables ask for."""

from collections.abc import Iterator
from contextlib import contextmanager

from tb.accelerator import table
from tb.accelerator.session import TOP, Accelerator, Session, open_session
from tb.accelerator.tensors import CONFIG
from tb.design import config_parameters
from tb.simulation import request
from tb.simulation.request import Variables, number
from tb.simulation.verilator import BuildOptions
from tb.simulation.waves import waveform
from tb.tools import BadInputError

ARITHMETIC = tuple(request.ARITHMETIC)
SIZES = (
    *("ROWS", "COLS", "SHARE", "PIPELINE", "MAX_HEAD_DIM", "SCRATCHPAD_KIB", "Q4", *ARITHMETIC),
    *("AXI_DATA_W", "AXI_ADDR_W", "AXI_PROT", "AXI_CACHE"),
)
VARIABLES = (*SIZES, "CONFIG", "RTL", "LATENCY", "STALL", "WAVES", "SEED")
DEFAULT_LATENCY, LONGEST_LATENCY = 40, 10_000


def _arithmetic(config: str) -> dict[str, int]:
    """The parameters in which it differs from the default."""
    wanted, default = (config_parameters("attention", name) for name in (config, CONFIG))
    changed = {name: value for name, value in wanted.items() if default.get(name) != value}
    if wanted.keys() != default.keys() or changed.keys() - ARITHMETIC:
        raise BadInputError(f"the accelerator computes in {CONFIG}, not in {config}")
    return changed


def design(given: Variables) -> Accelerator:
    parameters = _arithmetic(request.configuration(given, CONFIG)) if "CONFIG" in given else {}
    parameters |= {name: number(given, name) for name in SIZES if name in given}
    waves = number(given, "WAVES", largest=99)
    return Accelerator(parameters, request.sources(given), BuildOptions(not waves, waves))


def bus(given: Variables) -> dict[str, int]:
    latency = number(given, "LATENCY", DEFAULT_LATENCY, LONGEST_LATENCY)
    stall = number(given, "STALL", largest=99)
    return {"latency": latency} | {f"pause_{name}": stall for name in ("ar", "r", "aw", "w", "b")}


@contextmanager
def measuring_session(given: Variables, size: int) -> Iterator[Session]:
    """With `size` bytes of memory. It prints what it simulates."""
    chosen, settings, seed = design(given), bus(given), number(given, "SEED", 1)
    chosen.check_room(size)
    with (
        waveform(TOP, chosen.options.waves) as waves,
        open_session(chosen, seed=seed, size=size, settings={"waves": waves}) as session,
    ):
        session.command("bus", settings)
        print(table.describe(session, settings["latency"]))
        yield session
