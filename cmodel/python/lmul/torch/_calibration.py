# SPDX-License-Identifier: Apache-2.0
"""What a model's linear layers are given, and the splits and centres that follow from it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn
from transformers import PreTrainedModel
from transformers.pytorch_utils import Conv1D

import lmul

from ._arithmetic import Arithmetic, ArithmeticLike
from ._tensors import require_plain, to_numpy

LINEAR_LAYERS = (nn.Linear, Conv1D)
EXTRA_LANES = 32
_ROWS_AT_ONCE = 1024
_RANDOM_TOKENS = 128


def linear_layers(model: nn.Module) -> dict[nn.Module, str]:
    return {m: name for name, m in model.named_modules() if isinstance(m, LINEAR_LAYERS)}


def depth_of(layer: nn.Module) -> int:
    return int(layer.weight.shape[0 if isinstance(layer, Conv1D) else -1])


def mean_square(x: Tensor) -> Tensor:
    """Of each channel, along the last axis."""
    rows = x.detach().reshape(-1, x.shape[-1])
    parts = [part.double().square().sum(0) for part in rows.split(_ROWS_AT_ONCE)]
    return torch.stack(parts).sum(0).cpu() / max(len(rows), 1)


def plan_for(
    name: str, inputs: Tensor | None, weights: Tensor, config: ArithmeticLike, extra: int
) -> lmul.Split:
    """From each channel's mean squares, or the weights' alone."""
    resolved = Arithmetic.of(config).config
    weight_rms = to_numpy(weights.sqrt())
    try:
        if inputs is None:
            return lmul.Split.plan(weight_rms, resolved, extra=extra)
        input_rms = to_numpy(inputs.sqrt())
        split = lmul.Split.plan(input_rms * weight_rms, resolved, extra=extra)
        return split.balanced(input_rms, weight_rms)
    except lmul.Error as error:
        raise lmul.Error(f"{name or 'the model'}: {error}") from None


def _plans(
    model: nn.Module, inputs: Mapping[nn.Module, Tensor], config: ArithmeticLike, extra: int
) -> dict[str, lmul.Split]:
    plans = {}
    for layer, name in linear_layers(model).items():
        require_plain(**{f"{name}.weight": layer.weight})
        rows = layer.weight.T if isinstance(layer, Conv1D) else layer.weight
        plans[name] = plan_for(name, inputs.get(layer), mean_square(rows), config, extra)
    if not plans:
        raise lmul.Error("the model has no linear layer")
    return plans


@contextmanager
def _watching(
    modules: Iterable[nn.Module], see: Callable[[nn.Module, Tensor], None]
) -> Iterator[None]:
    """Shows `see` each module that runs, with its input."""

    def hook(module: nn.Module, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        x = next(iter((*args, *kwargs.values())), None)
        if isinstance(x, Tensor) and x.numel():
            # A converted model would take these sums for its own.
            with torch._C.DisableTorchFunction():
                see(module, x)

    with torch.no_grad(), ExitStack() as hooks:
        for module in modules:
            hooks.enter_context(module.register_forward_pre_hook(hook, with_kwargs=True))
        yield


def measure_input_centres(model: nn.Module, /, *args: Any, **inputs: Any) -> dict[str, Tensor]:
    """Each linear layer's typical input on unpadded calibration data, for `convert`."""
    names, centres = linear_layers(model), {}

    def measure(layer: nn.Module, x: Tensor) -> None:
        # The median, since a text's first token often has activations a thousand times larger.
        centres[names[layer]] = x.reshape(-1, x.shape[-1]).float().median(0).values

    with _watching(names, measure):
        model(*args, **inputs)
    if not centres:
        raise lmul.Error("the model ran no linear layer")
    return centres


def measure_splits(
    model: nn.Module,
    /,
    *args: Any,
    config: ArithmeticLike = "dense-log8",
    extra: int = EXTRA_LANES,
    input_centres: Mapping[str, Tensor] | None = None,
    **inputs: Any,
) -> dict[str, lmul.Split]:
    """A split of each linear layer for `convert`, from a run on a few hundred unpadded tokens.

    Give it the `input_centres` that `convert` will get, if any. A layer that does not run, such as
    an expert that no token chose, is planned from its weights.
    """
    names, centres = linear_layers(model), input_centres or {}
    sums: dict[nn.Module, Tensor] = {}

    def measure(layer: nn.Module, x: Tensor) -> None:
        if names[layer] in centres:
            x = x - centres[names[layer]].to(x.device)
        sums[layer] = sums.get(layer, 0) + mean_square(x) * x.numel()

    with _watching(names, measure):
        model(*args, **inputs)
    if not sums:
        raise lmul.Error("the model ran no linear layer")
    return _plans(model, sums, config, extra)


def _is_norm(module: nn.Module) -> bool:
    """By name, since most models define a class of their own."""
    weight = module._parameters.get("weight")
    named = any(word in type(module).__name__ for word in ("LayerNorm", "RMSNorm"))
    return named and weight is not None and weight.ndim == 1


def _mean_square_output(norm: nn.Module) -> Tensor:
    """By asking it, since some norms add 1 to their gain, and some add a bias."""
    signs = torch.tensor([1, -1]).repeat(len(norm.weight))[: len(norm.weight)].to(norm.weight)
    with torch.no_grad():
        return mean_square(norm(torch.stack([signs, -signs])[None]))


def _inputs_from_gains(model: nn.Module) -> dict[nn.Module, Tensor]:
    """For each linear layer whose last forerunner with weights is a norm of its width."""
    owners = [m for m in model.modules() if next(m.parameters(recurse=False), None) is not None]
    return {
        layer: _mean_square_output(norm)
        for norm, layer in pairwise(owners)
        if isinstance(layer, LINEAR_LAYERS)
        and _is_norm(norm)
        and len(norm.weight) == depth_of(layer)
    }


def _reads_only_tokens(model: PreTrainedModel) -> bool:
    """One that compares texts with pictures or sounds needs both, unlike one that generates."""
    is_composite = model.config.get_text_config() is not model.config
    return model.main_input_name == "input_ids" and (model.can_generate() or not is_composite)


def _random_tokens(model: PreTrainedModel) -> dict[str, Tensor]:
    config = model.config.get_text_config()
    # Not the whole context, since some models keep their first positions for padding.
    half = (getattr(config, "max_position_embeddings", None) or 0) // 2
    count = half if 0 < half < _RANDOM_TOKENS else _RANDOM_TOKENS
    vocabulary = min(config.vocab_size, model.get_input_embeddings().num_embeddings)
    tokens = torch.randint(vocabulary, (1, count), generator=torch.Generator().manual_seed(0))
    names = ["input_ids", *["decoder_input_ids"] * model.config.is_encoder_decoder]
    return dict.fromkeys(names, tokens.to(model.device))


def guess_splits(
    model: nn.Module, *, config: ArithmeticLike = "dense-log8", extra: int = EXTRA_LANES
) -> dict[str, lmul.Split]:
    """`measure_splits` with no data.

    A model's outlier channels come from its gains and weights, whatever it reads. So a Hugging Face
    language model shows them on random tokens. In any other, a layer is planned from its weights
    and the gains of the norm before it.
    """
    if not (isinstance(model, PreTrainedModel) and _reads_only_tokens(model)):
        return _plans(model, _inputs_from_gains(model), config, extra)
    modes = {module: module.training for module in model.modules()}
    try:
        return measure_splits(model.eval(), config=config, extra=extra, **_random_tokens(model))
    finally:
        for module, training in modes.items():
            module.training = training
