# SPDX-License-Identifier: Apache-2.0
"""Legal parameters elaborate, lint and match the C model. Illegal ones are refused by name."""

import random
import re

import pytest

from tb.design import DEFAULT_SIZES, Design, config_parameters, rtl_sources
from tb.simulation.icarus import run_icarus
from tb.simulation.stimuli import jobs_for
from tb.simulation.stream import simulate
from tb.simulation.suite import STALLS
from tb.simulation.units import check_units, unit_design
from tb.simulation.vectors import model_vectors
from tb.tools import attempt


def pick(chooser, low, high):
    """The ends of a range are where widths go wrong."""
    return chooser.choice([low, high, chooser.randint(low, high), chooser.randint(low, high)])


def paper_fields(chooser, man_bits):
    return [f"offset_exp={pick(chooser, -1, man_bits)}", f"keep_bits={pick(chooser, 0, man_bits)}"]


def random_unit(chooser, module):
    exp_bits = pick(chooser, 2, 15)
    man_bits = pick(chooser, 1, min(52, 63 - exp_bits))
    fields = paper_fields(chooser, man_bits)
    if module != "core":
        fields += [f"saturate={chooser.randint(0, 1)}", f"subnormals={chooser.randint(0, 1)}"]
    return unit_design(module, f"e{exp_bits}m{man_bits}", *fields)


def random_arithmetic(chooser, fused):
    man_bits = pick(chooser, 1, 23)
    fields = [f"input=e{pick(chooser, 2, 8)}m{man_bits}"]
    if fused:
        log_bits = pick(chooser, 1, 8)
        fields += [f"log_bits={log_bits}", f"lane_bits={pick(chooser, max(4, log_bits + 1), 16)}"]
        fields += [f"dot={pick(chooser, 1, 9)}", f"guard_bits={pick(chooser, 0, 8)}"]
        return ",".join(["dense-bf16", *fields])
    accumulator = f"e{pick(chooser, 2, 8)}m{pick(chooser, 1, 23)}"
    if accumulator not in ("e2m1", "e2m3", "e3m2"):
        fields.append(f"accumulator={accumulator}")
    return ",".join(["paper-bf16", *fields, *paper_fields(chooser, man_bits)])


def random_design(module, seed):
    chooser = random.Random(f"{module} {seed}")
    if module in ("core", "unit"):
        return random_unit(chooser, module)
    if module == "elementwise":
        sizes = {"LANES": pick(chooser, 1, 7), "STAGES": pick(chooser, 0, 5)}
        return Design(module, random_unit(chooser, module).config, sizes)
    config = random_arithmetic(chooser, fused=seed % 2 == 0)
    sizes = {name: pick(chooser, 1, 4) for name in ("ROWS", "COLS", "SHARE")}
    sizes["PIPELINE"] = seed % 3
    if module == "array":
        sizes["OUT_ROWS"] = chooser.choice([n for n in range(1, 5) if sizes["ROWS"] % n == 0])
    packed = seed % 4 == 2
    if packed:
        config = f"dense-log8,dot={2 ** pick(chooser, 0, 5)},lane_bits={pick(chooser, 6, 14)}"
        config += f",guard_bits={pick(chooser, 0, 8)}"
    if module == "attention":
        config += f",key_block={pick(chooser, 1, 12)}"
        sizes["MAX_HEAD_DIM"] = pick(chooser, 1, 70 if packed else 17)
        if packed:
            sizes["COLS"] = 2 ** pick(chooser, 0, 2)
    return Design(module, config, sizes)


def sweep(counts):
    """`counts` has, for each module, how many seeds every run takes and how many signoff does."""
    return [
        pytest.param(
            random_design(module, seed),
            id=f"{module}-{seed}",
            marks=[pytest.mark.signoff] if seed >= quick else [],
        )
        for module, (quick, full) in counts.items()
        for seed in range(full)
    ]


def limit(module, config, **sizes):
    design = Design(module, config, {"ROWS": 1, "COLS": 1, **sizes})
    return pytest.param(design, id=str(design), marks=pytest.mark.signoff)


