# SPDX-License-Identifier: Apache-2.0
"""Text tables and $readmemh files, as programs and people write them."""

import csv
from pathlib import Path

import ml_dtypes
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

VALUES = np.array([[1234.5, -0.25, 3], [4.75, 0, -0.0625]], np.float32)
CLEAN = "1234.5,-0.25,3\n4.75,0,-0.0625\n"
FRAME = pd.DataFrame(VALUES)
NAMED = FRAME.set_axis(["größe", "b, c", 'd\n"e"'], axis=1)

ORDINARY = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "dos end of file": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": "  1234.5  -0.25  3 \n    4.75   0  -0.0625\n",
    "bars": CLEAN.replace(",", " | "),
    "padded commas": CLEAN.replace(",", " , "),
    "commas and tabs": CLEAN.replace(",", ",\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "decimal commas in quotes": '"1234,5","-0,25",3\n"4,75",0,"-0,0625"\n',
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "margin": ",,,\n,a,b,c\n,1234.5,-0.25,3\n,4.75,0,-0.0625\n,,,\n",
    "comments": "# a, b\n1234.5,-0.25,3 # c\n% d\n  // e\n4.75,0,-0.0625\n#1,2,3\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "blank rows": "\n \n" + CLEAN.replace("\n", "\n\n"),
    "title": "Weights; layer 3, head 2\n\n" + CLEAN,
    "titles and header": 'A 5" wafer\n2024-01-31\nrows,2\nx,y,z\nV,V,mA\n' + CLEAN,
    "title above spaces": "Layer 3 weights\n2024 results for Q\n" + CLEAN.replace(",", " "),
    "title of one word fewer": "My matrix\n" + CLEAN.replace(",", " "),
    "thousands commas": '"1,234.5",-0.25,3\n4.75,0,-0.0625\n',
    "thousands points": "1.234,5;-0,25;3\n4,75;0;-0,0625\n",
    "thousands spaces": "1\u202f234,5;\u22120,25;3\n4,75;0;\u22120,0625\n",
    "thousands apostrophes": "1\u2019234.5;-0.25;3\n4.75;0;-0.0625\n",
    "full width": CLEAN.translate({ord(c): ord(c) + 0xFEE0 for c in "0123456789.,-"}),
    "spellings": "+1.2345D+03,-.25,3.\n0x1.3p2,False,-625E-4\n",
    "spreadsheet text": "=\"1234.5\",'-0.25,'3'\n4.75,0,-0.0625\n",
    "pandas": FRAME.to_csv(),
    "pandas, german": FRAME.to_csv(sep=";", decimal=","),
    "pandas, tabs": FRAME.to_csv(sep="\t"),
    "pandas, spaces": FRAME.to_csv(sep=" "),
    "pandas, all quoted": NAMED.to_csv(quoting=csv.QUOTE_ALL),
    "pandas, named columns": NAMED.to_csv(index=False),
    "pandas, named index": FRAME.rename_axis("token").to_csv(),
    "pandas, reset index": NAMED.reset_index().to_csv(index=False),
    "pandas, shuffled index": FRAME.set_axis([7, 3]).to_csv(),
    "pandas, some columns": FRAME.set_axis([4, 8, 9], axis=1).to_csv(),
    "pandas, labels": NAMED.set_axis(["the", "cat"]).rename_axis("token").to_csv(),
    "pandas, labels alone": FRAME.set_axis(["the", "cat"]).to_csv(header=False),
    "pandas, dates": FRAME.set_axis(pd.date_range("2024-01-30", periods=2)).to_csv(),
    "pandas, two levels": NAMED.set_axis(pd.MultiIndex.from_tuples([(0, 1), (0, 2)])).to_csv(),
    "pandas, no corner": NAMED.to_csv(index_label=False),
    "pandas, printed": FRAME.to_string(),
    "pandas, title that fits": "Weights,a,b,c\n" + FRAME.to_csv(),
    "pandas, titled": "Run 7\n\n" + FRAME.to_csv(),
}


