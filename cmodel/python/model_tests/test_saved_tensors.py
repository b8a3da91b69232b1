# SPDX-License-Identifier: Apache-2.0
"""Tensors of real and tiny models, through the RTL."""

import numpy as np
import pytest
import torch
import transformers
from huggingface_hub import hf_hub_download
from safetensors import safe_open
from tiny_models import left_padded, tiny, tokens

import lmul
import lmul.torch

GPT2 = "openai-community/gpt2"


def recorded(model, layer, **inputs):
    with torch.no_grad(), lmul.torch.record_attention(only=[layer]) as calls:
        model(**inputs)
    return calls[0]


def assert_same_bits(path, expected):
    np.testing.assert_array_equal(np.load(path).view("u4"), expected.view("u4"), strict=True)


@pytest.fixture
def simulate(root, run, tmp_path):
    def make_sim(variables):
        out = tmp_path / "rtl.npy"
        run("make", "sim", *(f"{k}={v}" for k, v in variables.items()), f"OUT={out}", cwd=root)
        return out

    return make_sim


def test_a_layer_of_gpt2(simulate, tmp_path):
    model = transformers.AutoModelForCausalLM.from_pretrained(GPT2, attn_implementation="lmul")
    text = "The bits that the model saw are the bits that the hardware gives. " * 5
    call = recorded(
        model, 4, **transformers.AutoTokenizer.from_pretrained(GPT2)(text, return_tensors="pt")
    )
    variables = call.save(tmp_path / "layer 4")
    assert variables.keys() == {"CONFIG", "SCALE", "CAUSAL", "Q", "K", "V"}
    assert_same_bits(simulate(variables), call.output[0].numpy())
    assert_same_bits(tmp_path / "layer 4" / "output.npy", call.output[0].numpy())


def test_grouped_heads_with_padding_and_a_window(simulate, tmp_path):
    call = recorded(tiny("mistral", "lmul"), 1, **left_padded(70))
    variables = call.save(tmp_path, sequence=1)
    assert variables["WINDOW"] == "5"
    assert np.load(variables["PADDING"]).sum() == 4
    assert_same_bits(simulate(variables), call.output[1].numpy())


def test_what_the_simulation_lacks_is_refused_before_writing(tmp_path):
    ids = tokens(1, 6)
    scattered = (torch.arange(6)[:, None] + torch.arange(6)) % 2 == 0
    for call, message in (
        (recorded(tiny("gemma2", "lmul"), 0, input_ids=ids), "soft cap"),
        (recorded(tiny("llama", "lmul-e4m3"), 0, input_ids=ids), "baseline"),
        (
            recorded(tiny("llama", "lmul"), 0, input_ids=ids, attention_mask=scattered[None, None]),
            "masks",
        ),
    ):
        with pytest.raises(lmul.Error, match=message):
            call.save(tmp_path)
    assert not any(tmp_path.iterdir())


def test_a_weight_matrix_straight_from_the_checkpoint(simulate, lmul_command, run, tmp_path):
    checkpoint, name = hf_hub_download(GPT2, "model.safetensors"), "h.0.attn.c_proj.weight"
    a = np.random.default_rng(0).standard_normal((8, 768), np.float32)
    np.save(tmp_path / "a.npy", a)
    with safe_open(checkpoint, "np") as weights:
        expected = lmul.matmul(a, weights.get_tensor(name))
    operands = {"A": tmp_path / "a.npy", "B": f"{checkpoint}:{name}"}
    run(lmul_command, "matmul", *operands.values(), "-o", tmp_path / "c.npy")
    assert_same_bits(tmp_path / "c.npy", expected)
    assert_same_bits(simulate(operands), expected)
