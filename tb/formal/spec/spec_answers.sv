// SPDX-License-Identifier: Apache-2.0
//
// Attention's output: each packet gets one answer, in order, with its length and its error bit, and
// in good time. The solver picks the packet to follow, so what holds for it holds for all.
module spec_answers #(
    parameter integer LENGTH_W = 2,
    parameter integer PATIENCE = 4   // the cycles for which the design may be stuck
) (
    input logic                clk, rst, follow,
    input logic                ends, malformed,  // a packet
    input logic [LENGTH_W-1:0] answer_beats,
    input logic                blocked,          // the design takes no input
    input logic                m_axis_tvalid, m_axis_tready, m_axis_tlast, m_axis_tuser
);
    logic [2:0]                    owed = 0, ahead = 0;  // answers
    logic [LENGTH_W-1:0]           left = 0;
    logic [$clog2(PATIENCE+2)-1:0] waited = 0;
    logic                          following = 0, error = 0;

    wire leaves        = m_axis_tvalid && m_axis_tready;
    wire answer_leaves = leaves && m_axis_tlast;
    wire due           = following && ahead == 0;

    always @(posedge clk) begin
        owed   <= rst ? 0 : owed + ends - answer_leaves;
        waited <= rst || m_axis_tvalid || !blocked && owed == 0 ? 0 : waited + 1;
        if (following && answer_leaves) {following, ahead} <= {!due, ahead - !due};
        if (due && leaves) left <= left - 1;
        if (!following && ends && follow) begin
            {following, error, left} <= {1'b1, malformed, answer_beats};
            ahead <= owed - answer_leaves;
        end
        if (rst) following <= 0;
    end

    always @* if (!rst) begin
        no_extra_beat: assert (!m_axis_tvalid || owed != 0);
        no_lost_beat: assert (owed < 7 && waited <= PATIENCE);
        if (due && m_axis_tvalid) begin
            answer_has_its_length: assert (m_axis_tlast == (left == 1));
            error_marks_malformed: assert (m_axis_tuser == error);
        end

        answers_a_pass: cover (due && answer_leaves && !error);
        answers_malformed: cover (due && answer_leaves && error);
        answers_queue: cover (following && ahead != 0);
    end
endmodule
