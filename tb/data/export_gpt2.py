# SPDX-License-Identifier: Apache-2.0
"""Writes the queries, keys and values of four GPT-2 heads next to this file."""

from pathlib import Path

import numpy as np
import torch
from transformers import AutoModel, AutoTokenizer

MODEL = "openai-community/gpt2"
LAYERS_AND_HEADS = ((0, 0), (3, 3), (7, 7), (11, 11))
TOKENS = 128
TEXT = (
    "Before electronic calculators, engineers multiplied with a slide rule. Its two scales are "
    "marked at distances that follow the logarithm, so that sliding one along the other adds two "
    "lengths and shows a product. The answer was good to about three digits, and the user had to "
    "keep track of the decimal point. That was enough to design bridges, ships and aircraft. "
    "A floating-point number is stored in much the same way: the exponent is the whole part of a "
    "logarithm, and the mantissa is close to its fraction. Adding the bits of two such numbers "
    "therefore comes near to multiplying them. How near, and does a language model notice the "
    "difference? The only way to find out is to run one and compare its answers."
)


def main() -> None:
    tokens = AutoTokenizer.from_pretrained(MODEL)(TEXT, return_tensors="pt").input_ids[:, :TOKENS]
    model = AutoModel.from_pretrained(MODEL).eval()
    projections: list[torch.Tensor] = []
    for block in model.h:
        block.attn.c_attn.register_forward_hook(lambda _module, _x, y: projections.append(y))
    with torch.no_grad():
        model(tokens)
    shape = (TOKENS, 3, model.config.n_head, -1)
    heads = torch.stack([projections[n].view(shape)[:, :, head] for n, head in LAYERS_AND_HEADS])
    for name, tensor in zip("qkv", heads.unbind(2), strict=True):
        np.save(Path(__file__).with_name(f"gpt2_{name}.npy"), tensor.contiguous().numpy())


if __name__ == "__main__":
    main()
