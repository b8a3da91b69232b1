# SPDX-License-Identifier: Apache-2.0
"""Columns of labels, rows of totals, and the advice for a table that is refused."""

import re
from pathlib import Path

import pandas as pd
import pytest

VALUES = [[1.5, 2], [3, 4.25]]


def write(text, name="a.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


@pytest.mark.parametrize("places", [[0], [1], [2], [0, 1, 2], [1, 3]])
@pytest.mark.parametrize(
    ("names", "options", "flags"),
    [
        (["x", "y"], {"index": False}, []),
        (["x", "y"], {"index": False}, ["--header=yes"]),
        (["x", "y"], {"index": False, "header": False}, []),
        (["x", "y"], {"index": False, "sep": ";", "decimal": ","}, []),
        (["x", "y"], {"index": False, "sep": " "}, []),
        ([0, 1], {"index": False}, ["--header=yes"]),
        ([0, 1], {}, []),
    ],
)
def test_labels_are_left_out_with_a_note_wherever_they_stand(
    released, places, names, options, flags
):
    frame = pd.DataFrame(VALUES, columns=names)
    for place in places:
        frame.insert(place, "abcd"[place] + "label", ["cat", "dog"])
    path = write(frame.to_csv(**options))
    assert released.read(path, *flags, skips=True).tolist() == VALUES
    noted = re.findall(r"column (\d), .* 'cat'", released.run("info", path, *flags).stderr)
    assert noted == [str(place + 1 + options.get("index", True)) for place in places]


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2,cat\n3,4.25,\n",
        "x,y,kind\n1.5,2,NA\n3,4.25,big dog\n",
        "1.5,2024-01-31,2\n3,2024-02-01,4.25\n",
        '1.5,2,"a, b"\n3,4.25,layer7\n',
        "1.5,2,7b\n3,4.25,base\n",
        "1.5,2,1st\n3,4.25,2nd\n",
    ],
)
def test_labels_of_many_kinds(lmul, text):
    assert lmul.read(write(text), skips=True).tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n2,7\n1,cat\n", "line 3, column 2: 'cat' is not a number\n"),
        ("1,2.5 kg\n2,3 kg\n", "'2.5 kg' is not a number"),
        ("1,$2.5\n2,$3\n", "'$2.5' is not a number"),
        ("x,y,kind\n,,cat\n3,4,dog\n", "line 2, column 1: an empty cell"),
        ("x,kind,y\n,cat,2\n3,dog,4\n5,cow,6\n", "line 2, column 1: an empty cell"),
        ("a,b\n4000,bfc0\n4040,3f80\n", "'bfc0' is not a number"),
        ("4000,bfc0\n4040,bf80\n", "raw codes"),
        ("0,1,kind\n1.5,2,cat\n3,4,dog\n", "say --header yes or --header no"),
    ],
)
def test_what_may_be_numbers_is_not_left_out(lmul, text, cause):
    assert cause in lmul.fails("info", write(text))


@pytest.mark.parametrize(
    ("text", "shape", "place"),
    [
        ("row,a,b\nfirst,1.5,2\nsecond,3,4.25\nTotal,4.5,6.25\n", "3x2", "line 4: the last row"),
        ("1.5,2,a\n3,4,b\n2.25,3,Mean:\n", "3x2", "line 3: the last row"),
        ("a,b\n1.5,2\n3,4.25\n4.5,6.25\n", "3x2", "line 4: the last row"),
        ("33.33\n33.33\n33.33\n100.00\n", "4x1", "line 4: the last row"),
        ("TOTAL,9,9\na,1,2\n", "2x2", "line 1: the first row"),
        ("1.5,2,3.5\n3,4,7\n", "2x3", "the last column of numbers"),
        ("1\n2\n3\n", "3x1", None),
        ("1,0\n0,0\n1,0\n", "3x2", None),
        ("a,1.5,2\nb,3,4\nc,4.5,6.1\n", "3x2", None),
    ],
)
def test_a_total_gets_a_warning(lmul, text, shape, place):
    done = lmul.run("info", write(text))
    assert done.returncode == 0 and f" {shape}\n" in done.stdout
    assert re.findall(r"a.csv: (.*) looks like a total", done.stderr) == ([place] if place else [])


@pytest.mark.parametrize(
    ("text", "flags", "advice"),
    [
        ("2019,2020,total\n1,2,4\n", [], ["--header yes"]),
        ("x,y\n1,cat\n2,dog\n3,7\n", ["--header=yes"], []),
        ("1.5,abc\n2,x\n3,4\n", [], []),
        ("1,2\n3,4\nthe,x\n5,6\n", [], []),
        ("1.250;2,5\n", [], ["--decimal comma"]),
        ("1,2\n3\n4.5,6\n", [], []),
        ("0,1\n2,oops\n3,4\n", [], []),
        ("0,cat\n1,dog\n", ["--header=no"], ["--index no"]),
    ],
)
def test_only_advice_that_works_is_given(lmul, text, flags, advice):
    message = lmul.fails("info", write(text), *flags)
    assert re.findall(r"--\w+ \w+", message) == advice
    for words in advice:
        assert lmul.run("info", "a.csv", *flags, *words.split()).returncode == 0


def test_advice_for_one_of_several_files(lmul):
    words = "matmul", "--config=exact-fp32", write("1.5,2\n"), write("0,1\n5,0\n0,5\n", "b.csv")
    advice = lmul.fails(*words, "-o", "c.csv").split()[-2:]
    assert lmul.run(*words, *advice, "-o", "c.csv").returncode == 0
    assert Path("c.csv").read_text() == "7.5,10.0\n"
