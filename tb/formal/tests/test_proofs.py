# SPDX-License-Identifier: Apache-2.0
"""The proofs hold, and each kind fails on a broken design."""

import re
import shutil
import sys
from dataclasses import replace

import pytest

from tb.formal import prover
from tb.formal.catalogue import proofs
from tb.formal.prover import prove

PROOFS = {proof.name: proof for proof in proofs()}
QUICK = (
    "unit-e4m3",
    "float_add-e4m3-term3",
    "accumulate-narrowest",
    "lanes-dense-e4m3,dot3",
    "packed_lanes-lane10",
    "tree-8x11-stages2",
    "queue-depth2",
    "elementwise-default",
    "encoder_block-bf16",
    "encoder-lanes32-pipeline0",
    "decoder_block-lanes2",
    "accelerator_banks-eight",
    "array_stream-3x2-share1",
    "array_stream-4x2-share2-pipeline1-out2",
    "array_stream-1x1-share1-follow-paper",
)
SLOW = pytest.mark.signoff


def damaged(root, folder, module, port, expression):
    """A copy of rtl/ in which an output is `expression`, where `good` is what it should be."""
    rtl = shutil.copytree(root / "rtl", folder / "rtl")
    header, end, body = (rtl / f"{module}.v").read_text().partition("\n);")
    width = re.search(rf"output wire *(\[.*\])? *{port}\b", header)[1] or ""
    body = re.sub(rf"(?<![.\w]){port}\b", "good", body)
    fault = f"\nwire {width} good;\nassign {port} = {expression};"
    (rtl / f"{module}.v").write_text(header + end + fault + body)
    return rtl


def marks(proof):
    if proof.name in QUICK:
        return []
    return [SLOW] if proof.long else [SLOW, pytest.mark.both_yosys]


@pytest.mark.parametrize("name", [pytest.param(p.name, marks=marks(p)) for p in PROOFS.values()])
def test_proof_holds(name, tmp_path):
    assert prove(PROOFS[name], tmp_path).problem is None


FLICKERS = "good && flicker; reg flicker; always @(posedge clk) flicker <= !flicker"
SKIPS = (
    "good && n != 2; reg [1:0] n = 0; always @(posedge clk) if (good && m_axis_tready) n <= n + 1"
)
AGAIN = "good || again; reg again = 0; always @(posedge clk) again <= good && m_axis_tready && !rst"
WAITS = "good && arready"
HIDDEN_BURST = "valid_|idle_|no_run_is_lost"  # the solver may meet any of its signs first
FAULTS = [
    ("unit-e2m1", "core", "y", "good ^ (a == 5 && b == 3)", "core_matches"),
    ("unit-e2m1", "unit", "y", "good ^ (SATURATE && KEEP_W && a == 7 && b == 2)", "unit_matches"),
    ("float_add-e4m3-term3", "float_add", "sum", "good ^ (total == 9 && good == 9)", "sum_matches"),
    ("accumulate-narrowest", "element_accumulate", "sum_scale", "good + (total == 3)", "scale_mat"),
    ("packed_lanes-lane6", "edge_nonzero", "lanes", "good ^ (codes == 9)", "sum_matches"),
    ("tree-13x2-stages1", "element_tree", "sum", "good ^ &carries", "sum_matches"),
    ("queue-depth2", "queue", "out_data", "good ^ !in_ready", "entry_is_right|data_stable"),
    ("lanes-dense-e4m3,dot3", "log_table", "logarithm", "good + (index == 5)", "product_matches"),
    ("edge-dense-e4m3", "edge", "group", "DOT < 16 ? good : good << 1 >> 1", "spoilt_matches"),
    ("edge-dense-e4m3", "edge", "group", "good ^ (DOT > 3 && codes == 9)", "operands_match"),
    ("elementwise-e2m1-stages2", "elementwise", "m_axis_tvalid", AGAIN, "no_extra|beat_is"),
    (
        "elementwise-e2m1-stages2",
        "elementwise",
        "m_axis_tvalid",
        SKIPS,
        "no_lost|full_rate|beat_is",
    ),
    ("elementwise-e3m2-lanes3", "elementwise", "m_axis_tlast", "!good", "beat_is_right"),
    ("encoder_block-fp32", "encoder_codes", "codes", "good ^ (good[7:0] == 127)", "codes_match"),
    ("encoder-lanes4-pipeline2", "encoder", "s_axis_tready", "good || rst", "no_beat_taken"),
    ("decoder_block-lanes2", "decoder_level", "level", "good ^ (operand == 224)", "code_matches"),
    ("decoder-pipeline2", "decoder", "m_axis_tuser", "!good", "beat_is_right"),
    ("array_stream-1x1-share1", "array", "m_axis_tvalid", FLICKERS, "valid_holds|idle_is_ready"),
    ("array_stream-1x1-share1", "array", "m_axis_tdata", "good ^ m_axis_tready", "data_stable"),
    ("array_stream-1x1-share1-follow-paper", "array", "m_axis_tdata", "good << 1", "counts_once"),
    ("array_stream-1x1-share1", "array", "s_axis_tready", "good || rst", "no_beat_taken"),
    (
        "array_sum-dense-e4m3,dot1-pipeline1",
        "array",
        "m_axis_tdata",
        "good ^ (good == 8)",
        "result_matches",
    ),
    (
        "sequencer-small",
        "attention_sequencer",
        "pass_end",
        "good && !first_block",
        "pass_ends_once",
    ),
    (
        "attention_output-small",
        "attention_output",
        "fault_reported",
        "fault",
        "no_lost|answer_has|error_marks",
    ),
]
SLOW_FAULTS = [
    ("accelerator_read_port-128bits", "accelerator_read_port", "arvalid", WAITS, HIDDEN_BURST),
    ("accelerator_write_port-128bits", "accelerator_write_port", "idle", "1", "idle_means_closed"),
    ("accelerator_write_port-128bits", "accelerator_bursts", "burst_last_beat", "15", "4_kib|next"),
    (
        "accelerator_registers-default",
        "accelerator_registers",
        "s_axil_bvalid",
        "!rst",
        "owed|idle",
    ),
    ("accelerator_ring-five", "accelerator_ring", "has_room", "1", "held_piece|claims|frees"),
    ("accelerator_totals-matmul", "accelerator_rows", "opened", "1", "never_over"),
    ("accelerator_cutter-32bits", "accelerator_cutter", "word_room", "1", "ring_adds_up"),
    ("sequencer-packed", "attention_sequencer", "tready", "good || rst", "no_beat_taken"),
    ("attention_stream-handshake", "attention", "m_axis_tvalid", FLICKERS, "valid_holds"),
    ("attention_stream-answers", "attention", "m_axis_tuser", "0", "error_marks_malformed"),
]