LIMITS = [
    limit("array", "dense-bf16,dot=64,log_bits=8,lane_bits=16,guard_bits=8,input=fp32"),
    limit("array", "dense-bf16,dot=1,log_bits=1,lane_bits=4,guard_bits=0,input=e2m1"),
    limit("array", "dense-log8,lane_bits=14,guard_bits=8", PIPELINE=2),
    limit("array", "dense-log8,dot=1,lane_bits=6,guard_bits=0", PIPELINE=1),
    limit("array", "paper-e4m3,accumulator=e4m3", ROWS=256, SHARE=7),
    limit("array", "paper-e4m3,accumulator=e4m3", COLS=256, SHARE=300),
    limit("attention", "dense-bf16,dot=64,log_bits=8,lane_bits=16,guard_bits=8,input=fp32"),
    limit("attention", "dense-bf16,dot=1,input=e2m1,key_block=1", MAX_HEAD_DIM=1),
    limit("attention", "dense-bf16,key_block=1024", COLS=4, MAX_HEAD_DIM=2),
    limit("attention", "dense-bf16,key_block=2", MAX_HEAD_DIM=4096),
    limit("attention", "paper-e4m3,key_block=3", ROWS=9, SHARE=1, MAX_HEAD_DIM=2),
    limit("attention", "paper-e4m3,key_block=3", COLS=9, SHARE=1, MAX_HEAD_DIM=2),
    limit("attention", "dense-log8,dot=1,lane_bits=6,key_block=1", MAX_HEAD_DIM=1),
    limit("attention", "dense-log8,dot=2,key_block=9", ROWS=3, COLS=4, MAX_HEAD_DIM=70),
    limit("attention", "dense-log8,dot=1,key_block=40", COLS=32, MAX_HEAD_DIM=33, PIPELINE=1),
    limit("attention", "dense-log8,lane_bits=14,key_block=24", COLS=4, PIPELINE=2),
    limit("attention", "dense-log8,dot=8,key_block=2", MAX_HEAD_DIM=4096, PIPELINE=2),
]


def verilator_lint(top, parameters):
    words = ["verilator", "--lint-only", "-Wall", "--default-language", "1364-2005"]
    words += ["--top-module", top, *(f"-G{name}={value}" for name, value in parameters.items())]
    return attempt([*words, *rtl_sources()])


def icarus_elaborate(top, parameters):
    # A width of X can send Icarus round a generate loop until memory runs out.
    words = ["prlimit", f"--as={2**30}", "--cpu=30", "iverilog", "-g2005", "-t", "null", "-s", top]
    words += [f"-P{top}.{name}={value}" for name, value in parameters.items()]
    return attempt([*words, *rtl_sources()])


def yosys_elaborate(top, parameters):
    files = rtl_sources()
    settings = (f"-chparam {name} 32'h{value % 2**32:x}" for name, value in parameters.items())
    script = f"read_verilog -defer {' '.join(file.name for file in files)}; "
    script += f"hierarchy -check -top {top} {' '.join(settings)}"
    return attempt(["yosys", "-q", "-p", script], files[0].parent)


QUICK_AND_FULL = {
    "core": (2, 8),
    "unit": (4, 16),
    "elementwise": (3, 8),
    "array": (4, 24),
    "attention": (2, 12),
}


@pytest.mark.parametrize("design", [*sweep(QUICK_AND_FULL), *LIMITS])
def test_a_legal_set_lints_and_elaborates(design):
    for tool in (verilator_lint, yosys_elaborate):
        done = tool(design.top_module, design.verilog_parameters)
        assert (done.returncode, done.stdout + done.stderr) == (0, ""), design


@pytest.mark.parametrize("design", sweep(QUICK_AND_FULL))
@pytest.mark.without_yosys
def test_a_legal_set_matches_under_icarus(design):
    count = {"array": 4, "attention": 1}.get(design.module, 256)
    vectors = model_vectors(design, "--count", count)
    assert run_icarus(design, vectors) == len(vectors.expected)


