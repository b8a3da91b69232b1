// SPDX-License-Identifier: Apache-2.0
//
// lmul_attention_output, the far end of lmul_attention, answers each pass with one beat for each slot
// and each fault with one error beat, in order, under any stalls and resets.
module prove_attention_output #(
    parameter integer ROWS = 2, SLOT_W = 3
) (
    input logic              clk, reset, follow,
    input logic              pass_end, fault, valid, final_slot, m_axis_tready,
    input logic [SLOT_W-1:0] slot
);
    logic started = 0, awaits_sums = 0;
    logic busy, fault_reported, m_axis_tvalid, m_axis_tlast, m_axis_tuser;
    wire  rst    = reset || !started;
    wire  summed = valid && final_slot;

    lmul_attention_output #(.ROWS(ROWS), .COLS(1), .MAX_HEAD_DIM(2), .SLOT_W(SLOT_W)) dut (
        .clk(clk), .rst(rst), .valid(valid), .slot(slot), .final_slot(final_slot),
        .pass_end(pass_end), .busy(busy), .fault(fault), .fault_reported(fault_reported),
        .m_axis_tuser(m_axis_tuser), .m_axis_tlast(m_axis_tlast), .m_axis_tvalid(m_axis_tvalid),
        .m_axis_tready(m_axis_tready)
    );

    always @(posedge clk) begin
        started     <= 1;
        awaits_sums <= !rst && (pass_end || awaits_sums && !summed);
    end

    // What the rest of lmul_attention owes this module. Only a bounded proof checks that it does.
    always @* if (!rst) begin
        assume (!(busy && (pass_end || fault)) && !(pass_end && fault));
        assume (!summed || awaits_sums);
    end

    wire            ends         = summed || fault_reported;
    wire            malformed    = fault_reported;
    wire            blocked      = busy && !awaits_sums || fault && !fault_reported;
    wire [SLOT_W:0] answer_beats = malformed ? 1 : slot + 1;

    spec_answers #(SLOT_W + 1, 3) answers (.*);
endmodule
