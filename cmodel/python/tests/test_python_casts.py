# SPDX-License-Identifier: Apache-2.0
"""Every cast against ml_dtypes and NumPy, and the places where the contract differs from them."""

import ml_dtypes
import numpy as np
import pytest

import lmul

FORMATS = {
    "fp32": np.float32,
    "fp16": np.float16,
    "bf16": ml_dtypes.bfloat16,
    "e4m3": ml_dtypes.float8_e4m3fn,
    "e5m2": ml_dtypes.float8_e5m2,
    "e3m4": ml_dtypes.float8_e3m4,
    "e3m2": ml_dtypes.float6_e3m2fn,
    "e2m3": ml_dtypes.float6_e2m3fn,
    "e2m1": ml_dtypes.float4_e2m1fn,
}
WITHOUT_NAN = ("e3m2", "e2m3", "e2m1")
WITHOUT_INFINITY = ("e4m3", *WITHOUT_NAN)
NARROW = [name for name in FORMATS if name != "fp32"]

pytestmark = pytest.mark.filterwarnings("ignore:.* encountered in cast")


def codes_of(array):
    return array.view(f"u{array.itemsize}")


def finite_values(name):
    dtype = np.dtype(FORMATS[name])
    codes = np.arange(2 ** ml_dtypes.finfo(dtype).bits, dtype=f"u{dtype.itemsize}")
    values = codes.view(dtype)
    return values[np.isfinite(values.astype(np.float32))]


def assert_casts_like_ml_dtypes(x, name):
    exact = x.astype(np.float32)
    if name in WITHOUT_INFINITY:
        largest = np.float32(ml_dtypes.finfo(FORMATS[name]).max)
        exact = exact.clip(-largest, largest)
    expected = exact.astype(FORMATS[name])
    np.testing.assert_array_equal(lmul.encode(x, name), codes_of(expected))
    values = lmul.cast(x, name)
    np.testing.assert_array_equal(codes_of(values), codes_of(expected.astype(np.float32)))


@pytest.mark.parametrize("name", NARROW)
def test_every_tie_and_its_neighbours(name):
    values = np.unique(finite_values(name).astype(np.float64))
    past_the_end = 2 * values[-1] - values[-2]
    values = np.concatenate([[-past_the_end], values, [past_the_end]])
    ties = ((values[1:] + values[:-1]) / 2).astype(np.float32)
    beside = [np.nextafter(ties, np.float32(towards)) for towards in (-np.inf, np.inf)]
    assert_casts_like_ml_dtypes(np.concatenate([ties, *beside]), name)


@pytest.mark.parametrize("name", FORMATS)
def test_random_float32_patterns(name):
    x = np.random.default_rng(0).integers(2**32, size=50_000, dtype=np.uint32).view(np.float32)
    assert_casts_like_ml_dtypes(x[np.isfinite(x)], name)


@pytest.mark.parametrize("source", NARROW)
@pytest.mark.parametrize("name", FORMATS)
def test_every_value_of_every_narrow_type(source, name):
    assert_casts_like_ml_dtypes(finite_values(source), name)


@pytest.mark.parametrize("name", NARROW)
def test_truncation_takes_the_neighbour_towards_zero(name):
    values = np.unique(np.abs(finite_values(name).astype(np.float64)))
    just_below = np.nextafter(values[1:], 0)
    np.testing.assert_array_equal(lmul.cast(-just_below, name, rounding="truncate"), -values[:-1])


def test_wide_types_round_once():
    assert lmul.cast(1 + 2**-8 + 2**-40, "bf16") == 1 + 2**-7
    for dtype in (np.int64, np.uint64, np.longlong):
        assert lmul.cast(dtype(2**62 + 2**54 + 1), "bf16") == 2.0**62 + 2.0**55
    assert lmul.cast(np.int32(2**30 + 2**22 + 1), "bf16") == 2.0**30 + 2.0**23


def test_e4m3_saturates_where_ml_dtypes_gives_nan():
    x = np.float32([672, -1e30])
    assert np.isnan(x.astype(ml_dtypes.float8_e4m3fn)).all()
    assert lmul.cast(x, "e4m3").tolist() == [448, -448]


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("special", [np.inf, -np.inf, np.nan])
def test_non_finite_inputs(name, special):
    x = np.float32([special])
    if name in WITHOUT_NAN:
        with pytest.raises(lmul.Error, match="NaN"):
            lmul.cast(x, name)
    else:
        expected = x.astype(FORMATS[name]).astype(np.float32)
        np.testing.assert_array_equal(lmul.cast(x, name), expected)


def test_counts_cover_every_piece_of_a_strided_array():
    x = np.tile([1000.0, 1e-9, 1.0, 0.0], (3, 5, 2, 1))[:, :2]
    assert lmul.cast_counts(x, "dense-e4m3") == (12, 12)
    assert lmul.cast_counts(x) == (0, 0)


def test_unknown_format_and_rounding_are_named():
    with pytest.raises(lmul.Error, match="fp7"):
        lmul.cast(1.0, "fp7")
    with pytest.raises(lmul.Error, match="upwards"):
        lmul.cast(1.0, "bf16", rounding="upwards")
