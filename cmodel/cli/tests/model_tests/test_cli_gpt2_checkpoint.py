# SPDX-License-Identifier: Apache-2.0
"""A weight matrix straight from GPT-2's checkpoint, through the command and through the RTL."""

import numpy as np
from huggingface_hub import hf_hub_download
from safetensors import safe_open

TENSOR = "h.0.attn.c_proj.weight"


def test_gpt2_weights_through_the_command_and_the_rtl(released, root, run, rng, tmp_path):
    checkpoint = hf_hub_download("openai-community/gpt2", "model.safetensors")
    assert TENSOR in released("info", checkpoint)
    with safe_open(checkpoint, "np") as tensors:
        weights = tensors.get_tensor(TENSOR)
    x = rng.standard_normal((8, weights.shape[0]), np.float32)
    np.save("x.npy", x)
    np.save("weights.npy", weights)

    direct = released.result("matmul", "x.npy", f"{checkpoint}:{TENSOR}")
    assert direct.tobytes() == released.result("matmul", "x.npy", "weights.npy").tobytes()
    exact = x.astype(np.float64) @ weights
    assert np.linalg.norm(direct - exact) < 0.05 * np.linalg.norm(exact)

    files = f"A={tmp_path}/x.npy", f"B={checkpoint}:{TENSOR}", f"OUT={tmp_path}/rtl.npy"
    run("make", "-C", root, "sim", *files)
    assert np.load("rtl.npy").tobytes() == direct.tobytes()
