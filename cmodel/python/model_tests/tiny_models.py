# SPDX-License-Identifier: Apache-2.0
"""Small, randomly initialised models in the layouts of real ones."""

import torch
import transformers

import lmul.torch  # noqa: F401

# Large initial weights make attention matter to the logits.
_DECODER = {
    "vocab_size": 97,
    "hidden_size": 32,
    "intermediate_size": 48,
    "num_hidden_layers": 2,
    "num_attention_heads": 4,
    "num_key_value_heads": 2,
    "head_dim": 12,
    "initializer_range": 0.2,
    "pad_token_id": 0,
}
LAYOUTS = {
    "llama": _DECODER,
    "mistral": _DECODER | {"sliding_window": 5},
    "gemma": _DECODER | {"num_key_value_heads": 1},
    "gemma2": _DECODER
    | {"sliding_window": 5, "attn_logit_softcapping": 1.0, "query_pre_attn_scalar": 6},
    "gpt2": {
        "vocab_size": 97,
        "n_embd": 32,
        "n_layer": 2,
        "n_head": 4,
        "initializer_range": 0.2,
        "pad_token_id": 0,
    },
}


def tiny(layout, attention="eager", **changes):
    """The same weights whatever the attention."""
    config = transformers.AutoConfig.for_model(layout, **LAYOUTS.get(layout, _DECODER) | changes)
    torch.manual_seed(0)
    model = transformers.AutoModelForCausalLM.from_config(config, attn_implementation=attention)
    return model.eval()


def tokens(*shape):
    return torch.randint(3, 97, shape, generator=torch.Generator().manual_seed(1))


def left_padded(length=14, padding=4):
    mask = torch.ones(2, length, dtype=torch.long)
    mask[1, :padding] = 0
    return {"input_ids": tokens(2, length), "attention_mask": mask}


def error(result, exact):
    return float(((result - exact).norm() / exact.norm()).detach())
