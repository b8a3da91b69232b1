# SPDX-License-Identifier: Apache-2.0
"""Prints tensors.h: the program's operands, and the results that the C model gives for them."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

import lmul

SIZES = {"M": 32, "N": 32, "K": 64, "HEADS": 2, "TOKENS": 32, "HEAD_DIM": 32}
SIZES |= {"LAYER_INPUTS": 576, "LAYER_OUTPUTS": 768}


def print_array(name: str, words: NDArray[Any]) -> None:
    print(f"static const {words.dtype}_t {name}[] = {{{', '.join(map(hex, words.flat))}}};")


def q4_0_rows(random: np.random.Generator, rows: int, cols: int) -> NDArray[np.uint8]:
    """As a GGUF file has them: for each 32 weights, an fp16 scale and 16 bytes of indices."""
    scales = random.normal(0, 0.02, (rows, cols // 32, 1)).astype("<f2")
    indices = random.integers(0, 256, (rows, cols // 32, 16), np.uint8)
    return np.concatenate([scales.view(np.uint8), indices], axis=-1).reshape(rows, -1)


def main(config: str) -> None:
    m, n, k, heads, tokens, head_dim, inputs, outputs = SIZES.values()
    cache = (1, tokens, head_dim)
    shapes = {"a": (m, k), "query": (heads, tokens, head_dim), "key": cache, "value": cache}
    shapes["token"] = (1, inputs)
    random = np.random.default_rng(0)
    weights = lmul.pack(random.standard_normal((n, k)))
    x = {
        name: lmul.cast(random.standard_normal(shape), "bf16").astype(np.float32)
        for name, shape in shapes.items()
    }
    layer = lmul.pack_ggml(q4_0_rows(random, outputs, inputs), "Q4_0")
    product = lmul.matmul(x["a"], weights.T, config)
    attended = lmul.attention(x["query"], x["key"], x["value"], causal=True, config=config)

    print(f"enum {{ {', '.join(f'{name} = {size}' for name, size in SIZES.items())} }};")
    for name, values in x.items():
        print_array(f"{name}_bf16", (values.view(np.uint32) >> 16).astype(np.uint16))
    print_array("weights_log8", weights.blocks())
    print_array("layer_q4", layer.blocks())
    print_array("layer_codebook", np.asarray(layer.codebook, np.int8))
    print_array("model_decoded", lmul.matmul(x["token"], layer.T, config).view(np.uint32))
    print_array("model_product", product.view(np.uint32))
    print_array("model_attention", attended.view(np.uint32))


if __name__ == "__main__":
    main(sys.argv[1])
