# SPDX-License-Identifier: Apache-2.0
import os
import shutil

import pytest


@pytest.fixture(scope="session")
def prefix(tmp_path_factory, root, run):
    """An installed copy, moved after `make install` so that no file can rely on its first place."""
    folder = tmp_path_factory.mktemp("install")
    run("make", "install", f"PREFIX={folder / 'first place é'}", cwd=root)
    return (folder / "first place é").rename(folder / "prefix")


@pytest.fixture(scope="session")
def libdir(prefix):
    return next(prefix.rglob("liblmul.a")).parent


@pytest.fixture(scope="session")
def installed(libdir):
    """The environment of a user of the installed copy."""
    return os.environ | {"PKG_CONFIG_PATH": str(libdir / "pkgconfig")}


@pytest.fixture
def copy_of(root, tmp_path):
    """copy_of(name) gives that example, outside the checkout."""
    return lambda name: shutil.copytree(root / "examples" / name, tmp_path / name)
