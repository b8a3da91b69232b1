# SPDX-License-Identifier: Apache-2.0
"""The lmul hardware's arithmetic, bit for bit, on NumPy arrays."""

from ._attention import attention
from ._casts import CastCounts, cast, cast_counts, decode, encode
from ._config import Config, ConfigLike, Format, config_names, packed_config_names
from ._ggml import ggml_types, ggml_values, pack_ggml
from ._kit import driver_dir, include_dir, library_path, rtl_dir
from ._library import Error, instruction_sets, version
from ._packed import Packed, load, pack
from ._products import Weights, matmul, multiply
from ._splits import Split, load_splits, save_splits
from ._streams import Beat, Stream

__version__ = version()

__all__ = [
    "Beat",
    "CastCounts",
    "Config",
    "ConfigLike",
    "Error",
    "Format",
    "Packed",
    "Split",
    "Stream",
    "Weights",
    "attention",
    "cast",
    "cast_counts",
    "config_names",
    "decode",
    "driver_dir",
    "encode",
    "ggml_types",
    "ggml_values",
    "include_dir",
    "instruction_sets",
    "library_path",
    "load",
    "load_splits",
    "matmul",
    "multiply",
    "pack",
    "pack_ggml",
    "packed_config_names",
    "rtl_dir",
    "save_splits",
]
