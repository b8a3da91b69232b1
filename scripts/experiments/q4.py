# SPDX-License-Identifier: Apache-2.0
"""SmolLM2-135M in Q4_0 on the lanes, against the same weights multiplied in fp32."""

from functools import partial

import gguf
import numpy as np
import torch
from torch import Tensor, nn

import lmul
import lmul.torch

from .report import Report
from .sources import SMOLLM2
from .wikitext import Sample

_WINDOWS = 6
_LOG8 = "dense-log8"
# The weights' layout, and how attention runs.
_ROWS = {
    "q4": ("q4", "exact"),
    "q4, and attention in log8": ("q4", "log8"),
    "The same, with the keys centred": ("q4", "centred"),
    "Encoded again as log8, and attention in log8": ("log8", "log8"),
}


def _quantised(weight: Tensor, type_name: str) -> np.ndarray[tuple[int, ...], np.dtype[np.uint8]]:
    """As llama-quantize makes it from an fp16 file. `weight` becomes what the bytes stand for."""
    kind = gguf.GGMLQuantizationType[type_name]
    data = gguf.quants.quantize(weight.half().float().numpy(), kind)
    weight.copy_(torch.from_numpy(gguf.quants.dequantize(data, kind)))
    return data


class _Layers:
    """Quantises a model. While `layout` is set, its linear layers but the head run on the lanes."""

    def __init__(self, model: nn.Module, head: nn.Linear) -> None:
        self.layout: str | None = None
        self._packed: dict[nn.Module, dict[str, lmul.Packed]] = {}
        _quantised(head.weight.data, "Q8_0")
        for layer in model.modules():
            if isinstance(layer, nn.Linear) and layer is not head:
                q4 = lmul.pack_ggml(_quantised(layer.weight.data, "Q4_0"), "Q4_0")
                self._packed[layer] = {"q4": q4, "log8": lmul.pack(layer.weight.data.numpy())}
                vars(layer)["forward"] = partial(self._multiply, layer)

    def _multiply(self, layer: nn.Linear, x: Tensor) -> Tensor:
        if self.layout is None:
            return nn.functional.linear(x, layer.weight)
        return torch.from_numpy(lmul.matmul(x.numpy(), self._packed[layer][self.layout].T))


@torch.no_grad()
def run(report: Report) -> None:
    sample = Sample.load(report, SMOLLM2, _WINDOWS)
    model = sample.language.model
    layers = _Layers(model, model.lm_head)

    lmul.torch.set_attention(model, _LOG8)
    centres = lmul.torch.measure_key_centres(model, **sample.calibration.inputs)

    def log_probabilities(inputs: dict[str, Tensor], layout: str | None, attention: str) -> Tensor:
        layers.layout = layout
        lmul.torch.set_attention(
            model, _LOG8, key_centres=centres if attention == "centred" else {}
        )
        if attention == "exact":
            model.set_attn_implementation("sdpa")
        logits: Tensor = model(**inputs).logits
        return logits.log_softmax(-1)

    millinats = np.zeros((len(_ROWS), len(sample.windows)))
    for column, window in enumerate(sample.windows):
        exact = log_probabilities(dict(window.inputs), None, "exact")
        for row, setting in enumerate(_ROWS.values()):
            ours = log_probabilities(dict(window.inputs), *setting)
            millinats[row, column] = 1000 * float((exact.exp() * (exact - ours)).sum(-1).mean())
    rows = [
        [name, f"{found.mean():.1f}", f"{found.min():.1f} to {found.max():.1f}"]
        for name, found in zip(_ROWS, millinats, strict=True)
    ]
    headers = "Weights", "KL, millinats", "Over the windows"
    report.table(f"{sample.title}, the head exact", headers, rows)
