# SPDX-License-Identifier: Apache-2.0
"""L-Mul as an attention implementation of Hugging Face Transformers."""

import functools
from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor, nn
from transformers import AttentionInterface, AttentionMaskInterface, PreTrainedModel
from transformers.masking_utils import sdpa_mask

import lmul

from ._arithmetic import BASELINES, Arithmetic, Backward
from ._attention import attend, refuse_dropout
from ._job import Job
from ._record import AttentionCall, observe

# Tensors that models pass along to their attention but that do not bear on it.
_BYSTANDERS = frozenset(
    {"position_ids", "cache_position", "labels", "shift_labels", "num_items_in_batch"}
)
_KEY_CENTRE = "_lmul_key_centre"
_registered: set[str] = set()


def _forward(
    arithmetic: Arithmetic,
    module: nn.Module,
    query: Tensor,
    key: Tensor,
    value: Tensor,
    attention_mask: Tensor | None,
    dropout: float = 0.0,
    scaling: float | None = None,
    is_causal: bool | None = None,
    position_bias: Tensor | None = None,
    softcap: float | None = None,
    **others: Any,
) -> tuple[Tensor, None]:
    refuse_dropout(dropout)
    _refuse_unknown(module, others)
    if (centre := getattr(module, _KEY_CENTRE, None)) is not None:
        if softcap is not None:
            raise lmul.Error("centring the keys would change soft-capped logits")
        key = key - centre.to(key)
    scale = query.shape[-1] ** -0.5 if scaling is None else float(scaling)
    job = Job(query, key, value, scale, softcap=softcap).masked(position_bias)
    if attention_mask is not None:
        job = job.masked(attention_mask)
    elif (others.get("sliding_window") or key.shape[-2]) < key.shape[-2]:
        raise lmul.Error(f"{type(module).__name__} has a sliding window but passed no mask for it")
    elif query.shape[-2] > 1 and (
        getattr(module, "is_causal", True) if is_causal is None else is_causal
    ):
        job = job.causal_from_first_key()
    return attend(job, arithmetic, module).transpose(1, 2).contiguous(), None


def _refuse_unknown(module: nn.Module, arguments: Mapping[str, Any]) -> None:
    config = getattr(module, "config", None)
    if arguments.get("output_attentions", getattr(config, "output_attentions", False)):
        raise lmul.Error("L-Mul attention never forms the weights that output_attentions asks for")
    for name, value in arguments.items():
        if isinstance(value, Tensor) and name not in _BYSTANDERS:
            raise lmul.Error(f"L-Mul attention cannot honour {type(module).__name__}'s `{name}`")


def register_as(name: str, arithmetic: Arithmetic) -> None:
    AttentionInterface.register(name, functools.partial(_forward, arithmetic))
    AttentionMaskInterface.register(name, sdpa_mask)
    _registered.add(name)


def implementation(config: lmul.ConfigLike = None, *, backward: Backward = "exact") -> str:
    """The `attn_implementation` that runs a configuration or a baseline."""
    arithmetic = Arithmetic.of(config, backward)
    name = f"lmul-{arithmetic.name}" + ("+backward" if backward == "lmul" else "")
    register_as(name, arithmetic)
    return name


def _require_interface(model: PreTrainedModel) -> None:
    if not model._can_set_attn_implementation():
        raise lmul.Error(
            f"{type(model).__name__} computes attention in its own code, outside Transformers' "
            "attention interface, so it cannot run L-Mul attention"
        )


def switch_implementation(model: PreTrainedModel, name: str) -> None:
    """Also reaches parts that hold a copy of the model's config, such as T5's two stacks."""
    parts = [part for part in model.modules() if isinstance(part, PreTrainedModel)]
    for part in parts:
        _require_interface(part)
    for part in parts:
        part.set_attn_implementation(name)


def set_attention(
    model: PreTrainedModel,
    config: lmul.ConfigLike = None,
    *,
    backward: Backward = "exact",
    key_centres: Mapping[str, Tensor] | None = None,
) -> None:
    """Moves a loaded model's attention to a configuration or a baseline."""
    modules = dict(model.named_modules())
    centres = key_centres or {}
    if unknown := centres.keys() - modules.keys():
        raise lmul.Error(f"key_centres names modules that the model lacks: {sorted(unknown)}")
    switch_implementation(model, implementation(config, backward=backward))
    for name, module in modules.items():
        vars(module).pop(_KEY_CENTRE, None)
        if name in centres:
            setattr(module, _KEY_CENTRE, centres[name])


def measure_key_centres(model: PreTrainedModel, **inputs: Any) -> dict[str, Tensor]:
    """Each attention module's mean key on unpadded calibration inputs, for `set_attention`.

    The model must already run L-Mul attention.
    """
    names = {module: name for name, module in model.named_modules()}
    centres = {}

    def measure(call: AttentionCall) -> None:
        if call.module in names:
            mean = call.job.k.float().mean((0, 2))[:, None]
            centres[names[call.module]] = mean + getattr(call.module, _KEY_CENTRE, 0)

    with torch.no_grad(), observe(measure):
        model(**inputs)
    if not centres:
        raise lmul.Error("the model ran no L-Mul attention: call set_attention first")
    return centres


def install() -> None:
    """Registers "lmul" and "lmul-NAME", and refuses them for models that would ignore them."""
    register_as("lmul", Arithmetic.of(None))
    for name in (*lmul.config_names(), *BASELINES):
        implementation(name)

    # Transformers accepts any registered name for any model, and has no hook for this check.
    accept = PreTrainedModel.get_correct_attn_implementation

    @functools.wraps(accept)
    def checked(model: PreTrainedModel, *args: Any, **kwargs: Any) -> str:
        name: str = accept(model, *args, **kwargs)
        if name in _registered:
            _require_interface(model)
        return name

    PreTrainedModel.get_correct_attn_implementation = checked
