# SPDX-License-Identifier: Apache-2.0
"""Fixtures that every test may use, the record of a run, and its closing line."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent

# A test that calls make starts afresh, whichever make started the tests.
for inherited in ("MAKEFLAGS", "MFLAGS", "MAKELEVEL", "MAKEOVERRIDES"):
    os.environ.pop(inherited, None)
# A shell's background job ignores Ctrl-C, and the commands under test would inherit that.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)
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


class PassedTests:
    """For `make signoff`: leaves out the tests that a file lists, and adds those that pass."""

    def __init__(self, path, writes):
        self.path, self.writes, self.sound = path, writes, set()

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, config, items):
        passed = set(self.path.read_text().splitlines())
        config.hook.pytest_deselected(items=[item for item in items if item.nodeid in passed])
        items[:] = [item for item in items if item.nodeid not in passed]

    def pytest_runtest_logreport(self, report):
        if report.when == "call" and report.passed:
            self.sound.add(report.nodeid)
        elif self.writes and report.passed and report.nodeid in self.sound:
            with self.path.open("a") as record:
                record.write(f"{report.nodeid}\n")


def pytest_configure(config):
    # Workers learn the path from their controller; a pytest that a test starts never does.
    worker = getattr(config, "workerinput", None)
    path = worker["passed_tests"] if worker else os.environ.pop("LMUL_PASSED_TESTS", "")
    config.passed_tests = path
    if path:
        config.pluginmanager.register(PassedTests(Path(path), writes=not worker))


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    node.workerinput["passed_tests"] = node.config.passed_tests


def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter is None or hasattr(config, "workerinput") or config.option.collectonly:
        return
    passed, failed, errors = (len(reporter.stats.get(k, ())) for k in ("passed", "failed", "error"))
    reporter.write_line(f"{passed} passed, {failed + errors} failed")
