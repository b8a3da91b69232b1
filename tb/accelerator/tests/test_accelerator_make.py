# SPDX-License-Identifier: Apache-2.0
"""`make sim TOP=accelerator`, as a user meets it."""

import json
import os
import re
import subprocess

import gguf
import numpy as np
import pytest

import lmul
from tb.accelerator import table
from tb.accelerator.runs import VARIABLES
from tb.accelerator.session import SMALL
from tb.simulation import runs
from tb.tools import ROOT

ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in VARIABLES}
CONFIG = "dense-log8"


def make(target, **variables):
    words = ["make", "--assume-old=cmodel", target, *(f"{k}={v}" for k, v in variables.items())]
    return subprocess.run(words, cwd=ROOT, env=ENVIRONMENT, capture_output=True, text=True)


@pytest.fixture
def sim(tmp_path):
    """Arrays become files. Gives the process, the result and the statistics."""

    def run(**variables):
        for name, value in variables.items():
            if isinstance(value, np.ndarray):
                variables[name] = tmp_path / f"{name}.npy"
                np.save(variables[name], value)
        out, stats = tmp_path / "out.npy", tmp_path / "stats.json"
        done = make("sim", TOP="accelerator", OUT=out, STATS=stats, **SMALL | variables)
        if done.returncode != 0:
            assert not out.exists() and not stats.exists()
            return done, None, None
        return done, np.load(out), json.loads(stats.read_text())

    return run


def bf16(*shape):
    return lmul.cast(np.random.default_rng(shape).standard_normal(shape), "bf16")


def test_a_matmul_its_statistics_and_the_latency(sim):
    a, b = bf16(5, 70), bf16(70, 9)
    done, out, stats = sim(A=a, B=b)
    assert "A is bf16, B is log8, the result is fp32" in done.stdout
    assert np.array_equal(out, lmul.matmul(a, b, CONFIG))
    assert stats.keys() == {
        *("format_version", "cycles", "macs", "macs_per_cycle", "bytes_read", "bytes_written")
    }
    assert (stats["format_version"], stats["macs"], stats["macs_per_cycle"]) == (1, 3150, 256)
    assert stats["bytes_read"] >= 2 * a.size + 9 * 3 * 33
    assert stats["bytes_written"] >= out.nbytes
    assert sim(A=a, B=b, LATENCY=140)[2]["cycles"] >= stats["cycles"] + 2 * 100


@pytest.mark.parametrize(
    "shapes", [((2, 3, 40), (2, 40, 4)), ((2, 3, 40), (40, 4)), ((40,), (2, 40, 4))]
)
def test_batches(shapes, sim):
    a, b = (bf16(*shape) for shape in shapes)
    assert np.array_equal(sim(A=a, B=b)[1], lmul.matmul(a, b, CONFIG))


def test_any_floats_give_the_bits_of_the_command(sim, tmp_path):
    """Rounding to bf16 would move the first row's codes, and rounding to fp32 the second's."""
    steps = 1 + np.arange(1024) / 1024
    a = np.stack([steps * 1.036, steps - 2.0**-40, steps * 1e300, steps * 1e-300, steps * np.nan])
    weights = lmul.pack(bf16(6, 1024))
    weights.save(tmp_path / "w.safetensors")
    done, out, _ = sim(A=a, B=tmp_path / "w.safetensors", TRANSPOSE_B=1, RESULT_EXP=-20)
    assert "A is fp32" in done.stdout, done.stderr
    wanted = lmul.matmul(a, weights.T, CONFIG, result_exp=-20)
    assert np.array_equal(out, wanted, equal_nan=True)
    assert sim(A=np.array([[1.036]]), B=np.array([[1.0]]))[1] == 1


@pytest.mark.parametrize("kind", ["Q4_0", "Q4_1", "Q8_0"])
def test_weights_from_a_gguf_file_and_from_their_packed_form(kind, sim, tmp_path):
    a, stored_as = bf16(2, 320) * np.float32(1.001), gguf.GGMLQuantizationType[kind]
    data = gguf.quantize(bf16(37, 320), stored_as)
    writer = gguf.GGUFWriter(tmp_path / "model.gguf", "llama")
    writer.add_tensor("up.weight", data, raw_dtype=stored_as)
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()
    weights = lmul.pack_ggml(data, kind)
    weights.save(tmp_path / "w.safetensors")
    for file in ("model.gguf:up.weight", "w.safetensors"):
        done, out, stats = sim(A=a, B=tmp_path / file, TRANSPOSE_B=1)
        assert np.array_equal(out, lmul.matmul(a, weights.T)), done.stderr
        assert f"A is fp32, B is {'log8' if kind == 'Q8_0' else 'q4'}," in done.stdout
        assert 1 <= stats["bytes_read"] / (a.nbytes + weights.blocks().size) < 1.25