def write(text, name="a.csv", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_gives_the_clean_result(lmul, form):
    skips = form.startswith(("pandas", "title", "comments"))
    assert_array_equal(lmul.read(write(ORDINARY[form]), skips=skips), VALUES, strict=True)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(lmul, encoding):
    NAMED.to_csv("A.CSV", encoding=encoding, lineterminator="\r\n")
    assert_array_equal(lmul.read("A.CSV", skips=True), VALUES)


def test_a_mark_before_the_first_number(lmul):
    for encoding in ["utf-8", "utf-16-be"]:
        assert_array_equal(lmul.read(write("\ufeff" + CLEAN, "a.Txt", encoding)), VALUES)


@pytest.mark.parametrize("shape", [(4, 5), (4, 1), (1, 5), (1, 1)])
def test_savetxt(lmul, rng, shape):
    values = rng.normal(size=shape).astype(np.float32)
    for delimiter in " ,\t":
        np.savetxt("a.txt", values, delimiter=delimiter, header="x y", footer="end")
        assert_array_equal(lmul.read("a.txt"), values, strict=True)


def test_nan_and_infinity(lmul):
    nans = "nan,NaN,NAN,-nan,+nan,nan(ind),-nan(0x8000),1.#QNAN0,-1.#IND00,.nan"
    infinities = "+inf,+Inf,+INF,inf,Infinity,+INFINITY,+\u221e,+1.#INF00,+.inf,infinity"
    negative = "-" + infinities.replace("+", "").replace(",", ",-")
    values = lmul.read(write(f"{nans}\n{infinities}\n{negative}\n"))
    assert_array_equal(values, [[np.nan] * 10, [np.inf] * 10, [-np.inf] * 10])


def test_the_locale_changes_nothing(lmul):
    german = {"LC_ALL": "de_DE.UTF-8", "LANG": "de_DE.UTF-8"}
    assert_array_equal(lmul.read(write(CLEAN, "行列 é.csv"), env=german), VALUES)


@pytest.mark.parametrize(
    ("text", "option", "readings"),
    [
        ("0,1,2\n3,4,5\n", "--header", {"yes": [[3, 4, 5]], "no": [[0, 1, 2], [3, 4, 5]]}),
        ("Weights, final\n0,1\n2.5,3\n", "--header", {"yes": [[2.5, 3]]}),
        ("Weights,final\n\n0,1\n2.5,3\n", "--header", {"yes": [[2.5, 3]]}),
        ("Weights,final\n0,1,2\n2.5,3,4\n", "--header", {"yes": [[2.5, 3, 4]]}),
        ("My run\nLayer 3\n1.5 2\n", "--header", {"yes": [[1.5, 2]]}),
        ("My matrix\n0 5 6\n1 7 8\n", "--index", {"no": [[0, 5, 6], [1, 7, 8]]}),
        ("A B\n1 1.5 2\n2 3 4\n", "--index", {"yes": [[1.5, 2], [3, 4]]}),
        ("Title\n0\n2.5\n", "--header", {"yes": [[2.5]], "no": [[0], [2.5]]}),
        ("0,1,\n9,1,\n", "--header", {"yes": [[9, 1]], "no": [[0, 1], [9, 1]]}),
        ("0,2.5\n1,3.5\n", "--index", {"yes": [[2.5], [3.5]], "no": [[0, 2.5], [1, 3.5]]}),
        ("t,x\n0,2.5\n1,3\n", "--index", {"yes": [[2.5], [3]], "no": [[0, 2.5], [1, 3]]}),
        ("x,y\n7,2.5,3\n", "--index", {"yes": [[2.5, 3]], "no": [[7, 2.5, 3]]}),
        ("1,250\t2\n", "--decimal", {"comma": [[1.25, 2]], "point": [[1250, 2]]}),
        ("1.250;2,5\n", "--decimal", {"comma": [[1250, 2.5]]}),
        ("1,5\n-0,25\n", "--decimal", {"comma": [[1.5], [-0.25]]}),
        ("1,5\n3\n", "--decimal", {"comma": [[1.5], [3]]}),
        ("0011\n0100\n", "--decimal", {"point": [[11], [100]]}),
        ("1,05\n2,5\n", "--separator", {"comma": [[1, 5], [2, 5]]}),
        ("2019,2020,total\n1,2,3\n", "--header", {"yes": [[1, 2, 3]]}),
        ("7,1.5\nthe,2.5\n8,3\n", "--index", {"yes": [[1.5], [2.5], [3]]}),
    ],
)
def test_an_option_settles_an_ambiguous_file(lmul, text, option, readings):
    message = lmul.fails("info", write(text))
    assert "a.csv: " in message and option in message
    for answer, values in readings.items():
        assert lmul.read("a.csv", option, answer, skips=True).tolist() == values


@pytest.mark.parametrize("first", ["25e-2", "inf", "NaN"])
def test_a_cell_that_no_decimal_comma_can_follow_settles_two_columns(lmul, first):
    assert_array_equal(lmul.read(write(f"{first},1\n-0,5\n")), [[float(first), 1], [0, 5]])


@pytest.mark.parametrize(
    ("text", "flags", "values"),
    [
        ("0.0,1.0\n1.0,2.0\n", [], [[0, 1], [1, 2]]),
        ("My matrix\n0 5 6\n", [], [[0, 5, 6]]),
        ("Weights, layer 3\n1,2,3\n4,5,6\n", [], [[1, 2, 3], [4, 5, 6]]),
        ("0,1,2\n", [], [[0, 1, 2]]),
        ("a,b\n0,1\n5,6\n", [], [[0, 1], [5, 6]]),
        ("a,b\n5,6\n", ["--header", "yes"], [[5, 6]]),
        ("1,2\n3,4\n", [], [[1, 2], [3, 4]]),
        ("1,250;2,500\n", [], [[1.25, 2.5]]),
        ("1.250;2.500\n", [], [[1.25, 2.5]]),
        ("1,2\n", ["--separator", ","], [[1, 2]]),
        ("1:2\n", ["--separator", ":"], [[1, 2]]),
        ("1,5\n2,5\n", ["--separator", "semicolon"], [[1.5], [2.5]]),
        (pd.Series([2.5, 3.5]).to_csv(), [], [[2.5], [3.5]]),
    ],
)
def test_close_calls(lmul, text, flags, values):
    assert lmul.read(write(text), *flags, skips=True).tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5\n6,7,8\n", "line 2: ragged rows: 2 cells here, but 3 in line 1"),
        ("1,2\n\n4,5,6\n", "line 3: ragged rows: 3 cells here, but 2 in line 1"),
        ("1,2,3\r\n4", "line 2: ragged"),
        ("1,,3\n4,5,6\n", "line 1, column 2: an empty cell"),
        (",2,3\n4,5,6\n", "line 1, column 1: an empty cell"),
        ("1,2,\n4,5,6\n", "line 1, column 3: an empty cell"),
        ("1\t2\t3\n4\t\t6\n", "line 2, column 2: an empty cell"),
        ("a,b,c\n1,2,\n4,5,\n", "line 2, column 3: an empty cell"),
        (FRAME.assign(x=np.nan).to_csv(), "line 2, column 5: an empty cell"),
        (pd.DataFrame([[1.5, 2], [3, np.nan]]).to_csv(), "line 3, column 3: an empty cell"),
        (pd.Series([1.5, np.nan], name="x").to_csv(index=False), "line 3, column 1: an empty"),
        ('"a\nb",c\n1,2\n3,x\n', "line 4, column 2: 'x' is not a number"),
        ("1.5,abc,3\n4,5,6\n", "line 1, column 2: 'abc'"),
        ("abc,2,3\n4,5,6\n", "line 1, column 1: 'abc'"),
        ("1.5x\n2\n", "line 1, column 1: '1.5x'"),
        ("1.5%,2%\n3,4\n", "line 1, column 1: '1.5%'"),
        ("NA,NA\n1,2\n", "line 1, column 1: 'NA'"),
        ("#DIV/0!,2\n3,4\n", "line 1, column 1: '#DIV/0!'"),
        ("1,2\n#N/A,4\n", "line 2, column 1: '#N/A'"),
        ("t,x,y\na,oops,2\nb,3,4\n", "line 2, column 2: 'oops'"),
        ("1;2;3\n4,5,6\n", "line 2: ragged"),
        ("1.5;2,25\n", "line 1, column 2: '2,25' has a decimal comma"),
        ("1,2\n3,4\nTotal,6\n", "line 3, column 1: 'Total'"),
        ("1,2e\n", "line 1, column 2: '2e'"),
        ("1,1e999\n", "line 1, column 2: '1e999' is beyond"),
        ("0x3f80 0x4000\n", "line 1, column 1: '0x3f80'"),
        ("x,y\n", "no row of numbers"),
        ("# nothing\n\n", "no numbers"),
        ("# lmul tensor 1 shape=2x1x2\n1.0,2.0\n", "line 1 gives the shape 2x1x2"),
        ("# lmul tensor 2 shape=2\n1.0,2.0\n", "line 1: this comment is damaged, or from a later"),
    ],
)
def test_a_damaged_file_gets_the_place_and_the_cause(lmul, text, message):
    assert f"a.csv: {message}" in lmul.fails("info", write(text))