@pytest.mark.parametrize(
    ("name", "module", "port", "expression", "broken"),
    [*FAULTS, *(pytest.param(*fault, marks=SLOW) for fault in SLOW_FAULTS)],
    ids=[f"{fault[0]}-{fault[4]}" for fault in FAULTS + SLOW_FAULTS],
)
def test_a_broken_design_fails(name, module, port, expression, broken, root, tmp_path):
    rtl = damaged(root, tmp_path, f"lmul_{module}", port, expression)
    problem = prove(PROOFS[name], tmp_path / "proof", rtl).problem
    assert re.search(rf"({broken})\w* fails in cycle", problem or "it holds")
    assert (tmp_path / "proof" / "trace.txt").stat().st_size > 0


def test_a_bank_that_is_asked_twice_is_found(root, tmp_path):
    banks = shutil.copytree(root / "rtl", tmp_path / "rtl") / "lmul_accelerator_banks.v"
    banks.write_text(banks.read_text().replace(": q < p)", ": q + 1 < p)"))
    problem = prove(PROOFS["accelerator_banks-eight"], tmp_path / "proof", banks.parent).problem
    assert re.search(r"(asked_once|rivals_take_turns)\w* fails in cycle", problem or "it holds")


@SLOW
def test_a_ram_that_is_read_while_it_is_written_is_found(root, tmp_path):
    sweep = shutil.copytree(root / "rtl", tmp_path / "rtl") / "lmul_accelerator_sweep.v"
    sweep.write_text(sweep.read_text().replace(" && !(ends && ended[3])", ""))
    problem = prove(PROOFS["accelerator_sweep-cols16"], tmp_path / "proof", sweep.parent).problem
    assert re.search(r"one_port_each\w* fails in cycle", problem or "it holds")


def test_a_bound_too_short_to_reach_a_cover_is_vacuous(tmp_path):
    proof = replace(PROOFS["elementwise-e3m2-lanes3"], cycles=3)
    assert re.match("vacuous: .*followed_beat_leaves", prove(proof, tmp_path).problem)


def test_only_a_proof_that_held_on_the_same_gates_is_not_solved_again(root, tmp_path, monkeypatch):
    monkeypatch.setattr(prover, "SOLVED", tmp_path / "solved")
    broken = damaged(root, tmp_path, "lmul_queue", "out_data", "~good")
    seen = []
    for rtl in (root / "rtl", root / "rtl", broken, broken):
        problem = prove(PROOFS["queue-depth1"], tmp_path / "proof", rtl).problem
        seen.append((problem is None, (tmp_path / "proof" / "assert.log").exists()))
    assert seen == [(True, True), (True, False), (False, True), (False, True)]


def test_the_command_reports_each_proof(run, root):
    report = run(sys.executable, "-m", "tb.formal", "elementwise-e2m1-stages[01]", cwd=root)
    assert len(re.findall(r"stages\d +unbounded .* holds", report)) == 2
    assert report.endswith("2 hold, 0 failed\n")