@pytest.mark.parametrize("design", [*sweep({"array": (2, 12), "attention": (2, 8)}), *LIMITS])
@pytest.mark.without_yosys
def test_a_legal_set_matches_on_every_kind_of_job(design):
    report = simulate(design, jobs_for(design, 1), stalls=STALLS["both"])
    assert all(outcome.compared > 0 for outcome in report.outcomes)


@pytest.mark.without_yosys
def test_units_of_random_widths_match():
    designs = [random_design(module, seed) for module in ("core", "unit") for seed in range(30)]
    assert all(outcome.pairs > 0 for outcome in check_units(designs, samples=20_000))


@pytest.mark.parametrize("module", ["core", "unit", *DEFAULT_SIZES])
@pytest.mark.without_yosys
def test_the_verilog_defaults_are_the_default_configuration(module, tmp_path, run):
    config = "dense-bf16" if module in ("array", "attention") else "paper-bf16"
    expected = {**config_parameters(module, config), **DEFAULT_SIZES.get(module, {})}
    shown = "".join(f'$display("%0d", dut.{name}); ' for name in expected)
    bench = tmp_path / "defaults.v"
    body = f"lmul_{module} dut (); initial begin {shown}$finish(0); end"
    bench.write_text(f"module defaults; {body} endmodule\n")
    run("iverilog", "-s", "defaults", "-o", tmp_path / "defaults", bench, *rtl_sources())
    assert [int(line) for line in run("vvp", tmp_path / "defaults").split()] == [*expected.values()]


