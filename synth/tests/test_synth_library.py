# SPDX-License-Identifier: Apache-2.0
"""Reading Liberty files, and the cells that a design is then mapped to."""

import gzip
import itertools
import re

import numpy as np
import pytest
from toy_library import CELLS, HEADER, gate, toy_file, toy_library

from synth.designs import catalogue
from synth.flow.liberty import DEFAULT_LIBERTY, Library, liberty_files
from synth.flow.liberty_syntax import logic
from synth.flow.mapping import map_module
from synth.flow.tools import FlowError, scratch
from tb.tools import run_tool

UNIT = catalogue.unit("unit", "e4m3").module
TEXT = DEFAULT_LIBERTY.read_text()


def with_attribute(folder, cells, attribute):
    path = folder / "changed.lib"
    path.write_text(re.sub(rf"cell \({cells}\) \{{", rf"\g<0> {attribute};", TEXT))
    return Library(path)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        ("!(A B)+in", lambda a, b, c: not (a and b) or c),
        ("(!A*B)|(A&!in)", lambda a, b, c: (not a and b) or (a and not c)),
        ("A' B'+ (B+in)'", lambda a, b, c: (not a and not b) or not (b or c)),
        ("A B^in", lambda a, b, c: a and b != c),
        ("(A+0)(B+in) 1", lambda a, b, c: a and (b or c)),
    ],
)
def test_liberty_functions(function, expected):
    for row in itertools.product((0, 1), repeat=3):
        found = logic(function)(dict(zip(("A", "B", "in"), map(np.uint64, row), strict=True)))
        assert int(found) & 1 == expected(*row)


@pytest.mark.parametrize("missing", CELLS)
def test_a_missing_cell_is_named(missing, tmp_path):
    with pytest.raises(FlowError, match=f"has no usable {missing}"):
        toy_library(tmp_path, {missing: ""})


def test_area_is_what_yosys_reports_for_the_same_recipe(library):
    script = f"""read_verilog -defer {" ".join(UNIT.texts())}
        hierarchy -top lmul_unit -chparam EXP_W 4 -chparam MAN_W 3
        synth -flatten -noabc -top lmul_unit; abc -script +strash;dretime;map; opt -fast
        abc -liberty {DEFAULT_LIBERTY} -script +strash;dc2;dc2;dch;amap,-m;topo
        opt_clean; stat -liberty {DEFAULT_LIBERTY}"""
    with scratch({**UNIT.texts(), "run.ys": script}) as folder:
        printed = run_tool(["yosys", "run.ys"], folder)
    reported = float(re.search(r"Chip area .*: ([\d.]+)", printed)[1])
    assert map_module(UNIT, library).area(library) == pytest.approx(reported)


@pytest.mark.parametrize("attribute", ["dont_use", "is_isolation_cell", "is_level_shifter"])
def test_a_false_attribute_forbids_nothing(attribute, library, tmp_path):
    changed = with_attribute(tmp_path, r"\w*AOI\w*", f"{attribute} : false")
    assert "AOI21X1" in map_module(UNIT, library).cells()
    assert map_module(UNIT, changed).cells() == map_module(UNIT, library).cells()


@pytest.mark.parametrize(
    "attribute",
    [
        'dont_use : "TRUE"',
        "is_isolation_cell : true",
        "is_level_shifter : true",
        "always_on : true",
        "pad_cell : true",
        "is_macro_cell : true",
        'retention_cell : "saved"',
        'clock_gating_integrated_cell : "latch_posedge"',
        "switch_cell_type : coarse_grain",
    ],
)
def test_a_special_cell_is_not_used_as_logic(attribute, tmp_path):
    changed = with_attribute(tmp_path, r"\w*AOI\w*", attribute)
    assert changed.key == Library(DEFAULT_LIBERTY, dont_use=["AOI2[12]*"]).key


