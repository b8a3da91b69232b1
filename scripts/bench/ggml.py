# SPDX-License-Identifier: Apache-2.0
"""ggml's matrix product on the CPU, as llama.cpp runs it."""

import ctypes
from collections.abc import Callable
from ctypes import POINTER, Structure, c_bool, c_int, c_int64, c_size_t, c_void_p
from pathlib import Path

import gguf
import numpy as np
from numpy.typing import NDArray

from runtime import fetch
from tb.tools import job_count, run_tool

from .baselines import Floats

FEATURES = ("avx2", "avx512", "avx512_vnni", "neon", "dotprod", "matmul_int8")
CONTEXT_BYTES = 1 << 20


def native_build() -> Path:
    """ggml for this processor. conda-forge's uses nothing past SSE3, and would flatter us."""

    def build(folder: Path) -> None:
        parts = (f"-DLLAMA_BUILD_{part}=OFF" for part in ("COMMON", "TESTS", "TOOLS", "EXAMPLES"))
        options = "-DCMAKE_BUILD_TYPE=Release", "-DGGML_NATIVE=ON", "-DGGML_OPENMP=OFF", *parts
        run_tool(["cmake", "-S", fetch.source(), "-B", folder, "-G", "Ninja", *options])
        run_tool(["cmake", "--build", folder, "-t", "ggml-cpu", "-j", job_count()])

    what = "ggml, built for this processor (two core-minutes)"
    return fetch.once(f"ggml-native-{fetch.SOURCE}", what, build) / "bin"


class _Settings(Structure):
    _fields_ = (("mem_size", c_size_t), ("mem_buffer", c_void_p), ("no_alloc", c_bool))


_PROTOTYPES: dict[str, tuple[type | None, list[type]]] = {
    "init": (c_void_p, [_Settings]),
    "new_tensor_2d": (c_void_p, [c_void_p, c_int, c_int64, c_int64]),
    "mul_mat": (c_void_p, [c_void_p] * 3),
    "new_graph": (c_void_p, [c_void_p]),
    "build_forward_expand": (None, [c_void_p] * 2),
    "get_data": (c_void_p, [c_void_p]),
    "quantize_chunk": (c_size_t, [c_int, c_void_p, c_void_p, c_int64, c_int64, c_int64, c_void_p]),
    "backend_cpu_init": (c_void_p, []),
    "backend_cpu_set_n_threads": (None, [c_void_p, c_int]),
    "backend_cpu_buffer_type": (c_void_p, []),
    "backend_get_device": (c_void_p, [c_void_p]),
    "backend_dev_backend_reg": (c_void_p, [c_void_p]),
    "backend_reg_get_proc_address": (c_void_p, [c_void_p, ctypes.c_char_p]),
    "backend_dev_supports_op": (c_bool, [c_void_p] * 2),
    "backend_alloc_ctx_tensors_from_buft": (c_void_p, [c_void_p] * 2),
    "backend_tensor_set": (None, [c_void_p, c_void_p, c_size_t, c_size_t]),
    "backend_graph_compute": (c_int, [c_void_p] * 2),
}


class Ggml:
    """One CPU back end. What it allocates lasts as long as the process."""

    def __init__(self, folder: Path, threads: int) -> None:
        self._library = ctypes.CDLL(str(folder / "libggml-cpu.so"))
        for name, (result, arguments) in _PROTOTYPES.items():
            function = self._library[f"ggml_{name}"]
            function.restype, function.argtypes = result, arguments
            setattr(self._library, name, function)
        self._backend = self._library.backend_cpu_init()
        self._library.backend_cpu_set_n_threads(self._backend, threads)

    def features(self) -> list[str]:
        return [name for name in FEATURES if self._library[f"ggml_cpu_has_{name}"]()]

    def quantise(self, weights: Floats, type_name: str) -> NDArray[np.uint8]:
        """Contiguous [rows, cols], as llama-quantize would without an importance matrix."""
        kind = gguf.GGMLQuantizationType[type_name]
        data = np.empty(gguf.quants.quant_shape_to_byte_shape(weights.shape, kind), np.uint8)
        addresses = weights.ctypes.data, data.ctypes.data
        self._library.quantize_chunk(kind, *addresses, 0, *weights.shape, None)
        return data

    def _buffer_types(self, device: int) -> list[int]:
        """Those that rearrange weights for faster kernels come first, as in llama.cpp."""
        ggml = self._library
        address = ggml.backend_reg_get_proc_address(
            ggml.backend_dev_backend_reg(device), b"ggml_backend_dev_get_extra_bufts"
        )
        extras = ctypes.CFUNCTYPE(POINTER(c_void_p), c_void_p)(address)(device)
        found: list[int] = []
        while extras[len(found)]:
            found.append(extras[len(found)])
        return [*found, ggml.backend_cpu_buffer_type()]

    def product(self, a: Floats, data: NDArray[np.uint8], type_name: str) -> Callable[[], Floats]:
        """a times the transpose of quantised weights."""
        ggml, types = self._library, gguf.GGMLQuantizationType
        device = ggml.backend_get_device(self._backend)
        for buffer_type in self._buffer_types(device):
            own, rest = (ggml.init(_Settings(CONTEXT_BYTES, None, True)) for _ in range(2))
            weights = ggml.new_tensor_2d(own, types[type_name], a.shape[1], len(data))
            inputs = ggml.new_tensor_2d(rest, types.F32, a.shape[1], len(a))
            result = ggml.mul_mat(rest, weights, inputs)
            ggml.backend_alloc_ctx_tensors_from_buft(own, buffer_type)
            if ggml.backend_dev_supports_op(device, result):
                break
        ggml.backend_alloc_ctx_tensors_from_buft(rest, ggml.backend_cpu_buffer_type())
        ggml.backend_tensor_set(weights, data.ctypes.data, 0, data.nbytes)
        ggml.backend_tensor_set(inputs, a.ctypes.data, 0, a.nbytes)
        graph = ggml.new_graph(rest)
        ggml.build_forward_expand(graph, result)
        values = ctypes.cast(ggml.get_data(result), POINTER(ctypes.c_float))
        out = np.ctypeslib.as_array(values, (len(a), len(data)))

        def run() -> Floats:
            if ggml.backend_graph_compute(self._backend, graph) != 0:
                raise RuntimeError("ggml failed to compute a product")
            return out

        return run
