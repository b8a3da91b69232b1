# SPDX-License-Identifier: Apache-2.0
"""The C model's block formats against the oracle, and the MX encodings against gfloat."""

import math
import random

import gfloat
import numpy as np
import pytest
from gfloat import formats
from oracle_cases import ISAS, assert_same_bits, matrix, random_packed_config, seeds

import lmul
from tb.oracle import packed as oracle
from tb.oracle.config import PACKED_NAMES, Config
from tb.oracle.formats import Format
from tb.oracle.matmul import matmul, multiply

MX = {
    "mxfp8": formats.format_info_mxfp8_e4m3,
    "mxfp6": formats.format_info_mxfp6_e2m3,
    "mxint8": formats.format_info_mxint8,
}


def check_pack(text, x):
    config = Config.named(text)
    rows = [oracle.pack(config, row) for row in x.tolist()]
    values = [oracle.values(config, row) for row in rows]
    for isa in ISAS:
        packed = lmul.pack(x, text, isa=isa)
        assert packed.scales.tolist() == [row.scales for row in rows], (text, isa)
        assert packed.codes.tolist() == [row.codes for row in rows], (text, isa)
        assert_same_bits(packed.values(isa=isa), values, (text, isa))


def legal_codes(name):
    form = Config.named(name).input
    illegal = {"mxfp8": (0x7F, 0xFF), "mxfp8-cut": (0x7F, 0xFF)}.get(name, ())
    illegal = (form.sign_bit,) if form.exp_bits == 0 else illegal
    return np.array([code for code in range(2 * form.sign_bit) if code not in illegal], np.uint8)


def check_codes(text, a, b):
    """a and b are pairs of codes and scales, with a row for each row or column."""
    rows = (
        [oracle.Blocks(*map(list, r)) for r in zip(*(y.tolist() for y in x), strict=True)]
        for x in (a, b)
    )
    expected = matmul(Config.named(text), *rows)
    for isa in ISAS:
        actual = lmul.matmul(lmul.Packed(*a, text), lmul.Packed(*b, text).T, text, isa=isa)
        assert_same_bits(actual, expected, (text, isa))


def test_the_oracle_has_every_packed_configuration():
    assert list(PACKED_NAMES) == list(lmul.packed_config_names())


@pytest.mark.parametrize("seed", seeds(1, 10))
@pytest.mark.parametrize("name", PACKED_NAMES)
def test_encoding(name, seed):
    rng = random.Random(f"{name} {seed}")
    rules = [""] if name == "dense-log8" else [",scale_rule=fit", ",scale_rule=ocp"]
    for form in map(Format.named, ("e8m4", "bf16", "fp32", "e9m30")):
        for rule in rules:
            check_pack(name + rule, matrix(rng, form, 6, rng.choice([1, 5, 32, 33, 70])))


def test_log8_on_both_sides_of_every_index():
    first = 1 + np.arange(1024) / 1024
    check_pack("dense-log8", np.stack([first, -np.nextafter(first + 1 / 1024, 0)]))


def test_log8_at_every_depth_and_at_both_ends_of_the_range():
    below = 2.0 ** -(np.arange(170) / 16)
    tops = [1.0, 2.0**-120, 2.0**-126, 1.99 * 2.0**127, 1e300]
    check_pack("dense-log8", np.array([[top, -top * x] for top in tops for x in below]))


@pytest.mark.parametrize("rule", ["fit", "ocp"])
@pytest.mark.parametrize("name", list(PACKED_NAMES)[1:])
def test_the_largest_finite_values_stay_finite(name, rule):
    text = f"{name},scale_rule={rule}"
    x = np.float32(np.finfo(np.float32).max * np.linspace(0.8, 1, 40)[:, None] * [1, -1])
    check_pack(text, x)
    np.testing.assert_allclose(lmul.pack(x, text).values(), x, rtol=0.13)
    assert np.isfinite(lmul.matmul(x[:, :1], [[0.5]], text)).all()


def test_e3m4_worked_by_hand():
    # The scale is 2^(1 - 4). 3 is 24 = 1.5 x 2^4, and 2^-9 is the least subnormal, 2^-6.
    packed = lmul.pack([[3, -1, 0, 2**-9, 2**-10]], "block-e3m4")
    assert packed.scales.tolist() == [[124]]
    assert packed.codes.tolist() == [[0x78, 0xE0, 0, 1, 0]]
    # 31 x 31 = 961, of which the three lowest columns hold 1 + 4 + 12.
    assert lmul.matmul([[31]], [[31]], "block-e3m4") == 961
    assert lmul.matmul([[31]], [[31]], "block-e3m4-cut") == 961 - 17 + 4


