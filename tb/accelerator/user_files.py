# SPDX-License-Identifier: Apache-2.0
"""A user's job, which bench/files.cpp reads as the `lmul` command does, lays out and judges."""

import copy
import math
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from tb.accelerator.jobs import LARGEST_BATCH, LARGEST_SIZE, Job
from tb.accelerator.session import ALIGNMENT, Accelerator, bench
from tb.accelerator.tensors import FP32, NAMES, Tensor
from tb.simulation import stream
from tb.simulation.request import in_makes_terms
from tb.simulation.verilator import clause, run_harness
from tb.tools import BadInputError


class UserJob:
    """Raises BadInputError before any design is built."""

    def __init__(self, job: stream.Job, design: Accelerator, *, warn: bool = False) -> None:
        self._job, self._design = job, design
        self._folder: Path | None = None
        self._found, warnings = self._call_bench("inspect", {"warn": int(warn)})
        print(in_makes_terms(warnings), end="", file=sys.stderr)
        self._check_limits()

    def _call_bench(
        self, action: str, more: Mapping[str, object], seed: int = 0
    ) -> tuple[dict[str, str], str]:
        settings = {"folder": self._folder, "config": self._design.arithmetic, **more}
        words = [*clause(action, settings), *clause(self._job.kind, self._job.options)]
        lines, warnings = run_harness(words, seed, bench())
        return lines[0], warnings

    @property
    def _parts(self) -> int:
        return int(self._found["parts"])

    def _tensors(self) -> dict[str, tuple[Tensor, int]]:
        """Each one's first part, and its count of copies: 1 if all parts share it."""
        tensors = {}
        for name in filter(self._found.__contains__, "abv"):
            offset, layout, copies, *shape = map(int, self._found[name].split(","))
            codebook = self._found.get("codebook") if name == "b" else None
            tensor = Tensor(offset, layout, shape[0], shape[1], shape[2], codebook=codebook)
            tensors[name] = tensor.contiguous(), copies
        a, b = tensors["a"][0], tensors["b"][0]
        width = a.cols if "v" in tensors else b.rows
        result = Tensor(int(self._found["end"]), FP32, a.batch, a.rows, width)
        return tensors | {"c": (result.contiguous(), self._parts)}

    @property
    def room(self) -> dict[str, object]:
        """The bench's settings for its memory."""
        result, copies = self._tensors()["c"]
        size = -(-copies * result.extent // ALIGNMENT) * ALIGNMENT
        return {"folder": self._folder, "result_bytes": size}

    def _check_limits(self) -> None:
        tensors = self._tensors() if self._parts else {}
        if not tensors or not all(math.prod(tensor.shape) for tensor, _ in tensors.values()):
            raise BadInputError("an operand is empty, and the accelerator takes no size of 0")
        for tensor, _ in tensors.values():
            if tensor.batch > LARGEST_BATCH or max(tensor.rows, tensor.cols) > LARGEST_SIZE:
                raise BadInputError(
                    f"the accelerator takes at most {LARGEST_BATCH:,} heads, "
                    f"and {LARGEST_SIZE:,} rows or columns"
                )
        if "v" in tensors:
            head_dim, most = tensors["v"][0].cols, self._design.parameter("MAX_HEAD_DIM")
            if head_dim != tensors["a"][0].cols:
                raise BadInputError("the accelerator needs one head dimension for Q, K and V")
            if head_dim > most:
                raise BadInputError(f"the head dimension is {head_dim}, and MAX_HEAD_DIM is {most}")
        result, copies = tensors["c"]
        self._design.check_room(result.offset + copies * result.extent)

    def lay(self, folder: Path, geometry: Mapping[str, int]) -> "UserJob":
        """The same job, with its operands in `folder`, in layouts that this hardware has."""
        laid = copy.copy(self)
        laid._folder = folder
        laid._found, _ = laid._call_bench("lay", geometry)
        laid._check_limits()
        return laid

    @property
    def layouts(self) -> str:
        names = "QKV" if self._job.kind == "attention" else "AB"
        tensors = zip([*names, "the result"], self._tensors().values(), strict=True)
        return "in memory, " + ", ".join(f"{name} is {NAMES[x.layout]}" for name, (x, _) in tensors)

    def jobs(self) -> list[Job]:
        """A matmul's parts are one job's batch. Attention has a job for each."""
        found, tensors = self._found, self._tensors()

        def some_parts(name: str, first: int, count: int) -> Tensor:
            tensor, copies = tensors[name]
            if copies > 1:
                offset = tensor.offset + first * tensor.extent
                return replace(tensor, offset=offset, batch=count * tensor.batch)
            shared_by_many = name == "a" and count > 1
            return replace(tensor, batch=count, batch_stride=0) if shared_by_many else tensor

        step = 1 if "v" in tensors else LARGEST_BATCH
        jobs = []
        for first in range(0, self._parts, step):
            count = min(step, self._parts - first)
            part = {name: some_parts(name, first, count) for name in tensors}
            padding = int(found["padding"]) + first * part["b"].rows if "padding" in found else None
            jobs.append(
                Job(
                    *(self._job.kind, part["c"], part["a"], part["b"], part.get("v")),
                    result_exp=int(found["result_exp"]),
                    causal=found.get("causal") == "1",
                    window=int(found.get("window", 0)),
                    scale=float.fromhex(found["scale"]) if "scale" in found else None,
                    padding=padding,
                )
            )
        return jobs

    def judge(self, seed: int) -> stream.Outcome:
        """Raises MismatchError, or stores the result where the job's `out` says."""
        line, _ = self._call_bench("judge", {}, seed)
        return stream.Outcome(int(line["compared"]), int(line["macs"]), float(line["error"]), None)
