# SPDX-License-Identifier: Apache-2.0
"""Splits of outlier channels: what they do to the error, and their files."""

import json
import pickle

import numpy as np
import pytest

import lmul

VERSION_1 = """{"format": "lmul-splits", "format_version": 1, "splits": {"head": {"depth": 2,
"channels": [0, 1, 0], "input_gains": [0.5, 1.0, 0.25], "weight_gains": [1.0, 1.0, 2.0]}}}"""


def rms(x):
    return np.sqrt(np.square(x).mean(0))


@pytest.fixture
def layer():
    """Inputs with three outlier channels, and weights."""
    random = np.random.default_rng(0)
    x, w = random.normal(size=(2, 64, 200)).astype(np.float32)
    x[:, [3, 50, 199]] *= 40
    return x, w


@pytest.mark.parametrize("config", ["dense-log8", "dense-bf16", "mxfp8", "mxint8"])
def test_a_split_keeps_the_exact_product_and_cuts_the_error(layer, config):
    x, w = layer
    plain = lmul.Split.plan(rms(x) * rms(w), config)
    error = np.linalg.norm(lmul.matmul(x, w.T, config) - x @ w.T)
    for split, bound in (plain, 0.6), (plain.balanced(rms(x), rms(w)), 0.4):
        a, b = split.inputs(x), split.weights(w).T
        assert a.shape == (64, 232)
        np.testing.assert_allclose(a @ b, x @ w.T, atol=1e-3)
        assert np.linalg.norm(lmul.matmul(a, b, config) - x @ w.T) < bound * error


def test_a_split_applies_to_any_layout(layer):
    split = lmul.Split.plan(np.arange(200) * 1e300, extra=5)
    for x in layer[0][0], layer[0][:0], layer[0].reshape(4, 4, 4, 200)[::2, ::-3, 1:, ::-1]:
        assert np.array_equal(split.inputs(x), x[..., split.channels] * split.input_gains)
        assert np.array_equal(split.weights(x), x[..., split.channels] * split.weight_gains)


def test_balancing_does_not_amplify_a_channel_that_was_silent():
    split = lmul.Split.plan([1, 1, 1, 0], extra=0)
    assert split.balanced([1, 1, 1, 0], [1, 1, 1, 1]).input_gains.max() < 1.5
    assert split.balanced([0, 0, 0, 0], [0, 0, 0, 0]) == split


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lmul.Split.plan([1, np.nan]), "finite and not negative: channel 1 has nan"),
        (lambda: lmul.Split.plan([np.inf, 1]), "channel 0 has inf"),
        (lambda: lmul.Split.plan([1, -1]), "channel 1 has -1"),
        (lambda: lmul.Split.plan([[1, 2]]), "one value for each channel"),
        (lambda: lmul.Split.plan([1], extra=-1), "extra must be from 0"),
        (lambda: lmul.Split.plan([1, 2]).inputs(np.ones((2, 3))), "2 channels .* does not fit"),
        (lambda: lmul.Split.plan([1, 2]).balanced([1], [1, 2]), "needs 2 values"),
        (lambda: lmul.Split(1, [0, 0], [1, 1], [1, 1]), "total of 1"),
        (lambda: lmul.Split(1, [2**32], [1], [1]), "below its depth"),
    ],
)
def test_bad_plans_are_refused(call, words):
    with pytest.raises(lmul.Error, match=words):
        call()


def test_plans_are_stored_to_the_bit(layer, tmp_path):
    x, w = layer
    splits = {"a": lmul.Split.plan(rms(x)).balanced(rms(x), rms(w)), "b": lmul.Split.plan([1])}
    lmul.save_splits(tmp_path / "plans.json", splits)
    assert lmul.load_splits(tmp_path / "plans.json") == splits == pickle.loads(pickle.dumps(splits))
    assert [path.name for path in tmp_path.iterdir()] == ["plans.json"]


def test_version_1_is_read_and_written(tmp_path):
    path = tmp_path / "plans.json"
    path.write_text(VERSION_1)
    splits = lmul.load_splits(path)
    assert splits["head"].inputs([8, 3]).tolist() == [4, 3, 2]
    assert splits["head"].weights([8, 3]).tolist() == [8, 3, 16]
    lmul.save_splits(path, splits)
    assert json.loads(path.read_text()) == json.loads(VERSION_1)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('version": 1', 'version": 2', "version 2, which needs a newer lmul"),
        ("lmul-splits", "other", "its format is 'other'"),
        ("}}}", "", "damaged"),
        ('"depth"', '"width"', "head is damaged"),
        ('"depth": 2', '"depth": 99999999999', "head: a split's depth"),
        ("0.25", "NaN", "head: .* finite"),
        ("0, 1, 0", "0, 1", "head: .* two gains for each lane"),
        ("0, 1, 0", "0, 1, 0.5", "whole numbers"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, old, new, words):
    path = tmp_path / "plans.json"
    path.write_text(VERSION_1.replace(old, new))
    with pytest.raises(lmul.Error, match=f"plans.json.*{words}"):
        lmul.load_splits(path)
