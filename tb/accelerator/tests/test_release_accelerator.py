# SPDX-License-Identifier: Apache-2.0
"""What release 0.2.0 gave users of the accelerator and of `make sim` still works.

0.2.0-accelerator.tar.gz holds that release's driver with its tests' cases, and the OUT and STATS
files of the runs in stats/manifest.json. Never regenerate it.
"""

import json
import os
import re
import sys
import tarfile
from pathlib import Path

import pytest

from tb.accelerator.registers import DRIVER
from tb.accelerator.runs import VARIABLES
from tb.accelerator.session import SMALL, Accelerator
from tb.accelerator.stress import play
from tb.simulation.verilator import BuildOptions
from tb.tools import ROOT, cached

ARCHIVE = Path(__file__).with_name("0.2.0-accelerator.tar.gz")
# The bench links this function, and never calls it unless the driver reports a decoder.
LATER = "#include <stdlib.h>\nvoid lmul_driver_matmul_q4(void) { abort(); }\n"


@pytest.fixture(scope="module")
def release():
    def unpack(folder):
        with tarfile.open(ARCHIVE) as archive:
            for file in filter(tarfile.TarInfo.isfile, archive):
                (folder / file.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / file.name).write_bytes(archive.extractfile(file).read())
        (folder / "driver" / "later.c").write_text(LATER)

    return cached("release", [ARCHIVE, LATER], unpack)


@pytest.mark.parametrize("scenario", ["queue", "layers", "kv_cache", "bus_error", "abort"])
def test_its_driver_runs_todays_rtl(scenario, release):
    design = Accelerator(SMALL, options=BuildOptions(optimise=True), driver=release / "driver")
    play(design, scenario, seed=4)


def test_its_cases_on_its_own_header_pass_with_todays_driver(release, run, tmp_path):
    old = release / "driver"
    sources = [old / "tests" / "driver_cases.c", *DRIVER.glob("*.c")]
    run("cc", "-fsanitize=address", f"-I{old}", *sources, "-o", tmp_path / "cases")
    assert run(tmp_path / "cases") == "all cases pass\n"


@pytest.mark.parametrize("target", ["riscv32", "riscv64"])
def test_the_drivers_headers_keep_their_layouts_constants_and_prototypes(target, release, run):
    old = release / "driver"
    header = (old / "lmul_driver.h").read_text() + (old / "lmul_registers.h").read_text()
    header = re.sub(r"/\*.*?\*/", "", header.replace("/* The rest is", "} /*"), flags=re.S)
    facts = [*re.findall(r"\b(LMUL_\w+) =", header), "LMUL_DRIVER_MAX_JOBS"]
    for name, body in re.findall(r"typedef struct (\w+) \{(.*?)\}", header, re.S):
        body = re.sub(r"\(\*(\w+)\)\(.*?\)", r"\1", body)
        fields = set(re.findall(r"(\w+)[,;]", body))
        facts += [f"sizeof({name})", *(f"offsetof({name}, {field})" for field in sorted(fields))]
    prototypes = re.findall(r"^\w[^;{}#()]*lmul_driver_\w+\([^;{}]*\);", header, re.M)
    assert len(facts) == 140 and len(prototypes) == 15
    program = f"#include <lmul_driver.h>\n{''.join(prototypes)}\nlong x[] = {{{','.join(facts)}}};"
    words = ("clang", f"--target={target}", "-ffreestanding", "-S", "-o", "-", "-x", "c", "-")
    assert run(*words, f"-I{DRIVER}", input=program) == run(*words, f"-I{old}", input=program)


@pytest.mark.parametrize("name", ["accelerator-matmul", "accelerator-attention", "array"])
def test_make_sim_writes_the_same_result_and_statistics(name, release, run, tmp_path):
    stored = release / "stats"
    words = json.loads((stored / "manifest.json").read_text())[name].split()
    environment = {key: value for key, value in os.environ.items() if key not in VARIABLES}
    for key, value in (word.split("=") for word in words):
        environment[key] = str(stored / value) if value.endswith(".npy") else value
    environment |= {"OUT": str(tmp_path / "out.npy"), "STATS": str(tmp_path / "stats.json")}
    run(sys.executable, "-m", "tb", cwd=ROOT, env=environment)
    assert (tmp_path / "out.npy").read_bytes() == (stored / f"{name}.npy").read_bytes()
    then = json.loads((stored / f"{name}.json").read_text())
    now = json.loads((tmp_path / "stats.json").read_text())
    for key, value in then.items():
        # These three measure the design, which may change, but not their unit.
        measured = key in ("cycles", "bytes_read", "bytes_written")
        assert value / 3 < now[key] < 2 * value if measured else now[key] == value, key
