# SPDX-License-Identifier: Apache-2.0
"""A conversion keeps doing what was asked, to the model that it was asked of."""

import copy
import functools
from pathlib import Path

import pytest
import torch
import transformers
from tiny_models import tiny, tokens
from torch import nn

import lmul
import lmul.torch
from lmul.torch import convert, matmul, multiply


class Squared(nn.Module):
    """It has a product of its own, and a layer in a container that is never called."""

    def __init__(self):
        super().__init__()
        self.layers = nn.ModuleList([nn.Linear(8, 8, bias=False)])

    def forward(self, x):
        y = self.layers[0](x)
        return y * y


@pytest.fixture
def squared():
    torch.manual_seed(0)
    return Squared(), torch.randn(3, 8)


def test_a_skipped_head_stays_exact_when_it_is_replaced():
    model = tiny("llama")
    convert(model, "dense-log8", skip=["lm_head"])
    model.resize_token_embeddings(120)
    model.lm_head = nn.Linear(32, 120, bias=False)
    out = model(tokens(1, 8), output_hidden_states=True)
    assert torch.equal(
        out.logits, nn.functional.linear(out.hidden_states[-1], model.lm_head.weight)
    )


@pytest.mark.parametrize("skip", ["layers", "layers.0", "*.0"])
def test_skip_reaches_a_new_layer_and_its_children(squared, skip):
    model, x = squared
    report = convert(model, skip=skip)
    model.layers[0] = nn.Sequential(nn.Linear(8, 8))
    y = nn.functional.linear(x, *model.layers[0].parameters())
    assert torch.equal(model(x), multiply(y, y))
    assert report.left["layers.0.0"] == {"linear (skipped)"}


def test_a_new_layer_is_converted_and_split_only_inside_the_model(squared):
    (model, x), split = squared, lmul.Split.plan(range(8))
    convert(model, elementwise=False, splits={"layers.0": split})
    layer = model.layers[0] = nn.Linear(8, 5, bias=False)
    y = lmul.matmul(split.inputs(x), split.weights(layer.weight.detach()).T)
    assert torch.equal(model(x), torch.from_numpy(y * y))
    assert torch.equal(layer(x), nn.functional.linear(x, layer.weight))
    model.layers[0] = nn.Linear(9, 5)
    with pytest.raises(lmul.Error, match="has 9 channels, but its plan is for 8"):
        model(torch.randn(3, 9))


def test_a_layer_under_two_names_is_skipped_by_either(squared):
    model, x = squared
    exact, model.alias = model(x), model.layers[0]
    convert(model, elementwise=False, skip="alias")
    assert torch.equal(model(x), exact)


def add_hook(module):
    """As Accelerate and many profilers do. Returns what removes it."""
    found = module.forward
    module.forward = functools.partial(found)
    return lambda: setattr(module, "forward", found)


@pytest.mark.parametrize("order", ["hcr", "chr", "ohc", "ohcr", "hocr", "hcxr", "chxr"])
@pytest.mark.parametrize("compiled", [False, True])
def test_another_librarys_hooks_come_and_go(squared, order, compiled):
    """h hooks, r removes, o converts otherwise, c converts, and x runs."""
    model, x = squared
    y, removers = matmul(x, model.layers[0].weight.T, "dense-log8"), []
    steps = {
        "h": lambda: removers.extend(map(add_hook, model.modules())),
        "r": lambda: [remove() for remove in removers],
        "o": lambda: convert(model, "paper-e4m3"),
        "c": lambda: convert(model, "dense-log8"),
        "x": lambda: model(x),
    }
    for step in order:
        steps[step]()
    torch.compiler.reset()
    run = torch.compile(model, backend="eager") if compiled else model
    assert torch.equal(run(x), multiply(y, y, "dense-log8"))


@pytest.mark.parametrize("change", [convert, lmul.torch.set_attention])
def test_models_that_share_a_config_are_left_alone(change):
    earlier, ids = tiny("llama"), tokens(1, 8)
    exact, model = earlier(ids).logits, type(earlier)(earlier.config).eval()
    model.load_state_dict(earlier.state_dict())
    change(model, "dense-log8")
    ours = model(ids).logits
    assert torch.equal(earlier(ids).logits, exact)
    assert earlier.config._attn_implementation == "eager"
    earlier.set_attn_implementation("sdpa")
    assert torch.equal(model(ids).logits, ours)
    assert model.config is model.model.config is model.model.layers[1].self_attn.config


def test_a_shared_part_of_a_config_is_left_alone():
    sizes = {"hidden_size": 8, "intermediate_size": 8, "num_attention_heads": 1}
    sizes |= {"num_hidden_layers": 1}
    config = transformers.CLIPConfig(text_config=sizes, vision_config=sizes)
    whole = transformers.CLIPModel(config)
    before = config.text_config._attn_implementation
    convert(whole)
    assert config.text_config._attn_implementation == before
    assert whole.text_model.config is whole.config.text_config


def test_a_refused_conversion_changes_nothing():
    model, ids = tiny("llama"), tokens(1, 8)
    exact = model(ids).logits
    with pytest.raises(lmul.Error, match="'lm_head' has 32 channels"):
        convert(model, input_centres={"lm_head": torch.zeros(1)})
    assert torch.equal(model(ids).logits, exact)


def test_a_model_that_the_second_release_pickled_still_runs():
    model, x, y = torch.load(Path(__file__).with_name("converted_0_2.pt"), weights_only=False)
    torch.testing.assert_close(model(x), y)
    torch.testing.assert_close(copy.deepcopy(model)(x), y)
    convert(model, linear=False, elementwise=False)
    assert not torch.allclose(model(x), y, rtol=1e-3)
