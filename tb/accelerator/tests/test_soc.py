# SPDX-License-Identifier: Apache-2.0
"""`make soc` and `make bitstream`. The program checks its own results against the model's."""

import json
import re

import pytest
from filelock import FileLock

pytestmark = pytest.mark.signoff


@pytest.fixture
def make(root, run, build_dir):
    def locked(*words):
        with FileLock(build_dir / "soc-tests.lock"):
            return run("make", "--assume-old=cmodel", *words, cwd=root)

    return locked


def test_the_soc_beats_its_core_and_keeps_its_port_busy(make, tmp_path):
    console = make("soc", f"STATS={tmp_path / 'stats.json'}")
    rows = re.findall(r"^(\w+) +\d+ +\d+ +(\d+) +(\d+) +(\d+) +equal", console, re.M)
    assert [row[0] for row in rows] == ["matmul", "attention"]
    assert all(int(row[1]) < int(row[2]) < int(row[3]) for row in rows)
    assert "A tensor outside memory is a fault." in console

    stats = json.loads((tmp_path / "stats.json").read_text())
    assert stats["format_version"] == 1
    (decode,) = (job for job in stats["jobs"] if job["name"] == "decode")
    assert decode["bytes_read"] >= 256 * 1024
    assert 0.7 <= decode["bytes_read"] / (decode["cycles"] * stats["bus_bytes"]) <= 1


@pytest.mark.parametrize(
    "settings", ["L2_BYTES=8192", "DRAM_W=16", "DRAM_W=128", "DRAM_W=0 AXI_DATA_W=64"]
)
def test_other_systems(make, settings):
    assert make("soc", *settings.split()).count(" equal\n") == 3


def test_the_boards_bitstream_meets_its_clock(make, build_dir):
    assert "Wrote" in make("bitstream")
    assert b"LFE5U-85F" in (build_dir / "bitstream" / "ulx3s.bit").read_bytes()[:100]
