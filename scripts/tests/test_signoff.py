# SPDX-License-Identifier: Apache-2.0
"""Signoff resumes, on a project of three tests that note each of their runs."""

import shutil
import sys
from pathlib import Path

import pytest

from scripts import signoff

pytestmark = pytest.mark.without_yosys

TESTS = """
from pathlib import Path
import pytest

@pytest.mark.parametrize("name", "abc")
def test_it(name):
    with open("build/ran", "a") as ran:
        ran.write(name)
    if name == "b" and Path("build/edit").exists():
        Path("source.v").write_text("edited")
    assert name != "b" or not Path("build/broken").exists()
"""


@pytest.fixture
def sign_off(root, tmp_path, capfd):
    shutil.copy(root / "conftest.py", tmp_path)
    (tmp_path / "test_three.py").write_text(TESTS)
    (tmp_path / "build").mkdir()

    def run(*options, beside=None):
        """The exit status, the tests that ran, and the last line."""
        plan = [signoff.Stage("all", Path(sys.executable), options)]
        if beside:
            plan.append(signoff.Stage("beside", Path(sys.executable), beside, in_background=True))
        (tmp_path / "build/ran").write_text("")
        status = signoff.sign_off(tmp_path, plan)
        last = capfd.readouterr().out.splitlines()[-1].partition(": ")[2]
        return status, (tmp_path / "build/ran").read_text(), last

    return run


def test_only_what_has_not_passed_on_these_files_runs(sign_off, tmp_path):
    (tmp_path / "build/broken").touch()
    assert sign_off("-x") == (1, "ab", "1 passed, FAILED in all")
    (tmp_path / "build/broken").unlink()
    assert sign_off("-n", "1") == (0, "bc", "3 passed, 0 failed")
    assert sign_off() == (0, "", "3 passed, 0 failed")
    (tmp_path / "source.v").write_text("module m;")
    assert sign_off() == (0, "abc", "3 passed, 0 failed")


def test_a_stage_without_tests_fails(sign_off):
    assert sign_off("-k", "nothing") == (1, "", "0 passed, FAILED in all")


def test_a_stage_in_the_background_counts_fails_and_resumes(sign_off, tmp_path):
    stages = {"beside": ["test_three.py::test_it[b]"]}
    (tmp_path / "build/broken").touch()
    status, ran, last = sign_off("test_three.py::test_it[a]", **stages)
    assert (status, sorted(ran), last) == (1, ["a", "b"], "1 passed, FAILED in beside")
    (tmp_path / "build/broken").unlink()
    assert sign_off("test_three.py::test_it[a]", **stages) == (0, "b", "2 passed, 0 failed")


def test_an_edit_during_the_run_voids_it(sign_off, tmp_path):
    (tmp_path / "build/edit").touch()
    assert sign_off()[0] == 1
    for name in ("build/edit", "source.v"):
        (tmp_path / name).unlink()
    assert sign_off() == (0, "abc", "3 passed, 0 failed")


def test_the_stages_hold_the_proofs_and_the_model_tests(root):
    tests, yosys, models, board = signoff.stages([])
    ignored = [word for word in tests.arguments if word.startswith("--ignore")]
    assert ignored == [f"--ignore={board.arguments[-1]}"] and board.arguments[-1].is_file()
    assert root / "tb/formal/tests/test_proofs.py" in yosys.arguments
    assert root / "tb/mutation/tests/test_mutation.py" in yosys.arguments
    assert set(root.glob("cmodel/python/model_tests/test_*.py")) <= set(models.arguments)
