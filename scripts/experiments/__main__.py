# SPDX-License-Identifier: Apache-2.0
"""Runs the experiment NAME on the files in DATA. SAMPLES replaces its sample size."""

import importlib
import os
import sys
from pathlib import Path

from .report import Report

NAMES = (
    "accuracy",
    "expected-error",
    "offsets",
    "perplexity",
    "attention",
    "remedies",
    "rivals",
    "layers",
    "formats",
    "q4",
    "choices",
    "vision",
    "finetune",
    "speed",
    "accelerator",
)


def main() -> None:
    name, data, samples = (os.environ.get(key, "") for key in ("NAME", "DATA", "SAMPLES"))
    if name not in NAMES:
        sys.exit(f"experiment: NAME must be one of {', '.join(NAMES)}")
    if samples and not (samples.isdecimal() and int(samples) > 0):
        sys.exit(f"experiment: SAMPLES must be a positive whole number, not {samples!r}")
    folder = Path("build/experiments")
    report = Report(name, folder, Path(data) if data else None, int(samples) if samples else None)
    try:
        importlib.import_module(f".{name.replace('-', '_')}", __package__).run(report)
        print(f"Wrote {report.save()}")
    except (ValueError, OSError) as error:
        sys.exit(f"experiment: {error}")
    except KeyboardInterrupt:
        sys.exit("experiment: interrupted; the same command resumes")


if __name__ == "__main__":
    main()
