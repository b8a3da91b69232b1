# SPDX-License-Identifier: Apache-2.0
"""`make llama`, `make generate` and `make install`."""

import json
import os
import re
import subprocess
import sys

import pytest

from runtime import fetch, generate
from tb.tools import BadInputError, ToolError


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"DEVICE": "fpga"}, "DEVICE must be model, rtl, or a path"),
        ({"COLS": "4"}, "COLS needs DEVICE=rtl"),
        ({"CLOCK_MHZ": "50"}, "CLOCK_MHZ needs"),
        ({"TOKENS": "0"}, "TOKENS must be 1 or more"),
        ({"TOKENS": "-1"}, "TOKENS must be a whole number"),
        ({"DEVICE": "rtl", "LATENCY": "slow"}, "LATENCY must be a whole number"),
        ({"MODEL": "none.gguf"}, "none.gguf is no file"),
        ({"MODEL": __file__, "OUT": __file__}, "the same file"),
        ({"OUT": "none/text.txt"}, "cannot be written"),
        ({"LLAMA_CPP": "docs"}, "no llama.cpp tree"),
    ],
)
def test_a_bad_variable_is_refused_before_any_work(given, message):
    with pytest.raises(BadInputError, match=message):
        generate.main(given)


def test_a_fetch_says_so_first_and_is_whole_or_absent(tmp_path, monkeypatch, capsys):
    def fail(folder):
        assert "Fetching a thing" in capsys.readouterr().err
        (folder / "half").touch()
        raise ToolError("cut off")

    monkeypatch.setattr(fetch, "HOME", tmp_path)
    monkeypatch.setenv("NO_INSTALL", "1")
    with pytest.raises(BadInputError, match="missing: a thing"):
        fetch.once("thing", "a thing", fail)
    monkeypatch.delenv("NO_INSTALL")
    with pytest.raises(ToolError):
        fetch.once("thing", "a thing", fail)
    assert not (tmp_path / "thing").exists()
    fetch.once("thing", "a thing", lambda folder: (folder / "whole").touch())
    assert (fetch.once("thing", "a thing", fail) / "whole").exists()


def test_text_progress_and_errors_are_told_apart():
    def complete(script):
        return generate.complete([sys.executable, "-c", script], {}, pieces.append, cycles.append)

    pieces, cycles = [], []
    progress = "import sys; print('lmul: 3 jobs, 70 cycles', file=sys.stderr); "
    assert complete(progress + "print(' café\\n [end of text]\\n\\n')") == " café\n"
    assert cycles == [70]
    with pytest.raises(ToolError, match=r"failed: it is full\n"):
        complete(progress + "sys.exit('0.1 I loading\\nlmul: it is full')")


@pytest.fixture
def make(root, run):
    return lambda *words: run("make", *words, cwd=root)


@pytest.mark.signoff
def test_the_rtl_generates_the_models_text_within_its_cycles(make, tmp_path):
    texts, stats = {}, tmp_path / "stats.json"
    for device in ("model", "rtl"):
        out = tmp_path / device
        files = (f"OUT={out}", f"STATS={stats}")
        shown = make("generate", f"DEVICE={device}", "PROMPT=Once", "TOKENS=3", *files)
        texts[device] = out.read_text()
        assert f"Once{texts[device]}" in shown
    assert texts["rtl"] == texts["model"] == ", the function"  # as on the CPU
    counts = json.loads(stats.read_text())
    assert (counts["decoded_tokens"], counts["jobs"]) == (3, 3 * (211 + 30))
    each = int(re.search(r"([\d,]+) cycles per token", shown)[1].replace(",", ""))
    assert counts["bytes_read"] / 3 / 16 < each == counts["cycles"] // 3 <= 6_200_000


@pytest.mark.signoff
def test_the_installed_library_finds_its_rtl(make, built, tmp_path):
    make("llama")
    make("install", f"PREFIX={tmp_path}")
    (library,) = tmp_path.rglob("libggml-lmul.so")
    variables = {"GGML_BACKEND_PATH": str(library), "LMUL_DEVICE": "rtl"}
    case = [built / "tests" / "graphs", "views_and_broadcasts_are_right"]
    subprocess.run(case, env=os.environ | variables, check=True)
