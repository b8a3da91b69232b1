# SPDX-License-Identifier: Apache-2.0
"""The table in which every command prints what it measured."""

from tb.accelerator.session import Device, Report

MOSTLY = 0.75
HEADER = (
    *("Cycles", "Utilisation", "Grid busy", "Read stalls", "Write stalls"),
    *("Bytes read", "Read twice", "Read bus busy", "Bytes written"),
)


def print_row(title: str, row: tuple[str, ...]) -> None:
    aligned = (cell.rjust(max(len(name), 9)) for cell, name in zip(row, HEADER, strict=True))
    print(title.ljust(28), *aligned, sep="  ", flush=True)


def describe(device: Device, latency: int) -> str:
    shape = "{rows}x{cols}x{dot}, {scratchpad_kib} KiB".format(**device.geometry)
    bus = f"{8 * device.geometry['bus_bytes']}-bit bus, latency {latency}"
    return f"lmul_accelerator, {shape}, {bus}. Every job is checked against the C model."


def utilisation(device: Device, report: Report) -> float:
    return report.macs / (report.cycles * device.macs_per_cycle)


def read_bus_use(device: Device, report: Report) -> float:
    return report.bytes_read / (report.cycles * device.geometry["bus_bytes"])


def cells(device: Device, report: Report) -> tuple[str, ...]:
    """Those of HEADER."""
    shares = (report.grid_cycles, report.read_stalls, report.write_stalls)
    return (
        *(f"{report.cycles:,}", f"{utilisation(device, report):.1%}"),
        *(f"{cycles / report.cycles:.1%}" for cycles in shares),
        *(f"{report.bytes_read:,}", f"{report.bytes_read_again:,}"),
        *(f"{read_bus_use(device, report):.1%}", f"{report.bytes_written:,}"),
    )


def bound(device: Device, report: Report) -> str:
    """In words. A stall is the memory's only as far as its port moved data or had been asked."""
    read_beats, write_beats = (
        count // device.geometry["bus_bytes"] for count in (report.bytes_read, report.bytes_written)
    )
    on_reads = min(report.read_stalls, read_beats + report.read_waits)
    on_writes = min(report.write_stalls, write_beats + report.write_waits)
    delay = min(on_reads, report.read_waits) + min(on_writes, report.write_waits)
    inside = report.cycles - report.grid_cycles - on_reads - on_writes

    filled = report.macs / (report.grid_cycles * device.macs_per_cycle)
    again = report.bytes_read_again / report.bytes_read
    unfilled = f", and the job's shape fills {filled:.0%} of it" if filled < MOSTLY else ""
    twice = f", and {again:.0%} of the bytes were read before" if again > 1 - MOSTLY else ""
    causes = {
        "the grid (busy in {}" + unfilled + ")": report.grid_cycles,
        "the read bus (busy in {}" + twice + ")": read_beats,
        "the write bus (busy in {})": write_beats,
        "the memory's delay (the grid waited for it in {})": delay,
        "work inside the accelerator (the grid waited for that, not for memory, in {})": inside,
    }
    ranked = sorted(causes, key=causes.__getitem__, reverse=True)
    alone = causes[ranked[0]] >= MOSTLY * report.cycles
    return "bound by " + ", and by ".join(
        cause.format(f"{causes[cause] / report.cycles:.0%} of the cycles")
        for cause in ranked[: 1 if alone else 2]
    )
