# SPDX-License-Identifier: Apache-2.0
"""Waveform files. Each run has its own, and build/sim/MODULE.vcd is a link to the latest."""

import errno
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tb.tools import SIM, MismatchError, ToolError

FOLDER = SIM / "waves"
KEPT = 8  # of each module; they are large


def _publish(unfinished: Path, file: Path, module: str) -> None:
    unfinished.rename(file)
    unfinished.symlink_to(file.relative_to(SIM))
    unfinished.replace(SIM / f"{module}.vcd")
    with suppress(FileNotFoundError):  # another run is doing the same
        for old in sorted(FOLDER.glob(f"{module}-*.vcd"), key=os.path.getmtime)[:-KEPT]:
            old.unlink()


@contextmanager
def waveform(module: str, levels: int) -> Iterator[Path | None]:
    """Where to trace, if at all. The file is kept if the run ends, with a mismatch or without."""
    if not levels:
        yield None
        return
    file = FOLDER / f"{module}-{secrets.token_hex(4)}.vcd"
    unfinished = file.with_suffix(".unfinished")
    FOLDER.mkdir(parents=True, exist_ok=True)
    unfinished.touch()
    print(f"Waveform: {os.path.relpath(file)}", flush=True)
    try:
        yield unfinished
        _publish(unfinished, file, module)
    except MismatchError:
        _publish(unfinished, file, module)
        raise
    except ToolError as error:
        if cause := re.search(r"^waveform: (.*)", error.output, re.MULTILINE):
            raise OSError(errno.EIO, cause[1], os.path.relpath(file)) from None
        raise
    finally:
        unfinished.unlink(missing_ok=True)
