# SPDX-License-Identifier: Apache-2.0
"""Mutation testing: python -m tb.mutation [--seed N] [TARGET ...]."""

import argparse
import sys
from collections import Counter

from tb import interrupts
from tb.mutation.campaign import TARGETS, Fate, Verdict, judge
from tb.tools import BUILD, BadInputError, ToolError

LEAST_CAUGHT = 0.98
ROW = "{:18} {:>8} {:>8} {:>18} {:>18} {:>9}"


def tally(name: str, verdicts: list[Verdict]) -> Counter[Fate]:
    fates = Counter(verdict.fate for verdict in verdicts)
    print(ROW.format(name, len(verdicts), *(fates[fate] for fate in Fate)), flush=True)
    return fates


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tb.mutation", description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"default: {' '.join(TARGETS)}")
    parser.add_argument("--seed", type=int, default=1, help="chooses the faults")
    arguments = parser.parse_args()
    if unknown := set(arguments.targets) - set(TARGETS):
        parser.error(f"no target {', '.join(sorted(unknown))}; there are {', '.join(TARGETS)}")

    print(ROW.format("target", "faults", *(fate.value for fate in Fate)), flush=True)
    found = {}
    for name in arguments.targets or TARGETS:
        found[name] = judge(name, arguments.seed, BUILD / "mutation" / name)
        tally(name, found[name])
    fates = tally("all", [verdict for verdicts in found.values() for verdict in verdicts])

    lines = [
        (v.fate, f"{v.fate.value}\t{name} {v.mutant.number}\t{v.mutant}\t{v.reason}".rstrip())
        for name, verdicts in found.items()
        for v in verdicts
    ]
    report = BUILD / "mutation" / "mutants.txt"
    report.write_text("".join(f"{line}\n" for _, line in lines))
    print("".join(f"{line}\n" for fate, line in lines if fate is Fate.SURVIVED), end="")
    share = fates[Fate.CAUGHT] / (fates[Fate.CAUGHT] + fates[Fate.SURVIVED])
    print(f"caught {share:.1%} of the faults not shown equivalent; {LEAST_CAUGHT:.0%} passes")
    print(f"every fault is in {report}")
    return int(share < LEAST_CAUGHT)


if __name__ == "__main__":
    interrupts.stop_on_signals()
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
    except (BadInputError, ToolError, OSError) as error:
        sys.exit(f"mutation: {error}")
