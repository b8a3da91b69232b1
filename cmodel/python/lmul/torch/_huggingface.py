# SPDX-License-Identifier: Apache-2.0
"""L-Mul as an attention implementation of Hugging Face Transformers."""

import copy
import functools
import sys
from collections.abc import Callable, Mapping
from typing import Any

import torch
from torch import Tensor, nn
from transformers import (
    AttentionInterface,
    AttentionMaskInterface,
    PreTrainedConfig,
    PreTrainedModel,
)
from transformers.masking_utils import eager_mask

import lmul

from ._arithmetic import BASELINES, CONFIGS, Arithmetic, ArithmeticLike, Backward
from ._attention import attend, default_scale, refuse_dropout
from ._calibration import EXTRA_LANES, mean_square, plan_for
from ._job import Job
from ._key_splits import head_name, split_heads, splits_by_module
from ._record import AttentionCall, observe
from ._tensors import matmul_type, require_plain
from ._tracing import untraced

# Tensors that models pass along to their attention but that do not bear on it.
_BYSTANDERS = frozenset(
    {"position_ids", "cache_position", "labels", "shift_labels", "num_items_in_batch"}
    | {"seq_idx", "max_length_q", "max_length_k"}
)
_KEY_CENTRE, _KEY_SPLITS = "_lmul_key_centre", "_lmul_key_splits"
_PREFIX, _BACKWARD = "lmul-", "+backward"
_registered: set[str] = set()


@untraced
def _forward(
    arithmetic: Arithmetic,
    module: nn.Module,
    query: Tensor,
    key: Tensor,
    value: Tensor,
    attention_mask: Tensor | None,
    dropout: float = 0.0,
    scaling: float | None = None,
    position_bias: Tensor | None = None,
    softcap: float | None = None,
    cu_seq_lens_q: Tensor | None = None,
    cu_seq_lens_k: Tensor | None = None,
    **others: Any,
) -> tuple[Tensor, None]:
    """As in eager attention, only the mask says what a query sees. `is_causal` is no promise."""
    require_plain(query=query, key=key, value=value)
    refuse_dropout(dropout)
    _refuse_unknown(module, others)
    if (centre := getattr(module, _KEY_CENTRE, None)) is not None:
        if softcap is not None:
            raise lmul.Error("centring the keys would change soft-capped logits")
        key = key - centre.to(key)
    scale = default_scale(query) if scaling is None else float(scaling)
    job = Job(query, key, value, scale, softcap=softcap).masked(position_bias)
    if attention_mask is not None:
        job = job.masked(attention_mask)
    elif isinstance(window := others.get("sliding_window"), int) and 0 < window < key.shape[-2]:
        raise lmul.Error(f"{type(module).__name__} has a sliding window but passed no mask for it")
    if cu_seq_lens_q is not None or cu_seq_lens_k is not None:
        rows, columns = _sequences(cu_seq_lens_q, query), _sequences(cu_seq_lens_k, key)
        job = job.masked(rows[:, None, :, None] == columns[:, None, None, :])
    if splits := getattr(module, _KEY_SPLITS, None):
        wide = split_heads(job.simplified(), splits, widen_values=not arithmetic.is_baseline)
        out = attend(wide, arithmetic, module)[..., : value.shape[-1]]
        out = out.to(matmul_type(query, key, value))
    else:
        out = attend(job.simplified(), arithmetic, module)
    return _fill_blind_rows(out, job, attention_mask).transpose(1, 2).contiguous(), None


