# SPDX-License-Identifier: Apache-2.0
"""Every proof: a harness of proofs/, and its parameters."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

from tb.design import config_parameters
from tb.formal.prover import Method, Proof

FORMATS = ("e2m1", "e2m3", "e3m2", "e4m3", "e5m2", "fp12", "fp16", "bf16", "fp32")
# The narrowest arithmetic, for proofs about control.
TINY = {"EXP_W": 3, "MAN_W": 2, "LOG_W": 1, "LANE_W": 4, "GUARD_W": 0}


def arithmetic(config: str, *names: str) -> dict[str, int]:
    parameters = config_parameters("array", config)
    return {name: parameters[name] for name in names}


def widths(number_format: str) -> dict[str, int]:
    return arithmetic(f"paper-bf16,input={number_format}", "EXP_W", "MAN_W")


def unit_options(offsets: Iterable[int], keeps: Iterable[int], cross: bool) -> dict[str, int]:
    return {
        "OFFSETS": sum({1 << (1 + offset) for offset in offsets}),
        "KEEPS": sum({1 << keep for keep in keeps}),
        "CROSS": cross,
    }


def units() -> Iterator[Proof]:
    for name in FORMATS:
        form = widths(name)
        man_bits = form["MAN_W"]
        every = range(-1, man_bits + 1), range(man_bits + 1)
        # No offset, an offset that is the carry-in, and the k at which the paper's l(k) dips.
        some = ((-1, 0, man_bits), (0, 4)) if man_bits > 3 else every
        yield Proof("unit", name, Method.SAT, form | unit_options(some[0], some[1], cross=False))
        if name in ("e4m3", "bf16"):
            options = unit_options(*every, cross=name == "e4m3")
            yield Proof("unit", f"{name}-every-value", Method.SAT, form | options, long=True)


def adders() -> Iterator[Proof]:
    def float_add(total: str, term_bits: int, scale_bits: int, long: bool = False) -> Proof:
        parameters = widths(total) | {"TERM_W": term_bits, "SCALE_W": scale_bits}
        return Proof("float_add", f"{total}-term{term_bits}", Method.SAT, parameters, long=long)

    # Each accumulator under bf16 products, e4m3 under its own, and attention's fp32 merge.
    yield from (float_add(total, 7, 10) for total in ("e4m3", "fp16", "bf16"))
    yield float_add("e4m3", 3, 7)
    yield float_add("fp32", 7, 10, long=True)
    yield float_add("fp32", 23, 10, long=True)

    sizes = arithmetic("dense-bf16", "DOT", "LANE_W", "GUARD_W")
    total_bits = 1 + (sizes["DOT"] - 1).bit_length() + sizes["LANE_W"] + sizes["GUARD_W"]
    yield Proof("accumulate", "dense", Method.SAT, {"TOTAL_W": total_bits, "SCALE_W": 10})
    yield Proof("accumulate", "narrowest", Method.SAT, {"TOTAL_W": 5, "SCALE_W": 4})


def lanes() -> Iterator[Proof]:
    names = ("EXP_W", "MAN_W", "DOT", "LOG_W", "LANE_W")
    for config, long in [
        ("dense-bf16,dot=3", False),
        ("dense-e4m3,dot=3", False),
        ("dense-bf16,dot=2,input=fp16,log_bits=6,lane_bits=16", True),
    ]:
        parameters = arithmetic(config, *names)
        yield Proof("lanes", config.replace("=", ""), Method.SAT, parameters, long=long)
    for config in ("dense-bf16", "dense-e4m3"):
        yield Proof("edge", config, Method.SAT, arithmetic(config, *names))
    for bits in range(6, 15):
        parameters = {"DOT": 2 if bits == 10 else 1, "LANE_W": bits}
        yield Proof("packed_lanes", f"lane{bits}", Method.SAT, parameters)


def trees() -> Iterator[Proof]:
    """Every bit of a tree is wired alike, so a long tree has narrow terms here."""
    for count, bits, stages in [(8, 11, 0), (8, 11, 2), (13, 2, 1), (16, 2, 0)]:
        parameters = {"COUNT": count, "TERM_W": bits, "STAGES": stages}
        name = f"{count}x{bits}-stages{stages}"
        yield Proof("tree", name, Method.DIAGRAMS, parameters, stages + 1)


def array_sums() -> Iterator[Proof]:
    for config, depth, beats, long in [
        ("dense-log8,dot=1", 0, 1, False),
        ("dense-log8,dot=1", 2, 1, False),
        ("dense-bf16,dot=1", 0, 1, False),
        ("dense-e4m3,dot=1", 1, 1, False),
        ("paper-bf16", 2, 1, False),
        ("paper-e4m3,accumulator=e4m3", 0, 2, False),
        ("dense-bf16,input=e2m1,dot=2,lane_bits=5", 0, 2, True),
    ]:
        parameters = dict(config_parameters("array", config))
        for default in ("OFFSET_EXP", "KEEP_W"):
            parameters.pop(default, None)
        cycles = beats + 7 + (2 * depth + 2 if depth else 0)
        parameters |= {"PIPELINE": depth, "BEATS": beats, "CYCLES": cycles}
        name = config.replace("=", "") + (f"-pipeline{depth}" if depth else "")
        yield Proof("array_sum", name, Method.BOUNDED, parameters, cycles, long=long)


def array_streams() -> Iterator[Proof]:
    def array(rows: int, cols: int, share: int, suffix: str = "", **others: int) -> Proof:
        parameters = TINY | {"ROWS": rows, "COLS": cols, "SHARE": share} | others
        name = f"{rows}x{cols}-share{share}{suffix}"
        return Proof("array_stream", name, Method.STATES, parameters, without="lmul_grid_result")

    def follow(rows: int, share: int, suffix: str, **others: int) -> Proof:
        proof = array(rows, 1, share, f"-follow{suffix}", FOLLOW=1, **others)
        return replace(proof, method=Method.INDUCTION, without=None)

    log8 = arithmetic("dense-log8,lane_bits=6", "PACKED", "EXP_W", "MAN_W", "LOG_W", "LANE_W")
    yield replace(array(1, 1, 1), method=Method.INDUCTION)
    yield from (array(3, 2, 1), array(8, 8, 4))
    for depth, out_rows in product((0, 1, 2), (1, 2, 4)):
        suffix = f"-pipeline{depth}-out{out_rows}"
        yield array(4, 2, 1 + depth % 2, suffix, PIPELINE=depth, OUT_ROWS=out_rows, **log8)

    # Data in a deep output queue is beyond induction, so the queue also has a proof of its own.
    yield follow(1, 1, "-paper", FUSED=0, OFFSET_EXP=0, ACC_EXP_W=4, ACC_MAN_W=1)
    yield follow(2, 1, "")
    for depth, out_rows in [(1, 2), (2, 1)]:
        suffix = f"-pipeline{depth}-out{out_rows}"
        proof = follow(2, 2, suffix, PIPELINE=depth, OUT_ROWS=out_rows, **log8)
        yield replace(proof, method=Method.BOUNDED, cycles=13 + 2 * depth)
    for depth in (1, 2, 9):
        yield Proof("queue", f"depth{depth}", Method.INDUCTION, {"DEPTH": depth})


def streams() -> Iterator[Proof]:
    for stages in range(4):
        parameters = widths("e2m1") | {"LANES": 1, "STAGES": stages}
        yield Proof("elementwise", f"e2m1-stages{stages}", Method.INDUCTION, parameters)
    yield Proof("elementwise", "default", Method.INDUCTION, widths("bf16") | {"LANES": 4})
    parameters = widths("e3m2") | {"LANES": 3, "STAGES": 2}
    yield Proof("elementwise", "e3m2-lanes3", Method.BOUNDED, parameters, cycles=8)

    yield Proof("attention_stream", "handshake", Method.INDUCTION, {"ROWS": 2})
    yield Proof("sequencer", "small", Method.INDUCTION, {"KEY_BLOCK": 3}, control_only=True)
    yield Proof("attention_output", "small", Method.INDUCTION, {"ROWS": 2}, control_only=True)
    least = {"MAX_HEAD_DIM": 2, "KEY_BLOCK": 1, "COLS": 1}
    for name, others in {"packed": {"PACKED": 1}, "pipelined": {"MERGE_CYCLES": 6}}.items():
        yield Proof("sequencer", name, Method.INDUCTION, least | others, control_only=True)
    log8 = arithmetic("dense-log8", "EXP_W", "MAN_W", "LOG_W", "PACKED") | {"LANE_W": 6}
    for depth in (1, 2):
        name = f"pipeline{depth}"
        deep = {"ROWS": 2, "PIPELINE": depth, "MERGE_STAGES": depth + 2}
        yield Proof("attention_output", name, Method.INDUCTION, deep, control_only=True)
        whole = log8 | {"PIPELINE": depth}
        yield Proof("attention_stream", f"handshake-{name}", Method.INDUCTION, whole, long=True)
    # Wide beats make each header one beat, so that the bound holds more.
    small = {"ANSWERS": 1, "MAN_W": 23, "DOT": 2, "KEY_BLOCK": 1}
    yield Proof("attention_stream", "answers", Method.BOUNDED, small, cycles=26, control_only=True)


def encoders() -> Iterator[Proof]:
    yield Proof("encoder_block", "bf16", Method.SAT, {"MAN_W": 7, "COUNT": 3})
    yield Proof("encoder_block", "fp32", Method.SAT, {"MAN_W": 23, "COUNT": 2})
    for depth, lanes in enumerate([32, 16, 4]):
        parameters = {"LANES": lanes, "PIPELINE": depth}
        yield Proof("encoder", f"lanes{lanes}-pipeline{depth}", Method.INDUCTION, parameters)


def decoders() -> Iterator[Proof]:
    for lanes in (2, 32):
        yield Proof("decoder_block", f"lanes{lanes}", Method.SAT, {"LANES": lanes}, long=lanes > 2)
    for stages in (1, 2):
        parameters = {"LANES": 1, "PIPELINE": stages}
        yield Proof("decoder", f"pipeline{stages}", Method.INDUCTION, parameters | {"CODES": 0})
        yield Proof(
            "decoder", f"codes-pipeline{stages}", Method.BOUNDED, parameters, 2 * stages + 3
        )


def accelerator_ports() -> Iterator[Proof]:
    yield Proof("accelerator_registers", "default", Method.INDUCTION, {})
    for port in ("accelerator_read_port", "accelerator_write_port"):
        for bits in (32, 128, 512):
            # Addresses for 64 bus words: four of the longest bursts.
            sizes = {"BUS_BYTES": bits // 8, "ADDR_W": (8 * bits - 1).bit_length()}
            yield Proof(port, f"{bits}bits", Method.INDUCTION, sizes, long=bits != 128)


def accelerator_credits() -> Iterator[Proof]:
    def proof(part: str, variant: str, **parameters: int) -> Proof:
        harness = f"accelerator_{part}"
        method = Method.STATES if part in ("ring", "totals") else Method.INDUCTION
        return Proof(harness, variant, method, parameters, control_only=True, invariants=True)

    yield proof("banks", "eight", BANKS=8)
    yield proof("banks", "four-one-write", BANKS=4, ONE_WRITE=1)
    yield proof("ring", "three-and-a-rest")
    yield proof("ring", "five", FIRST=2, SIZE=2)
    yield proof("totals", "matmul")
    yield proof("totals", "attention", ATTENTION=1)
    yield proof("sweep", "cols16")
    yield proof("cutter", "32bits")
    yield proof("unpacker", "256bits")


def proofs() -> list[Proof]:
    sums = (units, adders, lanes, trees, array_sums)
    ports = (array_streams, streams, encoders, decoders, accelerator_ports, accelerator_credits)
    return [proof for group in sums + ports for proof in group()]
