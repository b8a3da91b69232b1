# SPDX-License-Identifier: Apache-2.0
"""lmul.h in ctypes, which releases the GIL around every call."""

import ctypes
import operator
from ctypes import POINTER, Structure, c_bool, c_char_p, c_double, c_int, c_size_t, c_ssize_t
from ctypes import c_void_p as c_address

from ._kit import locate

STATUS_MEMORY = 2
MAX_PARAMETERS = 32
MAX_RANK = 32
BLOCK = 32
MAX_EXTRA_LANES = 4096
CODEBOOK_ENTRIES = 16
KIND_LOG8, KIND_Q4 = 1, 2
RESULT_EXPS = (-128, 127)
INSTRUCTION_SETS = ("best", "plain", "avx2", "avx512", "neon")


class Error(ValueError):
    """An argument that the library refuses."""

    __module__ = "lmul"


class CFormat(Structure):
    _fields_ = (("exp_bits", c_int), ("man_bits", c_int))


class CTensor(Structure):
    _fields_ = (
        ("data", c_address),
        ("type", c_int),
        ("batch", c_size_t),
        ("rows", c_size_t),
        ("cols", c_size_t),
        ("batch_stride", c_ssize_t),
        ("row_stride", c_ssize_t),
        ("col_stride", c_ssize_t),
    )


class CPacked(Structure):
    _fields_ = (
        ("codes", c_address),
        ("scales", c_address),
        ("batch", c_size_t),
        ("rows", c_size_t),
        ("cols", c_size_t),
        ("packing", c_int),
        ("reserved", c_int * 5),
    )


class CBlocks(Structure):
    _fields_ = (
        ("data", c_address),
        ("batch", c_size_t),
        ("rows", c_size_t),
        ("cols", c_size_t),
        ("batch_stride", c_size_t),
        ("row_stride", c_size_t),
        ("kind", c_int),
        ("codebook", ctypes.c_int8 * CODEBOOK_ENTRIES),
        ("reserved", c_int * 7),
    )


class CGgmlType(Structure):
    _fields_ = (
        ("name", c_char_p),
        ("block_values", c_size_t),
        ("block_bytes", c_size_t),
        ("kind", c_int),
        ("codebook", ctypes.c_int8 * CODEBOOK_ENTRIES),
    )


class CSplit(Structure):
    _fields_ = (
        ("lanes", c_char_p),
        ("depth", c_size_t),
        ("extra", c_size_t),
        ("reserved", c_int * 4),
    )


class CShape(Structure):
    _fields_ = (("rank", c_size_t), ("dims", c_size_t * MAX_RANK))


class CConfig(Structure):
    _fields_ = (
        ("input", CFormat),
        ("rounding", c_int),
        ("product", c_int),
        ("sum", c_int),
        ("offset_exp", c_int),
        ("keep_bits", c_int),
        ("saturate", c_int),
        ("subnormals", c_int),
        ("accumulator", CFormat),
        ("dot", c_int),
        ("log_bits", c_int),
        ("lane_bits", c_int),
        ("guard_bits", c_int),
        ("key_block", c_int),
        ("packing", c_int),
        ("scale_rule", c_int),
        ("reserved", c_int * 6),
    )


class CParameter(Structure):
    _fields_ = (("name", c_char_p), ("value", c_int))


class COptions(Structure):
    _fields_ = (("threads", c_int), ("isa", c_int), ("reserved", c_int * 6))


class CCastCounts(Structure):
    _fields_ = (("saturated", c_size_t), ("flushed", c_size_t))


class CAttentionJob(Structure):
    _fields_ = (
        ("q", CTensor),
        ("k", CTensor),
        ("v", CTensor),
        ("has_scale", c_bool),
        ("scale", c_double),
        ("causal", c_bool),
        ("window", c_size_t),
        ("padding", c_address),
        ("result_exp", c_int),
        ("mask", c_address),
        ("mask_strides", c_ssize_t * 3),
        ("bias", CTensor),
        ("softcap", c_double),
        ("reserved", c_int * 8),
    )


class CGeometry(Structure):
    _fields_ = (
        ("rows", c_int),
        ("cols", c_int),
        ("max_head_dim", c_int),
        ("out_rows", c_int),
        ("reserved", c_int * 4),
    )


class CSideband(Structure):
    _fields_ = (("tuser", ctypes.c_uint32), ("tlast", c_bool))


class CStreamSize(Structure):
    _fields_ = (
        ("input_beats", c_size_t),
        ("output_beats", c_size_t),
        ("input_bytes", c_size_t),
        ("output_bytes", c_size_t),
    )


def _load(file: str, **prototypes: tuple[type | None, list[type]]) -> ctypes.CDLL:
    path = locate(file)
    if not path.exists():
        raise ImportError(
            f"{path} is missing: install the package with pip, or run `make cmodel` and put "
            "build/python on PYTHONPATH"
        )
    loaded = ctypes.CDLL(str(path))
    for name, (result, arguments) in prototypes.items():
        function = getattr(loaded, f"lmul_{name}")
        function.restype, function.argtypes = result, arguments
    return loaded


