# SPDX-License-Identifier: Apache-2.0
"""What to simulate: a module, its arithmetic, its sizes and its source files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from tb.tools import ROOT, lmul_command

DEFAULT_CONFIG = "dense-bf16"
FLOAT_CONFIGS = (DEFAULT_CONFIG, "dense-e4m3", "paper-bf16", "paper-e4m3")  # of their operands
ALL_CONFIGS = (*FLOAT_CONFIGS, "dense-log8")  # that have hardware

# What the streams are packed for when a size is left to the RTL's default.
DEFAULT_SIZES: dict[str, dict[str, int]] = {
    "elementwise": {"LANES": 4},
    "encoder": {"MAN_W": 7, "LANES": 32},
    "array": {"ROWS": 8, "COLS": 8, "OUT_ROWS": 1},
    "attention": {"ROWS": 4, "COLS": 4, "MAX_HEAD_DIM": 128},
}


def rtl_sources(folder: Path = ROOT / "rtl") -> list[Path]:
    return [folder / name for name in (folder / "lmul.f").read_text().split()]


@cache
def config_parameters(module: str, config: str) -> Mapping[str, int]:
    if module == "encoder":
        return {}  # it makes only log8
    text = lmul_command("parameters", "--plain", "--module", module, "--config", config)
    return {name: int(value) for name, value in (line.split("=") for line in text.split())}


@dataclass(frozen=True)
class Design:
    """`module` names the ports and the protocol, and `config` the arithmetic to expect.

    The last three fields put other Verilog in the module's place: a baseline, a mutant, a netlist.
    """

    module: str  # core, unit, elementwise, encoder, array or attention
    config: str = DEFAULT_CONFIG
    sizes: Mapping[str, int] = field(default_factory=dict)  # ROWS, SHARE, LANES and the like
    sources: Sequence[Path] = field(default_factory=rtl_sources)
    top: str | None = None
    parameters: Mapping[str, int] | None = None  # in place of those of `config` and `sizes`

    @property
    def top_module(self) -> str:
        return self.top or f"lmul_{self.module}"

    @property
    def verilog_parameters(self) -> dict[str, int]:
        if self.parameters is not None:
            return dict(self.parameters)
        return {**config_parameters(self.module, self.config), **self.sizes}

    @property
    def parameter_list(self) -> str:
        """For an instance."""
        return ", ".join(f".{name}({value})" for name, value in self.verilog_parameters.items())

    @property
    def geometry(self) -> dict[str, int]:
        """The sizes that shape the streams."""
        defaults = DEFAULT_SIZES.get(self.module, {})
        return {name: self.sizes.get(name, value) for name, value in defaults.items()}

    @property
    def macs_per_cycle(self) -> int:
        return self.geometry["ROWS"] * self.geometry["COLS"] * self.verilog_parameters["DOT"]

    def __str__(self) -> str:
        sizes = (f"{name}={value}" for name, value in self.sizes.items())
        return " ".join([self.top_module, self.config, *sizes])
