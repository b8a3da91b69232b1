# SPDX-License-Identifier: Apache-2.0
"""lmul_decoder against the C model, under Icarus with stalls on both ports."""

from pathlib import Path

import numpy as np
import pytest

import lmul
from tb.design import Design
from tb.simulation.icarus import run_icarus
from tb.simulation.vectors import SIDEBAND_BITS, Vectors
from tb.tools import ROOT, MismatchError

SOURCES = [
    *(ROOT / "rtl" / name for name in (ROOT / "rtl" / "lmul_decoder.f").read_text().split()),
    Path(__file__).with_name("decoder_with_codebook.v"),
]


def design(lanes, pipeline):
    parameters = {"LANES": lanes, "PIPELINE": pipeline}
    return Design("decoder", sources=SOURCES, top="decoder_with_codebook", parameters=parameters)


def number(array):
    return int.from_bytes(array.tobytes(), "little")


def vectors(lanes, count):
    """Random blocks and codebooks. 512 of them hold every zero point, near and far."""
    noise = np.random.default_rng(lanes)
    blocks = noise.integers(256, size=(count, 19), dtype=np.uint8)
    zero_points = noise.permutation(512)[:count]
    blocks[:, 2] = zero_points % 256
    blocks[:, 1] = blocks[:, 1] & 0xBF | zero_points // 256 << 6
    blocks[:4, 0] = 0, 1, 254, 255
    in_bits, out_bits = 4 * lanes + 153, 8 * lanes + 9
    stimulus, expected = [], []
    for block in blocks:
        codebook = noise.integers(-128, 128, size=16, dtype=np.int8)
        model = lmul.Packed.from_blocks(block[None], codebook=codebook)
        for first in range(0, 32, lanes):
            user_and_last = int(noise.integers(4))
            indices = (number(block[3:]) >> 4 * first) % 2 ** (4 * lanes)
            beat = number(block[:3]) | indices << 24 | number(codebook) << 4 * lanes + 24
            stimulus.append(beat | user_and_last << in_bits - 1)
            answer = number(np.append(model.codes[first : first + lanes], model.scales))
            expected.append(answer | user_and_last << out_bits - 1)
    care = [2 ** (out_bits + 1) - 1] * len(expected)
    return Vectors(stimulus, expected, care, in_bits + SIDEBAND_BITS, out_bits + SIDEBAND_BITS)


@pytest.mark.parametrize(
    ("lanes", "pipeline", "count"),
    [
        (32, 1, 24),
        (16, 0, 8),
        (8, 2, 24),
        (1, 1, 8),
        pytest.param(32, 2, 512, marks=pytest.mark.signoff),
    ],
)
def test_the_decoder_gives_the_models_codes(lanes, pipeline, count):
    assert run_icarus(design(lanes, pipeline), vectors(lanes, count)) == count * 32 // lanes


def test_a_wrong_code_is_noticed():
    wrong = vectors(8, 4)
    wrong.expected[5] ^= 1
    with pytest.raises(MismatchError, match="wrong bits"):
        run_icarus(design(8, 1), wrong)
