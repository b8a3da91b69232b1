# SPDX-License-Identifier: Apache-2.0
"""Finding a module's Verilog, and running Yosys on it."""

import functools
import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from tb.tools import ROOT, ToolError, run_tool

from .tools import FlowError, Record, cached, digest, scratch, yosys_version

Files = Mapping[str, Path | str]
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)


@functools.cache
def _code(path: Path) -> str:
    """Yosys orders cells by their line numbers, so a new comment would otherwise move an area."""
    lines = _COMMENT.sub("", path.read_text()).splitlines()
    return "".join(" ".join(line.split()) + "\n" for line in lines if line.strip())


@functools.cache
def _known() -> dict[str, Path]:
    paths = [*(ROOT / "rtl").glob("*.v"), *(ROOT / "synth" / "baselines").rglob("*.v")]
    return {path.stem: path for path in paths}


def run_yosys(script: str, files: Files) -> dict[str, str]:
    """The text of each file out.SUFFIX that the script wrote, by its suffix."""
    with scratch({**files, "run.ys": script}) as folder:
        run_tool(["yosys", "-q", "run.ys"], folder)
        return {path.suffix[1:]: path.read_text() for path in folder.glob("out.*")}


def _header(name: str) -> str:
    """The module with its parameters and ports, and nothing in it."""
    return _code(_known()[name]).partition("\n);\n")[0] + "\n);\nendmodule\n"


def is_clocked(name: str) -> bool:
    return bool(re.search(r"\bclk\b", _header(name)))


@dataclass(frozen=True)
class Module:
    """Module X is in X.v. `macros` name the modules that a twin puts into the RTL's seams.

    Of the modules in `hollow` only the headers are read. That saves elaborating them, and what is
    made of this module then outlasts a change inside them.
    """

    name: str
    parameters: Mapping[str, int] = field(default_factory=dict)
    macros: Mapping[str, str] = field(default_factory=dict)
    hollow: Collection[str] = ()

    def _text(self, name: str) -> str:
        return _header(name) if name in self.hollow else _code(_known()[name])

    def parameter_names(self) -> list[str]:
        self.files()  # refuses an unknown module
        return re.findall(r"parameter (?:integer |\[.*?\] ?)?(\w+)", _header(self.name))

    def files(self) -> list[Path]:
        """Its own file and those of the modules that it may hold, sorted by name."""
        known = _known()
        if self.name not in known:
            raise FlowError(f"there is no module {self.name}")
        found = [self.name]
        for name in found:
            words = re.findall(r"\b(?:lmul|LMUL)_\w+", self._text(name))
            found += ({self.macros.get(word, word) for word in words} & known.keys()) - set(found)
        return [known[name] for name in sorted(found)]

    def texts(self) -> dict[str, str]:
        """What Yosys reads. Macros that play no part are left out, so that twins share blocks."""
        texts = {path.name: self._text(path.stem) for path in self.files()}
        used = [name for name in sorted(self.macros) if any(name in t for t in texts.values())]
        return {"macros.v": "".join(f"`define {n} {self.macros[n]}\n" for n in used), **texts}

    def key(self) -> str:
        return digest(self.name, sorted(self.parameters.items()), yosys_version(), self.texts())

    def ports(self) -> dict[str, tuple[str, int]]:
        """Each port's direction and width."""

        def read() -> Record:
            design = self.yosys("blackbox =*; write_json out.json")
            return dict(design["modules"][self.name]["ports"])

        ports = cached(digest(self.key(), "ports"), read)
        return {name: (port["direction"], len(port["bits"])) for name, port in ports.items()}

    def yosys(self, commands: str, extra_files: Files | None = None) -> Record:
        """Elaborates the module, runs `commands`, and gives the out.json that they wrote."""
        result: Record = json.loads(self.outputs(commands, extra_files)["json"])
        return result

    def outputs(self, commands: str, extra_files: Files | None = None) -> dict[str, str]:
        """Likewise, but gives what run_yosys() does."""
        files = self.texts()
        # Yosys reads no minus sign here; an integer parameter takes the two's complement.
        settings = [f"{name} 32'h{value % 2**32:x}" for name, value in self.parameters.items()]
        elaborate = f"hierarchy -check -top {self.name}"
        # Yosys 0.23 crashes on -chparam for a module in which an array of wires meets a port.
        if settings and re.search(r"\bwire [^;=]*\w \[[^\]]*:", files[f"{self.name}.v"]):
            changes = "".join(f" -set {setting}" for setting in settings)
            elaborate = f"chparam{changes} $abstract\\{self.name}; {elaborate}"
        else:
            elaborate += "".join(f" -chparam {setting}" for setting in settings)
        script = f"read_verilog -defer {' '.join(files)}\n{elaborate}\n{commands}\n"
        try:
            return run_yosys(script, {**files, **(extra_files or {})})
        except ToolError as error:
            if rule := re.search(r"lmul_error_(\w+)", str(error)):
                raise FlowError(f"{self.name} breaks the rule {rule[1]}") from None
            raise FlowError(f"{self.name}: {error.summary}") from None
