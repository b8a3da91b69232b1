# SPDX-License-Identifier: Apache-2.0
"""`make signoff`: every test, the model tests, and whatever uses Yosys again on a current one.

Each test that passes is written down under a digest of the commit and the files. A later run on
the same ones starts where this one stopped, and repeats only what failed.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NO_TEST_LEFT = 5  # pytest's exit status
USES_YOSYS = re.compile(r"yosys|^from (synth|tb\.formal|tb\.mutation)\b", re.I | re.M)


@dataclass(frozen=True)
class Stage:
    name: str
    python: Path
    arguments: Sequence[str | Path]
    tools: Path | None = None  # goes first on the PATH
    in_background: bool = False  # starts at once, and prints when its turn comes


def source_files(root: Path) -> list[Path]:
    """A source archive has no git to ask."""
    folders = set(root.iterdir()) - {root / "build", root / "dist"}
    tops = [path for path in folders if not path.name.endswith((".git", "_cache"))]
    found = (path for top in tops for path in [top, *top.rglob("*")])
    return sorted(path for path in found if path.is_file() and "__pycache__" not in path.parts)


def commit(root: Path) -> str:
    words = ["git", "describe", "--always", "--dirty"]
    described = subprocess.run(words, cwd=root, capture_output=True, text=True, check=False)
    return described.stdout.strip() or "this tree"


def state_digest(root: Path) -> str:
    digest = hashlib.sha256(commit(root).encode())
    for path in source_files(root):
        digest.update(os.fsencode(path.relative_to(root)))
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


def stages(pytest_options: Sequence[str]) -> list[Stage]:
    tests = [path for path in source_files(ROOT) if path.match("test_*.py")]
    models = [path for path in tests if "model_tests" in path.relative_to(ROOT).parts]
    yosys = [
        path
        for path in tests
        if path not in models
        and (path.is_relative_to(ROOT / "synth") or USES_YOSYS.search(path.read_text()))
    ]
    python, build = Path(sys.executable), ROOT / "build"
    models_python = build / "venv-models" / "bin" / "python"
    # The quick tests, and all that `make formal` runs.
    marks = "both_yosys or not (signoff or without_yosys)"
    again: list[str | Path] = [*pytest_options, "-m", marks, *yosys]
    # These share a folder, so they take turns, and the bitstream alone takes half an hour.
    board = ROOT / "tb" / "accelerator" / "tests" / "test_soc.py"
    return [
        Stage("tests", python, [*pytest_options, "-m", "", f"--ignore={board}"]),
        Stage("current-yosys", python, again, build / "venv-yosys" / "bin"),
        Stage("models", models_python, ["-m", "", *models], in_background=True),
        Stage("board", python, ["-m", "", board], in_background=True),
    ]


@contextmanager
def running(stage: Stage, root: Path, record: Path) -> Iterator[subprocess.Popen[bytes]]:
    record.touch()
    print(f"signoff: {stage.name}; {len(record.read_text().splitlines())} passed before")
    sys.stdout.flush()
    path = os.pathsep.join(filter(None, [str(stage.tools or ""), os.environ["PATH"]]))
    environment = os.environ | {"PATH": path, "LMUL_PASSED_TESTS": str(record)}
    if stage.in_background:
        environment["OMP_NUM_THREADS"] = "1"  # on busy cores, threads spin for one another
    words = [stage.python, "-m", "pytest", *stage.arguments]
    with (
        record.with_suffix(".log").open("wb") if stage.in_background else nullcontext() as log,
        subprocess.Popen(words, cwd=root, env=environment, stdout=log, stderr=log) as process,
    ):
        try:
            yield process
        finally:
            process.terminate()


def sign_off(root: Path, plan: Sequence[Stage]) -> int:
    name, state = commit(root), state_digest(root)
    folder = root / "build" / "signoff" / state
    folder.mkdir(parents=True, exist_ok=True)
    passed, failed = 0, []
    with ExitStack() as processes:

        def start(stage: Stage) -> subprocess.Popen[bytes]:
            return processes.enter_context(running(stage, root, folder / f"{stage.name}.txt"))

        early = {stage.name: start(stage) for stage in plan if stage.in_background}
        for stage in plan:
            status = (early.get(stage.name) or start(stage)).wait()
            record = folder / f"{stage.name}.txt"
            if stage.in_background:
                print(record.with_suffix(".log").read_text(errors="replace"), end="")
            if state_digest(root) != state:
                # Some of the record is about other files than its name says.
                processes.close()
                shutil.rmtree(folder)
                print("signoff: the files changed during the run, so it vouches for nothing")
                return 1
            count = len(record.read_text().splitlines())
            passed += count
            if status not in (0, NO_TEST_LEFT) or count == 0:
                failed.append(stage.name)
    verdict = f"FAILED in {', '.join(failed)}" if failed else "0 failed"
    print(f"signoff of {name}: {passed} passed, {verdict}")
    return int(bool(failed))


if __name__ == "__main__":
    try:
        sys.exit(sign_off(ROOT, stages(sys.argv[1:])))
    except KeyboardInterrupt:
        sys.exit("signoff: interrupted; `make signoff` goes on from here")
