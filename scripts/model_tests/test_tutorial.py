# SPDX-License-Identifier: Apache-2.0
"""docs/tutorial.md runs from top to bottom, in a copy of the checkout."""

import os
import re
import shutil
import sys

from scripts.signoff import source_files


def copy_checkout(root, copy):
    for path in source_files(root):
        (copy / path.relative_to(root)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, copy / path.relative_to(root))
    (copy / "build").mkdir()
    (root / "build" / "venv-llama").mkdir(exist_ok=True)
    for kept in "venv", "venv-llama":
        (copy / "build" / kept).symlink_to(root / "build" / kept)


def test_every_step_runs_and_prints_what_the_page_says(root, tmp_path, run):
    copy_checkout(root, tmp_path)
    inside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": ""}}
    page = (root / "docs" / "tutorial.md").read_text()
    printed = ""
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        if language == "verilog":
            (tmp_path / "build" / "packet.v").write_text(text)
        else:
            interpreter = {"python": [sys.executable, "-c"], "sh": ["sh", "-ec"]}[language]
            printed += run(*interpreter, text, **inside)
    assert re.search(r"^[1-9][\d,]+ values compared, 0 mismatches$", printed, re.MULTILINE)
    assert "s_axis_tlast" in (tmp_path / re.search(r"`(\S+\.vcd)`", page)[1]).read_text()
    assert re.search(r"dense-log8.* [1-9][\d,]{3,}", printed[printed.index("values compared") :])
    assert re.search(r"It prints `(\w+)`", page)[1] in printed.splitlines()
    assert (tmp_path / "build" / "rtl.txt").read_text() == " 3"
    assert re.search(r"[1-9][\d,]+ cycles per token", printed.splitlines()[-1])
