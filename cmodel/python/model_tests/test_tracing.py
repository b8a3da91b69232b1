# SPDX-License-Identifier: Apache-2.0
"""PyTorch's compiler, tracers and transforms give the same bits, or our refusal."""

import pytest
import torch
from tiny_models import tiny, tokens
from torch import nn
from torch.autograd import forward_ad
from torch.fx.experimental.proxy_tensor import make_fx

import lmul
import lmul.torch


class Calling(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function = function

    def forward(self, x):
        return self.function(x)


class Logits(Calling):
    def forward(self, x):
        return self.function(x, use_cache=False).logits


def converted(model):
    lmul.torch.convert(model, "dense-log8")
    return model


FUNCTIONS = {
    "converted": lambda: converted(nn.Sequential(nn.Linear(32, 8), nn.ReLU())),
    "matmul": lambda: Calling(lambda x: lmul.torch.matmul(x, x.T)),
    "multiply": lambda: Calling(lambda x: lmul.torch.multiply(x, x)),
    "attention": lambda: Calling(lambda x: lmul.torch.scaled_dot_product_attention(x, x, x)),
}
MODELS = {
    "llama": lambda: Logits(converted(tiny("llama", num_hidden_layers=1))),
    "llama's attention": lambda: Logits(tiny("llama", "lmul", num_hidden_layers=1)),
}
ONE_GRAPH = {
    "export": lambda model, x: torch.export.export(model, (x,), strict=False),
    "strict export": lambda model, x: torch.export.export(model, (x,), strict=True),
    "fullgraph": lambda model, x: torch.compile(model, fullgraph=True, backend="eager")(x),
}


@pytest.fixture(params=FUNCTIONS | MODELS)
def subject(request):
    torch.compiler.reset()
    x = tokens(1, 5) if request.param in MODELS else torch.randn(4, 32)
    return (FUNCTIONS | MODELS)[request.param](), x


def test_compiling_keeps_the_bits(subject):
    model, x = subject
    assert torch.equal(torch.compile(model, backend="aot_eager")(x), model(x))


def skip_unless_a_plain_llama_traces(trace):
    """PyTorch 2.6 gives up in Transformers' own code, before it comes to our attention."""
    try:
        ONE_GRAPH[trace](Logits(tiny("llama", num_hidden_layers=1)), tokens(1, 5))
    except torch._dynamo.exc.Unsupported as error:
        pytest.skip(f"no Llama traces here: {error}")
    torch.compiler.reset()


@pytest.mark.parametrize("trace", ONE_GRAPH)
def test_one_whole_graph_is_refused_and_the_model_still_runs(subject, trace, request):
    model, x = subject
    if request.node.callspec.params["subject"] == "llama's attention":
        skip_unless_a_plain_llama_traces(trace)
    before = model(x)
    with pytest.raises(lmul.Error, match=r"torch\.compile without fullgraph"):
        ONE_GRAPH[trace](model, x)
    assert torch.equal(model(x), before)


def test_vmap_is_refused(subject):
    model, x = subject
    with pytest.raises(lmul.Error, match=r"torch\.vmap"):
        torch.vmap(model)(x[None])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_other_tracers_and_transforms_are_refused(name):
    model, x = FUNCTIONS[name](), torch.randn(4, 32)
    with pytest.raises(lmul.Error, match="no graph can hold"):
        make_fx(model)(x)
    with pytest.raises(lmul.Error, match=r"torch\.func"):
        torch.func.vjp(model, x)
    with forward_ad.dual_level(), pytest.raises(lmul.Error, match="forward-mode"):
        model(forward_ad.make_dual(x, x))
