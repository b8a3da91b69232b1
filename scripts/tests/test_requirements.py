# SPDX-License-Identifier: Apache-2.0
"""A machine that happens to have a package would hide that set-up does not install it."""

import ast
import re
import sys

from scripts import lint

# Where the name to import is not the name to install.
DISTRIBUTIONS = {
    "yaml": "pyyaml",
    "PIL": "pillow",
    "skimage": "scikit-image",
    "systemrdl": "systemrdl-compiler",
}
DISTRIBUTIONS |= {"rattler": "py-rattler"}
NEED_PYTORCH = ("model_tests", "scripts/experiments", "lmul/torch", "tb/data")


def pinned(path):
    text = path.read_text()
    names = set(re.findall(r"^([\w-]+)==", text, re.M))
    return names.union(*(pinned(path.parent / name) for name in re.findall(r"-r (\S+)", text)))


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module.split(".")[0]


def test_every_import_is_installed_by_set_up(root):
    files = [path for path in lint.source_files() if path.suffix == ".py"]
    known = {"lmul", *lint.SOURCE_FOLDERS, *sys.stdlib_module_names}
    unpinned = set()
    for path in files:
        group = "models" if any(part in str(path) for part in NEED_PYTORCH) else "test"
        group = "soc" if path.stem in ("soc", "lmul_litex", "ulx3s") else group
        beside = {other.stem for other in files if other.parent in path.parents}
        for module in set(imported(root / path)) - known - beside:
            package = DISTRIBUTIONS.get(module, module.replace("_", "-"))
            if package not in pinned(root / "requirements" / f"{group}.txt"):
                unpinned.add(f"{path} needs {package} in requirements/{group}.txt")
    assert not unpinned


def test_every_requirement_has_one_exact_version(root):
    versions = {}
    for path in (root / "requirements").glob("*.txt"):
        for line in path.read_text().splitlines():
            if path.stem != "system" and not line.startswith(("#", "-r ")):
                name, version = re.fullmatch(r"([\w-]+)==([\w.]+)", line).groups()
                assert versions.setdefault((name, "models" in path.stem), version) == version


def test_the_makefile_asks_only_for_groups_that_exist(root):
    system = (root / "requirements/system.txt").read_text().splitlines()
    groups = {group for line in system if not line.startswith("#") for group in line.split()[2:]}
    groups |= {path.stem for path in (root / "requirements").iterdir()}
    needs = re.findall(r"^\S+_needs := ([a-z ]+)$", (root / "Makefile").read_text(), re.M)
    assert needs
    assert set(" ".join(needs).split()) <= groups
