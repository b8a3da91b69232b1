# SPDX-License-Identifier: Apache-2.0
"""The examples in docs/outliers.md run, and the RTL gives a split layer's bits."""

import re

import numpy as np
import torch

import lmul.torch


def test_the_examples_run_and_the_rtl_agrees(root, run, tmp_path, monkeypatch, capsys):
    page, names = (root / "docs/outliers.md").read_text(), {}
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert f"# {capsys.readouterr().out.split()[0]}\n" in page
    words = re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1].split()
    run(*(re.sub(r"\w+\.npy", rf"{tmp_path}/\g<0>", word) for word in words), cwd=root)
    assert np.array_equal(np.load("c.npy"), names["expected"])

    with torch.no_grad(), lmul.torch.record_attention(only=[0]) as calls:
        names["model"](names["inputs"].input_ids[:, :4])
    variables = calls[0].save("layer") | {"ROWS": 1, "COLS": 2, "OUT": tmp_path / "out.npy"}
    run("make", "sim", *(f"{key}={value}" for key, value in variables.items()), cwd=root)
    assert np.load("layer/k.npy").shape == (12, 4, 64 + 32)
    assert np.array_equal(np.load("out.npy"), np.load("layer/output.npy"))