def _fill_blind_rows(out: Tensor, job: Job, mask: Tensor | None) -> Tensor:
    """A query that sees no key, such as padding, gets zero from the hardware but the mean value
    from eager attention. Some models go on to pool or convolve those rows."""
    if job.mask is None or not job.v.numel() or (sees := job.mask.any(-1, keepdim=True)).all():
        return out
    values = job.v.repeat_interleave(out.shape[1] // job.v.shape[1], 1)
    mean = values.mean(-2, keepdim=True)
    # Where a model adds two masks, a key that both hide is at -inf, and out of that mean.
    if mask is not None and (hidden := mask.isneginf()).any():
        weights = ~hidden / (~hidden).sum(-1, keepdim=True).clamp(min=1)
        mean = weights.to(values.dtype) @ values
    return out.where(sees, mean.to(out.dtype))


def _sequences(ends: Tensor | None, x: Tensor) -> Tensor:
    """[batch, tokens]: which of the packed sequences each token of `x` belongs to."""
    batch, tokens = x.shape[0], x.shape[-2]
    bounds = [] if ends is None else ends.flatten().tolist()
    if bounds[:1] != [0] or bounds[-1] != batch * tokens or bounds != sorted(bounds):
        raise lmul.Error(
            f"cu_seq_lens_q and cu_seq_lens_k must each rise from 0 to the number of tokens, "
            f"which is {batch * tokens}; one is {bounds or None}"
        )
    lengths = torch.tensor(bounds, device=x.device).diff()
    return torch.repeat_interleave(lengths).view(batch, tokens)


def _refuse_unknown(module: nn.Module, arguments: Mapping[str, Any]) -> None:
    config = getattr(module, "config", None)
    if arguments.get("output_attentions", getattr(config, "output_attentions", False)):
        raise lmul.Error("L-Mul attention never forms the weights that output_attentions asks for")
    for name, value in arguments.items():
        if isinstance(value, Tensor) and name not in _BYSTANDERS:
            raise lmul.Error(f"L-Mul attention cannot honour {type(module).__name__}'s `{name}`")


def register_as(name: str, arithmetic: Arithmetic) -> None:
    AttentionInterface.register(name, functools.partial(_forward, arithmetic))
    AttentionMaskInterface.register(name, eager_mask)
    _registered.add(name)


class _Name(str):
    """An `attn_implementation` that registers itself in the process that unpickles its model."""

    def __reduce__(self) -> tuple[Callable[[str], "_Name"], tuple[str]]:
        return _register, (str(self),)


def _register(name: str) -> _Name:
    if name not in _registered:
        config = name.removeprefix(_PREFIX).removesuffix(_BACKWARD)
        register_as(name, Arithmetic.of(config, "lmul" if name.endswith(_BACKWARD) else "exact"))
    return _Name(name)


def implementation(config: ArithmeticLike = None, *, backward: Backward = "exact") -> str:
    """The `attn_implementation` that runs a configuration or a baseline."""
    arithmetic = Arithmetic.of(config, backward)
    name = _PREFIX + arithmetic.name + (_BACKWARD if backward == "lmul" else "")
    register_as(name, arithmetic)
    return _Name(name)


def _require_interface(model: PreTrainedModel) -> None:
    if not model._can_set_attn_implementation():
        raise lmul.Error(
            f"{type(model).__name__} computes attention in its own code, outside Transformers' "
            "attention interface, so it cannot run L-Mul attention"
        )


def _require_one_attention_class(model: PreTrainedModel) -> None:
    """A model that looks its attention's class up by name would stop with a bare KeyError."""
    names = vars(sys.modules[type(model).__module__])
    if any(name.endswith("_ATTENTION_CLASSES") for name in names):
        raise lmul.Error(
            f"{type(model).__name__} has attention classes of its own, so it cannot be built with "
            "L-Mul attention"
        )


def _own_configs(model: nn.Module) -> None:
    """The attention's name is kept in the config, which another model may share."""
    copies: dict[int, Any] = {}
    held = [
        (module, attribute, value)
        for module in model.modules()
        for attribute, value in vars(module).items()
        if isinstance(value, PreTrainedConfig)
    ]
    for module, attribute, config in held:
        vars(module)[attribute] = copy.deepcopy(config, copies)


def switch_implementation(model: nn.Module, name: str) -> None:
    """Also reaches parts that hold a copy of the model's config, such as T5's two stacks."""
    parts = [part for part in model.modules() if isinstance(part, PreTrainedModel)]
    for part in parts:
        _require_interface(part)
    if parts:
        _own_configs(model)
    for part in parts:
        part.set_attn_implementation(name)


def set_attention(
    model: nn.Module,
    config: ArithmeticLike = None,
    *,
    backward: Backward = "exact",
    key_centres: Mapping[str, Tensor] | None = None,
    key_splits: Mapping[str, lmul.Split] | None = None,
) -> None:
    """Moves a loaded model's attention to a configuration or a baseline."""
    modules = dict(model.named_modules())
    centres = key_centres or {}
    if unknown := centres.keys() - modules.keys():
        raise lmul.Error(f"key_centres names modules that the model lacks: {sorted(unknown)}")
    splits = splits_by_module(key_splits or {}, modules)
    switch_implementation(model, implementation(config, backward=backward))
    for name, module in modules.items():
        for attribute, values in (_KEY_CENTRE, centres), (_KEY_SPLITS, splits):
            vars(module).pop(attribute, None)
            if name in values:
                setattr(module, attribute, values[name])


def _watch_attention(
    model: PreTrainedModel, inputs: Mapping[str, Any], see: Callable[[str, AttentionCall], None]
) -> None:
    names = {module: name for name, module in model.named_modules()}
    seen = set()

    def watch(call: AttentionCall) -> None:
        if call.module in names:
            if call.job.extra_lanes:
                raise lmul.Error("the model's keys are split already: call set_attention again")
            seen.add(call.module)
            see(names[call.module], call)

    with torch.no_grad(), observe(watch):
        model(**inputs)
    if not seen:
        raise lmul.Error("the model ran no L-Mul attention: call set_attention first")


def measure_key_centres(model: PreTrainedModel, **inputs: Any) -> dict[str, Tensor]:
    """Each attention module's mean key on unpadded calibration inputs, for `set_attention`.

    The model must already run L-Mul attention.
    """
    centres = {}

    def measure(name: str, call: AttentionCall) -> None:
        mean = call.job.k.float().mean((0, 2))[:, None]
        centres[name] = mean + getattr(call.module, _KEY_CENTRE, 0)

    _watch_attention(model, inputs, measure)
    return centres


def measure_key_splits(
    model: PreTrainedModel,
    *,
    config: ArithmeticLike = "dense-log8",
    extra: int = EXTRA_LANES,
    **inputs: Any,
) -> dict[str, lmul.Split]:
    """A split of the queries and keys of each key head, for `set_attention`.

    The model must already run L-Mul attention.
    """
    splits = {}

    def measure(name: str, call: AttentionCall) -> None:
        keys = call.job.k.unbind(-3)
        for head, (q, k) in enumerate(zip(call.job.q.chunk(len(keys), -3), keys, strict=True)):
            place = head_name(name, head)
            splits[place] = plan_for(place, mean_square(q), mean_square(k), config, extra)

    _watch_attention(model, inputs, measure)
    return splits


def install() -> None:
    """Registers "lmul" and "lmul-NAME", and refuses them for models that would ignore them."""
    register_as("lmul", Arithmetic.of(None))
    for name in (*CONFIGS, *BASELINES):
        implementation(name)

    # Transformers accepts any registered name for any model, and has no hook for this check.
    accept = PreTrainedModel.get_correct_attn_implementation

    @functools.wraps(accept)
    def checked(model: PreTrainedModel, *args: Any, **kwargs: Any) -> str:
        name: str = accept(model, *args, **kwargs)
        if name not in _registered:
            return name
        _require_interface(model)
        if next(model.children(), None) is None:  # It is being built.
            _require_one_attention_class(model)
        return _Name(name)

    PreTrainedModel.get_correct_attn_implementation = checked
