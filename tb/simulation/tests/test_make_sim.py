# SPDX-License-Identifier: Apache-2.0
"""`make sim`, as a user meets it."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest

import lmul
from tb.design import ALL_CONFIGS
from tb.simulation.runs import VARIABLES
from tb.tools import ROOT

CLEAN_ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in VARIABLES}
SMALL = {"ROWS": 2, "COLS": 1, "OUT_ROWS": 2, "PIPELINE": 1}


def sim(**variables):
    environment = CLEAN_ENVIRONMENT | {name: str(value) for name, value in variables.items()}
    command = [sys.executable, "-m", "tb"]
    return subprocess.run(
        command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False
    )


def make(*words):
    # The model is built already, and another test may be using it.
    command = ["make", "--assume-old=cmodel", *words]
    return subprocess.run(
        command, cwd=ROOT, env=CLEAN_ENVIRONMENT, capture_output=True, text=True, check=False
    )


@pytest.fixture
def tensor(tmp_path):
    def save(name, *shape):
        path = tmp_path / f"{name}.npy"
        np.save(path, np.random.default_rng(ord(name[0])).standard_normal(shape).astype(np.float32))
        return path

    return save


def test_the_default_run_reports_on_gpt2():
    done = make("sim")
    assert done.returncode == 0, done.stderr
    for module in ("lmul_core", "lmul_unit", "lmul_elementwise", "lmul_encoder"):
        assert re.search(rf"^{module}\b.* [1-9][\d,]+ +0$", done.stdout, re.MULTILINE)
    for job, outputs, least in [
        ("256x64x256, dense-log8", "65,536", 99),
        ("GPT-2 scores, dense-log8", "65,536", 99),
        ("GPT-2 scores, dense-bf16", "65,536", 49),
        ("GPT-2 attention, dense-log8", "32,768", 35),
        ("GPT-2 attention, dense-bf16", "32,768", 50),
        ("GPT-2 scores, accelerator", "65,536", 50),
        ("GPT-2 attention, accelerator", "32,768", 20),
    ]:
        row = rf"^{job} +{outputs} +0 +[\d,]+ +([\d.]+)% +([\d.]+)%$"
        utilisation, error = map(float, re.search(row, done.stdout, re.MULTILINE).groups())
        assert least < utilisation <= 100
        assert 0.5 < error < 6
    assert "1,024 MACs a cycle: lmul_array dense-log8 ROWS=4 COLS=8 OUT_ROWS=2" in done.stdout
    assert "warning" not in done.stderr
    assert len((done.stdout + done.stderr).splitlines()) <= 25  # a first build adds a few


@pytest.mark.parametrize("config", ALL_CONFIGS)
@pytest.mark.parametrize(("m", "k", "n"), [(1, 1, 1), (45, 77, 13)])
def test_matmul_gives_the_bits_of_the_command(config, m, k, n, tensor, tmp_path, run, lmul_command):
    a, b, out = tensor("a", m, k), tensor("b", k, n), tmp_path / "rtl.npy"
    sizes = {} if config == "dense-bf16" else SMALL
    done = sim(CONFIG=config, A=a, B=b, OUT=out, **sizes)
    assert done.returncode == 0, done.stderr
    run(lmul_command, "matmul", "--config", config, a, b, "-o", tmp_path / "c.npy")
    assert out.read_bytes() == (tmp_path / "c.npy").read_bytes()


def test_the_parameters_that_change_bits_are_honoured(tensor, tmp_path, run, lmul_command):
    q, k, v = tensor("q", 1, 3, 4), tensor("k", 1, 9, 4), tensor("v", 1, 9, 4)
    fields = {"DOT": 2, "LANE_W": 6, "GUARD_W": 1, "KEY_BLOCK": 4}
    done = sim(Q=q, K=k, V=v, ROWS=1, COLS=1, OUT=tmp_path / "rtl.npy", **fields)
    config = "dense-bf16,dot=2,lane_bits=6,guard_bits=1,key_block=4"
    assert config in done.stdout, done.stderr
    run(lmul_command, "attention", "--config", config, q, k, v, "-o", tmp_path / "c.npy")
    assert (tmp_path / "rtl.npy").read_bytes() == (tmp_path / "c.npy").read_bytes()


def test_a_packed_weight_gives_the_bits_of_its_floats(tensor, tmp_path, run, lmul_command):
    a, weight, packed = tensor("a", 3, 70), tensor("w", 5, 70), tmp_path / "w.safetensors"
    run(lmul_command, "pack", weight, "-o", packed)
    rows = []
    for name, b in [("floats", weight), ("packed", packed)]:
        done = sim(
            CONFIG="dense-log8", A=a, B=b, TRANSPOSE_B=1, OUT=tmp_path / f"{name}.npy", **SMALL
        )
        assert done.returncode == 0, done.stderr
        rows.append(re.search(r"^matmul +15 +0 .* ([\d.]+)%$", done.stdout, re.MULTILINE))
    assert (tmp_path / "packed.npy").read_bytes() == (tmp_path / "floats.npy").read_bytes()
    assert all(0 < float(row[1]) < 5 for row in rows)


@pytest.mark.parametrize("layout", ["log8", "q4"])
def test_packed_operands_of_any_bytes_are_streamed_where_they_lie(layout, tmp_path):
    random = np.random.default_rng(1)

    def packed(name, *shape):
        size, scale = (19, 0) if layout == "q4" else (33, 32)
        blocks = random.integers(0, 256, (*shape[:-1], 2, size), np.uint8)
        blocks[..., scale] = 124 + blocks[..., scale] % 4
        codebook = random.integers(-128, 128, 16) if layout == "q4" else None
        tensor = lmul.Packed.from_blocks(blocks, shape[-1], codebook)
        tensor.save(tmp_path / f"{name}.safetensors")
        return tensor, tmp_path / f"{name}.safetensors"

    (a, a_file), (b, b_file) = packed("a", 2, 3, 45), packed("b", 2, 5, 45)
    out = tmp_path / "out.npy"
    done = sim(CONFIG="dense-log8", A=a_file, B=b_file, TRANSPOSE_B=1, OUT=out, **SMALL)
    assert done.returncode == 0, done.stderr
    assert np.array_equal(np.load(out), lmul.matmul(a, b.T))
    done = sim(CONFIG="dense-log8", Q=a_file, K=b_file, V=b_file, SCALE=0.01, OUT=out)
    assert done.returncode == 0, done.stderr
    assert np.array_equal(np.load(out), lmul.attention(a, b, b, config="dense-log8", scale=0.01))


@pytest.mark.parametrize("config", ["dense-bf16", "dense-log8"])
def test_attention_gives_the_bits_of_the_command(config, tensor, tmp_path, run, lmul_command):
    q, k, v = tensor("q", 2, 4, 5, 24), tensor("k", 2, 2, 70, 24), tensor("v", 2, 2, 70, 24)
    np.save(tmp_path / "padding.npy", (np.arange(70) % 5 == 0).astype(np.uint8))
    options = {"SCALE": 0.3, "WINDOW": 20, "PADDING": tmp_path / "padding.npy", "RESULT_EXP": -2}
    options["CONFIG"] = config
    done = sim(Q=q, K=k, V=v, CAUSAL=1, OUT=tmp_path / "rtl.npy", STALL=40, **options)
    assert done.returncode == 0, done.stderr
    assert 0 < float(re.search(r"([\d.]+)%\nWrote", done.stdout)[1]) < 10
    flags = [f"--{name.lower().replace('_', '-')}={value}" for name, value in options.items()]
    run(lmul_command, "attention", "--causal", *flags, q, k, v, "-o", tmp_path / "c.npy")
    assert (tmp_path / "rtl.npy").read_bytes() == (tmp_path / "c.npy").read_bytes()


@pytest.mark.parametrize("side", "AB")
def test_an_operand_may_be_stored_transposed(side, tensor, tmp_path):
    files = {"A": tensor("a", 3, 5), "B": tensor("b", 5, 4)}
    assert sim(**files, OUT=tmp_path / "plain.npy").returncode == 0
    np.save(files[side], np.load(files[side]).T.copy())
    done = sim(**files, OUT=tmp_path / "turned.npy", **{f"TRANSPOSE_{side}": 1})
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "turned.npy").read_bytes() == (tmp_path / "plain.npy").read_bytes()


def test_stats_count_the_useful_macs(tensor, tmp_path):
    file = tmp_path / "stats.json"
    done = sim(A=tensor("a", 3, 45, 77), B=tensor("b", 77, 13), STATS=file)
    assert done.returncode == 0, done.stderr
    stats = json.loads(file.read_text())
    assert f" {stats.pop('cycles'):,} " in done.stdout
    assert stats == {"format_version": 1, "macs": 3 * 45 * 77 * 13, "macs_per_cycle": 1024}
    done = sim(
        Q=tensor("q", 2, 5, 8), K=tensor("k", 1, 5, 8), V=tensor("v", 1, 5, 8), CAUSAL=1, STATS=file
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(file.read_text())["macs"] == 2 * (1 + 2 + 3 + 4 + 5) * (8 + 8)


def test_text_files_and_awkward_paths_through_make(tmp_path):
    a, b, out = (tmp_path / f"my $(data) 数 'x'=y {name}.csv" for name in "abc")
    a.write_text("0;1\n1,0;2,0\n")
    b.write_text("0\n4\n0,5\n")
    done = make(
        "sim", f"A={a}", f"B={b}", f"OUT={out}", "HEADER=yes", "SEPARATOR=;", "DECIMAL=comma"
    )
    assert done.returncode == 0, done.stderr
    assert float(out.read_text()) == 5


def test_the_readers_advice_names_makes_variables(tmp_path):
    (tmp_path / "a.csv").write_text("0,1,2\n3,4,5\n")
    done = sim(A=tmp_path / "a.csv", B=tmp_path / "a.csv")
    assert done.returncode == 2
    assert "HEADER=yes" in done.stderr


def test_the_advice_for_a_packed_weight_works(tensor, tmp_path):
    lmul.pack(np.ones((3, 3))).save(tmp_path / "w.safetensors")
    variables = {"A": tensor("a", 2, 3), "B": tmp_path / "w.safetensors", **SMALL}
    for _ in range(3):
        if (done := sim(**variables)).returncode == 0:
            break
        assert "--" not in done.stderr
        variables |= re.findall(r"\b([A-Z_]+)=([\w-]+)", done.stderr)
    assert (done.returncode, variables["TRANSPOSE_B"]) == (0, "1"), done.stderr


def test_a_cast_that_saturates_is_reported_once(tmp_path):
    np.save(tmp_path / "a.npy", np.full((1, 1), 1e4))
    done = sim(CONFIG="dense-e4m3", A=tmp_path / "a.npy", B=tmp_path / "a.npy", **SMALL)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("saturated 1") == 2


def test_an_empty_result(tensor, tmp_path):
    done = sim(A=tensor("a", 0, 3), B=tensor("b", 3, 2), OUT=tmp_path / "c.npy")
    assert done.returncode == 0, done.stderr
    assert np.load(tmp_path / "c.npy").shape == (0, 2)


def test_waves_reach_as_deep_as_asked(tensor):
    operands = {"A": tensor("a", 2, 3), "B": tensor("b", 3, 2)}
    signals = []
    for depth in (1, 9):
        done = sim(CONFIG="paper-e4m3", ROWS=1, COLS=1, WAVES=depth, **operands)
        assert done.returncode == 0, done.stderr
        waves = (ROOT / re.search("Waveform: (.*)", done.stdout)[1]).read_text()
        assert "s_axis_tdata" in waves
        assert "\n#20\n" in waves
        signals.append(waves.count("$var"))
    assert 2 * signals[0] < signals[1]


BAD_INPUT = [
    ({"B": (4, 2)}, "4x2"),
    ({"A": "missing.npy"}, "missing.npy"),
    ({"CONFIG": "dense-fp9"}, "dense-fp9"),
    ({"CONFIG": "exact-bf16"}, "exact-bf16"),
    ({"CONFIG": "paper-bf16", "DOT": 4}, "dot must be 1"),
    ({"B": ""}, "needs B"),
    ({"Q": (2, 3)}, "not both"),
    ({"A": "", "B": ""}, "OUT needs"),
    ({"OUT": "nowhere/c.npy"}, "nowhere"),
    ({"OUT": "c.docx"}, "c.docx"),
    ({"A": "", "B": "", "OUT": "", "STATS": "s.json"}, "STATS needs"),
    ({"STATS": "nowhere/s.json"}, "cannot be written"),
    ({"STATS": "tb"}, "is a folder"),
    ({"STATS": "build/same.npy", "OUT": "build/../build/same.npy"}, "the same file"),
    ({"TOP": "arrray"}, "TOP must be"),
    ({"TOP": "attention"}, "runs on TOP=array"),
    ({"LATENCY": 4}, "LATENCY is for"),
    ({"AXI_DATA_W": 64}, "AXI_DATA_W is for TOP=accelerator"),
    ({"KEY_BLOCK": 32}, "KEY_BLOCK is for attention"),
    ({"KEY_BLOCK": 32, "TOP": "accelerator"}, "KEY_BLOCK is for attention"),
    ({"CONFIG": "dense-log8,dot=8", "DOT": 16}, "contradicts"),
    ({"A": "", "B": "", "OUT": "", "TOP": "array", "CAUSAL": 1}, "CAUSAL is for attention"),
    ({"A": "", "B": "", "OUT": "", "TOP": "attention", "OUT_ROWS": 2}, "OUT_ROWS is for array"),
    ({"A": "", "B": "", "OUT": "", "HEADER": "yes"}, "HEADER needs"),
    ({"JOBS": "all"}, "JOBS must be"),
    ({"MAX_HEAD_DIM": 4}, "MAX_HEAD_DIM is for attention"),
    ({"A": "", "B": "", "Q": (2, 4), "K": (2, 4), "V": (2, 4), "TRANSPOSE_B": 1}, "is for matmul"),
    ({"CAUSAL": 1}, "CAUSAL is for attention"),
    ({"ROWS": "many"}, "ROWS must be a whole number"),
    ({"ROWS": 0}, "1 to 256"),
    ({"OUT_ROWS": 3}, "divide"),
    ({"PIPELINE": 3}, "PIPELINE"),
    ({"CONFIG": "mxfp8"}, "mxfp8"),
    ({"SHARE": 0}, "SHARE"),
    ({"SEED": -1}, "SEED"),
    ({"STALL": 100}, "STALL"),
    ({"RTL": "nowhere"}, "lmul.f"),
    ({"A": "", "B": "", "Q": (3, 2, 4), "K": (2, 2, 4), "V": (2, 2, 4)}, "heads"),
    ({"A": "", "B": "", "Q": (2, 4), "K": (2, 5), "V": (2, 5)}, "dimension"),
    ({"A": "", "B": "", "Q": (2, 129), "K": (2, 129), "V": (2, 129)}, "128"),
    ({"A": "", "B": "", "Q": (2, 4), "K": (2, 4), "V": (2, 4), "SOFTCAP": 30}, "hardware"),
]


@pytest.mark.parametrize(("changes", "cause"), BAD_INPUT)
def test_bad_input_gets_one_line_before_any_build(changes, cause, tensor, tmp_path):
    variables = {"A": (2, 3), "B": (3, 2), "OUT": tmp_path / "out.npy"} | changes
    shapes = {name: shape for name, shape in variables.items() if isinstance(shape, tuple)}
    done = sim(**variables | {name: tensor(name, *shape) for name, shape in shapes.items()})
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1
    assert cause in done.stderr
    assert done.stdout == ""
    assert not (tmp_path / "out.npy").exists()


def broken_rtl(tmp_path, module, port):
    """A copy of rtl/ in which the lowest bit of one module's output is inverted."""
    folder = shutil.copytree(ROOT / "rtl", tmp_path / "broken rtl")
    file = folder / f"{module}.v"
    header, body = file.read_text().split("\n);\n", 1)
    width = re.search(rf"output wire (\[.*\]) +{port}\b", header)[1]
    body = re.sub(rf"(?<!\.)\b{port}\b", "right", body)
    file.write_text(f"{header}\n);\nwire {width} right;\nassign {port} = right ^ 1;\n{body}")
    return folder