UNIT_RULES = {
    "EXP_W_must_be_2_to_15": ["EXP_W=1", "EXP_W=16"],
    "MAN_W_must_be_1_to_52": ["MAN_W=0", "MAN_W=53"],
    "EXP_W_plus_MAN_W_must_be_at_most_63": ["EXP_W=12 MAN_W=52"],
    "KEEP_W_must_be_0_to_MAN_W": ["KEEP_W=-1", "KEEP_W=8"],
    "OFFSET_EXP_must_be_minus_1_to_MAN_W": ["OFFSET_EXP=-2", "OFFSET_EXP=8"],
}
OPTION_RULES = {
    "SATURATE_must_be_0_or_1": ["SATURATE=2", "SATURATE=-1"],
    "SUBNORMALS_must_be_0_or_1": ["SUBNORMALS=2", "SUBNORMALS=-1"],
}
ELEMENTWISE_RULES = {
    "LANES_must_be_at_least_1": ["LANES=0"],
    "STAGES_must_be_at_least_0": ["STAGES=-1"],
}
ENCODER_RULES = {
    "MAN_W_must_be_7_or_23": ["MAN_W=10"],
    "LANES_must_divide_32": ["LANES=3", "LANES=0", "LANES=64"],
    "PIPELINE_must_be_0_to_2": ["PIPELINE=3", "PIPELINE=-1"],
}
DECODER_RULES = {
    "LANES_must_divide_32": ["LANES=3", "LANES=64"],
    "PIPELINE_must_be_0_to_2": ["PIPELINE=3", "PIPELINE=-1"],
    "USER_W_must_be_at_least_1": ["USER_W=0"],
}
ARRAY_RULES = {
    "ROWS_and_COLS_must_be_1_to_256": ["ROWS=0", "COLS=0", "FUSED=0 ROWS=257", "FUSED=0 COLS=257"],
    "SHARE_must_be_at_least_1": ["SHARE=0"],
    "EXP_W_must_be_2_to_8": ["EXP_W=1", "EXP_W=9"],
    "MAN_W_must_be_1_to_23": ["MAN_W=0", "MAN_W=24"],
    "FUSED_must_be_0_or_1": ["FUSED=2"],
    "DOT_must_be_1_to_64": ["DOT=0", "DOT=65"],
    "LOG_W_must_be_1_to_8": ["LOG_W=0", "LOG_W=9"],
    "LANE_W_must_be_4_to_16_and_above_LOG_W": ["LANE_W=3 LOG_W=2", "LANE_W=17", "LANE_W=5 LOG_W=5"],
    "GUARD_W_must_be_0_to_8": ["GUARD_W=-1", "GUARD_W=9"],
    "OFFSET_EXP_KEEP_W_ACC_EXP_W_and_ACC_MAN_W_need_FUSED_0": [
        *("OFFSET_EXP=0", "KEEP_W=3", "ACC_EXP_W=5", "ACC_MAN_W=7")
    ],
    "DOT_must_be_1_when_FUSED_is_0": ["FUSED=0 DOT=2"],
    "OFFSET_EXP_must_be_minus_1_to_MAN_W": ["FUSED=0 OFFSET_EXP=-2", "FUSED=0 OFFSET_EXP=8"],
    "KEEP_W_must_be_0_to_MAN_W": ["FUSED=0 KEEP_W=-1", "FUSED=0 KEEP_W=8"],
    "ACC_EXP_W_must_be_2_to_8": ["FUSED=0 ACC_EXP_W=1", "FUSED=0 ACC_EXP_W=9"],
    "ACC_MAN_W_must_be_1_to_23": ["FUSED=0 ACC_MAN_W=0", "FUSED=0 ACC_MAN_W=24"],
    "ACC_EXP_W_and_ACC_MAN_W_must_give_a_format_with_a_NaN": [
        f"FUSED=0 ACC_EXP_W={e} ACC_MAN_W={m}" for e, m in [(2, 1), (2, 3), (3, 2)]
    ],
}
LOG8 = "PACKED=1 EXP_W=3 MAN_W=4 LANE_W=10"
GRID_RULES = {
    "PIPELINE_must_be_0_to_2": ["PIPELINE=3", "PIPELINE=-1"],
    "OUT_ROWS_must_divide_ROWS": ["ROWS=3 OUT_ROWS=2", "OUT_ROWS=0", "OUT_ROWS=2"],
    "PACKED_must_be_0_or_1": ["PACKED=2", "PACKED=-1"],
    "PACKED_needs_FUSED_1_EXP_W_3_MAN_W_4_and_LOG_W_4": [
        *("PACKED=1", f"{LOG8} FUSED=0", f"{LOG8} LOG_W=3", f"{LOG8} EXP_W=4 MAN_W=3")
    ],
    "DOT_must_divide_32_when_PACKED_is_1": [f"{LOG8} DOT=3", f"{LOG8} DOT=64"],
    "LANE_W_must_be_6_to_14_when_PACKED_is_1": [f"{LOG8} LANE_W=5", f"{LOG8} LANE_W=15"],
}
ATTENTION_RULES = {
    "MAX_HEAD_DIM_must_be_1_to_4096": ["MAX_HEAD_DIM=0", "MAX_HEAD_DIM=4097"],
    "KEY_BLOCK_must_be_1_to_1024": ["KEY_BLOCK=0", "KEY_BLOCK=1025"],
    "COLS_must_divide_32_when_PACKED_is_1": [
        f"PACKED=1 EXP_W=3 MAN_W=4 COLS={cols}" for cols in (3, 64)
    ],
}
ACCELERATOR_RULES = {
    "ROWS_and_COLS_must_be_powers_of_two_with_ROWS_at_most_COLS_and_COLS_2_to_32": [
        *("COLS=3", "ROWS=0", "ROWS=3", "ROWS=32", "ROWS=1 COLS=1", "COLS=64")
    ],
    "DOT_must_divide_32": ["DOT=3", "DOT=0", "DOT=64"],
    "SHARE_must_be_at_least_1": ["SHARE=0"],
    "PIPELINE_must_be_0_to_2": ["PIPELINE=3", "PIPELINE=-1"],
    "MAX_HEAD_DIM_must_be_0_to_256": ["MAX_HEAD_DIM=257", "MAX_HEAD_DIM=-1"],
    "AXI_DATA_W_must_be_32_64_128_256_or_512": [f"AXI_DATA_W={bits}" for bits in (96, 16, 1024)],
    "AXI_ADDR_W_must_be_17_to_64": ["AXI_ADDR_W=16", "AXI_ADDR_W=65"],
    "SCRATCHPAD_KIB_must_be_1_to_4096": ["SCRATCHPAD_KIB=0", "SCRATCHPAD_KIB=4097"],
    "SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM": [
        "SCRATCHPAD_KIB=1 ROWS=1 COLS=2 DOT=1 MAX_HEAD_DIM=0"
    ],
    "LANE_W_must_be_6_to_14_and_GUARD_W_0_to_8": ["LANE_W=5", "LANE_W=15", "GUARD_W=9"],
    "KEY_BLOCK_must_be_32_or_64": ["KEY_BLOCK=48"],
    "Q4_must_be_0_or_1": ["Q4=2"],
    "AXI_PROT_must_be_0_to_7_and_AXI_CACHE_a_memory_type_of_AXI4": [
        *("AXI_CACHE=4", "AXI_CACHE=13", "AXI_CACHE=16", "AXI_PROT=8", "AXI_PROT=-1")
    ],
}
# For each module: the rules that it states, and those that it gets from a module inside it.
RULES = {
    "core": (UNIT_RULES, {}),
    "unit": (OPTION_RULES, UNIT_RULES),
    "elementwise": (ELEMENTWISE_RULES, UNIT_RULES | OPTION_RULES),
    "encoder": (ENCODER_RULES, {}),
    "decoder": (DECODER_RULES, {}),
    "array": (ARRAY_RULES | GRID_RULES, {}),
    "attention": (ATTENTION_RULES, ARRAY_RULES),
    "accelerator": (ACCELERATOR_RULES, {}),
}
ILLEGAL = [
    pytest.param(
        module,
        rule,
        text,
        id=f"{module} {text}",
        marks=[] if rules is own and text == texts[0] else [pytest.mark.signoff],
    )
    for module, (own, inherited) in RULES.items()
    for rules in (own, inherited)
    for rule, texts in rules.items()
    for text in texts
    if not (module == "attention" and "257" in text)  # a minute each, for the array's own rule
]


