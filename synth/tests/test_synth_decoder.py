# SPDX-License-Identifier: Apache-2.0
"""The decoder has no multiplier, and the twin that has one works."""

import numpy as np

import lmul
from synth.flow.gatesim import RUNS, Simulator, bits_of
from synth.flow.mapping import map_module
from synth.flow.sources import Module


def test_the_twin_rounds_every_product_to_e4m3(library):
    magnitudes, gains = np.indices((256, 64)).reshape(2, RUNS, -1)
    magnitudes = magnitudes.clip(1)
    simulator = Simulator(map_module(Module("lmul_multiplying_level", {}), library), library)
    found = []
    for step in range(gains.shape[1]):
        simulator.put("operand", bits_of(magnitudes[:, step, None], 8))
        simulator.put("gain", bits_of(gains[:, step, None], 6))
        simulator.settle()
        found.append(simulator.get("level", 7))
    products = magnitudes * (1 + gains % 32 / 32) * 2.0 ** (gains // 32 - 1)
    halves_up = np.nextafter(products, np.inf)
    np.testing.assert_array_equal(np.hstack(found), lmul.encode(halves_up, "e4m3"))


def test_only_the_twin_has_multipliers(root, run):
    ours = [root / "rtl" / name for name in (root / "rtl" / "lmul_decoder.f").read_text().split()]
    twin = root / "synth" / "baselines" / "lmul_multiplying_level.v"
    for macro, count in ("", 0), ("-DLMUL_TWIN_DEQUANTISE=lmul_multiplying_level", 2):
        script = f"""read_verilog {macro} {" ".join(map(str, [*ours, twin]))}
            hierarchy -top lmul_decoder -chparam LANES 2; proc; flatten; opt_clean
            select -assert-count {count} t:$mul"""
        run("yosys", "-q", "-p", script)
