# SPDX-License-Identifier: Apache-2.0
"""The designs that the reports compare."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import lmul
from synth.flow.sources import Module

Sizes = Mapping[str, int]  # any of ROWS, COLS, SHARE, PIPELINE and OUT_ROWS

UNIT_FORMATS = ("e4m3", "e5m2", "fp12", "fp16", "bf16", "fp32")
LOG8 = "dense-log8"
NEAREST_RIVAL = "mxfp8-cut"
ACCELERATOR, DECODER = "lmul_accelerator", "lmul_decoder"
PACKED_SIZES = {"ROWS": 8, "COLS": 8, "SHARE": 8}  # unless the user gives others
PIPELINED = {"PIPELINE": 1}
PACKED_ATTENTION_SIZES = {"ROWS": 2, "COLS": 8, "SHARE": 8, **PIPELINED}


class Twin(NamedTuple):
    """The hardware of a baseline. From `lane` on, a field is the macro LMUL_TWIN_<FIELD>."""

    shown: str = ""  # in reports, if not by the C model's name
    own_edge: bool = False  # lmul_twin_array stands in for lmul_array
    lane: str = ""
    lanes: str = ""
    product: str = ""
    decode: str = ""
    top_exp: str = ""
    earlier: str = ""
    antilog: str = ""  # this and the next are attention's
    weight: str = ""

    def macros(self, pipeline: int) -> dict[str, str]:
        seams = self._replace(shown="", own_edge=False, earlier=self.earlier * (pipeline == 1))
        return {f"LMUL_TWIN_{name.upper()}": text for name, text in seams._asdict().items() if text}


_MXFP8 = Twin(lane="lmul_float_lane", decode="lmul_mxfp8_decode", top_exp="8", earlier="1")
_E3M4 = Twin(own_edge=True, lane="lmul_float_lane", top_exp="4", earlier="1")
_INTEGERS = Twin(own_edge=True, lanes="lmul_integer_lanes")
# By the C model's name for the same arithmetic.
TWINS = {
    "mxfp8": _MXFP8._replace(antilog="lmul_mxfp8_antilog", weight="lmul_mxfp8_weight"),
    "mxfp8-cut": _MXFP8._replace(lane="lmul_cut_lane"),
    "mxfp6": Twin(own_edge=True, lane="lmul_mxfp6_lane", top_exp="2", earlier="1"),
    "mxint8": _INTEGERS,
    "mxint8-cut": _INTEGERS,
    "block-int7": _INTEGERS,
    "block-int6": _INTEGERS,
    "block-e3m4": _E3M4,
    "block-e3m4-cut": _E3M4._replace(lane="lmul_e3m4_cut_lane"),
    **{
        f"exact-fused-{name}": Twin(f"exact-{name}", lane="lmul_float_lane")
        for name in ("bf16", "e4m3")
    },
    **{
        f"exact-{name}": Twin(f"conventional-{name}", product="lmul_exact_product")
        for name in ("fp32", "bf16", "fp16", "e4m3", "e5m2")
    },
}
BLOCK_TWINS = [name for name in lmul.packed_config_names() if name != LOG8]


@dataclass(frozen=True)
class Design:
    name: str
    kind: str  # unit, array, attention, accelerator or module
    module: Module
    config: lmul.Config | None  # its arithmetic in the C model; None for int8

    @property
    def is_lmul(self) -> bool:
        return self.config is not None and self.config.fields["product"] in ("paper", "corrected")

    @property
    def is_packed(self) -> bool:
        return bool(self.module.parameters.get("PACKED"))


def unit(style: str, number_format: str) -> Design:
    """`style` is core, unit, exact or carry-in."""
    name = f"{style}-{number_format}"
    if style in ("core", "unit"):
        config = lmul.Config("paper-bf16", input=number_format)
        return Design(name, "unit", Module(f"lmul_{style}", config.parameters(style)), config)
    config = lmul.Config("exact-fp32", input=number_format)
    widths = {"EXP_W": config.input.exp_bits, "MAN_W": config.input.man_bits}
    module = Module(f"lmul_{style.replace('-', '_')}_unit", widths)
    return Design(name, "unit", module, config)


def units() -> list[Design]:
    designs = []
    for number_format in UNIT_FORMATS:
        has_carry_in = number_format in ("e4m3", "e5m2")
        styles = ("core", "unit", *["carry-in"] * has_carry_in, "exact")
        designs += [unit(style, number_format) for style in styles]
    return [*designs, Design("int8", "unit", Module("lmul_int8_unit"), None)]


def _name(kind: str, config: object, sizes: Sizes) -> str:
    name, comma, changes = str(config).partition(",")
    shown = TWINS.get(name, Twin()).shown or name
    pipelined = "-pipelined" * (kind == "array" and sizes.get("PIPELINE", 0) > 0)
    return f"{kind}-{shown}{comma}{changes}{pipelined}"


def _with_fields(name: str, fields: Mapping[str, int | str | lmul.Format]) -> lmul.Config:
    defaults = lmul.Config(name).fields
    return lmul.Config(name, **{key: fields[key] for key in fields if fields[key] != defaults[key]})


def _twin(config: lmul.Config) -> Twin:
    def arithmetic(each: lmul.Config) -> list[object]:
        return [each.fields.get(field) for field in ("packing", "sum", "product")]

    return next(
        TWINS[name] for name in TWINS if arithmetic(lmul.Config(name)) == arithmetic(config)
    )


def _most_like(config: lmul.Config) -> lmul.Config:
    """The L-Mul configuration that has a baseline's widths."""
    fields = config.fields
    if "packing" in fields:
        shared = ("dot", "lane_bits", "guard_bits", "key_block")
        return _with_fields(LOG8, {key: fields[key] for key in shared})
    if fields["sum"] == "fused":
        kept = fields["keep_bits"] or config.input.man_bits
        return lmul.Config(config, product="corrected", keep_bits=0, log_bits=kept)
    return lmul.Config(config, product="paper")