_config, _tensor, _packed, _run = map(POINTER, (CConfig, CTensor, CPacked, COptions))
_job, _geometry, _sideband = map(POINTER, (CAttentionJob, CGeometry, CSideband))
_counts, _handle = POINTER(CCastCounts), POINTER(c_address)
_blocks, _ggml_rows = POINTER(CBlocks), [c_char_p, c_address, c_size_t, c_size_t]

library = _load(
    "liblmul.so",
    version=(c_char_p, []),
    status_text=(c_char_p, [c_int]),
    config_name=(c_char_p, [c_size_t]),
    packed_config_name=(c_char_p, [c_size_t]),
    packing_name=(c_char_p, [c_int]),
    config_from_name=(c_int, [c_char_p, _config]),
    config_problem=(c_char_p, [_config]),
    config_parameters=(c_int, [_config, c_int, POINTER(CParameter), POINTER(c_size_t)]),
    isa_available=(c_bool, [c_int]),
    decode=(c_int, [CFormat, ctypes.c_uint64, POINTER(c_double)]),
    cast=(c_int, [_config, _tensor, c_address, c_address, _counts, _run]),
    pack_tensor=(c_int, [_config, _tensor, c_address, c_address, _counts, _run]),
    packed_values=(c_int, [_packed, c_address, _run]),
    tensor_packed=(CTensor, [_packed]),
    tensor_blocks=(CTensor, [_blocks]),
    blocks_row_bytes=(c_size_t, [c_int, c_size_t]),
    ggml_type_at=(POINTER(CGgmlType), [c_size_t]),
    pack_ggml=(c_int, [*_ggml_rows, c_address, _blocks, _run]),
    ggml_values=(c_int, [*_ggml_rows, c_address, _run]),
    tensor_transposed=(CTensor, [CTensor]),
    multiply=(c_int, [_config, _tensor, _tensor, c_address, _run]),
    matmul=(c_int, [_config, _tensor, _tensor, c_int, c_address, _run]),
    weights_create=(c_int, [_config, _tensor, _run, _handle]),
    matmul_weights=(c_int, [_tensor, c_address, c_int, c_address, _run]),
    weights_free=(None, [c_address]),
    split_plan=(c_int, [_config, c_address, c_size_t, c_size_t, c_address]),
    split_check=(c_int, [POINTER(CSplit)]),
    split_inputs=(c_int, [POINTER(CSplit), _tensor, c_address]),
    split_weights=(c_int, [POINTER(CSplit), _tensor, c_address]),
    attention=(c_int, [_config, _job, c_address, _run]),
    default_geometry=(c_int, [c_int, _geometry]),
    stream_matmul=(c_int, [_config, _geometry, _tensor, _tensor, c_int, _handle]),
    stream_attention=(c_int, [_config, _geometry, _job, _handle]),
    stream_encoder=(c_int, [_config, _geometry, _tensor, _handle]),
    stream_measure=(CStreamSize, [c_address]),
    stream_pack=(c_int, [c_address, c_size_t, c_address, _sideband]),
    stream_unpack=(c_int, [c_address, c_size_t, c_address, CSideband, c_address]),
    stream_expect=(c_int, [c_address, c_size_t, c_address, c_address, c_address, _sideband]),
    stream_free=(None, [c_address]),
)
files = _load(
    "liblmul_files.so",
    python_load=(c_char_p, [c_char_p, _packed, POINTER(CShape), POINTER(CBlocks)]),
    python_save=(c_char_p, [c_char_p, _packed, POINTER(CShape)]),
    python_save_q4=(c_char_p, [c_char_p, POINTER(CBlocks), POINTER(CShape)]),
    python_free=(None, [_packed, POINTER(CBlocks)]),
)


def version() -> str:
    return str(library.lmul_version().decode())


def check(status: int, subject: str) -> None:
    """Raises the exception for a failed status."""
    if status:
        kind = MemoryError if status == STATUS_MEMORY else Error
        raise kind(f"{subject}: {library.lmul_status_text(status).decode()}")


def bounded(name: str, value: int, low: int, high: int) -> int:
    """ctypes wraps an integer that does not fit its C type, so check it first."""
    if not low <= operator.index(value) <= high:
        raise Error(f"{name} must be from {low} to {high}, not {value}")
    return int(value)


def instruction_sets() -> list[str]:
    """The values of `isa`, besides "best", that this machine can run."""
    return [name for i, name in enumerate(INSTRUCTION_SETS) if i and library.lmul_isa_available(i)]


def options(threads: int, isa: str) -> COptions:
    if isa != "best" and isa not in instruction_sets():
        raise Error(f"isa must be one of {['best', *instruction_sets()]} here, not {isa!r}")
    return COptions(bounded("threads", threads, 0, 2**31 - 1), INSTRUCTION_SETS.index(isa))
