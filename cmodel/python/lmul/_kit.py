# SPDX-License-Identifier: Apache-2.0
"""Where the package keeps the RTL, the header, the driver and the command."""

import os
import signal
import sys
from pathlib import Path
from typing import NoReturn


def locate(name: str) -> Path:
    """A built part of the package. An editable install keeps those apart from the Python files."""
    folders = Path(__file__).parent, *map(Path, sys.modules["lmul"].__path__)
    return next((f / name for f in folders if (f / name).exists()), folders[0] / name)


def rtl_dir() -> Path:
    """The Verilog, one module a file, and its list lmul.f."""
    return locate("rtl")


def include_dir() -> Path:
    """The folder of lmul.h."""
    return locate("include")


def library_path() -> Path:
    """The static C library, to link with -pthread."""
    return locate("liblmul.a")


def driver_dir() -> Path:
    """The accelerator's driver: lmul_driver.h and its C sources."""
    return locate("driver")


def command() -> NoReturn:
    """The `lmul` script: becomes the compiled command."""
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and exec would pass that on.
    os.execv(locate("bin/lmul"), ["lmul", *sys.argv[1:]])


def evaluate() -> None:
    """The `lmul-evaluate` script, which is installed even where PyTorch is not."""
    try:
        from .torch.evaluate.__main__ import main
    except ModuleNotFoundError as missing:
        sys.exit(f'lmul-evaluate: needs {missing.name}; install it with: pip install "lmul[torch]"')
    main()
