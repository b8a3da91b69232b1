# SPDX-License-Identifier: Apache-2.0
"""GGUF files of SmolLM2, from its publisher's weights.

llama.cpp's own converter needs PyTorch, a download of several GB. This one knows one family, and
needs only the `gguf` package. llama.cpp itself quantises.
"""

import json
from pathlib import Path

import gguf
import ml_dtypes
import numpy as np
from huggingface_hub import snapshot_download
from safetensors import safe_open

from runtime import fetch
from tb.tools import ToolError, run_tool

SMALL, LARGE = "SmolLM2-135M-Instruct", "SmolLM2-1.7B-Instruct"
# The commit of each, and the size of its download.
REVISIONS = {
    SMALL: ("12fd25f77366fa6b3b4b768ec3050bf629380bac", "270 MB"),
    LARGE: ("31b70e2e869a7173562077fd711b654946d38674", "3.4 GB"),
}


def _add_vocabulary(writer: gguf.GGUFWriter, folder: Path) -> None:
    tokenizer = json.loads((folder / "tokenizer.json").read_text(encoding="utf-8"))
    numbers: dict[str, int] = tokenizer["model"]["vocab"]
    tokens = sorted(numbers, key=numbers.__getitem__)
    control = {token["content"] for token in tokenizer["added_tokens"]}
    kinds = gguf.TokenType
    writer.add_tokenizer_model("gpt2")
    writer.add_tokenizer_pre("smollm")
    writer.add_token_list(tokens)
    writer.add_token_types([kinds.CONTROL if name in control else kinds.NORMAL for name in tokens])
    gguf.SpecialVocab(folder, load_merges=True).add_to_gguf(writer, quiet=True)
    writer.add_add_space_prefix(False)
    writer.add_add_bos_token(False)


def _convert(name: str, folder: Path, out: Path) -> None:
    config = json.loads((folder / "config.json").read_text())
    head_dim = config["hidden_size"] // config["num_attention_heads"]
    writer = gguf.GGUFWriter(out, "llama")
    writer.add_name(name)
    writer.add_file_type(gguf.LlamaFileType.MOSTLY_F16)
    writer.add_block_count(config["num_hidden_layers"])
    writer.add_context_length(config["max_position_embeddings"])
    writer.add_embedding_length(config["hidden_size"])
    writer.add_feed_forward_length(config["intermediate_size"])
    writer.add_head_count(config["num_attention_heads"])
    writer.add_head_count_kv(config["num_key_value_heads"])
    writer.add_rope_freq_base(config["rope_theta"])
    writer.add_rope_dimension_count(head_dim)
    writer.add_layer_norm_rms_eps(config["rms_norm_eps"])
    _add_vocabulary(writer, folder)

    names = gguf.get_tensor_name_map(gguf.MODEL_ARCH.LLAMA, config["num_hidden_layers"])
    with safe_open(folder / "model.safetensors", "numpy") as weights:
        for key in sorted(weights.keys()):
            values = weights.get_tensor(key).view(ml_dtypes.bfloat16).astype(np.float32)
            if key.endswith(("q_proj.weight", "k_proj.weight")):
                # The checkpoint rotates a head's two halves, and llama.cpp adjacent pairs.
                halves = values.reshape(-1, 2, head_dim // 2, values.shape[1])
                values = halves.swapaxes(1, 2).reshape(values.shape)
            stored = values.astype(np.float16) if values.ndim == 2 else values
            writer.add_tensor(str(names.get_name(key, [".weight"])), stored)
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()


def model(name: str = SMALL, kind: str = "Q4_0", quantiser: Path | None = None) -> Path:
    """`kind` is F16, or a type that llama-quantize knows."""
    revision, size = REVISIONS[name]
    file = f"{name}-{kind}.gguf"

    def make(folder: Path) -> None:
        try:
            files = ["config.json", "tokenizer*.json", "model.safetensors"]
            found = snapshot_download(
                f"HuggingFaceTB/{name}", revision=revision, allow_patterns=files
            )
        except Exception as error:  # of the client, or of the libraries below it
            raise ToolError(f"cannot download {name}: {error}\nMODEL= names a file") from None
        whole = folder / f"{name}-F16.gguf"
        _convert(name, Path(found), whole)
        if kind != "F16":
            run_tool([program, whole, folder / file, kind])
            whole.unlink()

    program = quantiser or fetch.programs() / "bin" / "llama-quantize"
    what = f"{name} from Hugging Face ({size}), as {kind}"
    return fetch.once(f"{name}-{kind}", what, make) / file
