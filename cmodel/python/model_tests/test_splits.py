# SPDX-License-Identifier: Apache-2.0
"""Splits of outlier channels in whole models."""

import copy

import numpy as np
import pytest
import torch
import transformers
from tiny_models import LAYOUTS, error, left_padded, tiny, tokens
from torch import nn

import lmul
import lmul.torch
from lmul.torch import convert, guess_splits, measure_key_splits, measure_splits, set_attention

OUTLIER = 5


def busiest(split):
    return np.bincount(split.channels).argmax()


@pytest.fixture
def normed():
    torch.manual_seed(0)
    model = nn.Sequential(nn.LayerNorm(64), nn.Dropout(0), nn.Linear(64, 40, bias=False))
    model[0].weight.data[OUTLIER] = 50
    return model.requires_grad_(False), torch.randn(30, 64)


@pytest.mark.parametrize("config", ["dense-log8", "mxint8", "e4m3-scaled"])
def test_a_split_layer_is_the_librarys_product_of_wider_operands(normed, config):
    model, x = normed
    exact, hidden = model(x), model[0](x)
    convert(model, config, elementwise=False)
    unsplit = error(model(x), exact)
    for splits in measure_splits(model, x, config=config), guess_splits(model, config=config):
        report = convert(model, config, elementwise=False, splits=splits)
        a, b = splits["2"].inputs(hidden), splits["2"].weights(model[2].weight)
        assert torch.equal(model(x), lmul.torch.matmul(torch.tensor(a), torch.tensor(b).T, config))
        assert (report.converted_macs, report.extra_macs) == (30 * 40 * 96, 30 * 40 * 32)
        assert "or 50.0%" in str(report)
        assert error(model(x), exact) < 0.5 * unsplit


@pytest.mark.parametrize("layout", LAYOUTS)
def test_splits_keep_a_models_results_and_gradients_and_its_tied_head(layout):
    model, inputs = tiny(layout, tie_word_embeddings=True), left_padded()
    set_attention(model, "exact-fp32")

    def results():
        logits = model(**inputs).logits
        return logits, *torch.autograd.grad(logits.square().sum(), model.lm_head.weight)

    exact, state = results(), copy.deepcopy(model.state_dict())
    keys = measure_key_splits(model, input_ids=tokens(1, 20))
    for splits in measure_splits(model, input_ids=tokens(1, 20)), guess_splits(model):
        assert "lm_head" in splits
        convert(model, "exact-fp32", splits=splits)
        set_attention(model, "exact-fp32", key_splits=keys)
        assert all(error(*pair) < 0.02 for pair in zip(results(), exact, strict=True))
    assert model.lm_head.weight is model.get_input_embeddings().weight
    torch.testing.assert_close(model.state_dict(), state, rtol=0, atol=0)


@pytest.mark.parametrize("layout", ["llama", "gemma"])
def test_a_guess_finds_each_layers_own_outlier_and_leaves_no_trace(layout):
    model = tiny(layout).train()
    block = model.model.layers[1]
    for channel, norm in enumerate((block.input_layernorm, block.post_attention_layernorm), 3):
        norm.weight.data[channel] = 30
    model.model.norm.weight.data[OUTLIER] = 30
    state = torch.get_rng_state()
    splits = guess_splits(model)
    assert splits == guess_splits(model)
    assert torch.equal(torch.get_rng_state(), state)
    names = "model.layers.1.self_attn.k_proj", "model.layers.1.mlp.up_proj", "lm_head"
    assert [busiest(splits[name]) for name in names] == [3, 4, OUTLIER]
    assert all(module.training for module in model.modules())


SIZES = {"hidden_size": 8, "intermediate_size": 8, "num_attention_heads": 1, "num_hidden_layers": 1}


@pytest.mark.parametrize(
    "config",
    [
        transformers.T5Config(d_model=8, d_ff=8, d_kv=8, num_layers=1),
        transformers.RobertaConfig(**SIZES, max_position_embeddings=20),
        transformers.ViTConfig(**SIZES),
        transformers.CLIPConfig(text_config=SIZES, vision_config=SIZES),
        transformers.MambaConfig(hidden_size=8, num_hidden_layers=1),
    ],
    ids=lambda config: config.model_type,
)
def test_other_kinds_of_model_get_a_guess_for_every_layer(config):
    model = transformers.AutoModel.from_config(config)
    layers = {name: m for name, m in model.named_modules() if isinstance(m, nn.Linear)}
    sizes = {name: (split.depth, split.extra) for name, split in guess_splits(model).items()}
    assert sizes == {name: (layer.in_features, 32) for name, layer in layers.items()}


def test_lanes_are_not_spent_on_what_a_centre_removes():
    torch.manual_seed(0)
    layer, x = nn.Linear(16, 20), torch.randn(50, 16)
    x[:, 2] += 100
    x[:, OUTLIER] *= 10
    centres = lmul.torch.measure_input_centres(layer, x)
    assert busiest(measure_splits(layer, x)[""]) == 2
    assert busiest(measure_splits(layer, x, input_centres=centres)[""]) == OUTLIER


def test_split_keys_cut_attentions_error_and_count_the_wider_values():
    model, ids = tiny("llama"), tokens(1, 24)
    exact = model(ids).logits
    report = convert(model, "dense-log8", linear=False, elementwise=False)
    unsplit = error(model(ids).logits, exact)
    splits = measure_key_splits(model, input_ids=ids.flip(1), extra=20)
    assert len(splits) == 2 * 2
    set_attention(model, "dense-log8", key_splits=splits)
    with lmul.torch.record_attention() as calls:
        # The product with the values has about half of the variance, and keeps it.
        assert error(model(ids).logits, exact) < 0.8 * unsplit
    assert calls[0].job.k.shape == calls[0].job.v.shape == (1, 2, 24, 32)
    assert report.extra_macs == 2 * 4 * 24 * 24 * (20 + 20)


def test_plans_that_do_not_fit_are_refused():
    model, ids, small = tiny("llama"), tokens(1, 8), lmul.Split.plan([1, 2])
    for splits, words in (
        ({"lm_head": small}, "'lm_head' has 32 channels, but its plan is for 2"),
        ({"head": small}, "model lacks: ..head"),
        ({"lm_head": [1, 2]}, "to Splits"),
    ):
        with pytest.raises(lmul.Error, match=words):
            convert(model, splits=splits)
    convert(model, splits=guess_splits(model))
    model.lm_head.weight = nn.Parameter(torch.ones(3, 5))
    with pytest.raises(lmul.Error, match="'lm_head' forms a product of depth 5"):
        model.lm_head(torch.ones(5))
    for name, words in ("lm_head", "not a head"), ("model.layers.0.self_attn[1]", "each head"):
        with pytest.raises(lmul.Error, match=words):
            set_attention(model, key_splits={name: small})
    set_attention(model, key_splits={"model.layers.0.self_attn[0]": small})
    with pytest.raises(lmul.Error, match="do not fit 2 key heads of 12"):
        model(ids)


@pytest.mark.parametrize("value", [torch.nan, torch.inf])
def test_an_importance_that_is_not_finite_names_its_layer(normed, value):
    model, x = normed
    model[2].weight[0, 7] = value
    for plan in lambda: measure_splits(model, x), lambda: guess_splits(model):
        with pytest.raises(lmul.Error, match=r"2: importance must be finite.* channel 7"):
            plan()