def test_text_options_for_each_file(lmul):
    operands = write("1.5;2\n3;4\n"), write("0,1\n5,0\n0,5\n", "b.csv")
    words = "matmul", "--config", "exact-fp32", *operands
    flags = "--header", "auto,yes", "--separator", "semicolon,comma"
    assert (
        lmul.run(*words, *flags, "-o", "c.npy").stderr == "warning: b.csv: skipped line 1: '0,1'\n"
    )
    assert np.load("c.npy").tolist() == [[7.5, 10], [15, 20]]
    assert "3 entries for 2 text files" in lmul.fails(*words, "--header=no,yes,no", "-o", "c.npy")


def test_half_a_utf16_character(lmul):
    Path("a.csv").write_bytes(CLEAN.encode("utf-16")[:-1])
    assert "cut off" in lmul.fails("info", "a.csv")


@pytest.mark.parametrize(
    ("name", "dtype"),
    [("bf16", ml_dtypes.bfloat16), ("e4m3", ml_dtypes.float8_e4m3fn), ("fp32", "f4")],
)
def test_hex_codes(lmul, rng, name, dtype):
    values = rng.normal(size=(3, 4)).astype(dtype)
    np.savetxt("a.HEX", values.view(f"u{values.itemsize}"), "%x")
    read = lmul.read("a.HEX", "--hex-format", name, "--hex-shape", "3x4")
    assert_array_equal(read, values.astype(np.float32), strict=True)