def test_log8_blocks_worked_by_hand():
    # 3 is 16 (1.585 - 0.02) = 25.04 steps above 1, and the block's top is 4: 32 steps.
    blocks = [[3, -1, 0, 2**-6, -(2**-7), 2**-8], [1.99, 1, 0, 0, 0, 0], [1, math.inf, 0, 0, 0, 0]]
    packed = lmul.pack(blocks)
    assert packed.scales.tolist() == [[128], [128], [255]]
    assert packed.codes.tolist() == [[7, 128 + 32, 0, 127, 255, 0], [16, 32, 0, 0, 0, 0], [0] * 6]
    # 3 x 3: the depths add to 14, so (64 - 28) / 64 * 2^(1 + 1 + 2).
    assert lmul.matmul([[3]], [[3]], "dense-log8") == 9


def test_powers_of_two_multiply_exactly_in_log8():
    powers = 2.0 ** np.arange(-60, 61)[:, None]
    np.testing.assert_array_equal(lmul.matmul(powers, -powers.T, "dense-log8"), powers * -powers.T)


@pytest.mark.parametrize(
    "text",
    [
        "dense-log8",
        *(pytest.param(name, marks=pytest.mark.signoff) for name in list(PACKED_NAMES)[1:]),
        *(pytest.param(f"dense-log8,lane_bits={w}", marks=pytest.mark.signoff) for w in (6, 14)),
    ],
)
def test_every_pair_of_codes(text):
    codes = legal_codes(text.split(",")[0])[:, None]
    operand = codes, np.full_like(codes, 127)
    check_codes(text, operand, operand)


@pytest.mark.parametrize("seed", seeds(4, 40))
def test_codes_and_scales_that_no_encoder_gives(seed):
    rng = random.Random(seed)
    draw = np.random.default_rng(seed)
    for _ in range(10):
        text, length = random_packed_config(rng), rng.choice([1, 31, 33, 100])
        legal = legal_codes(text.split(",")[0])
        centre = rng.choice([127, 127, 2, 60, 190, 253])
        a, b = (
            (
                draw.choice(legal, (3, length)),
                draw.integers(middle - 2, middle + 3, (3, -(-length // 32)), np.uint8),
            )
            for middle in (centre, rng.choice([centre, 255 - centre]))
        )
        check_codes(text, a, b)


@pytest.mark.parametrize("name", PACKED_NAMES)
def test_an_element_wise_product_is_a_dot_product_of_length_one(name):
    a, b = matrix(random.Random(name), Format.named("bf16"), 2, 60, centre=130)
    expected = [
        multiply(Config.named(name), x, y) for x, y in zip(a.tolist(), b.tolist(), strict=True)
    ]
    assert_same_bits(lmul.multiply(a, b, name), expected, name)


@pytest.mark.parametrize("rule", ["ocp", "fit"])
@pytest.mark.parametrize("name", MX)
def test_mx_encodings_are_gfloats(name, rule):
    info = MX[name]
    x = matrix(random.Random(name), Format.named("bf16"), 100, 32, specials=False)
    x[:50] = lmul.cast(np.random.default_rng(0).standard_normal((50, 32)), "bf16")
    packed = lmul.pack(x, f"{name},scale_rule={rule}")
    for block, codes, [scale], values in zip(
        x, packed.codes, packed.scales, packed.values(), strict=True
    ):
        wanted = float(gfloat.compute_scale_amax(info.etype.emax, block))
        if rule == "fit":
            # Rounded without a limit on its size, the largest value passes the format's.
            top = np.abs(block).max() / wanted
            step = 2.0 ** (info.etype.emax + 1 - info.etype.precision)
            wanted = min(wanted * (1 + (round(top / step) * step > info.etype.max)), 2.0**127)
        # OCP lets an MXINT8 encoder leave -2 unused. Ours does, and gfloat's does not.
        limited = np.maximum(block / wanted, -info.etype.max)
        # Ours also stops at the last element that fp32 holds.
        if wanted * 2.0**info.etype.emax == 2.0**128:
            last = 2.0**info.etype.emax * (1 - 2.0**-info.etype.precision)
            limited = np.clip(limited, -last, last)
        assert [scale, *codes] == list(gfloat.encode_block(info, wanted, limited))
        decoded = list(gfloat.decode_block(info, [int(scale), *codes.tolist()]))
        np.testing.assert_array_equal(values, np.float32(decoded))
