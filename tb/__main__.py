# SPDX-License-Identifier: Apache-2.0
"""`make sim`: the RTL against the C model, on the user's tensors or on GPT-2's."""

import sys

from tb.accelerator import runs as accelerator
from tb.simulation import request
from tb.simulation import runs as streams
from tb.tools import BadInputError

VARIABLES = tuple(dict.fromkeys((*streams.VARIABLES, *accelerator.VARIABLES)))


def simulate(given: request.Variables) -> None:
    top = given.get("TOP")
    if top not in (None, "array", "attention", "accelerator"):
        raise BadInputError(f"TOP must be array, attention or accelerator, not {top!r}")
    if top == "accelerator":
        request.refuse(given, ["OUT_ROWS"], "is for TOP=array")
        accelerator.simulate_all(given)
    else:
        others = (name for name in VARIABLES if name not in streams.VARIABLES)
        request.refuse(given, others, "is for TOP=accelerator")
        plain = given.keys() <= {"RTL", "SEED", "STALL"}
        streams.simulate_all(given, accelerator.default_runs(given) if plain else ())
    for name in ("OUT", "STATS"):
        if name in given:
            print(f"Wrote {given[name]}")


if __name__ == "__main__":
    sys.exit(request.serve(simulate, VARIABLES))
