# SPDX-License-Identifier: Apache-2.0
"""The accelerator without its data path, for counting the cycles of large jobs.

No value steers the RTL. So with RAMs and a grid that give only zeros it takes the same cycles, and
the simulator drops nearly all of its work. On operands of zeros its results are still right.
"""

import re
from dataclasses import replace
from pathlib import Path

from tb.accelerator.session import Accelerator, Session
from tb.accelerator.tensors import Tensor
from tb.tools import SIM, fingerprint, write_whole

OUTPUTS = {
    "lmul_ram": "read_data",
    "lmul_accelerator_grid": "selected, fp32",
    "lmul_attention_merge": "merged",
    "lmul_attention_logits": "logits, largest, spoilt",
}


def _emptied(source: Path) -> Path:
    ports = source.read_text().split("\n);\n")[0]
    body = f"    assign {{{OUTPUTS[source.stem]}}} = 0;\nendmodule\n"
    text = "/* verilator lint_off UNUSED */\n" + re.sub(r"output reg ", "output wire", ports)
    path = SIM / "hollow" / fingerprint([source]) / source.name
    write_whole(path, f"{text}\n);\n{body}/* verilator lint_on UNUSED */\n")
    return path


def hollow(design: Accelerator) -> Accelerator:
    sources = [_emptied(source) if source.stem in OUTPUTS else source for source in design.sources]
    return replace(design, sources=sources)


def zeros(session: Session, layout: int, *shape: int) -> Tensor:
    tensor = session.allocate(layout, *(1, *shape)[-3:])
    return session.store_bytes(tensor, 0 * tensor.view(session.memory))