def mismatch_fields(done):
    assert done.returncode != 0
    lines = done.stderr.split("MISMATCH\n")[1].splitlines()
    return {line[:10].strip(): line[10:] for line in reversed(lines)}


def test_a_mismatch_says_where_and_how_to_replay_it(tensor, tmp_path):
    a, b, out = tensor("a", 2, 3), tensor("b", 3, 2), tmp_path / "c.npy"
    out.write_text("an earlier result")
    rtl = broken_rtl(tmp_path, "lmul_array", "m_axis_tdata")
    done = sim(CONFIG="paper-e4m3", ROWS=1, COLS=2, RTL=rtl, A=a, B=b, OUT=out, SEED=77)
    fields = mismatch_fields(done)
    assert (fields["seed"], fields["position"]) == ("77", "result[0, 0]")
    assert np.array_equal(np.float32(fields["operands"].split(":")[1].split()), np.load(a)[0])
    assert "B, column 0" in done.stderr
    assert int(fields["RTL"].split()[0], 16) ^ int(fields["C model"].split()[0], 16) == 1
    assert fields["in all"] == "2 of 4 outputs wrong"
    assert out.read_text() == "an earlier result"

    command, *words = shlex.split(fields["replay"])
    assert command == "make"
    assert mismatch_fields(make(*words)).items() >= fields.items()


def test_a_mismatch_in_attention_names_the_query(tensor, tmp_path):
    q, k, v = tensor("q", 2, 3, 2), tensor("k", 1, 4, 2), tensor("v", 1, 4, 2)
    rtl = broken_rtl(tmp_path, "lmul_attention", "m_axis_tdata")
    done = sim(CONFIG="paper-e4m3,key_block=2", ROWS=1, COLS=1, RTL=rtl, Q=q, K=k, V=v)
    fields = mismatch_fields(done)
    assert fields["position"] == "result[0, 0, 0]"
    assert np.array_equal(np.float32(fields["operands"].split(":")[1].split()), np.load(q)[0, 0])
    assert "V, column 0" in done.stderr


def test_a_mismatch_in_a_unit_stops_the_default_run(tmp_path):
    fields = mismatch_fields(sim(RTL=broken_rtl(tmp_path, "lmul_unit", "y"), SEED=3))
    assert fields["position"].startswith("unit paper-bf16,input=e2m1")
    assert fields["operands"] == "a = 0, b = 0"
    assert (fields["RTL"], fields["C model"]) == ("0x1", "0")
    assert fields["replay"].endswith("SEED=3")
