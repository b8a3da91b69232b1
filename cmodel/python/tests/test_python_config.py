# SPDX-License-Identifier: Apache-2.0
"""Custom configurations, and the binding's copy of the header."""

import ctypes
import pickle
import subprocess
from pathlib import Path

import pytest

import lmul
from lmul import _library, _tensors

INCLUDE = Path(__file__).parents[2] / "include"


def test_fields_equal_their_spelling_in_a_name():
    config = lmul.Config("paper-bf16", keep_bits=4, accumulator="fp16", saturate=True)
    assert config == lmul.Config("paper-bf16,accumulator=e5m10,keep_bits=4,saturate=1")
    assert config != lmul.Config("paper-bf16")
    assert config.fields["accumulator"] == lmul.Format(5, 10)
    assert len({config, lmul.Config(str(config)), pickle.loads(pickle.dumps(config))}) == 1


@pytest.mark.parametrize("name", lmul.config_names())
def test_the_fields_rebuild_a_configuration(name):
    config = lmul.Config(name)
    assert lmul.Config(**config.fields) == config


def test_a_field_changes_the_arithmetic_and_the_parameters():
    mitchell = lmul.Config("paper-e4m3", offset_exp=0)
    assert lmul.multiply(1.5, 1.5, mitchell) == 2
    assert mitchell.parameters("core").items() >= {("EXP_W", 4), ("OFFSET_EXP", 0)}


@pytest.mark.parametrize(
    "fields", [{"colour": 3}, {"log_bits": 99}, {"input": "e9m9"}, {"dot": 1.5}, {"dot": "8\0"}]
)
def test_a_bad_field_is_named(fields):
    with pytest.raises(lmul.Error, match=next(iter(fields))):
        lmul.Config(**fields)


def test_a_bad_module_or_type_is_named():
    with pytest.raises(lmul.Error, match="adder"):
        lmul.Config().parameters("adder")
    with pytest.raises(TypeError, match="not dict"):
        lmul.multiply(1, 1, {})


def test_the_binding_matches_the_header():
    facts = {
        "LMUL_ERROR_MEMORY": _library.STATUS_MEMORY,
        "LMUL_MAX_PARAMETERS": _library.MAX_PARAMETERS,
        "LMUL_MIN_RESULT_EXP": _library.RESULT_EXPS[0],
        "LMUL_MAX_RESULT_EXP": _library.RESULT_EXPS[1],
        "LMUL_BLOCKS_LOG8": _library.KIND_LOG8,
        "LMUL_BLOCKS_Q4": _library.KIND_Q4,
        "LMUL_TYPE_U64": _tensors._TYPES["uint64"],
    }
    facts |= {f"LMUL_ISA_{name.upper()}": i for i, name in enumerate(_library.INSTRUCTION_SETS)}
    for name in ("format", "tensor", "config", "parameter", "options", "cast_counts"):
        facts |= layout(name)
    for name in ("attention_job", "packed", "blocks", "ggml_type"):
        facts |= layout(name)
    source = '#include "lmul.h"\n' + "".join(
        f'_Static_assert({fact} == {value}, "{fact}");\n' for fact, value in facts.items()
    )
    command = ["cc", "-fsyntax-only", "-I", INCLUDE, "-x", "c", "-"]
    subprocess.run(command, input=source, text=True, check=True)


def layout(name):
    struct = getattr(_library, "C" + name.title().replace("_", ""))
    offsets = {f"offsetof(lmul_{name}, {f})": getattr(struct, f).offset for f, _ in struct._fields_}
    return offsets | {f"sizeof(lmul_{name})": ctypes.sizeof(struct)}


def test_the_example_in_the_manual_runs(root, capsys):
    page = (root / "docs/python.md").read_text()
    exec(page.partition("```python\n")[2].partition("```")[0], {})
    assert "'KEEP_W': 4" in capsys.readouterr().out
