# SPDX-License-Identifier: Apache-2.0
"""Stopping at once: no tool outlives Ctrl-C or `kill`, and no thread starts another."""

import os
import signal
import threading
from contextlib import suppress
from pathlib import Path

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

_stopping = threading.Event()


def check() -> None:
    """For threads, which no signal reaches."""
    if _stopping.is_set():
        raise KeyboardInterrupt


def _descendants() -> list[int]:
    """None without /proc. A terminal's Ctrl-C reaches them all anyway."""
    parents = {}
    for file in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, IndexError):
            parents[int(file.parent.name)] = int(file.read_bytes().rpartition(b")")[2].split()[1])
    family = [os.getpid()]
    for member in family:
        family += [process for process, parent in parents.items() if parent == member]
    return family[1:]


def _stop(*_: object) -> None:
    if _stopping.is_set():
        return  # a second one must not cut the tidying short
    _stopping.set()
    for process in _descendants():
        with suppress(OSError):
            os.kill(process, signal.SIGTERM)
    raise KeyboardInterrupt


def stop_on_signals() -> None:
    """From here, each of them ends this program's tools, and raises KeyboardInterrupt."""
    for number in SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _stop)
