# SPDX-License-Identifier: Apache-2.0
"""lm-eval's own command line, with L-Mul attention registered.

`--lmul-config CONFIG` chooses what attn_implementation=lmul runs. It is an option of its own
because lm-eval splits --model_args at commas.
"""

import argparse
import runpy
import sys

import lmul

from ._arithmetic import Arithmetic
from ._huggingface import register_as


def main() -> None:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--lmul-config")
    arguments, sys.argv[1:] = parser.parse_known_args()
    try:
        register_as("lmul", Arithmetic.of(arguments.lmul_config))
    except lmul.Error as error:
        sys.exit(f"lmul: {error}")
    if arguments.lmul_config and not any("attn_implementation" in word for word in sys.argv):
        sys.exit("lmul: --lmul-config needs attn_implementation=lmul in --model_args")
    runpy.run_module("lm_eval", run_name="__main__")


if __name__ == "__main__":
    main()
