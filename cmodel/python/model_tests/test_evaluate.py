# SPDX-License-Identifier: Apache-2.0
"""The evaluation command, and lm-eval."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import torch
import transformers
from tiny_models import tiny

import lmul.torch
from lmul.torch.evaluate import _comparison, _statistics
from lmul.torch.evaluate.__main__ import main
from lmul.torch.evaluate._tasks import LanguageModel

TEXT = "Adding the bits of two numbers comes near to multiplying them, but how near? " * 6
QUESTIONS = [
    {"question": "Which is a fruit?", "choices": ["a brick", "an apple", "a nail"], "answer": 1},
    {"question": "What do cows give to drink?", "choices": ["milk", "petrol"], "answer": 0},
    {"question": "Which is cold?", "choices": ["fire", "lava", "steam", "ice"], "answer": 3},
]
ONLY_DEFAULT = ("--config", "dense-bf16", "--baselines")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evaluate")
    (folder / "text.txt").write_text(TEXT)
    (folder / "questions.jsonl").write_text("".join(json.dumps(q) + "\n" for q in QUESTIONS))
    tokenizer = transformers.AutoTokenizer.from_pretrained("openai-community/gpt2")
    tokenizer.mask_token = tokenizer.eos_token
    sizes = {"vocab_size": len(tokenizer), "hidden_size": 24, "num_hidden_layers": 1}
    models = {
        "causal": tiny("llama", vocab_size=len(tokenizer), max_position_embeddings=128),
        "experts": tiny("mixtral", vocab_size=len(tokenizer), num_local_experts=4),
        "masked": transformers.BertForMaskedLM(transformers.BertConfig(**sizes)),
    }
    for name, model in models.items():
        model.save_pretrained(folder / name)
        tokenizer.save_pretrained(folder / name)
    return folder


@pytest.fixture
def evaluate(tmp_path):
    def scores(*words):
        main([*map(str, words), "--json", str(tmp_path / "scores.json")])
        return json.loads((tmp_path / "scores.json").read_text())["scores"]

    return scores


def test_text_gives_every_row_and_the_models_own_loss(files, evaluate, capsys):
    scores = evaluate(files / "causal", "--text", files / "text.txt", "--tokens", 32)
    baselines = ["fp32", "bf16", "e4m3", "e5m2", "e4m3-scaled", "e5m2-scaled"]
    rivals = ["mxfp8", "mxfp8-cut", "mxfp6", "mxint8", "mxint8-cut", "block-int7", "block-int6"]
    rivals += ["block-e3m4", "block-e3m4-cut"]
    ours = ["dense-bf16", "dense-e4m3", "paper-bf16", "paper-e4m3", "dense-log8"]
    assert list(scores) == baselines + rivals + ours
    divergence = {label: np.mean(row["divergence"]) for label, row in scores.items()}
    assert 0 == divergence["fp32"] < divergence["bf16"] < divergence["e4m3"] < divergence["e5m2"]
    assert 0 < divergence["mxint8"] < divergence["dense-log8"] < divergence["mxfp8"]

    model = transformers.AutoModelForCausalLM.from_pretrained(files / "causal")
    ids = transformers.AutoTokenizer.from_pretrained(files / "causal")(TEXT).input_ids
    windows = torch.tensor(ids[: len(ids) // 32 * 32]).view(-1, 32)
    loss = model(windows, labels=windows).loss.item()
    assert np.mean(scores["fp32"]["loss"]) == pytest.approx(loss, rel=1e-5)
    printed = capsys.readouterr()
    assert "| e4m3-scaled" in printed.out
    assert "pass" in printed.err


def test_whole_model_and_centred_rows_leave_the_reference_alone(files, evaluate):
    words = (files / "causal", "--text", files / "text.txt", "--tokens", 32, *ONLY_DEFAULT)
    attention, whole = evaluate(*words), evaluate(*words, "--whole-model", "--centre-keys")
    assert list(whole) == ["fp32", "dense-bf16", "dense-bf16 centred"]
    assert whole["fp32"] == attention["fp32"]
    assert sum(whole["dense-bf16"]["divergence"]) > 2 * sum(attention["dense-bf16"]["divergence"])


def test_split_rows_are_calibrated_on_other_text_and_show_their_cost(
    files, evaluate, tmp_path, capsys
):
    words = (files / "causal", "--text", files / "text.txt", "--tokens", 30, "--head")
    words += ("--config", "dense-log8", "--baselines", "--journal", tmp_path / "journal")
    # As the command loads it: another attention kernel moves the gains by a last place.
    model = transformers.AutoModelForCausalLM.from_pretrained(
        files / "causal", attn_implementation="eager"
    )
    lmul.save_splits(plans := tmp_path / "plans.json", lmul.torch.guess_splits(model))
    ways = [word for how in ("measured", "keys", "guessed", plans) for word in ("--split", how)]
    _, plain, measured, keys, guessed, stored = evaluate(*words, *ways).values()
    assert len(plain["loss"]) == 2  # Of three windows.
    assert sum(keys["divergence"]) < sum(measured["divergence"]) < sum(plain["divergence"])
    assert stored == guessed != measured
    # For each token: two layers, and the head.
    outputs, attention = 48 + 24 + 24 + 32 + 48 + 48 + 32, 2 * 4 * 30
    macs = 2 * (32 * (48 + 24 + 24 + 48 + 3 * 48) + attention * 12) + 32 * 50257
    extra = 32 * (2 * outputs + 50257)
    assert measured["overhead"] == pytest.approx([extra / macs] * 2, rel=1e-4)
    assert keys["overhead"][0] == pytest.approx((extra + 2 * attention * 32) / macs, rel=1e-4)
    printed = capsys.readouterr().out
    assert "Extra MACs, %" in printed
    main(["--show", str(tmp_path / "scores.json")])
    assert capsys.readouterr().out == printed

    (tmp_path / "other.txt").write_text("Words that the model is not scored on.")
    other = ("--split", "measured", "--calibration", tmp_path / "other.txt", "--extra-lanes", 8)
    overhead = evaluate(*words, *other)["dense-log8 split"]["overhead"]
    assert overhead == pytest.approx([extra / 4 / macs] * 3, rel=1e-4)


def test_the_share_of_macs_is_always_printed(files, evaluate, capsys):
    words = (files / "experts", "--text", files / "text.txt", "--tokens", 32, *ONLY_DEFAULT)
    # For each token: two layers, each with four heads of 12 and two of its four experts.
    attention, head = 2 * 2 * 32 * 48, 32 * 50257
    linear = 2 * 32 * (48 + 24 + 24 + 48 + 4 + 2 * 3 * 48)
    for options, converted in (
        ((), attention),
        (("--linear",), attention + linear),
        (("--head",), attention + linear + head),
        (("--whole-model",), attention + linear + head),
    ):
        share = converted / (attention + linear + head)
        scores = evaluate(*words, "--samples", 1, *options)
        assert scores["dense-bf16"]["share"] == pytest.approx([share], rel=1e-4)
        assert f"{share:.1%} of the model's MACs ran in L-Mul" in capsys.readouterr().out


def test_an_interrupted_run_resumes_and_a_changed_one_does_not(
    files, evaluate, tmp_path, monkeypatch
):
    words = ("--text", files / "text.txt", "--tokens", 30, *ONLY_DEFAULT)
    journal = ("--journal", tmp_path / "journal")
    unbroken, passes, measure = evaluate(files / "causal", *words), [], _comparison._measure
    assert len(unbroken["fp32"]["loss"]) == 3

    def interrupted_once(*arguments):
        passes.append(arguments)
        if len(passes) == 3:
            raise KeyboardInterrupt
        return measure(*arguments)

    monkeypatch.setattr(_comparison, "_measure", interrupted_once)
    with pytest.raises(SystemExit, match="the same command resumes"):
        evaluate(files / "causal", *words, *journal)
    assert evaluate(files / "causal", *words, *journal) == unbroken
    assert len(passes) == 4

    retrained = transformers.AutoModelForCausalLM.from_pretrained(files / "causal")
    retrained.model.norm.weight.data[0] = 2
    retrained.save_pretrained(tmp_path)
    transformers.AutoTokenizer.from_pretrained(files / "causal").save_pretrained(tmp_path)
    for changed in [tmp_path], [files / "causal", "--linear"]:
        before = len(passes)
        evaluate(*changed, *words, *journal)
        assert len(passes) == before + 3


def test_a_row_keeps_the_name_that_earlier_journals_gave_it():
    row = _comparison.Row("dense-log8", scope="linear")
    assert row.identity() == "183821467f088c332402442371e8be8d"


def test_a_file_that_is_no_journal_is_refused_and_kept(files, evaluate, tmp_path):
    words = (files / "causal", "--text", files / "text.txt", "--tokens", 32, *ONLY_DEFAULT)
    evaluate(*words, "--samples", 1, "--journal", tmp_path / "newer")
    for name, statement in ("newer", "PRAGMA user_version = 2"), ("other", "CREATE TABLE t (x)"):
        with closing(sqlite3.connect(tmp_path / name)) as database:
            database.execute(statement)
    (tmp_path / "text").write_text(TEXT)
    for name, message in ("newer", "newer lmul"), ("other", "not an lmul"), ("text", "not a data"):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(SystemExit, match=message):
            evaluate(*words, "--journal", tmp_path / name)
        assert (tmp_path / name).read_bytes() == before


def test_results_stored_by_the_first_release_still_open(files, evaluate, capsys, tmp_path):
    stored = Path(__file__).with_name("results_version_1.json")
    main(["--show", str(stored)])
    assert capsys.readouterr().out == stored.with_suffix(".txt").read_text()

    evaluate(files / "causal", "--choices", files / "questions.jsonl", *ONLY_DEFAULT)
    printed = capsys.readouterr().out
    main(["--show", str(tmp_path / "scores.json")])
    assert capsys.readouterr().out == printed
    old, new = (json.loads(path.read_text()) for path in (stored, tmp_path / "scores.json"))
    assert new["format_version"] == 1
    assert old["arguments"].keys() <= new["arguments"].keys()
    assert old["scores"]["dense-bf16"].keys() <= new["scores"]["dense-bf16"].keys()

    for text, message in ('{"format_version": 2}', "newer"), (stored.read_text()[:99], "damaged"):
        (tmp_path / "bad.json").write_text(text)
        with pytest.raises(SystemExit, match=message):
            main(["--show", str(tmp_path / "bad.json")])


def test_flan_t5_answers_easy_questions(files, evaluate):
    scores = evaluate("google/flan-t5-base", "--choices", files / "questions.jsonl", *ONLY_DEFAULT)
    assert scores["fp32"]["correct"] == scores["dense-bf16"]["correct"] == [1, 1, 1]
    assert all(value != 0 for value in scores["dense-bf16"]["divergence"])


@pytest.mark.parametrize("model", ["causal", "masked"])
def test_a_question_scores_the_same_alone_and_padded(files, evaluate, model):
    words = (files / model, "--choices", files / "questions.jsonl", *ONLY_DEFAULT)
    (alone,), together = (evaluate(*words, "--samples", n)["fp32"]["loss"] for n in (1, 3))
    assert any(loss == pytest.approx(alone, rel=1e-4) for loss in together)


def test_text_on_models_that_are_not_causal(files, evaluate):
    options = ("--text", files / "text.txt", "--samples", 1, "--tokens", 500, *ONLY_DEFAULT)
    for name in files / "masked", "google/flan-t5-base":
        language = LanguageModel.load(str(name))
        ids = language.tokenizer(TEXT, return_tensors="pt").input_ids
        if language.kind == "masked":
            hidden = torch.arange(ids.shape[1]) % 7 == 0
            source, labels = (
                ids.where(~hidden, language.tokenizer.mask_token_id),
                ids.where(hidden, -100),
            )
        else:
            half = (ids.shape[1] - 1) // 2
            source, labels = torch.cat([ids[:, :half], ids[:, -1:]], 1), ids[:, half:-1]
        loss = language.model(source, labels=labels).loss.item()
        scores = evaluate(name, *options)
        assert scores["fp32"]["loss"] == pytest.approx([loss], rel=1e-4)
        assert scores["dense-bf16"]["loss"] == pytest.approx([loss], rel=0.05)
        assert scores["dense-bf16"]["loss"] != scores["fp32"]["loss"]


@pytest.mark.parametrize(
    ("option", "content", "more", "message"),
    [
        ("--text", None, (), "no such file"),
        ("--text", b"", ("--tokens", "32"), "at least two tokens"),
        ("--text", b"caf\xe9", ("--tokens", "32"), "byte 3 is not UTF-8"),
        ("--text", b"a b", ("--tokens", "999"), "context of 128"),
        ("--text", b"a b", ("--config", "dense"), "unknown configuration"),
        ("--text", b"a b", ("--split", "guessed"), "need --linear"),
        ("--text", b"a b", ("--split", "guess"), "guess: no such file; --split also"),
        ("--text", b"a b", ("--extra-lanes", "8"), "needs --split"),
        ("--text", b"a b", ("--calibration", __file__), "needs --split"),
        ("--text", b"a b", ("--split", "keys", "--tokens", "32"), "only one window"),
        ("--choices", b"", ("--split", "keys"), "--calibration"),
        ("--choices", b"\n", (), "no questions"),
        ("--choices", b"\n{", (), "input:2: not JSON"),
        ("--choices", b'{"question": "", "choices": [1, 2], "answer": 2}', (), "input:1: expected"),
    ],
)
def test_bad_input_is_named(files, evaluate, tmp_path, option, content, more, message):
    if content is not None:
        (tmp_path / "input").write_bytes(content)
    with pytest.raises(SystemExit, match=message):
        evaluate(files / "causal", option, tmp_path / "input", *more)
    assert not (tmp_path / "scores.json").exists()


def test_intervals_cover_the_truth_about_95_times_in_100():
    random = np.random.default_rng(0)
    means = [_statistics.mean(random.normal(1, 3, 6)) for _ in range(1000)]
    assert 930 < sum(e.low <= 1 <= e.high for e in means) < 970
    draws = random.random((1000, 300))
    changes = [_statistics.proportion_change(1.0 * (x > 0.08), 1.0 * (x < 0.96)) for x in draws]
    assert 930 < sum(e.low <= -0.04 <= e.high for e in changes) < 975


def test_lm_eval_runs_the_chosen_configuration(files, run, tmp_path):
    task = {
        "task": "local",
        "dataset_path": "json",
        "dataset_kwargs": {
            "data_files": {"test": str(files / "questions.jsonl")},
            "cache_dir": str(tmp_path / "cache"),
        },
        "test_split": "test",
        "output_type": "multiple_choice",
        "doc_to_text": "question",
        "doc_to_choice": "choices",
        "doc_to_target": "answer",
    }
    (tmp_path / "local.yaml").write_text(json.dumps(task))
    command = [sys.executable, "-m", "lmul.torch.lm_eval", "--tasks", tmp_path / "local.yaml"]
    command += ["--model", "hf", "--device", "cpu", "--log_samples"]

    def likelihoods(name, *words):
        arguments = f"pretrained={files / 'causal'},attn_implementation=lmul"
        run(*command, "--model_args", arguments, "--output_path", tmp_path / name, *words)
        (samples,) = (tmp_path / name).rglob("samples_*.jsonl")
        records = map(json.loads, samples.read_text().splitlines())
        return np.array([float(r[0]) for record in records for r in record["filtered_resps"]])

    default, coarse = likelihoods("a"), likelihoods("b", "--lmul-config", "dense-bf16,log_bits=2")
    assert len(default) == 9
    assert 0 < np.abs(default / coarse - 1).max() < 0.2
    unused = subprocess.run([*command, "--lmul-config", "e4m3"], capture_output=True, text=True)
    assert "needs attn_implementation=lmul" in unused.stderr
