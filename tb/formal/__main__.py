# SPDX-License-Identifier: Apache-2.0
"""The proofs: python -m tb.formal [--long] [NAME ...]."""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch

from tb import interrupts
from tb.formal.catalogue import proofs
from tb.formal.prover import prove
from tb.tools import BUILD, BadInputError, ToolError, job_count


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tb.formal", description=__doc__)
    parser.add_argument("names", nargs="*", help="patterns such as 'unit-*'; default: all")
    parser.add_argument("--long", action="store_true", help="add the proofs of `make signoff`")
    arguments = parser.parse_args()
    offered = [proof for proof in proofs() if arguments.long or not proof.long]
    patterns = arguments.names or ["*"]
    for pattern in patterns:
        if not any(fnmatch(proof.name, pattern) for proof in offered):
            parser.error(
                f"no proof matches {pattern}; there are {' '.join(p.name for p in offered)}"
            )
    chosen = [p for p in offered if any(fnmatch(p.name, pattern) for pattern in patterns)]

    row, failed = "{:42} {:19} {:>10} {:>6}  {}", 0
    print(row.format("proof", "reach", "assertions", "covers", "result"), flush=True)
    with ThreadPoolExecutor(job_count()) as pool:
        outcomes = pool.map(lambda proof: prove(proof, BUILD / "formal" / proof.name), chosen)
        for proof, outcome in zip(chosen, outcomes, strict=True):
            result = f"FAILED: {outcome.problem}" if outcome.problem else "holds"
            counts = outcome.assertions, outcome.covers
            print(row.format(proof.name, proof.reach, *counts, result), flush=True)
            failed += outcome.problem is not None
    print(f"{len(chosen) - failed} hold, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    interrupts.stop_on_signals()
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
    except (BadInputError, ToolError, OSError) as error:
        sys.exit(f"formal: {error}")