@pytest.mark.parametrize(("module", "rule", "text"), ILLEGAL)
def test_an_illegal_set_is_refused_with_its_rule(module, rule, text):
    parameters = {"ROWS": 1, "COLS": 1} if module in ("array", "attention") else {}
    parameters |= {name: int(value) for name, value in (word.split("=") for word in text.split())}
    silent = []
    for tool in (verilator_lint, icarus_elaborate, yosys_elaborate):
        done = tool(f"lmul_{module}", parameters)
        if done.returncode == 0 or f"lmul_error_{rule}" not in done.stdout + done.stderr:
            silent.append(f"{tool.__name__} ({done.returncode}): {done.stderr[-200:]}")
    assert not silent


# The least that release 0.2.0 took, where that leaves least room; and a size that it refused.
@pytest.mark.parametrize(
    ("rows", "cols", "head", "kib"),
    [(2, 2, 0, 5), (1, 4, 128, 24), (1, 8, 256, 46), (8, 8, 128, 128)],
)
def test_a_scratchpad_that_was_enough_still_is(rows, cols, head, kib):
    sizes = {"ROWS": rows, "COLS": cols, "DOT": 1, "MAX_HEAD_DIM": head, "SCRATCHPAD_KIB": kib}
    done = icarus_elaborate("lmul_accelerator", sizes)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("rows", "cols"), [(1, 2), (2, 8)])
def test_the_scratchpad_that_a_refusal_asks_for_is_enough(rows, cols):
    sizes = {"ROWS": rows, "COLS": cols, "DOT": 1}
    refused = icarus_elaborate("lmul_accelerator", sizes | {"SCRATCHPAD_KIB": 1})
    asked = int(re.search(r"_use_(\d+)", refused.stdout + refused.stderr)[1])
    assert icarus_elaborate("lmul_accelerator", sizes | {"SCRATCHPAD_KIB": asked}).returncode == 0


def test_every_rule_in_the_rtl_is_tried():
    text = "".join(source.read_text() for source in rtl_sources())
    assert set(re.findall(r"lmul_error_(\w+?)(?:_use_\d+)? ", text)) == {
        case.values[1] for case in ILLEGAL
    }
