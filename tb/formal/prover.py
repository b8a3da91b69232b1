# SPDX-License-Identifier: Apache-2.0
"""Runs one proof. Yosys turns its harness into gates, and ABC solves them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from tb.design import rtl_sources
from tb.formal import solver
from tb.formal.netlist import Netlist
from tb.tools import BUILD, ROOT, fingerprint

HERE = Path(__file__).resolve().parent
SOLVED = BUILD / "solved"
SOLVER_SECONDS = 3600
COVER_CYCLES = 100
# With its default effort, scorr gives up on a stalled payload that follows deep logic.
MERGE_EQUAL_SIGNALS = ("scorr -C 100000", "dc2")


class Method(Enum):
    """How a proof is solved, and what a pass then means."""

    SAT = "all inputs"
    INDUCTION = "unbounded"
    STATES = "unbounded, by BDD"  # for counters that track one another, which defeat induction
    BOUNDED = "bounded"
    DIAGRAMS = "all inputs, by BDD"  # for long sums, whose order of additions defeats SAT


@dataclass(frozen=True)
class Proof:
    harness: str  # proofs/prove_<harness>.sv
    variant: str
    method: Method
    parameters: Mapping[str, int]
    cycles: int = 1  # the bound of a bounded proof
    # Drops the data path early, and powers the registers up as zeros. Resets come at any time.
    control_only: bool = False
    # Instances of this module are cut out, and the solver gives their outputs any values.
    without: str | None = None
    invariants: bool = False  # adds the assertions that stand in the RTL, under `ifdef FORMAL
    long: bool = False  # left to `make signoff`

    @property
    def name(self) -> str:
        return f"{self.harness}-{self.variant}"

    @property
    def reach(self) -> str:
        bound = f", {self.cycles} cycles" if self.method is Method.BOUNDED else ""
        return self.method.value + bound


@dataclass(frozen=True)
class Outcome:
    assertions: int
    covers: int
    problem: str | None


def prove(proof: Proof, folder: Path, rtl: Path = ROOT / "rtl") -> Outcome:
    harness = HERE / "proofs" / f"prove_{proof.harness}.sv"
    solver.prepare(folder, *rtl_sources(rtl), *(HERE / "spec").iterdir(), harness)
    solver.yosys(folder, "elaborate", _to_blif(proof))
    netlist = Netlist((folder / "gates.blif").read_text())
    assertions, covers = netlist.labels("assert"), netlist.labels("cover")
    # The same solver, asked the same about the same gates, need not be asked again.
    code = (HERE / f"{name}.py" for name in ("netlist", "prover", "solver"))
    record = SOLVED / fingerprint([solver.version(), *code, repr(proof), folder / "gates.blif"])
    problem = None
    if not assertions or not covers:
        problem = "the harness lacks assertions or cover statements"
    elif not record.exists():
        problem = _refute(proof, folder, netlist) or _miss(proof, folder, netlist)
        if problem is None:
            SOLVED.mkdir(parents=True, exist_ok=True)
            record.touch()
    return Outcome(len(assertions), len(covers), problem)


def _to_blif(proof: Proof) -> list[str]:
    cut = [f"select -assert-any t:*{proof.without}", f"delete t:*{proof.without}", "flatten"]
    cut += ["opt_clean -purge", "setundef -undriven -expose"]
    return [
        f"read_verilog -defer {'-formal' * proof.invariants} source/*.v",
        "read_verilog -defer -formal -sv source/*.sv",
        *solver.elaborate(f"prove_{proof.harness}", proof.parameters),
        *solver.lower_statements(),
        *(cut if proof.without else []),
        *(["flatten", "opt_clean"] if proof.control_only else []),
        *solver.TO_GATES,
        # Only the modules that hold statements are flattened.
        "setattr -mod -set keep_hierarchy 1 *",
        "setattr -mod -unset keep_hierarchy t:$assert t:$assume t:$cover %u %u %m",
        "flatten",
        *solver.WRITE_BLIF,
    ]


def _search(proof: Proof) -> tuple[list[str], str]:
    """ABC's commands, and what they print if every assertion holds."""
    trace, limit = "write_cex -n trace.txt", f"-F {proof.cycles} -T {SOLVER_SECONDS}"
    if proof.method is Method.INDUCTION:
        return [*MERGE_EQUAL_SIGNALS, f"pdr -T {SOLVER_SECONDS}", trace], "Property proved"
    if proof.method is Method.STATES:
        reach = f"&reachy -B 10000000 -T {SOLVER_SECONDS}"
        return ["scorr", "dc2", "&get", reach, trace], "The miter is proved unreachable"
    if proof.method is Method.DIAGRAMS:
        # The short search comes first because diagrams give no trace.
        diagrams = [f"frames -i -F {proof.cycles}", "orpos", "collapse", "strash", "sat -C 1000"]
        return [f"bmc3 -C 1000 {limit}", trace, *diagrams], "UNSATISFIABLE"
    if proof.control_only:
        # Stalls multiply the paths through control logic, which PDR bears better than unrolling.
        passed = f"Reached limit on the number of timeframes ({proof.cycles})"
        return ["scorr", "dc2", f"pdr {limit}", trace], passed
    passed = f"No output asserted in {proof.cycles} frames"
    return ["dc2", "ifraig", f"bmc3 -g {limit}", trace], passed


def _refute(proof: Proof, folder: Path, netlist: Netlist) -> str | None:
    search, passed = _search(proof)
    log = _solve(proof, folder, netlist, "assert", search)
    if failure := re.search(r"Output (\d+) .*was asserted in frame +(\d+)", log):
        label = netlist.labels("assert")[int(failure[1])]
        return f"{label} fails in cycle {failure[2]}; the inputs are in {folder}/trace.txt"
    if passed not in log and "All outputs solved" in log:
        # A current PDR gives no verdict if merging left no register, and SAT takes only that case.
        search, passed = [*MERGE_EQUAL_SIGNALS, "orpos", "sat"], "UNSATISFIABLE"
        log = _solve(proof, folder, netlist, "assert", search)
    return None if passed in log else f"the solver gave no answer: {folder}/assert.log"


def _miss(proof: Proof, folder: Path, netlist: Netlist) -> str | None:
    cycles = COVER_CYCLES if proof.method in (Method.INDUCTION, Method.STATES) else proof.cycles
    search = [f"bmc3 -a -x -g -F {cycles} -T {SOLVER_SECONDS}"]
    log = _solve(proof, folder, netlist, "cover", search)
    reached = {int(index) for index in re.findall(r"Output +(\d+) was .*asserted in frame", log)}
    missed = [label for i, label in enumerate(netlist.labels("cover")) if i not in reached]
    return f"vacuous: nothing reaches {', '.join(missed)}" if missed else None


def _solve(proof: Proof, folder: Path, netlist: Netlist, kind: str, search: list[str]) -> str:
    (folder / f"{kind}.blif").write_text(netlist.targeting(kind))
    # `undc` lets the solver choose how each register without an initial value powers up.
    power_up = [] if proof.control_only else ["undc"]
    return solver.abc(
        folder, kind, [f"read_blif -c {kind}.blif", *power_up, "strash", "zero", *search]
    )
