# SPDX-License-Identifier: Apache-2.0
"""Planted faults are caught, and the tool that says so can say no."""

import shutil
import sys
from dataclasses import replace

import pytest

from tb.design import rtl_sources
from tb.mutation import equivalence
from tb.mutation.campaign import TARGETS, Fate, judge
from tb.mutation.mutants import plant
from tb.mutation.trials import Bench


@pytest.mark.parametrize("name", ["unit", "elementwise", "array-paper"])
def test_no_fault_survives(name, tmp_path):
    verdicts = judge(name, 1, tmp_path)
    assert len(verdicts) == TARGETS[name].count
    assert [str(verdict.mutant) for verdict in verdicts if verdict.fate is Fate.SURVIVED] == []


def test_a_solver_that_runs_out_of_time_proves_nothing(tmp_path, monkeypatch):
    plant(TARGETS["core"].design, 1, 1, tmp_path)
    comparer = equivalence.Comparer(tmp_path, cut_rams=False)
    assert comparer.proves_equivalent(0)
    monkeypatch.setattr(equivalence, "LAST_CALL", 0)
    assert not comparer.proves_equivalent(0)


def test_what_the_tests_catch_is_never_proved_equivalent(tmp_path, monkeypatch):
    """With a bench that catches nothing, exactly the caught faults survive."""
    tested = judge("unit", 1, tmp_path)
    monkeypatch.setattr(Bench, "first_failure", lambda *_: None)
    untested = judge("unit", 1, tmp_path)
    assert any(verdict.fate is Fate.CAUGHT for verdict in tested)
    assert [v.fate is Fate.SURVIVED for v in untested] == [v.fate is Fate.CAUGHT for v in tested]


def test_an_edit_leaves_the_faults_elsewhere_as_they_were(root, tmp_path):
    def faults(rtl):
        design = replace(TARGETS["unit"].design, sources=rtl_sources(rtl))
        return {(m.code, m.fault) for m in plant(design, 25, 1, tmp_path / "mutants")}

    edited = shutil.copytree(root / "rtl", tmp_path / "rtl")
    for file in edited.glob("*.v"):
        file.write_text("// one line lower\n" + file.read_text())
    unit = edited / "lmul_unit.v"
    unit.write_text(unit.read_text().replace("\n);", "\n);\n(* keep *) wire more = ^(a + b);", 1))
    before, after = faults(root / "rtl"), faults(edited)
    assert len(before) == 25
    assert all("a + b" in code for code, _ in after - before)


@pytest.mark.signoff
def test_the_whole_campaign(run, root):
    assert sum(target.count for target in TARGETS.values()) >= 200
    assert "of the faults not shown equivalent" in run(
        sys.executable, "-m", "tb.mutation", cwd=root
    )
