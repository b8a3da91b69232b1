# SPDX-License-Identifier: Apache-2.0
"""Turns a harness's assert, assume and cover statements into outputs that ABC can solve for.

Yosys could write AIGER, but only of a flat design, and it flattens gates many times slower than ABC
does. So the netlist goes to ABC as hierarchical BLIF, which has no such statements.
"""

import re
from dataclasses import dataclass

_STATEMENT = re.compile(
    r"^\.subckt \$(assert|assume|cover) A=(\S+) EN=(\S+)\n\.cname (\S+)\n", re.M
)


@dataclass(frozen=True)
class Statement:
    kind: str
    condition: str
    enable: str
    label: str


class Netlist:
    """The text of `write_blif -cname`, with every statement in the top module, which is first."""

    def __init__(self, blif: str) -> None:
        top, _, self._others = blif.partition("\n.end\n")
        top += "\n"
        self._statements = [Statement(*found) for found in _STATEMENT.findall(top)]
        self._top = _STATEMENT.sub("", top)

    def labels(self, kind: str) -> list[str]:
        return [statement.label for statement in self._statements if statement.kind == kind]

    def targeting(self, kind: str) -> str:
        """BLIF with one output for each of `labels(kind)`.

        It is high where an assertion fails or a cover holds, if no assumption was ever broken.
        """
        lines, legal = [".latch @legal @was_legal 1"], "@was_legal"
        for i, statement in enumerate(s for s in self._statements if s.kind == "assume"):
            inputs = f"{legal} {statement.enable} {statement.condition}"
            lines += [f".names {inputs} @legal{i}", "10- 1", "1-1 1"]
            legal = f"@legal{i}"
        lines += [f".names {legal} @legal", "1 1"]
        targets = [statement for statement in self._statements if statement.kind == kind]
        for i, statement in enumerate(targets):
            inputs = f"@legal {statement.enable} {statement.condition}"
            lines += [f".names {inputs} @target{i}", "111 1" if kind == "cover" else "110 1"]
        outputs = " ".join(f"@target{i}" for i in range(len(targets)))
        top = re.sub(r"^\.outputs.*$", f".outputs {outputs}", self._top, count=1, flags=re.M)
        return re.sub(
            r"^\.cname .*\n", "", "\n".join([top, *lines, ".end", self._others]), flags=re.M
        )
