# SPDX-License-Identifier: Apache-2.0
"""The promises about GPT-2, and each experiment at its smallest size on made-up data."""

import json

import numpy as np
import pytest
import torch

import lmul.torch
from lmul.torch.evaluate._comparison import Row, compare
from lmul.torch.evaluate._remedies import with_guessed_splits, with_splits
from lmul.torch.evaluate._statistics import mean
from lmul.torch.evaluate._tasks import LanguageModel, text_batches
from scripts.experiments import __main__ as command
from scripts.experiments import expected_error, finetune, vision, wikitext
from scripts.experiments.layers import layer_costs
from scripts.experiments.onednn import OneDnnProducts
from scripts.experiments.sources import DISTILGPT2, GPT2, WIKITEXT
from synth.reports import plots

QUESTION = {"question": "What do cows give?", "choices": ["milk", "petrol"], "answer": 0}
PROBLEM = {"question": "Ann has 3 pens and buys 4. How many now?", "answer": "3 + 4 = 7\n#### 7"}


@pytest.fixture
def experiment(root, tmp_path, monkeypatch):
    (tmp_path / WIKITEXT).write_text((root / "LICENSE").read_text())
    for name in ("arc-challenge", "openbookqa", "piqa", "siqa"):
        (tmp_path / f"{name}.jsonl").write_text(json.dumps(QUESTION))
    for name in ("gsm8k-train", "gsm8k-test"):
        (tmp_path / f"{name}.jsonl").write_text(f"{json.dumps(PROBLEM)}\n" * 2)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(wikitext, "TOKENS", 32)

    def run(name, **variables):
        for key, value in ({"NAME": name, "DATA": tmp_path, "SAMPLES": 1} | variables).items():
            monkeypatch.setenv(key, str(value))
        command.main()
        lines = (tmp_path / "build" / "experiments" / f"{name}.md").read_text().splitlines()
        rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in reversed(lines))
        return {row[0]: row[1:] for row in rows if row}

    return run


def number(cell):
    return float(cell.split()[0])


def test_gpt2_stays_closer_to_fp32_than_with_scaled_e4m3(root):
    language = LanguageModel.load(GPT2)
    batches = text_batches(language, root / "LICENSE", 512, 4, seed=0)
    results = compare(language.model, batches, [Row("dense-bf16"), Row("e4m3-scaled")])
    exact, ours, e4m3 = results.values()
    assert 0 < ours["divergence"].mean() < e4m3["divergence"].mean()
    # The interval's top must fit, so a wide one fails. Only a rise is bounded: on a text as short
    # and familiar as this one, perplexity may as well fall, and the divergence bounds that.
    change = mean(ours["loss"] - exact["loss"]).map(np.expm1)
    assert change.high < 0.01


def test_gpt2_in_log8_diverges_at_most_half_as_much_as_in_mxfp8(root):
    language = LanguageModel.load(GPT2)
    batches = text_batches(language, root / "LICENSE", 256, 2, seed=0)
    rows = [Row(config, scope="linear") for config in ("dense-log8", "mxfp8")]
    _, ours, mxfp8 = compare(language.model, batches, rows).values()
    assert 0 < ours["divergence"].mean() <= 0.5 * mxfp8["divergence"].mean()


def test_a_split_brings_gpt2_with_its_head_closer_than_mxint8(root):
    language = LanguageModel.load(GPT2)
    window, calibration = text_batches(language, root / "LICENSE", 128, 2, seed=0)
    plain = Row("dense-log8", scope="head")
    rows = [
        plain,
        with_guessed_splits(language.model, plain),
        with_splits(language.model, plain, calibration.inputs),
        Row("mxint8", scope="head"),
    ]
    results = compare(language.model, [window], rows).values()
    _, unsplit, guessed, measured, mxint8 = (scores["divergence"].mean() for scores in results)
    assert 0 < guessed <= 0.7 * unsplit
    assert 0 < measured <= 1.1 * mxint8


def test_the_layers_estimated_costs_add_up_to_the_measured_divergence(root):
    language = LanguageModel.load(DISTILGPT2)
    (window,) = text_batches(language, root / "LICENSE", 256, 1, seed=0)
    costs = layer_costs(language.model.requires_grad_(False), window, "dense-log8")
    measured = compare(language.model, [window], [Row("dense-log8", scope="linear")])
    assert len(costs) == 6 * 5
    assert 0.5 < sum(costs.values()) / measured["dense-log8"]["divergence"].mean() < 2


def test_onednn_gives_pytorchs_products_and_gradients():
    torch.manual_seed(0)
    layer, x = torch.nn.Linear(40, 24), torch.randn(3, 5, 40, requires_grad=True)

    def results():
        y = layer(x) @ layer.weight
        return y, *torch.autograd.grad(y.square().sum(), [x, *layer.parameters()])

    with OneDnnProducts():
        ours = results()
    torch.testing.assert_close(ours, results(), rtol=1e-4, atol=1e-5)


