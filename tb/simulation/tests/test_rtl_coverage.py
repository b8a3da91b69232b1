# SPDX-License-Identifier: Apache-2.0
"""The tests' stimuli reach the RTL's lines and bits."""

import pytest

from tb.design import Design
from tb.simulation.coverage import covered, measure, read_hits
from tb.simulation.stream import simulate
from tb.simulation.suite import STALLS
from tb.simulation.vectors import model_vectors


def test_coverage_grows_with_the_stimulus(tmp_path):
    design, file = Design("elementwise", "paper-e4m3", {"LANES": 1}), tmp_path / "coverage.dat"
    shares = []
    for beats in (1, 2000):
        vectors = model_vectors(design, "--count", beats)
        simulate(design, [vectors], stalls=STALLS["both"], coverage=file)
        hits = read_hits(file)
        reached, total = covered(hits, "toggle")
        shares.append(reached / total)
    assert shares[0] < shares[1]
    assert shares[1] > 0.9
    reached, total = covered(hits, "line")
    assert reached == total > 0


@pytest.mark.signoff
def test_the_suite_covers_the_rtl(root):
    hits = measure()
    unreached = [point for point, count in hits.items() if point.kind == "line" and count == 0]
    # Only the accelerator takes this branch, and its own tests plant a fault there.
    unreached = [p for p in unreached if (p.file, p.name) != ("lmul_stall_delay.v", "else")]
    # This function only computes a parameter.
    top = (root / "rtl" / "lmul_attention.v").read_text()
    first, last = (
        top[: top.index(word)].count("\n") for word in ("function integer", "endfunction")
    )
    constant = {("lmul_attention.v", line + 1) for line in range(first, last + 1)}
    missed = {point.file for point in unreached if (point.file, point.line) not in constant}
    # These fill their tables at elaboration, which no simulation counts.
    assert missed <= {"lmul_log_table.v", "lmul_attention_antilog.v", "lmul_rom.v"}
    reached, total = covered(hits, "toggle")
    assert reached / total >= 0.9