def _module(kind: str, config: lmul.Config, sizes: Sizes) -> Module:
    """A baseline is the module of the most similar L-Mul configuration, with its seams filled."""
    top = f"lmul_{kind}"
    if config.fields["product"] in ("paper", "corrected"):
        return Module(top, {**config.parameters(kind), **sizes})
    twin, parameters = _twin(config), _most_like(config).parameters(kind)
    if twin.own_edge:
        top = "lmul_twin_array"
        parameters |= {"EXP_W": config.input.exp_bits, "MAN_W": config.input.man_bits}
        del parameters["FUSED"], parameters["LOG_W"]
    return Module(top, {**parameters, **sizes}, twin.macros(sizes.get("PIPELINE", 0)))


def array(config: lmul.ConfigLike, sizes: Sizes) -> Design:
    config = lmul.Config(config)
    sizes = {**PACKED_SIZES, **sizes} if "packing" in config.fields else sizes
    return Design(_name("array", config, sizes), "array", _module("array", config, sizes), config)


def int8_array(dot: int, sizes: Sizes) -> Design:
    parameters = {"DOT": dot, "EXP_W": 0, "MAN_W": 7, "PACKED": 0, "LANE_W": 15, **sizes}
    module = Module("lmul_twin_array", parameters, {"LMUL_TWIN_ELEMENT": "lmul_int8_element"})
    return Design(_name("array", "int8", sizes), "array", module, None)


def baselines(config: lmul.Config, sizes: Sizes) -> list[Design]:
    """The arrays of the same size and the same sum, with exact multipliers in their lanes."""
    fused = config.fields["sum"] == "fused"
    shared = ("dot", "lane_bits", "guard_bits") if fused else ("accumulator",)
    fields = {key: config.fields[key] for key in shared}
    if "packing" in config.fields:
        whole = {key: fields[key] for key in ("dot", "guard_bits")}  # it keeps every bit
        configs = _with_fields("mxfp8", fields), _with_fields("mxint8", whole)
        return [array(each, sizes) for each in configs]
    designs = []
    for number_format in ("e4m3", "bf16"):
        name = f"exact{'-fused' * fused}-{number_format}"
        if fused and config.parameters("array")["LANE_W"] <= lmul.Config(name).input.man_bits:
            continue  # no such twin: a lane must hold the whole mantissa
        designs.append(array(_with_fields(name, fields), sizes))
    return [*designs, int8_array(config.parameters("array")["DOT"], sizes)] if fused else designs


def one_point(name: str | None, dot: int | None, sizes: Sizes) -> list[Design]:
    """A user's array, and its baselines."""
    config = lmul.Config(name)
    if dot and dot != config.fields["dot"]:
        config = lmul.Config(config, dot=dot)
    design = array(config, sizes)
    return [design, *baselines(config, sizes)] if design.is_lmul else [design]


def arrays(sizes: Sizes, dot: int | None = None) -> list[Design]:
    """The five configurations and their baselines. `dot` changes the fused ones."""
    designs = one_point(LOG8, dot, sizes)
    designs.append(array(_with_fields(NEAREST_RIVAL, {"dot": dot} if dot else {}), sizes))
    designs.append(array(designs[0].config, {**sizes, **PIPELINED}))
    for family in ("dense", "paper"):
        fields = {"dot": dot} if dot and family == "dense" else {}
        configs = [_with_fields(f"{family}-{name}", fields) for name in ("bf16", "e4m3")]
        designs += [*(array(config, sizes) for config in configs), *baselines(configs[0], sizes)]
    return designs


def attention(config: lmul.ConfigLike = None, sizes: Sizes | None = None) -> Design:
    config = lmul.Config(config)
    defaults = PACKED_ATTENTION_SIZES if "packing" in config.fields else {}
    module = _module("attention", config, {**defaults, **(sizes or {})})
    return Design(_name("attention", config, {}), "attention", module, config)


def _mxfp8_lanes(parameters: Sizes) -> dict[str, str]:
    """For the accelerator, which keeps log8's encoders, decoder and softmax."""
    return _MXFP8.macros(parameters.get("PIPELINE", 1))


def accelerators(parameters: Sizes) -> list[Design]:
    """With clock gates, for their energy."""
    gates = {"LMUL_CLOCK_GATE": "lmul_counted_gate"}
    names = {"DOT": "dot", "LANE_W": "lane_bits", "GUARD_W": "guard_bits"}
    fields = {field: parameters[name] for name, field in names.items() if name in parameters}
    return [
        Design(
            f"accelerator-{name}",
            "accelerator",
            Module(ACCELERATOR, parameters, macros | gates),
            _with_fields(name, fields),
        )
        for name, macros in ((LOG8, {}), ("mxfp8", _mxfp8_lanes(parameters)))
    ]


def any_module(name: str, parameters: Sizes) -> list[Design]:
    """The module, and its twin if it has one."""
    twins = {
        ACCELERATOR: {"-mxfp8": _mxfp8_lanes(parameters)},
        DECODER: {"-multipliers": {"LMUL_TWIN_DEQUANTISE": "lmul_multiplying_level"}},
    }
    return [
        Design(name + suffix, "module", Module(name, parameters, macros), None)
        for suffix, macros in {"": {}, **twins.get(name, {})}.items()
    ]