@pytest.mark.parametrize(
    ("shape", "variables", "cause"),
    [
        ((64, 256, 64), {"LATENCY": 1}, "the grid"),
        ((1, 512, 256), {"LATENCY": 1}, "the read bus"),
        ((1, 512, 64), {"STALL": 90}, "the memory's delay"),
        ((1, 32, 4), {"LATENCY": 2000}, "the memory's delay"),
        ((1, 32, 4), {"LATENCY": 1}, "work inside the accelerator"),
    ],
)
def test_it_says_what_bound_the_job(shape, variables, cause, sim):
    rows, depth, cols = shape
    done = sim(A=bf16(rows, depth), B=bf16(depth, cols), **variables)[0]
    assert f"matmul: bound by {cause} (" in done.stdout, done.stdout + done.stderr


def test_attention_with_every_option(sim):
    q, k, v = bf16(2, 4, 5, 24), bf16(2, 2, 40, 24), bf16(2, 2, 40, 24)[..., ::-1]
    padding = np.arange(80).reshape(2, 40) % 7 == 0
    done, out, _ = sim(Q=q, K=k, V=v, CAUSAL=1, WINDOW=30, SCALE=0.3, PADDING=padding)
    options = {"window": 30, "scale": 0.3, "padding": padding}
    assert np.array_equal(out, lmul.attention(q, k, v, True, CONFIG, **options)), done.stderr
    assert sim(Q=q, K=k, V=v, CAUSAL=1)[2]["macs"] == 2 * 8 * sum(range(36, 41)) * 24


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"A": bf16(2, 3), "B": bf16(4, 2)}, "3.* 4"),
        ({"A": bf16(2, 3), "B": bf16(3, 2), "CONFIG": "dense-bf16"}, "computes in dense-log8"),
        ({"A": bf16(2, 3), "B": bf16(3, 2), "LATENCY": "soon"}, "LATENCY must be"),
        ({"A": bf16(2, 3), "B": bf16(3, 2), "AXI_DATA_W": 48}, "breaks the rule .*AXI_DATA_W"),
        ({"Q": bf16(2, 200), "K": bf16(2, 200), "V": bf16(2, 200)}, "MAX_HEAD_DIM is 128"),
        ({"Q": bf16(2, 8), "K": bf16(2, 8), "V": bf16(2, 4)}, "one head dimension"),
        ({"Q": bf16(2, 8), "K": bf16(2, 8), "V": bf16(2, 8), "MASK": bf16(2, 2)}, "MASK is not"),
        ({"Q": bf16(2, 8), "K": bf16(2, 8), "V": bf16(2, 8), "SCALE": 1e60}, "scale .finite, b"),
        ({"Q": bf16(65536, 1, 1), "K": bf16(1, 1, 1), "V": bf16(1, 1, 1)}, "65,535 heads"),
    ],
)
def test_bad_input_is_named(variables, message, sim):
    assert re.search(f"^sim: .*{message}", sim(**variables)[0].stderr, re.M)


def test_the_manual_explains_every_column_and_variable():
    manual = (ROOT / "docs" / "simulation.md").read_text()
    assert not [name for name in (*runs.HEADER[1:], *table.HEADER) if f"| {name} |" not in manual]
    assert not [name for name in (*runs.VARIABLES, *VARIABLES) if f"`{name}`" not in manual]


@pytest.mark.signoff
def test_a_traced_design_with_other_arithmetic_and_no_decoder(sim, tmp_path):
    design = {"WAVES": 1, "Q4": 0, "KEY_BLOCK": 32, "LANE_W": 8, "AXI_PROT": 1, "AXI_CACHE": 15}
    config = f"{CONFIG},key_block=32,lane_bits=8"
    q, k, v = bf16(1, 2, 8), bf16(1, 70, 8), bf16(1, 70, 8)[..., ::-1]
    done, out, _ = sim(Q=q, K=k, V=v, **design)
    assert np.array_equal(out, lmul.attention(q, k, v, config=config)), done.stderr
    assert "m_axi_araddr" in (ROOT / re.search("Waveform: (.*)", done.stdout)[1]).read_text()

    weights = lmul.pack_ggml(gguf.quantize(bf16(3, 64), gguf.GGMLQuantizationType.Q4_0), "Q4_0")
    weights.save(tmp_path / "w.safetensors")
    design |= {"KEY_BLOCK": "", "CONFIG": config}
    done, out, _ = sim(A=bf16(2, 64), B=tmp_path / "w.safetensors", TRANSPOSE_B=1, **design)
    assert "B is log8" in done.stdout, done.stderr
    assert np.array_equal(out, lmul.matmul(bf16(2, 64), weights.T, config))


@pytest.mark.signoff
def test_the_default_run():
    done = make("sim", TOP="accelerator")
    assert re.findall(r"^GPT-2 (\w+) +[\d,]+ ", done.stdout, re.M) == ["scores", "attention"]
