# SPDX-License-Identifier: Apache-2.0
"""The header, the RTL's constants and the manual's tables follow driver/lmul_registers.rdl."""

import re
import shutil

from scripts import register_map
from tb.accelerator.registers import MAP

RELEASED = """
ID=0x4c4d554c MAP_VERSION=1 REG_ID=0x00 REG_VERSION=0x04 REG_GRID=0x08 REG_MEMORY=0x0c
REG_LIMITS=0x10 REG_ARITHMETIC=0x14 REG_COMMAND=0x20 REG_STATUS=0x24 REG_INTERRUPT=0x28
REG_FINISHED=0x2c REG_CYCLES=0x40 REG_GRID_CYCLES=0x48 REG_READ_STALLS=0x50 REG_WRITE_STALLS=0x58
REG_BYTES_READ=0x60 REG_BYTES_WRITTEN=0x68 REG_JOB=0x80 COMMAND_SUBMIT=0 COMMAND_ABORT=1
COMMAND_CLEAR_FAULT=2 COMMAND_ACKNOWLEDGE=3 COMMAND_CLEAR_COUNTERS=4 STATUS_BUSY=0 STATUS_FULL=1
STATUS_INTERRUPT=2 STATUS_FAULT=8 CONTROL_OP=0 CONTROL_NOTIFY=4 CONTROL_CAUSAL=5 CONTROL_PADDED=6
CONTROL_LAYOUT_A=8 CONTROL_LAYOUT_B=12 CONTROL_LAYOUT_V=16 CONTROL_LAYOUT_C=20
CONTROL_RESULT_EXP=24 SCALE_EXPONENT=0 SCALE_SIGN=9 SCALE_FIRST_TERM=10 JOB_CONTROL=0 JOB_ROWS=1
JOB_COLS=2 JOB_DEPTH=3 JOB_BATCH=4 JOB_GROUP=5 JOB_WINDOW=6 JOB_SCALE=7 JOB_A=8 JOB_B=12 JOB_V=16
JOB_C=20 JOB_PADDING=24 JOB_RESERVED=26 JOB_WORDS=32 TENSOR_ADDRESS=0 TENSOR_ROW_STRIDE=2
TENSOR_BATCH_STRIDE=3 OP_ENCODE=1 OP_MATMUL=2 OP_ATTENTION=3 LAYOUT_LOG8=0 LAYOUT_BF16=1
LAYOUT_FP32=2 LAYOUT_TRANSPOSED=8 BLOCK_CODES=32 BLOCK_BYTES=33 FAULT_NONE=0 FAULT_OPERATION=1
FAULT_RESERVED=2 FAULT_LAYOUT=3 FAULT_SHAPE=4 FAULT_ALIGNMENT=5 FAULT_ADDRESS=6 FAULT_READ=7
FAULT_WRITE=8 FAULT_ABORTED=9 FAULT_OVERFLOW=10
"""


def stale(root):
    texts = register_map.generated(root)
    return {path.name for path, text in texts.items() if path.read_text() != text}


def test_the_generated_files_are_current(root):
    assert not stale(root), "run python -m scripts.register_map"


def test_a_change_of_the_source_reaches_the_header_the_rtl_and_the_manual(root, tmp_path):
    for folder in ("driver", "rtl"):
        shutil.copytree(root / folder, tmp_path / folder)
    (tmp_path / "docs").mkdir()
    shutil.copy(root / register_map.MANUAL, tmp_path / "docs")
    source = tmp_path / register_map.SOURCE
    source.write_text(source.read_text().replace("@ 0x2c", "@ 0x30"))
    assert stale(tmp_path) == {"lmul_registers.h", "lmul_accelerator_registers.v", "registers.md"}


def test_the_rtl_types_no_constant_of_the_map(root):
    for path in (root / "rtl").glob("lmul_accelerator*.v"):
        typed = re.findall(r"\b([A-Z_0-9]+) += ", register_map.RTL_PART.sub("", path.read_text()))
        assert not MAP.keys() & typed, path


def test_released_constants_keep_their_values():
    released = {name: int(value, 0) for name, value in re.findall(r"(\w+)=(\w+)", RELEASED)}
    assert MAP.items() >= released.items()


def test_one_program_can_include_the_model_and_the_driver(root, run):
    program = '#include "lmul.h"\n#include "lmul_driver.h"\n'
    folders = (f"-I{root / folder}" for folder in ("driver", "cmodel/include"))
    run("cc", "-std=c11", "-Werror", "-fsyntax-only", *folders, "-x", "c", "-", input=program)
