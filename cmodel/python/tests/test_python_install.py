# SPDX-License-Identifier: Apache-2.0
"""The package, installed the ways that users do, runs the README's example."""

import os
import re
import shutil
import subprocess
import sys

import pytest

ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
FACTS = """
import importlib.metadata, pathlib, sys, lmul
folder = pathlib.Path(lmul.__file__).parent
assert ("site-packages" in folder.parts) != ("-e" in sys.argv) and (folder / "py.typed").exists()
assert (folder / "torch" / "evaluate" / "__main__.py").exists()
assert (lmul.driver_dir() / "lmul_driver.h").exists()
assert not (lmul.driver_dir() / "tests").exists()
assert importlib.metadata.version("lmul") == lmul.__version__
print(*sorted(package.name for package in importlib.metadata.distributions()))
"""
PATHS = "import lmul; print(lmul.rtl_dir(), lmul.include_dir(), lmul.library_path())"


@pytest.fixture
def source(root, tmp_path, run):
    """A repository that holds the checkout's files as they are now."""
    copy = tmp_path / "source"
    ignored = shutil.ignore_patterns("__pycache__")
    for folder in ("cmake", "cmodel", "driver", "rtl"):
        shutil.copytree(root / folder, copy / folder, ignore=ignored)
    for name in ("CMakeLists.txt", "LICENSE", "README.md", "pyproject.toml"):
        shutil.copy(root / name, copy)
    identity = ("-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false")
    for words in (("init",), ("add", "."), (*identity, "commit", "-m", "Source")):
        run("git", *words, cwd=copy)
    return copy


@pytest.fixture
def install_and_use(root, tmp_path, run):
    def check(*requirement):
        python = tmp_path / "environment" / "bin" / "python"
        outside = {"cwd": tmp_path, "env": ENVIRONMENT}
        run(sys.executable, "-m", "venv", "--without-pip", python.parents[1])
        pip = (sys.executable, "-m", "pip", "--python", python)
        run(*pip, "install", "--no-compile", *requirement, **outside)
        assert run(python, "-c", FACTS, *requirement, **outside).split() == ["lmul", "numpy"]
        example = re.search(r"```python\n(.*?)```", (root / "README.md").read_text(), re.DOTALL)[1]
        assert run(python, "-c", example, **outside) == run(sys.executable, "-c", example)
        assert "dense-log8" in run(python.with_name("lmul"), "configs", **outside)
        rtl, include, library = run(python, "-c", PATHS, **outside).split()
        run("iverilog", "-y", rtl, "-t", "null", f"{rtl}/lmul_unit.v")
        run("cc", root / "examples/c/matmul.c", f"-I{include}", library, "-pthread", **outside)
        run("./a.out", **outside)
        without_torch = subprocess.run(
            [python.with_name("lmul-evaluate")],
            capture_output=True,
            text=True,
            check=False,
            **outside,
        )
        assert without_torch.returncode != 0
        assert "lmul[torch]" in without_torch.stderr and "Traceback" not in without_torch.stderr

    return check


def test_a_wheel_from_the_source_archive_passes_auditwheel(source, install_and_use, run):
    run(sys.executable, "-m", "build", "--no-isolation", cwd=source, env=ENVIRONMENT)
    (wheel,) = source.glob("dist/lmul-*-py3-none-*.whl")
    tools = ENVIRONMENT | {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"}
    run("auditwheel", "repair", wheel, cwd=source, env=tools)
    (portable,) = source.glob("wheelhouse/lmul-*-py3-none-manylinux*.whl")
    install_and_use(portable)


@pytest.mark.signoff
def test_an_editable_install(source, install_and_use):
    install_and_use("-e", source)


@pytest.mark.signoff
def test_a_git_url(source, install_and_use):
    install_and_use(f"git+{source.as_uri()}")
