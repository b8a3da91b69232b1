# SPDX-License-Identifier: Apache-2.0
"""The lowest versions that pyproject.toml declares pass the tests that need no download."""

import re
import sys
import tomllib
from pathlib import Path

import pytest

TESTS = ("checkpointing", "convert", "families", "functional", "huggingface", "report")
TESTS += ("later_changes", "splits", "tracing")


@pytest.mark.signoff
def test_the_lowest_declared_versions_work(root, build_dir, run):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    pins = [entry.replace(">=", "==") for entry in project["optional-dependencies"]["torch"]]
    assert {"torch", "transformers"} <= {pin.partition("==")[0] for pin in pins if "==" in pin}
    python = build_dir / "venv-lowest/bin/python"
    run(sys.executable, "-m", "venv", python.parents[1])
    run(python, "-m", "pip", "install", "--no-compile", "pytest", *pins)
    files = (Path(__file__).with_name(f"test_{name}.py") for name in TESTS)
    printed = run(python, "-m", "pytest", "-q", *files, cwd=root)
    assert re.search(r"^\d{3,} passed, 0 failed", printed, re.MULTILINE)
