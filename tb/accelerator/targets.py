# SPDX-License-Identifier: Apache-2.0
"""The standard jobs' cycles: [COLS=8 ...] python -m tb.accelerator.targets [NAME ...]."""

import argparse
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tb.accelerator import options, table
from tb.accelerator.jobs import Job
from tb.accelerator.session import Report, Session
from tb.accelerator.tensors import BF16, FP32, LOG8, Tensor
from tb.simulation import request

MEMORY_BYTES = 1 << 23
HEAD_DIM = 64


def gaussian(session: Session, layout: int, *shape: int) -> Tensor:
    random = np.random.default_rng([session.seed, *shape, layout])
    return session.place(random.standard_normal(shape, np.float32), layout)


def matmul(rows: int, depth: int, cols: int, session: Session) -> Job:
    a, b = gaussian(session, BF16, rows, depth), gaussian(session, LOG8, cols, depth)
    return Job("matmul", session.allocate(FP32, 1, rows, cols), a, b)


def attention(heads: int, kv_heads: int, queries: int, keys: int, session: Session) -> Job:
    q = gaussian(session, BF16, heads, queries, HEAD_DIM)
    cache = gaussian(session, LOG8, kv_heads, 2 * keys, HEAD_DIM)
    k, v = cache.some_rows(0, keys), cache.some_rows(keys, keys)
    return Job("attention", session.allocate(FP32, *q.shape), q, k, v, causal=True)


@dataclass(frozen=True)
class Target:
    title: str
    job: Callable[[Session], Job]
    share: float
    of_the_bus: bool = False  # with nothing read twice; otherwise of the grid

    def verdict(self, session: Session, report: Report) -> str:
        reached = (table.read_bus_use if self.of_the_bus else table.utilisation)(session, report)
        met = reached >= self.share and not (self.of_the_bus and report.bytes_read_again)
        what = "of the read bus, and nothing read twice" if self.of_the_bus else "utilisation"
        return (
            f"{self.title}: {reached:.1%} for {self.share:.0%} {what}: {'met' if met else 'MISSED'}"
        )


TARGETS = {
    "matmul": Target("512 x 512 x 512", partial(matmul, 512, 512, 512), 0.9),
    "attention": Target("causal, 9 on 3 heads x 1,024", partial(attention, 9, 3, 1024, 1024), 0.85),
    "row": Target("1 x 576 x 1,536", partial(matmul, 1, 576, 1536), 0.98, of_the_bus=True),
    "query": Target(
        "9 on 3 heads, 1 x 2,048 keys", partial(attention, 9, 3, 1, 2048), 0.98, of_the_bus=True
    ),
    "head": Target(
        "one head, 1 x 2,048 keys", partial(attention, 1, 1, 1, 2048), 0.98, of_the_bus=True
    ),
}


def measure(names: Sequence[str], given: request.Variables) -> None:
    verdicts = []
    with options.measuring_session(given, MEMORY_BYTES) as session:
        table.print_row("Job", table.HEADER)
        for target in (TARGETS[name] for name in names):
            report = session.run(target.job(session))
            session.release_all()
            table.print_row(target.title, table.cells(session, report))
            verdicts.append(target.verdict(session, report))
    print("", *verdicts, sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"default: {' '.join(TARGETS)}")
    chosen = parser.parse_args().names or list(TARGETS)
    if unknown := set(chosen) - TARGETS.keys():
        parser.error(f"no job {', '.join(sorted(unknown))}; there are {', '.join(TARGETS)}")
    sys.exit(request.serve(partial(measure, chosen), options.VARIABLES))
