# SPDX-License-Identifier: Apache-2.0
"""Tries to prove that a mutant which no test caught behaves as the design does."""

import re
import subprocess
from pathlib import Path

from tb.formal import solver
from tb.mutation.mutants import SELECT

SECONDS = 60
LAST_CALL = 3 * SECONDS  # ABC can overrun its own limit by many minutes
LARGE_RAM = 32  # words
PAYLOAD = re.compile(r"m_axis_(tdata|tlast|tuser)")


class Comparer:
    def __init__(self, folder: Path, cut_rams: bool) -> None:
        """Where large RAMs are cut out, both must drive their ports alike, whatever they return."""
        self._folder = folder
        rams = ["flatten", "memory_collect", f"expose -evert t:$mem_v2 r:SIZE>={LARGE_RAM} %i"]
        steps = ["read_rtlil mutants.il", *(rams if cut_rams else []), *solver.TO_GATES]
        solver.yosys(folder, "gates", [*steps, *solver.WRITE_BLIF])
        gates = folder / "gates.blif"
        gates.write_text(re.sub(r"^\.cname .*\n", "", gates.read_text(), flags=re.MULTILINE))
        solver.abc(folder, "flatten", ["read_blif -c gates.blif", "strash", "write_blif flat.blif"])
        flat = (folder / "flat.blif").read_text().replace("\\\n", " ")
        header = re.search(r"^\.inputs(.*)\n\.outputs(.*)\n", flat, re.MULTILINE)
        if header is None:
            raise ValueError(f"{folder}/flat.blif has no ports")
        self._inputs, self._outputs = header[1].split(), header[2].split()
        self._logic = flat[header.end() :]
        self._write(0)

    def proves_equivalent(self, mutant: int) -> bool:
        """In any state at all, the two give the same outputs and the same next state."""
        file = self._write(mutant)
        compare = [f"cec -T {SECONDS} {file} mutant0.blif"]
        try:
            log = solver.abc(self._folder, f"compare{mutant}", compare, LAST_CALL)
        except subprocess.TimeoutExpired:
            return False
        finally:
            (self._folder / file).unlink()
        return "Networks are equivalent" in log

    def _write(self, mutant: int) -> str:
        """The design with its select tied, and its payload hidden while it is not valid."""
        lines, inputs, outputs = [], [], []
        for name in self._inputs:
            if select := re.fullmatch(rf"{SELECT}\[(\d+)\]", name):
                lines += [f".names {name}", str(mutant >> int(select[1]) & 1)]
            else:
                inputs.append(name)
        for name in self._outputs:
            if PAYLOAD.match(name):
                lines += [f".names m_axis_tvalid {name} valid_{name}", "11 1"]
            outputs.append(f"valid_{name}" if PAYLOAD.match(name) else name)
        ports = [".model mutant", ".inputs " + " ".join(inputs), ".outputs " + " ".join(outputs)]
        file = self._folder / f"mutant{mutant}.blif"
        file.write_text("\n".join([*ports, *lines, self._logic]))
        return file.name
