# SPDX-License-Identifier: Apache-2.0
"""libFuzzer on each reader, from seeds that NumPy, pandas, safetensors and gguf wrote."""

import io
import os
import re
import subprocess
import tempfile
from pathlib import Path

import gguf
import ml_dtypes
import numpy as np
import pandas as pd
import pytest
import safetensors.numpy

MATRIX = np.array([[1.5, -2, np.inf], [1234.5, np.nan, 1e-3]])


def npy_seeds():
    for array, version in [
        (MATRIX, (1, 0)),
        (np.asfortranarray(MATRIX.astype(">f2")), (2, 0)),
        (np.arange(8, dtype=np.int16).reshape(2, 2, 2).T, (3, 0)),
        (np.array(True), (1, 0)),
        (np.zeros((0, 3), ">u4"), (1, 0)),
    ]:
        out = io.BytesIO()
        np.lib.format.write_array(out, array, version)
        yield out.getvalue()


def safetensors_seeds():
    yield safetensors.numpy.save({"a": MATRIX.astype(ml_dtypes.bfloat16)}, {"format": "pt"})
    yield safetensors.numpy.save({"a": np.ones(3, np.int8), "weight": MATRIX.astype(np.float32)})
    fp8, byte = MATRIX.astype(ml_dtypes.float8_e4m3fn), np.uint8
    yield safetensors.numpy.save({"weight": fp8, "weight_scale": np.ones((2, 2), np.float32)})
    yield safetensors.numpy.save(
        {"weight": np.ones((1, 16), byte), "weight_scale": np.ones((1, 1), byte)}
    )
    log8 = {"codes": np.ones((2, 3), byte), "scales": np.ones((2, 1), byte)}
    yield safetensors.numpy.save(log8, {"format": "lmul-log8", "format_version": "1"})
    q4 = {"blocks": np.ones((2, 1, 19), byte), "codebook": np.ones(16, np.int8)}
    yield safetensors.numpy.save(q4, {"format": "lmul-q4", "format_version": "1", "cols": "30"})


def gguf_seeds():
    for name in ("F16", "Q4_0", "Q4_K", "Q6_K", "Q8_0", "MXFP4"):
        kind = gguf.GGMLQuantizationType[name]
        with tempfile.TemporaryDirectory() as folder:
            writer = gguf.GGUFWriter(f"{folder}/seed", "llama")
            writer.add_array("words", ["a", "bc"])
            writer.add_custom_alignment(8)
            row = np.arange(gguf.GGML_QUANT_SIZES[kind][1], dtype=np.uint8)
            writer.add_tensor("weight", np.stack([row, row]), raw_dtype=kind)
            writer.write_header_to_file()
            writer.write_kv_data_to_file()
            writer.write_tensors_to_file()
            writer.close()
            yield Path(folder, "seed").read_bytes()


def text_seeds():
    frame = pd.DataFrame(MATRIX)
    yield frame.to_csv(na_rep="nan").encode()
    yield frame.to_csv(sep=";", decimal=",", na_rep="NaN", header=False).encode("utf-16")
    yield frame.set_axis(["a", 'b"\n', "c"], axis=1).to_csv(sep="\t", quoting=1).encode("utf-8-sig")
    yield frame.to_string().encode("utf-32")
    yield b'sep=;\r\nTitle 3\r\n;;\r\nid;x;y\r\na;"1.234,5";-1,#INF # note\r\nb;0x1,8p1;1D3\r\n'
    yield b"0,kind,1\n1.5,cat,2\n3,dog,4\n4.5,Total,6\n"
    yield b"# lmul tensor 1 shape=1x2x2\n1.0,2.0\n3.0,4.0\n"
    yield b"# name: a\n1e3 *\n@0 01\n# 2\n@1 10\n"


def hex_seeds():
    yield b"// codes\n3f80 40_00 /* two */\n@3 bf80 @2 0x7fc0\n"
    yield b"// lmul tensor 1 format=fp32 shape=2\n3f800000\nff800000\n"


def index_seeds():
    yield rb'{"metadata": {"size": [-1.5e3, true]}, "weight_map": {"a": "\ud83d\ude00", "b": "c"}}'


READERS = {
    "npy": (npy_seeds, "descr shape fortran_order True False '<f8' '|b1' '>i4' 1099511627776"),
    "safetensors": (safetensors_seeds, "dtype shape data_offsets __metadata__ F8_E4M3 U64 1e99"),
    "text": (text_seeds, "nan inf 1.#QNAN #N/A NA sep= index True 0,1,2 1,234 2024-01-31 0x1p"),
    "index": (index_seeds, "weight_map null false ../ 1e+9"),
    "gguf": (gguf_seeds, "GGUF general.alignment .weight .scale"),
    "hex": (hex_seeds, "/* */ // @ 0x shape= scalar ffffffffffffffff"),
}


def fuzz(sanitized, folder, reader, limit):
    """Gives the number of executions."""
    seeds, words = READERS[reader]
    corpus = folder / "corpus"
    corpus.mkdir()
    for number, seed in enumerate(seeds()):
        picks_weight = b"\2\0" if b'"weight"' in seed else b"\0\0"
        (corpus / str(number)).write_bytes(picks_weight + seed)
    (folder / "words").write_text("".join(f'"{word}"\n' for word in words.split()))
    flags = ["-seed=1", "-dict=words", "-max_len=1024", "-timeout=60", "-malloc_limit_mb=16"]
    done = subprocess.run(
        [sanitized / "lmul_fuzzer", *flags, limit, corpus],
        cwd=folder,
        env={**os.environ, "LMUL_READER": reader},
        capture_output=True,
        errors="replace",
        check=False,
    )
    assert done.returncode == 0, f"the input is in {folder}\n{done.stderr[-4000:]}"
    summary = re.search(r"#(\d+)\s+DONE.*", done.stderr)
    print(f"\n{reader}: {summary[0]}")
    return int(summary[1])


@pytest.mark.parametrize("reader", READERS)
def test_fuzz_briefly(sanitized, tmp_path, reader):
    assert fuzz(sanitized, tmp_path, reader, "-runs=5000") == 5000


@pytest.mark.signoff
@pytest.mark.parametrize("reader", READERS)
def test_fuzz_for_ten_minutes(sanitized, tmp_path, reader):
    assert fuzz(sanitized, tmp_path, reader, "-max_total_time=600") > 10000
