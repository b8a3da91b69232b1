# SPDX-License-Identifier: Apache-2.0
"""Fixtures that every test may use, and the closing line of a run."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent

# A test that calls make starts afresh, whichever make started the tests.
for inherited in ("MAKEFLAGS", "MFLAGS", "MAKELEVEL", "MAKEOVERRIDES"):
    os.environ.pop(inherited, None)
os.environ["PYTHONPATH"] = str(ROOT / "build" / "python")
os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", str(ROOT / "build" / "hypothesis"))


@pytest.fixture(scope="session")
def root():
    """The checkout."""
    return ROOT


@pytest.fixture(scope="session")
def build_dir():
    """The folder that `make cmodel` fills."""
    return ROOT / "build"


@pytest.fixture(scope="session")
def lmul_command(build_dir):
    """The path of the `lmul` command."""
    command = build_dir / "bin" / "lmul"
    assert command.exists(), "run `make cmodel` first"
    return command


@pytest.fixture(scope="session")
def run():
    """run(*words, **subprocess_options) gives a command's stdout, or fails with all it printed."""

    def run_command(*words, **options):
        words = [str(word) for word in words]
        done = subprocess.run(words, capture_output=True, text=True, check=False, **options)
        assert done.returncode == 0, f"{' '.join(words)}\n{done.stdout}{done.stderr}"
        return done.stdout

    return run_command


def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter is None or hasattr(config, "workerinput") or config.option.collectonly:
        return
    passed, failed, errors = (len(reporter.stats.get(k, ())) for k in ("passed", "failed", "error"))
    reporter.write_line(f"{passed} passed, {failed + errors} failed")
