// SPDX-License-Identifier: Apache-2.0
//
// A pipelined lmul_decoder keeps the stream rules, runs at full rate, and answers each beat once and
// in order with what the combinational one of prove_decoder_block makes of it.
module prove_decoder #(
    parameter integer LANES = 2, PIPELINE = 1,
    parameter integer CODES = 1  // 0 leaves the codes out, as their arithmetic defeats induction
) (
    input logic                clk, reset, follow,
    input logic [127:0]        codebook,
    input logic [4*LANES+23:0] s_axis_tdata,
    input logic                s_axis_tuser, s_axis_tvalid, s_axis_tlast, m_axis_tready
);
    localparam OUT_W = 8 * LANES + 8;

    logic             started = 0;
    wire              rst = reset || !started;
    logic [OUT_W-1:0] m_axis_tdata, at_once;
    logic             s_axis_tready, m_axis_tuser, m_axis_tvalid, m_axis_tlast;

    lmul_decoder #(.LANES(LANES), .PIPELINE(PIPELINE)) dut (.*);
    lmul_decoder #(.LANES(LANES)) unpipelined (
        .m_axis_tdata(at_once), .m_axis_tuser(), .m_axis_tvalid(), .m_axis_tlast(), .s_axis_tready(), .*
    );

    wire [OUT_W-1:0] watched = {8'hff, {8 * LANES{CODES != 0}}};
    wire [OUT_W+1:0] answer  = {m_axis_tlast, m_axis_tuser, m_axis_tdata & watched};

    spec_stream #(OUT_W + 2) sink (clk, rst, m_axis_tvalid, m_axis_tready, answer);

    logic [OUT_W+1:0] expected = 0;
    logic [2:0]       owed = 0, ahead = 0, waited = 0;
    logic             following = 0;

    wire enters = s_axis_tvalid && s_axis_tready;
    wire leaves = m_axis_tvalid && m_axis_tready;
    wire picks  = enters && follow && !following;
    wire due    = following && ahead == 0 && m_axis_tvalid;

    always @(posedge clk) begin
        started   <= 1;
        owed      <= rst ? 0 : owed + enters - leaves;
        waited    <= rst || owed == 0 || m_axis_tvalid ? 0 : waited + 1;
        following <= !rst && (picks || following && !(due && leaves));
        ahead     <= (picks ? owed : ahead) - leaves;
        if (picks) expected <= {s_axis_tlast, s_axis_tuser, at_once & watched};
    end

    always @* begin
        if (rst) no_beat_taken_in_reset: assert (!s_axis_tready);
        else begin
            no_extra_beat: assert (!m_axis_tvalid || owed != 0);
            no_lost_beat: assert (owed <= 2 * PIPELINE && waited < 2 * PIPELINE);
            full_rate: assert (s_axis_tready || !m_axis_tready);
            beat_is_right: assert (!due || answer == expected);

            input_stalls: cover (s_axis_tvalid && !s_axis_tready);
            followed_beat_leaves: cover (due && leaves && m_axis_tlast);
        end
    end
endmodule