def test_dont_use_reaches_the_mapper_and_must_match(library):
    cells = map_module(UNIT, Library(DEFAULT_LIBERTY, dont_use=["AOI*", "?AI21X1"])).cells()
    assert {"AOI21X1", "OAI21X1"} <= map_module(UNIT, library).cells().keys() - cells.keys()
    with pytest.raises(FlowError, match=r"no cell of .* matches 'aoi\*'"):
        Library(DEFAULT_LIBERTY, dont_use=["aoi*"])


def test_gzip_and_included_files(library, tmp_path):
    packed = gzip.compress(TEXT.encode())
    (tmp_path / "cells.lib.gz").write_bytes(packed)
    assert Library(tmp_path / "cells.lib.gz").key == library.key
    (tmp_path / "cut.lib.gz").write_bytes(packed[:-100])
    with pytest.raises(FlowError, match=r"the gzip file .* is damaged or cut short"):
        Library(tmp_path / "cut.lib.gz")

    (tmp_path / "nand.inc").write_text(CELLS["two-input NAND"])
    including = toy_library(tmp_path, {"two-input NAND": "include_file (nand.inc);"})
    assert including.key == toy_library(tmp_path).key


def test_a_library_in_several_files(library, tmp_path):
    header, *cells = re.split(r"(?m)^(?=cell \()", TEXT.rstrip().removesuffix("}"))
    for index in range(3):
        (tmp_path / f"part{index}.lib").write_text(header + "".join(cells[index::3]) + "}")
    paths = sorted(tmp_path.iterdir())
    for text in (*(mark.join(map(str, paths)) for mark in " :,"), f"{tmp_path}/part*.lib"):
        assert liberty_files(text) == paths
    with pytest.raises(FlowError, match=r"the Liberty file absent.lib: No such file"):
        liberty_files(f"{paths[0]} absent.lib")
    joined = Library(*paths)
    assert joined.cells.keys() == library.cells.keys()
    whole = map_module(UNIT, library).area(library)
    assert map_module(UNIT, joined).area(joined) == pytest.approx(whole, rel=0.02)


def test_each_file_keeps_its_own_templates(tmp_path):
    other = HEADER.replace('index_2 ("0, 10")', 'index_2 ("0, 20")')
    second = toy_file(tmp_path / "b.lib", {"": gate("INV2", "A'", "A")}, other)
    library = Library(toy_file(tmp_path / "a.lib"), second)
    tables = [library.cells[name].outputs["Y"].all("internal_power")[0] for name in ("INV", "INV2")]
    found = [library.look_up(arc.groups[0], np.array([10]))[0] for arc in tables]
    assert found == pytest.approx([20, 15])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"1ps"', '"1ns"', "differ in their time_unit"),
        ("nom_voltage : 2", "nom_voltage : 1", "differ in their voltage"),
        ("", "", "two of the Liberty files have a cell INV"),
    ],
)
def test_files_that_do_not_belong_together(old, new, message, tmp_path):
    with pytest.raises(FlowError, match=message):
        Library(
            toy_file(tmp_path / "a.lib"),
            toy_file(tmp_path / "b.lib", CELLS, HEADER.replace(old, new)),
        )


def test_defaults_and_other_spellings(tmp_path):
    header = f"""{HEADER} default_input_pin_cap : 8; default_cell_leakage_power : 6;
        operating_conditions (low) {{ voltage : 1.5; }} default_operating_conditions : low;"""
    states = "".join(
        f'leakage_power () {{ value : {value}; when : "{when}"; related_pg_pin : {pin}; }}'
        for value, when, pin in ((2, "A", "VDD"), (4, "!A", "VDD"), (1, "A", "VSS"))
    )
    changes = {
        "inverter": gate("INV", "A'", "A", more="").replace("capacitance : 3;", ""),
        "buffer": gate("BUF", "A", "A", more=states).replace(
            "capacitance : 3;", "rise_capacitance : 4; fall_capacitance : 6;"
        ),
    }
    library = toy_library(tmp_path, changes, header)
    cells = [library.cells[name] for name in ("INV", "BUF")]
    assert [cell.inputs["A"].number("capacitance") for cell in cells] == [8, 5]
    assert [cell.group.number("cell_leakage_power") for cell in cells] == [6, 4]
    assert library.volts == 1.5
