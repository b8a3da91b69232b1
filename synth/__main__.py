# SPDX-License-Identifier: Apache-2.0
"""python -m synth [fpga|energy|sweep|layout]

Options are environment variables: LIBERTY, DONT_USE and WIRE_LOAD; CONFIG, ROWS, COLS, DOT, SHARE,
PIPELINE and OUT_ROWS for one array of your own; TOP=lmul_... and PARAMETERS for any module; FLAT=1
to add a flat run of each array; ATTENTION=1 for log8's attention beside its twin, of any ROWS,
COLS, SHARE and PIPELINE; TOP=accelerator, with its parameters as `make sim` takes them or in
PARAMETERS, for its area or energy beside its twin's; FAMILY=ice40, ecp5 or xilinx7 for fpga's
counts alone; REPORTS, the folder to write to; JOBS.
"""

import argparse
import os
import re
import sys

import lmul
from synth.designs import catalogue
from synth.designs.catalogue import Design, Sizes
from synth.flow.liberty import DEFAULT_LIBERTY, Library, liberty_files
from synth.flow.sources import Module
from synth.flow.tools import FlowError, whole_number
from synth.reports import area, energy, fpga
from tb import interrupts
from tb.tools import BadInputError, ToolError


def _parameters() -> dict[str, int]:
    words = re.findall(r"[^\s,]+", os.environ.get("PARAMETERS", ""))
    for word in words:
        if not re.fullmatch(r"\w+=-?[0-9]{1,9}", word):
            raise FlowError(f"PARAMETERS holds words like ROWS=4, not {word!r}")
    return {name: int(value) for name, value in (word.split("=") for word in words)}


def _flag(name: str) -> bool:
    text = os.environ.get(name) or "0"
    if text not in ("0", "1"):
        raise FlowError(f"{name} must be 0 or 1, not {text!r}")
    return text == "1"


def _fpga_designs(config: str | None, dot: int | None, sizes: Sizes) -> list[Design]:
    fields = lmul.Config(config).fields
    if "packing" in fields:
        return catalogue.one_point(config, dot, {**fpga.PACKED, **sizes})
    if fields["sum"] == "fused" and "dot=" not in (config or ""):
        dot = dot or fpga.SMALL_DOT
    return catalogue.one_point(config, dot, {**fpga.SMALL, **sizes})


def _settings(top: str, config: str | None, given: Sizes) -> Sizes:
    """The parameters of a module, from every variable that is meant for it."""
    names, parameters = Module(top).parameter_names(), {**given, **_parameters()}
    is_accelerator = top == catalogue.ACCELERATOR
    if config and not (is_accelerator and config == catalogue.LOG8):
        raise FlowError(f"TOP={top} takes PARAMETERS, not CONFIG={config}")
    if is_accelerator:
        parameters = {n: v for n in names if (v := whole_number(n, 0)) is not None} | parameters
    if unknown := sorted(parameters.keys() - names):
        raise FlowError(f"{top} has no parameter {unknown[0]}; it has {', '.join(names) or 'none'}")
    return parameters


def run(target: str) -> None:
    least = {"ROWS": 1, "COLS": 1, "SHARE": 1, "PIPELINE": 0, "OUT_ROWS": 1}
    sizes = {name: n for name in least if (n := whole_number(name, least[name])) is not None}
    config, dot = os.environ.get("CONFIG") or None, whole_number("DOT")
    own_point = bool(config or dot or sizes)
    flat = _flag("FLAT")
    top = os.environ.get("TOP", "")  # `make sim` shares it, with names that have no prefix
    top = catalogue.ACCELERATOR if top == "accelerator" else top
    module = []
    if top.startswith("lmul_"):
        parameters = _settings(top, config, sizes | ({"DOT": dot} if dot else {}))
        if target == "energy" and top == catalogue.ACCELERATOR:
            module = catalogue.accelerators(parameters)
        elif target in ("area", "fpga"):
            module = catalogue.any_module(top, parameters)[: 1 if target == "fpga" else None]
        else:
            raise FlowError(f"`make {target}` does not take TOP={top}")
    elif _parameters():
        raise FlowError("PARAMETERS are for a module, such as TOP=lmul_encoder")
    if flat and target != "area":
        raise FlowError("FLAT=1 is for `make synth`")
    if _flag("ATTENTION"):
        if target not in ("area", "energy") or module or config or dot or "OUT_ROWS" in sizes:
            raise FlowError(
                "ATTENTION=1 is for `make synth` and `make energy`, "
                "and takes only ROWS, COLS, SHARE and PIPELINE"
            )
        module = [catalogue.attention(name, sizes) for name in (catalogue.LOG8, "mxfp8")]
        module += [] if sizes else [catalogue.attention()]

    if target == "fpga":
        configs = [config] if own_point else [catalogue.LOG8, None]
        designs = [design for each in configs for design in _fpga_designs(each, dot, sizes)]
        if not own_point:
            units = [unit for unit in catalogue.units() if unit.name in fpga.UNITS]
            designs += [catalogue.array("paper-bf16", fpga.SMALL), *units]
        if family := os.environ.get("FAMILY"):
            fpga.count(module or designs, family)
        else:
            fpga.main(module or designs)
        return

    given = os.environ.get("LIBERTY")
    files = liberty_files(given) if given else [DEFAULT_LIBERTY]
    dont_use = re.findall(r"[^\s,]+", os.environ.get("DONT_USE", ""))
    library = Library(*files, dont_use=dont_use, wire_load=os.environ.get("WIRE_LOAD", ""))
    if target == "layout":
        if given:
            raise FlowError("a layout is on qflow's own cells, and takes no LIBERTY")
        from synth.reports import layout  # only the targets that draw install matplotlib

        layout.main(config, dot, sizes, library)
    elif target == "sweep":
        if config or dot:
            raise FlowError("the sweep chooses its own CONFIG and DOT")
        from synth.reports import sweep

        sweep.main(library, sizes)
    elif module or own_point:
        designs = module or catalogue.one_point(config, dot, sizes)
        if target == "energy":
            energy.main(designs, library)
        else:
            area.main(designs, library, flat)
    elif target == "energy":
        fp32 = catalogue.array("exact-fp32", {})
        energy.main([*catalogue.units(), *catalogue.arrays({}), fp32], library)
    else:
        designs = [*catalogue.units(), *catalogue.arrays({})]
        designs += [catalogue.attention(catalogue.LOG8), catalogue.attention()]
        designs += catalogue.any_module(catalogue.DECODER, {})
        area.main(designs, library, flat)


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    targets = ("area", "fpga", "energy", "sweep", "layout")
    parser.add_argument("target", nargs="?", choices=targets, default=targets[0])
    interrupts.stop_on_signals()
    try:
        run(parser.parse_args().target)
    except (BadInputError, ToolError, lmul.Error, OSError) as error:
        print(f"synth: {error.summary if isinstance(error, ToolError) else error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
