# SPDX-License-Identifier: Apache-2.0
"""One design and its memory port as a shared library, with the functions of bench/lmul_rtl.h."""

from pathlib import Path

from tb.accelerator import options
from tb.accelerator.registers import DRIVER
from tb.accelerator.session import BENCH
from tb.simulation.request import Variables
from tb.simulation.verilator import HARNESS, compile_objects

VARIABLES = (*options.SIZES, "CONFIG", "RTL")


def library(given: Variables) -> Path:
    """For make's variables. The path lies in the cache."""
    design = options.design(given)
    sources = [BENCH / f"{name}.cpp" for name in ("lmul_rtl", "system", "slave", "memory")]
    flags = ["-O2", "-fPIC", "-fno-semantic-interposition"]
    flags += [f"-DLMUL_{name}={design.parameter(name)}" for name in ("AXI_PROT", "AXI_CACHE")]
    return design.build(compile_objects("rtl", [*sources, HARNESS / "common.cpp"], [DRIVER], flags))
