# SPDX-License-Identifier: Apache-2.0
"""A signal stops a write at once. It leaves the old file, and no temporary one."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

LONG_WRITES = {
    "old.csv": "mul column.npy row.npy",
    "old.hex": "mul column.npy row.npy",
    "new/folder": "vectors --module unit --count 100000000",
}
SAVE = """
import threading, time, numpy as np, lmul
threading.Thread(target=time.sleep, args=[60], daemon=True).start()  # a signal may reach it
codes = np.zeros((1 << 15, 1 << 14), np.uint8)
lmul.Packed(codes, codes[:, :512]).save("old.safetensors")
"""


def interrupt(words, number, handler=signal.SIG_DFL):
    """Signals once a temporary exists. Gives the status, the message, and the bytes written."""
    process = subprocess.Popen(
        words, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(number, handler)
    )
    while not (temporaries := list(Path().rglob(".lmul-*"))):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)
    process.send_signal(signal.SIGSTOP)
    os.waitpid(process.pid, os.WUNTRACED)
    with open(max(temporaries, key=os.path.getsize), "rb") as temporary:
        before = os.fstat(temporary.fileno()).st_size
        process.send_signal(number)
        process.send_signal(signal.SIGCONT)
        message = process.communicate()[1]
        return process.returncode, message, os.fstat(temporary.fileno()).st_size - before


@pytest.fixture
def files(released):
    np.save("column", np.full((2500, 1), 1.1, np.float32))
    np.save("row", np.full((1, 2500), 1.1, np.float32))
    for name in ("old.csv", "old.hex"):
        Path(name).write_text("old")
    released("pack", "row.npy", "-o", "old.safetensors")
    return released.files()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("out", LONG_WRITES)
def test_the_command(released, files, out, number):
    words = [released.path, *LONG_WRITES[out].split(), "-o", out]
    status, message, written = interrupt(words, number)
    assert (status, message) == (-number, f"lmul: {out}: interrupted, so it is left as it was\n")
    assert written < 2**16 and released.files() == files


def test_a_signal_that_is_ignored_stays_so(released, files):
    words = [released.path, *LONG_WRITES["old.hex"].split(), "-o", "old.hex"]
    assert interrupt(words, signal.SIGHUP, signal.SIG_IGN)[:2] == (0, "")
    assert os.path.getsize("old.hex") > 9 * 2500**2
    os.remove("old.hex")


def test_the_file_is_named_before_the_write_too(released):
    os.mkfifo("pipe")
    process = subprocess.Popen(
        [released.path, "pack", "pipe", "-o", "w.safetensors"], stderr=subprocess.PIPE
    )
    with open("pipe", "w"):
        process.terminate()
        assert b"w.safetensors: interrupted" in process.communicate()[1]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_pythons_save(released, files, build_dir, monkeypatch, number):
    monkeypatch.setenv("PYTHONPATH", str(build_dir / "python"))
    status, message, written = interrupt([sys.executable, "-c", SAVE], number)
    assert status == -number and ("KeyboardInterrupt" in message) == (number == signal.SIGINT)
    assert written < 2**22 and released.files() == files
