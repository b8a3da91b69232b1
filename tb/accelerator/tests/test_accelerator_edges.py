# SPDX-License-Identifier: Apache-2.0
"""The reader and the writer alone, at every bus width. Bytes outside a tensor are unknown (x)."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import lmul
from tb.accelerator.registers import MAP
from tb.accelerator.tensors import bf16_codes
from tb.design import rtl_sources

LOG8, BF16, FP32, Q4, TURNED = (
    MAP[f"LAYOUT_{name}"] for name in ("LOG8", "BF16", "FP32", "Q4", "TRANSPOSED")
)
FLAGS = -1
CODEBOOK = np.array(
    [-127, -104, -83, -65, -49, -35, -22, -10, 1, 13, 25, 38, 53, 69, 89, 113], "i1"
)
# Bytes of the bus, lanes of results, and PIPELINE
WIDER = [(8, 2, 0), (16, 4, 1), (32, 2, 1), (64, 16, 2)]
SIZES = [(4, 1, 2), *(pytest.param(size, marks=pytest.mark.signoff) for size in WIDER)]


def floats(random, rows, cols):
    """Of many sizes, with zeros, and now and then a subnormal or an infinity."""
    values = random.standard_normal((rows, cols)) * 2.0 ** random.integers(-6, 6, (rows, cols))
    values *= 2.0 ** random.integers(-100, 100, (rows, 1))
    for special, share in ((0, 0.1), (1e-40, 0.01), (np.inf, 0.002)):
        values[random.random(values.shape) < share] = special
    return values.astype(np.float32)


def operand(random, layout, rows, cols):
    """Its lines as they lie in memory, and the log8 blocks that the model makes of them."""
    if layout == FLAGS:
        line = random.integers(0, 256, (1, cols), np.uint8) * (random.random(cols) < 0.5)
        bits = np.packbits(np.pad(line != 0, ((0, 0), (0, -cols % 32))), bitorder="little")
        return line, bits.reshape(1, -1, 4)
    if layout in (LOG8, Q4):
        size = MAP["BLOCK_BYTES_Q4" if layout == Q4 else "BLOCK_BYTES"]
        blocks = random.integers(0, 256, (rows, -(-cols // 32), size), np.uint8)
        packed = lmul.Packed.from_blocks(blocks, cols, CODEBOOK if layout == Q4 else None)
        log8 = lmul.Packed(packed.codes[:, :cols], packed.scales, "dense-log8")
        return blocks.reshape(rows, -1), log8.blocks().reshape(rows, -1, 33)
    stored = values = floats(random, rows, cols)
    if layout & ~TURNED == BF16:
        stored = bf16_codes(values)
        values = (stored.astype(np.uint32) << 16).view(np.float32)
    lines = np.ascontiguousarray(stored.T if layout & TURNED else stored).view(np.uint8)
    return lines, lmul.pack(values).blocks().reshape(rows, -1, 33)


def hexadecimal(data):
    return data.tobytes()[::-1].hex()


class Bench:
    def __init__(self, run, folder, size):
        self.run, self.folder, (self.bus, self.lanes, pipeline) = run, folder, size
        top = Path(__file__).with_name("edges_bench.v")
        sizes = {"BUS_BYTES": self.bus, "LANES": self.lanes, "PIPELINE": pipeline}
        settings = (f"-P{top.stem}.{name}={value}" for name, value in sizes.items())
        run("iverilog", "-g2005", "-s", top.stem, *settings, top, *rtl_sources(), cwd=folder)

    def simulate(self, files, **settings):
        for name in ("memory", "loads", "stores", "data"):
            (self.folder / f"{name}.hex").write_text("\n".join([*files.get(name, []), "x"]))
        settings = dict.fromkeys(("layouts", "strides", "copies", "beats"), 0) | settings
        words = [f"+{name}={value:x}" for name, value in settings.items()]
        text = self.run(
            "vvp", "-N", "a.out", f"+codebook={hexadecimal(CODEBOOK)}", *words, cwd=self.folder
        )
        printed = defaultdict(list)
        for kind, *fields in map(str.split, text.splitlines()):
            printed[kind].append(fields)
        return printed

    def read(self, random, layouts, loads, gap, pause):
        """Loads are (tensor, rows, cols). A tensor's stride is its longest line and the gap."""
        kinds = [*layouts, FLAGS]
        made = [operand(random, kinds[tensor], rows, cols) for tensor, rows, cols in loads]
        strides = [0] * 4
        for (tensor, *_), (lines, _) in zip(loads, made, strict=True):
            strides[tensor] = max(strides[tensor], lines.shape[1] + gap)
        memory, requests, wanted, address = [], [], [], 0
        for tag, ((tensor, rows, cols), (lines, blocks)) in enumerate(
            zip(loads, made, strict=True)
        ):
            address += 64 + random.integers(64)
            address -= address % {BF16: 2, FP32: 4}.get(kinds[tensor] & ~TURNED, 1)
            requests.append(f"{tensor << 35 | rows - 1 << 30 | cols - 1 << 20 | address:x}")
            for line in lines:
                memory.append(f"@{address:x} {line.tobytes().hex(' ')}")
                address += strides[tensor]
            wanted += [
                (tag, tensor, *at, hexadecimal(blocks[at])) for at in np.ndindex(blocks.shape[:2])
            ]
        printed = self.simulate(
            {"memory": memory, "loads": requests},
            layouts=sum(layout << 4 * place for place, layout in enumerate(layouts)),
            strides=sum(stride << 20 * place for place, stride in enumerate(strides[:3])),
            pause=pause,
        )
        got = [
            (*map(int, each[:4]), each[5][-8 if each[1] == "3" else 0 :])
            for each in printed["block"]
        ]
        assert sorted(got) == wanted
        tags = [each[0] for each in got]
        assert tags == sorted(tags)
        ends = [str(int(tag != after)) for tag, after in zip(tags, [*tags[1:], None], strict=True)]
        assert [each[4] for each in printed["block"]] == ends
        asked, done, cycles = map(int, printed["reads"][0])
        assert asked == done
        return done / cycles

    def write(self, random, layout, copies, lengths, pause):
        stores, data, wanted, address = [], [], [], 0
        for length in lengths:
            values = floats(random, 1, length)[0]
            blocks = lmul.pack(values).blocks().reshape(-1, 33)
            stored = {LOG8: blocks, BF16: bf16_codes(values), FP32: values}[layout].tobytes()
            address += random.integers(64)
            address += -address % {BF16: 2, FP32: 4}.get(layout, 1)
            stores.append(f"{length - 1 << 20 | address:x}")
            beats = blocks if copies else np.split(values, range(self.lanes, length, self.lanes))
            data += [hexadecimal(beat).rjust(128, "x") for beat in beats]
            wanted += [[str(address + place), f"{byte:02x}"] for place, byte in enumerate(stored)]
            address += len(stored)
        files = {"stores": stores, "data": data}
        printed = self.simulate(
            files, layouts=layout << 12, copies=copies, beats=len(data), pause=pause
        )
        assert printed["byte"] == wanted
        asked, done, cycles = map(int, printed["writes"][0])
        assert asked == done
        return done / cycles


