# SPDX-License-Identifier: Apache-2.0
"""The binding's share of matmul and multiply: shapes, layouts, options and errors."""

import copy
import pickle
import threading
import time
import tracemalloc

import ml_dtypes
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import lmul


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def integers(shape, seed):
    return np.random.default_rng(seed).integers(-9, 10, shape)


def unaligned(x):
    return np.frombuffer(b"\0" + x.tobytes(), x.dtype, offset=1).reshape(x.shape)


def record_field(x):
    records = np.zeros(x.shape, [("value", x.dtype), ("tag", "u1")])
    records["value"] = x
    return records["value"]


LAYOUTS = {
    "fortran": np.asfortranarray,
    "reversed": lambda x: np.flip(np.flip(x).copy()),
    "gaps": lambda x: np.repeat(x, 2, -1)[..., ::2],
    "swapped_batch": lambda x: x.swapaxes(0, 1).copy().swapaxes(0, 1),
    "big_endian": lambda x: x.astype(">f4"),
    "unaligned": unaligned,
    "record_field": record_field,
    "list": lambda x: x.tolist(),
}


def test_the_papers_product_of_ones():
    assert lmul.multiply(1, 1, "paper-bf16") == 1.0625
    assert lmul.matmul([1, 1], [1, 1], config="paper-e4m3") == 2.25


def test_the_default_is_dense_bf16():
    a, b = normal(3, 20), normal(20, 2, seed=1)
    assert_array_equal(lmul.matmul(a, b), lmul.matmul(a, b, "dense-bf16"))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ((4,), (4,)),
        ((4,), (2, 4, 3)),
        ((2, 3, 4), (4,)),
        ((1, 4), (4, 1)),
        ((5, 2, 3, 4), (4, 6)),
        ((3, 4), (5, 2, 4, 6)),
        ((5, 1, 3, 4), (2, 4, 6)),
        ((2, 1, 3, 1, 2, 4), (1, 2, 1, 2, 4, 3)),
        ((0, 4), (4, 3)),
        ((2, 0), (0, 3)),
        ((0, 2, 4), (4, 3)),
    ],
)
def test_matmul_broadcasts_like_numpy(left, right):
    a, b = integers(left, 0), integers(right, 1)
    assert_array_equal(lmul.matmul(a, b, "exact-fp32"), np.float32(a @ b), strict=True)


@pytest.mark.parametrize(
    ("left", "right"),
    [((), ()), ((3,), ()), ((4, 1), (5,)), ((2, 1, 3, 1), (4, 1, 5)), ((0, 3), (3,))],
)
def test_multiply_broadcasts_like_numpy(left, right):
    a, b = integers(left, 0), integers(right, 1)
    assert_array_equal(lmul.multiply(a, b, "exact-fp32"), np.float32(a * b), strict=True)


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_layout_changes_no_bit(layout):
    a, b = normal(2, 3, 17, 17), normal(2, 3, 17, 17, seed=1)
    assert_array_equal(lmul.matmul(layout(a), layout(b)), lmul.matmul(a, b))
    assert_array_equal(lmul.multiply(layout(a), layout(b)), lmul.multiply(a, b))
    assert_array_equal(lmul.cast(layout(a), "e4m3"), lmul.cast(a, "e4m3"))
    assert_array_equal(lmul.attention(layout(a), layout(b), layout(a)), lmul.attention(a, b, a))


@pytest.mark.parametrize(
    "dtype",
    [*"?bBhHiIlLefd", ml_dtypes.bfloat16, ml_dtypes.float8_e4m3fnuz, ml_dtypes.int4],
)
def test_every_real_type(dtype):
    a = (np.arange(6).reshape(2, 3)).astype(dtype)
    wide = a.astype(np.float64)
    assert_array_equal(lmul.matmul(a, a.T), lmul.matmul(wide, wide.T))


def test_strided_operands_are_not_copied():
    a, b = normal(4, 3, 64, 1024).swapaxes(0, 1)[:, :, ::2], normal(1, 1024).T
    tracemalloc.start()
    lmul.matmul(a, b)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < a.nbytes / 20


@pytest.mark.parametrize("config", lmul.config_names())
def test_options_and_packing_change_no_bit(config):
    a, b = normal(2, 3, 9, 37).swapaxes(0, 1), normal(37, 21, seed=1)
    expected = lmul.matmul(a, b, config, isa="plain", threads=1)
    for isa in lmul.instruction_sets():
        assert_array_equal(lmul.matmul(a, b, config, isa=isa, threads=3), expected)
    weights = lmul.Weights(b, config)
    b[:] = 0
    assert_array_equal(lmul.matmul(a, weights), expected)
    assert_array_equal(lmul.matmul(a[0, 0, 0], weights, config), expected[0, 0, 0])
    assert_array_equal(lmul.matmul(a, weights, result_exp=-3), expected / 8)


def test_weights_refuse_a_copy_that_would_be_freed_twice():
    weights = lmul.Weights(normal(2, 2))
    for duplicate in (copy.copy, copy.deepcopy, pickle.dumps):
        with pytest.raises(TypeError, match="pack the matrix again"):
            duplicate(weights)


def test_the_gil_is_released():
    a = normal(300, 300)
    worker = threading.Thread(target=lambda: lmul.matmul(a, a, isa="plain", threads=1))
    ticks = 0
    worker.start()
    while worker.is_alive():
        ticks += 1
        time.sleep(0.001)
    assert ticks > 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: lmul.matmul(x, x), r"\(2, 3\) and \(2, 3\): inner dimensions 3 and 2"),
        (lambda x: lmul.matmul(x, 2.0), "scalar"),
        (lambda x: lmul.matmul([x, x], [x.T] * 3), "do not broadcast"),
        (lambda x: lmul.multiply(x, x.T), "do not broadcast"),
        (lambda x: lmul.matmul(x, x.T, "dense"), "unknown configuration 'dense'.*dense-bf16"),
        (lambda x: lmul.matmul(x, x.T, result_exp=2**32), "result_exp"),
        (lambda x: lmul.matmul(x, x.T, threads=-1), "threads"),
        (lambda x: lmul.matmul(x, x.T, isa="mmx"), "plain.*mmx"),
        (lambda x: lmul.Weights([x, x]), "one matrix"),
        (lambda x: lmul.matmul(x, lmul.Weights(x.T), "paper-bf16"), "packed for dense-bf16"),
    ],
)
def test_errors_name_the_cause(call, message):
    with pytest.raises(lmul.Error, match=message):
        call(normal(2, 3))


@pytest.mark.parametrize("value", [1j, "1", None, np.datetime64(1, "s")])
def test_other_types_are_refused(value):
    with pytest.raises(TypeError, match="b must hold real numbers"):
        lmul.multiply(1.0, value)