def test_hex_syntax(lmul):
    write("\ufeff// codes\r\n@2 40_40/* three\r\n*/4080\r\n@0 3F80 0x4000 // two", "codes.txt")
    values = lmul.read("codes.txt", "--hex-format", "bf16", "--hex-shape", "2x2")
    assert values.tolist() == [[1, 2], [3, 4]]


def test_hex_options_for_each_file(lmul):
    operands = write("3f80 4000", "a.hex"), write("44 48", "b.mem")
    flags = "--config", "exact-fp32", "--hex-format", "bf16,e4m3", "--hex-shape"
    assert lmul.result("matmul", *operands, *flags, "1x2,2x1").tolist() == [[11]]
    assert "3 entries for 2" in lmul.fails("matmul", *operands, *flags, "2,2,2", "-o", "c.npy")
    beside_text = "matmul", "a.hex", write("10\n20\n", "b.txt"), "--config", "exact-fp32"
    assert lmul.result(*beside_text, "--hex-format", "bf16", "--hex-shape", "2").tolist() == [50]


@pytest.mark.parametrize(
    ("text", "shape", "message"),
    [
        ("38\nxx\n", "2", "line 2: 'xx' has unknown (x or z) bits"),
        ("38 3f80", "2", "line 1: '3f80' is wider than the format"),
        ("00111000", "1", "line 1: '00111000' looks like a binary word"),
        ("38 1.5", "2", "line 1: '1.5' is not a hexadecimal word"),
        ("38 38\n38", "2", "line 2: '38' lies beyond"),
        ("38 @0 38", "2", "line 1: '38' is the second word"),
        ("38 @2 38", "3", "address @1 has no word"),
        ("38 /* 38", "2", "line 1: the comment never ends"),
        ("38", "99999x99999", "the shape 99999x99999 needs"),
        ("38", "1by1", "--hex-shape '1by1'"),
        ("// lmul tensor 1 format=fp32 shape=1\n3f80", "1", "the file is cut off"),
    ],
)
def test_damaged_hex(lmul, text, shape, message):
    flags = "--hex-format", "e4m3", "--hex-shape", shape
    assert f"a.hex: {message}" in lmul.fails("info", write(text, "a.hex"), *flags)


def test_hex_without_its_options(lmul):
    assert "--hex-format" in lmul.fails("info", write("38", "a.hex"))
    assert "'int8' is unknown" in lmul.fails("info", "a.hex", "--hex-format=int8", "--hex-shape=1")