@pytest.fixture(scope="module", params=SIZES, ids=str)
def bench(request, run, tmp_path_factory):
    return Bench(run, tmp_path_factory.mktemp("edges"), request.param)


@pytest.mark.parametrize(
    "layouts",
    [(BF16, Q4, LOG8), (FP32 | TURNED, LOG8, FP32), (BF16 | TURNED, FP32, BF16 | TURNED)],
    ids=str,
)
@pytest.mark.parametrize(("gap", "pause"), [(0, 0), (12, 40)])
def test_loads_of_any_layout_give_the_models_blocks(bench, layouts, gap, pause):
    random = np.random.default_rng([*layouts, gap, bench.bus])
    loads = [(tensor, 6, 65) for tensor in range(3)] + [(3, 1, 64), (3, 1, 5)]
    loads += [
        (random.integers(3), random.integers(1, 7), random.integers(1, 66)) for _ in range(10)
    ]
    bench.read(random, layouts, random.permutation(loads).tolist(), gap, pause)


@pytest.mark.signoff
@pytest.mark.parametrize("layout", [LOG8, Q4, BF16, FP32, BF16 | TURNED])
def test_the_largest_loads(bench, layout):
    loads = [(1, 32, 33), (1, 2, 1024)] if layout & TURNED else [(1, 32, 70), (1, 2, 1024)]
    for load in loads:
        bench.read(np.random.default_rng(1), (LOG8, layout, LOG8), [load], 0, 0)


@pytest.mark.parametrize("layout", [LOG8, Q4, BF16, FP32])
def test_short_loads_keep_the_bus_full(bench, layout):
    """Up to a block of log8 or q4, or 32 bytes of floats, in a cycle."""
    cols = 576 if layout in (LOG8, Q4) else 128
    most = {LOG8: 33, Q4: 19}.get(layout, 32)
    busy = bench.read(np.random.default_rng(2), (LOG8, layout, LOG8), [(1, 2, cols)] * 7, 0, 0)
    assert busy >= 0.98 * min(1, most / bench.bus)


@pytest.mark.parametrize(("layout", "copies"), [(FP32, 0), (BF16, 0), (LOG8, 0), (LOG8, 1)])
@pytest.mark.parametrize("pause", [0, 50])
def test_stores_give_the_models_bytes_and_no_others(bench, layout, copies, pause):
    random = np.random.default_rng([layout, copies, pause, bench.bus])
    bench.write(random, layout, copies, [1, 32, 33, 256, *random.integers(1, 70, 8)], pause)


def test_short_stores_keep_the_bus_full(bench):
    busy = bench.write(np.random.default_rng(3), FP32, 0, [16] * 30, 0)
    assert busy >= 0.98 * 4 * bench.lanes / bench.bus
