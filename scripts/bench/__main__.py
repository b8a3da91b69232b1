# SPDX-License-Identifier: Apache-2.0
"""Speed of the C model beside NumPy and ggml."""

import argparse
import os
from pathlib import Path


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=positive, default=7, help="turns for each contestant")
    parser.add_argument("--shrink", type=positive, default=1, help="divide every size by this")
    parser.add_argument("--threads", type=positive, help="in place of one, and then every core")
    parser.add_argument("--ggml", type=Path, help="a folder with libggml-cpu.so, in place of ours")
    arguments = parser.parse_args()

    # OpenBLAS reads these when NumPy loads it, and they would hold it to a slower kernel.
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(name, None)
    from .report import report

    report(arguments.rounds, arguments.shrink, arguments.threads, arguments.ggml)


if __name__ == "__main__":
    main()