def test_rounding_once_keeps_the_terms_that_rounding_each_step_loses():
    ones = torch.ones(100)
    stepwise = lmul.torch.matmul(ones, ones, "exact-e4m3,accumulator=e4m3")
    # In e4m3, 16 + 1 rounds back to 16, and 100 lies midway between 96 and 104.
    assert (stepwise, lmul.torch.matmul(ones, ones, finetune.rounded_once("exact-e4m3"))) == (
        16,
        96,
    )


@pytest.mark.signoff
def test_speed(experiment):
    rows = experiment("speed")
    assert number(rows["eager"][1]) == 1
    assert number(rows["lmul"][0]) > 0


def test_the_closed_form_gives_the_papers_even_rows():
    errors = np.array([expected_error.expected_errors(np.ones(128), k, 4) for k in range(1, 7)])
    np.testing.assert_allclose(errors[:, 0], [0.68, 0.35, 0.17, 0.081, 0.035, 0.012], rtol=0.03)
    np.testing.assert_allclose(errors[:, 1], [0.68, 0.43, 0.30, 0.24, 0.20, 0.19], atol=0.008)


def test_expected_error(experiment):
    rows = experiment("expected-error")
    assert 0.1 < number(rows["Four models"][3]) < number(rows["Even"][3])


def test_offsets(experiment, tmp_path):
    errors = list(map(number, experiment("offsets")["L-Mul with l(k)"]))
    assert errors[0] > errors[2] > errors[6] > 0
    assert (tmp_path / "build/experiments/offsets.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "better", "worse"),
    [
        ("formats", "dense-bf16", "e5m2"),
        ("vision", "dense-bf16", "e5m2"),
        pytest.param("perplexity", "dense-log8", "mxfp8", marks=pytest.mark.signoff),
        pytest.param("attention", "dense-log8", "mxfp8", marks=pytest.mark.signoff),
        pytest.param("remedies", "dense-log8 split", "dense-log8", marks=pytest.mark.signoff),
    ],
)
def test_divergence_tables(experiment, monkeypatch, name, better, worse):
    monkeypatch.setattr(vision, "_PHOTOGRAPHS", ("chelsea.png", "coffee.png"))
    rows, kl = experiment(name), 1 if name == "vision" else 2
    assert 0 < number(rows[better][kl]) < number(rows[worse][kl])


@pytest.mark.signoff
def test_rivals(experiment, monkeypatch, tmp_path):
    monkeypatch.setenv("REPORTS", str(tmp_path))
    with pytest.raises(SystemExit, match="make sweep"):
        experiment("rivals")
    designs = [
        {"label": label, "series": plots.LOG8, "area_per_mac_um2": 1, "macs_per_cycle": 1}
        for label in ("dense-log8", "block-int6", "int8")
    ]
    (tmp_path / "sweep.json").write_text(json.dumps({"library": "any", "designs": designs}))
    rows = experiment("rivals")
    assert 0 < number(rows["dense-log8 split"][2]) < number(rows["block-int6"][2])
    assert (tmp_path / "build/experiments/rivals.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.signoff
def test_layers(experiment):
    rows = experiment("layers")
    assert number(rows["all"][0]) > number(rows["transformer.h.*.attn.c_attn"][0]) > 0


def test_choices(experiment):
    assert experiment("choices")["paper-bf16"] == ["100.0"] * 4


def test_finetune(experiment, monkeypatch):
    monkeypatch.setattr(finetune, "_HELD_OUT", 1)
    rows = experiment("finetune")
    for config in ("fp32", "dense-log8"):
        assert number(rows[config][1]) < number(rows[config][0])


def test_a_block_of_smollm2_on_the_accelerator(experiment):
    rows = experiment("accelerator", SAMPLES=2)
    assert all(0 < float(rows[phase][0].rstrip("%")) < 10 for phase in ("Prefill", "Decoding"))
    packed_weights = 576 * (2 * 576 + 2 * 192 + 3 * 1536) * 33 / 32
    assert 1 < int(rows["Block"][5].replace(",", "")) / packed_weights < 1.02


@pytest.mark.parametrize(
    ("name", "variables", "message"),
    [
        ("mmlu", {}, "NAME must be one of"),
        ("offsets", {"DATA": ""}, "set DATA"),
        ("perplexity", {"DATA": "elsewhere"}, "wikitext2-test.txt is missing"),
        ("offsets", {"SAMPLES": "0"}, "SAMPLES"),
        ("offsets", {"SAMPLES": "3"}, "has 2 problems"),
    ],
)
def test_bad_input_is_named(experiment, name, variables, message):
    with pytest.raises(SystemExit, match=message):
        experiment(name, **variables)
