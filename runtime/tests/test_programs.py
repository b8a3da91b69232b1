# SPDX-License-Identifier: Apache-2.0
"""Stock llama.cpp's own programs and tests, with the back end."""

import json
import os
import re
import subprocess
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import pytest

from runtime import build, fetch, models
from runtime.tests.test_backend import CASES, hashes
from tb.tools import BUILD, cached, job_count

pytestmark = pytest.mark.signoff

GREEDY = ("--temp", "0", "-no-cnv", "--no-display-prompt")
COUNTING = "1, 2, 3, 4, 5, 6, 7, 8,"


@pytest.fixture(scope="module")
def with_backend():
    return os.environ | {"GGML_BACKEND_PATH": str(build.backend({}))}


@pytest.fixture
def llama(with_backend, tmp_path):
    """Runs a program on one thread. Returns its text, its log and any counts of the device."""

    def run_program(name, model, *words, device="LMUL"):
        stats = tmp_path / "stats.json"
        command = [fetch.programs() / "bin" / f"llama-{name}", "-m", model, "-dev", device]
        done = subprocess.run(
            [*command, "-t", "1", *map(str, words)],
            env=with_backend | {"LMUL_STATS": str(stats)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout, done.stderr, json.loads(stats.read_text()) if stats.exists() else None

    return run_program


@pytest.mark.parametrize("more", [(), ("--no-mmap", "-ctk", "q8_0", "-ctv", "q8_0")])
def test_every_product_and_attention_is_a_job(llama, more):
    words = ("-p", COUNTING, "-n", 6, "-c", 256, "--no-warmup", *GREEDY, *more)
    text, _, stats = llama("completion", models.model(), *words)
    assert text.startswith(" 9, 10")
    assert (stats["jobs"], stats["decoded_tokens"]) == (6 * (211 + 30), 5)


@pytest.mark.parametrize(("more", "jobs"), [(("-fa", "off"), 211), (("-ngl", 11), 10 * 8 + 1)])
def test_the_cpu_runs_the_rest(llama, more, jobs):
    words = ("-p", COUNTING, "-n", 6, "-c", 256, "--no-warmup", *GREEDY, *more)
    text, _, stats = llama("completion", models.model(), *words)
    assert text.startswith(" 9, 10")
    assert stats["jobs"] == 6 * jobs


def test_counting_goes_on_through_a_context_shift(llama):
    prompt = ", ".join(map(str, range(1, 65))) + ","  # 246 of the 256 cells
    words = ("-p", prompt, "-n", 24, "-c", 256, "--context-shift", "--keep", 4, *GREEDY)
    text, _, _ = llama("completion", models.model(), *words)
    assert text.startswith(" 65, 66, 67, 68, 69, 70,")


def test_a_saved_state_gives_the_same_text(llama, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, log, stats = llama("save-load-state", models.model(), "-c", 256, "-n", 8)
    assert re.search("success|passed", text + log, re.IGNORECASE)
    assert stats["decoded_tokens"] >= 3 * 8


@pytest.mark.parametrize("kind", ["Q4_0", "Q4_K_M"])
def test_kl_from_the_cpu_is_at_most_20_millinats(llama, tmp_path, kind):
    text = fetch.source() / "CONTRIBUTING.md"
    words = ("-f", text, "-c", 512, "-b", 512, "--chunks", 2, "--no-warmup")
    words += ("--kl-divergence-base", tmp_path / "logits")
    *_, idle = llama("perplexity", models.model(kind=kind), *words, device="none")
    table, _, stats = llama("perplexity", models.model(kind=kind), *words, "--kl-divergence")
    assert idle is None
    assert stats["jobs"] > 0
    divergence = float(re.search(r"Mean +KLD: +([\d.]+)", table)[1])
    print(f"{kind}: {1000 * divergence:.1f} millinats")
    assert 0.002 < divergence <= 0.020


def test_llama_bench_runs(llama):
    text, _, stats = llama("bench", models.model(), "-p", 16, "-n", 4, "-r", 1, "-o", "json")
    assert [row["devices"] for row in json.loads(text)] == ["LMUL", "LMUL"]
    assert stats["decoded_tokens"] >= 4


def test_a_larger_model_in_q4_k_m(llama):
    words = ("-p", "The capital of France is", "-n", 2, "-c", 256, "--no-warmup", *GREEDY)
    text, _, stats = llama("completion", models.model(models.LARGE, "Q4_K_M"), *words)
    assert text.startswith(" Paris")
    assert stats["jobs"] == 2 * (24 * 8 + 1)


@pytest.mark.parametrize("cache", ["--kv-unified", "--no-kv-unified"])
def test_the_server_keeps_two_sequences_apart(with_backend, tmp_path, cache):
    def complete(prompt):
        body = json.dumps({"prompt": prompt, "n_predict": 8, "temperature": 0}).encode()
        with direct.open(f"{address}/completion", body) as answer:
            return json.load(answer)["content"]

    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    command = [fetch.programs() / "bin" / "llama-server", "-m", models.model(), "-dev", "LMUL"]
    command += ["-t", "1", "-c", "512", "-np", "2", cache, "--host", "127.0.0.1", "--port", "0"]
    variables = with_backend | {"LMUL_STATS": str(tmp_path / "stats.json")}
    with subprocess.Popen(command, env=variables, stderr=subprocess.PIPE, text=True) as server:
        try:
            lines = (re.search(r"listening on (http://127.0.0.1:\d+)", x) for x in server.stderr)
            address = next(filter(None, lines))[1]
            with ThreadPoolExecutor() as pool:
                numbers, letters = pool.map(complete, [COUNTING, "a, b, c, d, e, f, g, h,"])
        finally:
            server.terminate()
            server.communicate()
    assert numbers.startswith(" 9, 10,")
    assert letters.startswith(" i, j, k,")
    assert json.loads((tmp_path / "stats.json").read_text())["jobs"] > 8 * 241


@pytest.fixture(scope="module")
def backend_ops(run):
    def compile_it(folder):
        includes, libraries = f"-I{prefix}/include", [f"-L{prefix}/lib", "-lggml", "-lggml-base"]
        linking = [f"-Wl,-rpath,{prefix}/lib,--allow-shlib-undefined", "-pthread"]
        run(
            "g++", "-std=c++17", "-Og", includes, source, *libraries, *linking, "-o", folder / "ops"
        )

    prefix, source = fetch.programs(), fetch.source() / "tests" / "test-backend-ops.cpp"
    return cached("backend-ops", [source, str(prefix)], compile_it) / "ops"


@pytest.mark.parametrize(
    ("operation", "cases"),
    [
        ("MUL_MAT", "m=16,"),
        ("MUL_MAT_ID", r"n_mats=4,n_used=2,b=\d,m=512,n=(1|32),"),
        ("FLASH_ATTN_EXT", r"kv=113,nb=3,|hsk=(40|128),.*kv=512,nb=1,"),
    ],
)
def test_no_case_of_ggmls_own_is_off_by_more_than_log8(backend_ops, with_backend, operation, cases):
    """It prints the squared errors above 2.24% RMS, which is about log8's own. Its values are not
    seeded, and the error of a result with 16 values can be three times that."""
    command = [backend_ops, "test", "-b", "LMUL", "-o", operation, "-p", cases]
    done = subprocess.run(command, env=with_backend, capture_output=True, text=True, check=False)
    passed, total = map(int, re.search(r"(\d+)/(\d+) tests passed", done.stdout).groups())
    errors = sorted(float(found) ** 0.5 for found in re.findall(r"ERR = ([\d.]+)", done.stdout))
    print(f"{passed} of {total} within 2.24%; the worst: {errors[-3:]}")
    assert passed + len(errors) == total > 40
    assert max(errors, default=0) < 0.08
    assert sum(error > 0.035 for error in errors) < total / 20


def test_the_newer_llama_cpp_gives_the_same_bits(run, graphs):
    tree, folder = fetch.source(fetch.NEWER_SOURCE), BUILD / "runtime-newer"
    parts = ("COMMON", "TESTS", "TOOLS", "EXAMPLES", "SERVER", "APP")
    flags = ["-DCMAKE_BUILD_TYPE=None", *(f"-DLLAMA_BUILD_{part}=OFF" for part in parts)]
    run("cmake", "-S", tree, "-B", folder / "ggml", "-G", "Ninja", "-DGGML_NATIVE=OFF", *flags)
    run("cmake", "--build", folder / "ggml", "--target", "ggml", "--parallel", job_count())
    settings = {"GGML_LIBRARIES": folder / "ggml" / "bin"}
    build.compile_runtime(folder, fetch.header_folders(tree), settings, ("ggml-lmul", "graphs"))
    newer = {
        "program": folder / "tests" / "graphs",
        "GGML_BACKEND_PATH": folder / "libggml-lmul.so",
    }
    for case in CASES:
        assert hashes(graphs(case, **newer))
    product = "four_bit_weights_keep_their_indices"
    assert hashes(graphs(product, **newer)) == hashes(graphs(product))
    for mixed in newer:
        done = graphs(product, **{mixed: newer[mixed]})
        assert (done.returncode, done.stdout) == (1, "")
        assert "built for another llama.cpp" in done.stderr
