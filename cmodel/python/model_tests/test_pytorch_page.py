# SPDX-License-Identifier: Apache-2.0
"""The examples in docs/pytorch.md run, in their order."""

import re


def test_the_examples_run(root, tmp_path, monkeypatch, capsys):
    blocks = re.findall(r"```python\n(.*?)```", (root / "docs/pytorch.md").read_text(), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks), {})
    printed = capsys.readouterr().out
    assert "make sim CONFIG=dense-bf16" in printed
    assert "left    lm_head: linear (skipped)" in printed
