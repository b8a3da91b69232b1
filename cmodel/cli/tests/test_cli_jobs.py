# SPDX-License-Identifier: Apache-2.0
"""matmul, mul and attention give the library's bits, or one line that says why not."""

import os
import pty
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import lmul as library

CONFIGS = ["dense-bf16", "dense-e4m3", "paper-bf16", "paper-e4m3"]


def draw(rng, *shape):
    """Values that no cast warns of."""
    return (rng.uniform(0.1, 2, shape) * rng.choice([-1, 1], shape)).astype(np.float32)


def assert_same_bits(got, wanted):
    assert_array_equal(got.view(np.uint32), wanted.view(np.uint32), strict=True)


@pytest.mark.parametrize("config", [*CONFIGS, "paper-bf16,keep_bits=4,accumulator=fp16"])
def test_matmul(lmul, save, rng, config):
    a, b = draw(rng, 45, 77), draw(rng, 77, 13)
    flags = "--config", config, "--result-exp", -3, "--threads=3"
    got = lmul.result("matmul", *save(a=a, b=b), *flags)
    assert_same_bits(got, library.matmul(a, b, config, result_exp=-3))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ((1, 1), (1, 1)),
        ((3,), (3,)),
        ((3,), (2, 3, 4)),
        ((2, 5, 3), (3,)),
        ((2, 1, 4, 3), (5, 3, 2)),
        ((2, 0), (0, 3)),
        ((0, 3), (3, 2)),
        ((0, 2, 3), (3, 2)),
    ],
)
def test_matmul_takes_the_shapes_of_numpy(lmul, save, rng, left, right):
    a, b = rng.integers(-9, 9, left), rng.integers(-9, 9, right)
    got = lmul.result("matmul", "--config", "exact-fp32", *save(a=a, b=b))
    assert_array_equal(got, np.float32(a @ b), strict=True)


@pytest.mark.parametrize("flags", ["a", "b", "ab"])
@pytest.mark.parametrize(("left", "right"), [((2, 1, 4, 3), (5, 3, 2)), ((3, 3), (3,))])
def test_transposed_operands(lmul, save, rng, flags, left, right):
    arrays = {"a": draw(rng, *left), "b": draw(rng, *right)}
    stored = {n: x.mT.copy() if n in flags and x.ndim > 1 else x for n, x in arrays.items()}
    got = lmul.result("matmul", *save(**stored), *(f"--transpose-{name}" for name in flags))
    assert_same_bits(got, library.matmul(**arrays))


@pytest.mark.parametrize(("left", "right"), [((2, 1, 3, 1, 5), (4, 1, 2, 1)), ((), (3,)), ((), ())])
def test_mul_broadcasts(lmul, save, rng, left, right):
    a, b = rng.integers(-9, 9, left), rng.integers(-9, 9, right)
    got = lmul.result("mul", "--config", "exact-fp32", *save(a=a, b=b))
    assert_array_equal(got, np.float32(a * b), strict=True)


def attention_flags(save, settings):
    flags = []
    for name, value in settings.items():
        flags.append("--" + name.replace("_", "-"))
        if value is not True:
            flags += save(**{name: value}) if isinstance(value, np.ndarray) else [value]
    return flags


@pytest.mark.parametrize("config", CONFIGS)
def test_attention_of_one_head(lmul, save, rng, config):
    q, k, v = draw(rng, 3, 8), draw(rng, 70, 8), draw(rng, 70, 8)
    got = lmul.result("attention", "--config", config, *save(q=q, k=k, v=v))
    assert_same_bits(got, library.attention(q, k, v, config=config))


SETTINGS = {
    "causal": lambda rng: {"causal": True},
    "scale": lambda rng: {"scale": -0.3},
    "window": lambda rng: {"window": 3},
    "result exponent": lambda rng: {"result_exp": 2},
    "soft cap": lambda rng: {"softcap": 1.5},
    "padding": lambda rng: {"padding": rng.random(7) < 0.5},
    "padding for each sequence": lambda rng: {"padding": rng.random((2, 7)) < 0.5},
    "mask": lambda rng: {"mask": rng.random((5, 7)) < 0.5},
    "mask for each sequence": lambda rng: {"mask": rng.random((2, 1, 1, 7)) < 0.5},
    "mask for each head": lambda rng: {"mask": rng.random((4, 5, 7)) < 0.5},
    "bias for each head": lambda rng: {"bias": draw(rng, 1, 4, 1, 7)},
    "bias for everything": lambda rng: {"bias": draw(rng, 2, 4, 5, 7)},
}


