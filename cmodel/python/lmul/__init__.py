# SPDX-License-Identifier: Apache-2.0
"""The lmul hardware's arithmetic, bit for bit, on NumPy arrays."""

from ._attention import attention
from ._casts import CastCounts, cast, cast_counts, encode
from ._config import Config, ConfigLike, Format, config_names
from ._library import Error, instruction_sets, version
from ._products import Weights, matmul, multiply

__version__ = version()

__all__ = [
    "CastCounts",
    "Config",
    "ConfigLike",
    "Error",
    "Format",
    "Weights",
    "attention",
    "cast",
    "cast_counts",
    "config_names",
    "encode",
    "instruction_sets",
    "matmul",
    "multiply",
]
