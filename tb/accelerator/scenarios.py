# SPDX-License-Identifier: Apache-2.0
"""What the accelerator is put through. Each scenario is a few jobs, drawn from one seed."""

from collections import ChainMap
from collections.abc import Callable
from dataclasses import replace

from tb.accelerator.jobs import LARGEST_SIZE, Job
from tb.accelerator.random_jobs import RESULTS, RandomJobs
from tb.accelerator.registers import MAP, OK
from tb.accelerator.session import READ_FAILS, WRITE_FAILS, Report, Session
from tb.accelerator.tensors import BF16, FP32, LOG8, Q4, TRANSPOSED


def expect(session: Session, report: Report, status: str, finished: int, about: object) -> None:
    if (report.status, report.finished) != (status, finished):
        session.fail(
            f"{about}\nfault     {report.status} after {report.finished} jobs, "
            f"in place of {status} after {finished}"
        )


def one_by_one(make: Callable[[RandomJobs], Job], count: int) -> Callable[[RandomJobs], None]:
    def scenario(jobs: RandomJobs) -> None:
        for _ in range(count):
            jobs.session.run(make(jobs))

    return scenario


def queue(jobs: RandomJobs) -> None:
    """More jobs than the queue holds."""
    jobs.session.run(*(jobs.any_job() for _ in range(jobs.session.geometry["queue"] + 3)))


def layers(jobs: RandomJobs) -> None:
    """Each reads the result of the one before, and all are queued at once."""
    x = jobs.operand(BF16, 1, jobs.size(20), jobs.size(70))
    chain = []
    for _ in range(4):
        weights = jobs.operand(jobs.layout(weights=True), 1, jobs.size(70), x.cols)
        y = jobs.room(jobs.pick((LOG8, *jobs.floats)), 1, x.rows, weights.rows)
        chain.append(Job("matmul", y, x, weights, result_exp=-2))
        x = y
    jobs.session.run(*chain)


def kv_cache(jobs: RandomJobs) -> None:
    """Tokens' keys and values go straight into a cache, which grows over the border of a block."""
    heads, group, width = jobs.size(2), jobs.size(3), jobs.size(40)
    dims = jobs.size(jobs.session.geometry["max_head_dim"])
    steps = [jobs.session.geometry["key_block"] - 2, 1, 1, 2]
    keys, values = (jobs.room(LOG8, heads, sum(steps), dims) for _ in "kv")
    weights = jobs.operand(LOG8, heads, dims, width)
    work, filled = [], 0
    for tokens in steps:
        x = replace(jobs.operand(BF16, 1, tokens, width), batch=heads, batch_stride=0)
        work.append(Job("matmul", keys.some_rows(filled, tokens), x, weights))
        fresh = jobs.operand(jobs.pick(jobs.floats), heads, tokens, dims)
        work.append(Job("encode", values.some_rows(filled, tokens), fresh))
        filled += tokens
        q = jobs.operand(BF16, heads * group, min(tokens, 5), dims)
        cache = keys.some_rows(0, filled), values.some_rows(0, filled)
        work.append(
            Job("attention", jobs.room(jobs.pick(RESULTS), *q.shape), q, *cache, causal=True)
        )
    jobs.session.run(*work)


