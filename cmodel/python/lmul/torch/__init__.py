# SPDX-License-Identifier: Apache-2.0
"""PyTorch models on the hardware's bits. Importing this registers attn_implementation="lmul"."""

try:
    from ._huggingface import (
        implementation,
        install,
        measure_key_centres,
        measure_key_splits,
        set_attention,
    )
except ModuleNotFoundError as missing:
    raise ModuleNotFoundError(
        f"lmul.torch needs {missing.name}: install lmul with its torch extra", name=missing.name
    ) from missing

from ._arithmetic import BASELINES
from ._attention import scaled_dot_product_attention
from ._calibration import guess_splits, measure_input_centres, measure_splits
from ._convert import convert
from ._products import matmul, multiply
from ._record import AttentionCall, record_attention
from ._report import Conversion

install()

__all__ = [
    "BASELINES",
    "AttentionCall",
    "Conversion",
    "convert",
    "guess_splits",
    "implementation",
    "matmul",
    "measure_input_centres",
    "measure_key_centres",
    "measure_key_splits",
    "measure_splits",
    "multiply",
    "record_attention",
    "scaled_dot_product_attention",
    "set_attention",
]
