# SPDX-License-Identifier: Apache-2.0
import os
import subprocess

import pytest

from runtime import build, fetch
from tb.accelerator import library
from tb.accelerator.session import SMALL
from tb.tools import BUILD

FOLDER = BUILD / "runtime-tests"


@pytest.fixture(scope="session")
def built():
    """The folder with the back end, and below it the tests' programs."""
    settings = {"GGML_LIBRARIES": fetch.programs() / "lib", "CMAKE_BUILD_TYPE": "Debug"}
    targets = ("ggml-lmul", "graphs", "stand-in")
    build.compile_runtime(FOLDER, fetch.header_folders(), settings, targets)
    return FOLDER


@pytest.fixture(scope="session")
def rtl_library():
    return library.library({name: str(value) for name, value in SMALL.items()})


@pytest.fixture
def graphs(built, request):
    """graphs(case, **variables) runs one of the C cases, on the device that the variables name."""

    def run_case(case, percent=100, program=built / "tests" / "graphs", **variables):
        stands_in = "LMUL_UIO_SYSFS" in variables
        backend = built / ("tests/libstand-in.so" if stands_in else "libggml-lmul.so")
        given = {"GGML_BACKEND_PATH": backend, "OMP_WAIT_POLICY": "passive"}
        if stands_in or variables.get("LMUL_DEVICE") == "rtl":
            given["LMUL_RTL_LIBRARY"] = request.getfixturevalue("rtl_library")
        inherited = {name: value for name, value in os.environ.items() if name[:5] != "LMUL_"}
        environment = inherited | {name: str(value) for name, value in (given | variables).items()}
        command = [program, case, str(percent)]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)

    return run_case
