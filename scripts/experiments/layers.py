# SPDX-License-Identifier: Apache-2.0
"""Which layers cost dense-log8 the most.

One backward pass prices every layer. To second order, an error d in a layer's output costs half the
mean of (g . d)^2 in KL, where g is the gradient of the loss on tokens drawn from the model itself.
"""

import re
from collections import defaultdict
from contextlib import ExitStack
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import tqdm

import lmul.torch
from lmul.torch._calibration import LINEAR_LAYERS
from lmul.torch._record import AttentionCall, observe
from lmul.torch._unfused import unfused_attention
from lmul.torch.evaluate._comparison import probe
from lmul.torch.evaluate._journal import digest, open_journal
from lmul.torch.evaluate._statistics import mean
from lmul.torch.evaluate._tasks import Batch

from .onednn import OneDnnProducts
from .reference import Array
from .report import Report
from .sources import GPT2, SEED, SMOLLM2
from .wikitext import Sample

_CONFIG = "dense-log8"
_WINDOWS = 4
_COSTLIEST = 3


def layer_costs(model: Any, window: Batch, config: str) -> dict[str, Tensor]:
    """For each linear layer and each attention, the KL that its own error causes."""
    names = {module: name for name, module in model.named_modules()}
    ids, costs = window.inputs["input_ids"], {}

    def charge(name: str, output: Tensor, exact: Tensor) -> None:
        error = output.detach() - exact
        all_but_tokens = [axis for axis in range(error.ndim) if axis != error.ndim - 2]

        def price(grad: Tensor) -> None:
            costs[name] = (grad * error).sum(all_but_tokens).square().mean() / 2

        output.register_hook(price)

    @torch.no_grad()
    def linear(layer: nn.Module, inputs: tuple[Tensor], output: Tensor) -> None:
        weight = layer.weight.T if isinstance(layer, nn.Linear) else layer.weight
        exact = inputs[0] @ weight
        charge(names[layer], output, exact if layer.bias is None else exact + layer.bias)

    @torch.no_grad()
    def attention(call: AttentionCall) -> None:
        charge(names[call.module], call.output, unfused_attention(call.job, torch.matmul))

    # Only the layers themselves are converted, so that the hooks' products stay exact.
    lmul.torch.set_attention(model, config)
    with ExitStack() as hooks:
        hooks.enter_context(observe(attention))
        for layer in model.base_model.modules():
            if isinstance(layer, LINEAR_LAYERS):
                lmul.torch.convert(layer, config)
                hooks.enter_context(layer.register_forward_hook(linear))
        logits = model(inputs_embeds=model.get_input_embeddings()(ids).requires_grad_()).logits[0]
    generator = torch.Generator().manual_seed(SEED)
    drawn = torch.multinomial(logits.detach().softmax(1), 1, generator=generator)[:, 0]
    nn.functional.cross_entropy(logits, drawn, reduction="sum").backward()
    return costs


def _costs(sample: Sample) -> dict[str, Array]:
    """In millinats, for each window."""
    model, costs = sample.language.model.requires_grad_(False), defaultdict(list)
    setting = digest("layer costs", model.state_dict(), probe(_CONFIG))
    with open_journal(sample.report.journal) as journal, OneDnnProducts():
        for window in tqdm(sample.windows, unit="window", leave=False):
            key = digest(setting, window.tensors())
            if (kept := journal.read(key)) is None:
                journal.write(key, kept := layer_costs(model, window, _CONFIG))
            for name, cost in kept.items():
                costs[name].append(1000 * float(cost))
    return {name: np.array(values) for name, values in costs.items()}


def _add_costs(sample: Sample) -> None:
    costs = _costs(sample)
    kinds: dict[str, Any] = defaultdict(float)
    for name, cost in costs.items():
        kinds[re.sub(r"\d+", "*", name)] += cost

    def by_cost(groups: dict[str, Array]) -> list[tuple[str, Array]]:
        return sorted(groups.items(), key=lambda group: -group[1].mean())

    groups = [
        ("all", np.sum(list(kinds.values()), 0)),
        *by_cost(kinds),
        *by_cost(costs)[:_COSTLIEST],
    ]
    rows = [[name, mean(cost).map(lambda x: max(x, 0)).show(".1f")] for name, cost in groups]
    sample.report.table(sample.title, ("Layers", "Estimated KL, millinats"), rows)


def run(report: Report) -> None:
    for model in GPT2, SMOLLM2:
        _add_costs(Sample.load(report, model, _WINDOWS))