@pytest.mark.parametrize("name", SETTINGS)
def test_attention_settings(lmul, save, rng, name):
    q, k, v = draw(rng, 2, 4, 5, 8), draw(rng, 2, 2, 7, 8), draw(rng, 2, 2, 7, 8)
    settings = SETTINGS[name](rng)
    got = lmul.result("attention", *save(q=q, k=k, v=v), *attention_flags(save, settings))
    assert_same_bits(got, library.attention(q, k, v, **settings))
    assert not np.array_equal(got, library.attention(q, k, v))


def test_padding_from_text_hides_nan(lmul, save, rng):
    q, k, v = draw(rng, 2, 4), draw(rng, 3, 4), draw(rng, 3, 4)
    k[2] = v[2] = np.nan
    for text in ["False\nFalse\nTrue\n", "0 0 1\n"]:
        Path("pad.txt").write_text(text)
        got = lmul.result("attention", *save(q=q, k=k, v=v), "--padding", "pad.txt")
        assert_same_bits(got, library.attention(q, k[:2], v[:2]))


@pytest.mark.parametrize(
    ("command", "shapes", "cause"),
    [
        ("matmul", [(2, 3), (4, 5)], "a.npy is 2x3 and b.npy is 4x5: A has 3 columns, but B has 4"),
        ("matmul", [(2, 3), (4, 3)], "if B is stored as [N, K], say --transpose-b"),
        ("matmul", [(2, 1, 3), (3, 3, 1)], "leading dimensions do not broadcast"),
        ("matmul", [(), (1, 1)], "a.npy: the shape is scalar"),
        ("matmul", [(2**30, 0), (0, 2**30)], "the result is too large"),
        ("mul", [(2, 3), (2,)], "do not broadcast"),
        ("attention", [(3, 1, 4), (2, 5, 4), (2, 5, 4)], "2 key heads do not divide 3 query heads"),
        ("attention", [(1, 4), (5, 3), (5, 3)], "Q and K have different head dimensions"),
        ("attention", [(1, 4), (5, 4), (6, 4)], "K and V have different numbers of keys"),
        ("attention", [(2, 1, 4), (2, 5, 4), (1, 5, 2)], "K and V have different numbers of heads"),
        ("attention", [(4,), (5, 4), (5, 4)], "[tokens, d]"),
    ],
)
def test_shapes_that_do_not_fit(lmul, save, command, shapes, cause):
    files = save(**{name: np.ones(shape) for name, shape in zip("abc", shapes, strict=False)})
    assert cause in lmul.fails(command, *files, "-o", "out.npy")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"padding": np.zeros(4)}, "one flag for each of the 3 keys"),
        ({"mask": np.ones((3, 2))}, "does not broadcast to the logits' 2x3"),
        ({"bias": np.ones((2, 2, 3))}, "does not broadcast"),
        ({"mask": np.array([0, -np.inf, 0])}, "element [1] is -inf"),
        ({"scale": "1,5"}, "--scale takes a finite number"),
        ({"scale": "nan"}, "--scale takes a finite number"),
        ({"scale": "1e300"}, "scale"),
        ({"window": -1}, "--window takes a whole number"),
        ({"softcap": -1}, "--softcap takes a positive number"),
        ({"result_exp": 128}, "from -128 to 127"),
        ({"threads": "many"}, "--threads takes a whole number"),
        ({"config": "dense"}, "unknown configuration 'dense'; the names are dense-bf16, "),
        ({"config": "dense-bf16,dots=2"}, "unknown field"),
        ({"config": "paper-bf16,dot=2"}, "dot must be 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_settings_that_are_refused(lmul, save, settings, cause):
    files = save(q=np.ones((2, 4)), k=np.ones((3, 4)), v=np.ones((3, 4)))
    assert cause in lmul.fails("attention", *files, *attention_flags(save, settings), "-o", "o.npy")


def test_a_missing_file(lmul, save):
    message = lmul.fails("matmul", *save(a=[[1]]), "no\nfile.npy", "-o", "c.npy")
    assert message == "lmul: no?file.npy: cannot read: No such file or directory\n"


def test_nan_in_a_format_that_has_none(lmul, save):
    files = save(a=[[np.nan]], b=[[1]])
    assert "NaN" in lmul.fails("matmul", "--config", "paper-e4m3,input=e2m1", *files, "-o", "c.npy")


def test_casts_that_lose_values_are_counted(lmul, save):
    files = save(a=[[500, -1e9, 448, 0, 1e-9, 2**-9]], b=np.ones((6, 1)))
    done = lmul.run("matmul", "--config", "dense-e4m3", *files, "-o", "c.npy")
    assert done.returncode == 0 and Path("c.npy").exists()
    assert done.stderr == (
        "warning: a.npy: of 6 values, the cast to e4m3 saturated 2 and flushed 1 to zero\n"
    )


def at_a_terminal(lmul, *words):
    """What the terminal showed, and the result."""
    ours, theirs = pty.openpty()
    done = lmul.run(*words, "-o", "result.npy", stderr=theirs)
    os.write(theirs, b"$")
    shown = b""
    while not shown.endswith(b"$"):
        shown += os.read(ours, 4096)
    os.close(theirs)
    os.close(ours)
    assert done.returncode == 0, shown
    return shown[:-1].decode(), np.load("result.npy")


def test_a_long_job_shows_a_bar_and_erases_it(faulty, rng):
    a, b = draw(rng, 40, 170), draw(rng, 170, 160)
    np.save("a.npy", a)
    np.save("b.npy", b)
    shown, got = at_a_terminal(faulty, "matmul", "a.npy", "b.npy")
    *bars, blank = shown.strip("\r").split("\r")
    assert [bar.split("]")[1].split()[0] for bar in bars] == ["40%", "80%", "100%"]
    assert blank.isspace() and len(blank) >= max(map(len, bars))
    assert_same_bits(got, library.matmul(a, b))


@pytest.mark.parametrize("layout", ["log8", "q4"])
def test_packed_operands_in_slices_keep_their_bits(released, rng, layout):
    def packed(name, *shape):
        x = library.pack(draw(rng, *shape, 70))
        if layout == "q4":
            blocks = rng.integers(120, 130, (*shape, 3, 19), np.uint8)
            x = library.Packed.from_blocks(blocks, 70, np.arange(-8, 8))
        x.save(f"{name}.safetensors")
        return x

    q, k = packed("q", 4, 300), packed("k", 2, 310)
    words = "--config=dense-log8", "q.safetensors", "k.safetensors"
    _, got = at_a_terminal(released, "attention", "--causal", *words, "k.safetensors")
    assert_same_bits(got, library.attention(q, k, k, True))
    k = packed("k", 310)
    _, got = at_a_terminal(released, "matmul", "--transpose-b", *words)
    assert_same_bits(got, library.matmul(q, k.T))


def test_a_short_job_shows_no_bar(released):
    np.save("a.npy", np.ones((2, 2)))
    assert at_a_terminal(released, "matmul", "a.npy", "a.npy")[0] == ""


@pytest.mark.parametrize(
    ("queries", "settings"),
    [(50, {}), (50, {"causal": True, "window": 70}), (50, {"window": 70}), (140, {"causal": True})],
    ids=["plain", "causal window", "window", "more queries than keys"],
)
def test_attention_in_slices_keeps_its_bits(released, rng, queries, settings):
    arrays = {
        "q": draw(rng, 4, queries, 41),
        "k": draw(rng, 2, 130, 41),
        "v": draw(rng, 2, 130, 41),
        "padding": rng.random(130) < 0.2,
        "mask": rng.random((4, queries, 130)) < 0.3,
        "bias": draw(rng, 4, queries, 130),
    }
    for name, array in arrays.items():
        np.save(name, array)
    files = "q.npy", "k.npy", "v.npy", "--padding=padding.npy", "--mask=mask.npy", "--bias=bias.npy"
    _, got = at_a_terminal(released, "attention", *files, *attention_flags(None, settings))
    assert_same_bits(got, library.attention(**arrays, **settings))