def spoilings(jobs: RandomJobs, job: Job) -> list[tuple[str, dict[str, int]]]:
    """Ways to make a good job's words bad, each with its fault."""

    def word(name: str, value: int, index: int = 0) -> dict[str, int]:
        return {f"word{MAP[f'JOB_{name}'] + index}": value}

    def flip(name: str, bits: int, index: int = 0) -> dict[str, int]:
        return {f"flip_word{MAP[f'JOB_{name}'] + index}": bits}

    def layout(name: str, wanted: int) -> dict[str, int]:
        change = job.tensors[name].layout ^ wanted
        # A codebook that stayed behind would be a fault of its own.
        cleared = [word("CODEBOOK", 0, index) for index in range(MAP["CODEBOOK_BYTES"] // 4)]
        flipped = flip("CONTROL", change << MAP[f"CONTROL_LAYOUT_{name.upper()}"])
        return dict(ChainMap(flipped, *cleared))

    geometry = jobs.session.geometry
    name = jobs.pick(list(job.tensors))
    tensor, operand = job.tensors[name], jobs.pick(list(job.tensors)[:-1])
    size = jobs.pick(("ROWS", "DEPTH", "COLS")[: 3 if job.b else 2])
    has_codebook = job.b is not None and job.b.layout == Q4
    spare = MAP["JOB_CODEBOOK"] + has_codebook * MAP["CODEBOOK_BYTES"] // 4
    reserved = jobs.pick(range(spare, MAP["JOB_WORDS"])) - MAP["JOB_CODEBOOK"]
    takes_q4 = job.kind == "matmul" and name == "b" and geometry["has_q4"]
    unknown = [4, 5, 6, 7, 12, 15, Q4 | TRANSPOSED, *[Q4] * 4 * (not takes_q4)]
    operation = MAP[f"OP_{job.kind.upper()}"]
    ways = [
        ("OPERATION", flip("CONTROL", operation ^ jobs.pick((0, *range(4, 16))))),
        ("RESERVED", word("CODEBOOK", 1 << jobs.below(32), reserved)),
        ("RESERVED", flip("CONTROL", 1 << 7)),
        ("LAYOUT", layout(name, jobs.pick(unknown))),
        ("LAYOUT", layout(operand, jobs.pick((LOG8 | TRANSPOSED, *{FP32} - {*jobs.floats})))),
        ("LAYOUT", layout("c", job.c.layout | TRANSPOSED)),
        ("SHAPE", word(size, jobs.pick((0, LARGEST_SIZE + 1, 1 << 31, (1 << 32) - 1)))),
        ("SHAPE", word(jobs.pick(("BATCH", "GROUP")), jobs.pick((0, 1 << 16, (1 << 16) + 1)))),
    ]
    if tensor.element_bytes > 1:
        ways.append(
            (
                "ALIGNMENT",
                flip(name.upper(), jobs.size(tensor.element_bytes // 2), jobs.pick((0, 2, 3))),
            )
        )
    # Its last element is the first past the end of the bus's addresses.
    if tensor.extent > tensor.element_bytes:
        start = (1 << geometry["address_bits"]) - tensor.extent + tensor.element_bytes
        ways.append(
            ("ADDRESS", word(name.upper(), start % 2**32) | word(name.upper(), start >> 32, 1))
        )
    if geometry["address_bits"] < 64:
        ways.append(("ADDRESS", flip(name.upper(), 1 << 31, 1)))
    if job.kind == "attention":
        ways.append(("SHAPE", word("DEPTH", geometry["max_head_dim"] + 1)))
        ways.append(("LAYOUT", layout(operand, jobs.pick(jobs.floats) | TRANSPOSED)))
        ways.append(("RESERVED", flip("SCALE", 1 << 25 + jobs.below(7))))
    else:
        ways.append(
            ("RESERVED", flip("CONTROL", 1 << MAP[jobs.pick(("CONTROL_CAUSAL", "CONTROL_PADDED"))]))
        )
    return [(f"FAULT_{fault}", words) for fault, words in ways]


def bad_job(jobs: RandomJobs) -> None:
    """The job before it ends well, those behind it are dropped, and the next is right."""
    session, job = jobs.session, jobs.any_job()
    ways = spoilings(jobs, job)
    for fault, words in ways:
        bad = replace(job, spoilt=words)
        session.submit(bad)
        report = session.wait()
        expect(session, report, fault, 0, bad)
        if report.bytes_read or report.bytes_written:
            session.fail(f"{bad}\nfault     a bad job used the bus")
    fault, words = jobs.pick(ways)
    for queued in (jobs.any_job(), replace(job, spoilt=words), jobs.any_job()):
        session.submit(queued)
    expect(session, session.wait(), fault, 1, words)
    session.run(job)


def bus_error(jobs: RandomJobs) -> None:
    session = jobs.session
    for _ in range(2):
        job, dropped = jobs.any_job(), jobs.any_job()
        name = jobs.pick([*job.tensors, "c"])
        marks = job.tensors[name].view(session.marks)
        place = jobs.pick(((-1, -1, -1), tuple(map(jobs.below, marks.shape))))
        marks[place] |= WRITE_FAILS if name == "c" else READ_FAILS
        session.submit(job)
        session.submit(dropped)
        report = session.wait()
        # Attention need not read a key that no query sees.
        if report.bus_errors or name in "ac" or job.kind != "attention":
            expect(session, report, "FAULT_WRITE" if name == "c" else "FAULT_READ", 0, job)
        else:
            expect(session, report, OK, 2, job)
    session.run(jobs.any_job())


def abort(jobs: RandomJobs) -> None:
    """At any moment of a job, with another waiting."""
    session, job = jobs.session, jobs.any_job()
    cycles = session.run(job).busy_cycles
    for wait in (jobs.below(cycles), jobs.below(cycles), max(0, cycles - jobs.below(300))):
        again = replace(job, c=jobs.room(job.c.layout, *job.c.shape))
        work = [again, jobs.any_job()][: jobs.size(2)]
        for queued in work:
            session.submit(queued)
        session.command("idle", {"cycles": wait, "patience": wait + 1})
        report = session.wait("abort")
        if report.finished < len(work):
            expect(session, report, "FAULT_ABORTED", report.finished, again)
    session.run(jobs.any_job())


def restart(jobs: RandomJobs) -> None:
    """In mid-job, a reset or a driver that starts afresh."""
    session = jobs.session
    for reset in (True, False):
        session.submit(jobs.any_job())
        session.command("idle", {"cycles": jobs.size(1500)})
        if reset:
            session.command("reset")
        session.open(interrupts=jobs.one_in(2))
        session.run(jobs.any_job())


def sudden_reset(jobs: RandomJobs) -> None:
    """Behind the driver's back, at any moment. No wait hangs, and no wrong job is counted."""
    session = jobs.session
    for _ in range(3):
        work = [jobs.encode() for _ in range(jobs.size(3))]
        session.command("reset", {"after": jobs.below(jobs.pick((600, 3000)))})
        refusals = set(map(session.submit, work))
        report = session.wait()
        # A reset among a job's words leaves it without an operation.
        named = {OK, *("DRIVER_NO_DEVICE", "FAULT_OPERATION") * report.was_reset}
        if not {report.status, *refusals} <= named or (report.status == OK and refusals != {OK}):
            session.fail(f"fault     a reset gives {report.status}, after {refusals}")
    session.run(jobs.any_job())


def slow_reads(jobs: RandomJobs) -> None:
    """The time that they cost is counted as stalls, whichever operand is late."""
    session = jobs.session

    def timed(job: Job, pause: int) -> tuple[int, int]:
        session.command("bus", {"pause_r": pause})
        report = session.run(job)
        return report.busy_cycles, report.read_stalls + report.write_stalls

    for rows, cols in ((200, 1), (1, 200)):
        a, b = session.allocate(BF16, 1, rows, 32), session.allocate(BF16, 1, cols, 32)
        work = [Job("matmul", session.allocate(LOG8, 1, rows, cols), a, b)]
        if session.geometry["max_head_dim"]:
            work.append(Job("attention", session.allocate(LOG8, *a.shape), a, b, b))
        for job in work:
            (fast, fast_stalls), (slow, slow_stalls) = timed(job, 0), timed(job, 90)
            lost, counted = slow - fast, slow_stalls - fast_stalls
            if abs(lost - counted) > lost // 10:
                session.fail(f"{job}\nfault     slow reads cost {lost} cycles, {counted} counted")


SCENARIOS: dict[str, Callable[[RandomJobs], None]] = {
    "encode": one_by_one(RandomJobs.encode, 3),
    "matmul": one_by_one(RandomJobs.matmul, 3),
    "q4_matmul": one_by_one(RandomJobs.q4_matmul, 2),
    **{
        make.__name__: one_by_one(make, 1)
        for make in (
            *(RandomJobs.deep_matmul, RandomJobs.tall_matmul),
            *(RandomJobs.wide_matmul, RandomJobs.bulky_matmul),
        )
    },
    "attention": one_by_one(RandomJobs.attention, 2),
    "large_attention": one_by_one(RandomJobs.large_attention, 1),
    **{run.__name__: run for run in (queue, layers, kv_cache, bad_job, bus_error, abort, restart)},
    "sudden_reset": sudden_reset,
    "slow_reads": slow_reads,
}
NEED_ATTENTION = ("attention", "large_attention", "kv_cache")
