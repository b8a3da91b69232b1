// SPDX-License-Identifier: Apache-2.0
//
// ROWS x COLS fused sums, each with ENTRIES totals. A total stays in its entry until its row is read,
// as it is or as fp32, and a row of earlier totals can be put back. With P = PIPELINE:
//
//   cycle 0      the beat
//   cycle 1      its groups
//   cycle 2 + P  its entry is read
//   cycle 3 + P  and written
`default_nettype none

module lmul_accelerator_grid #(
    parameter integer ROWS     = 2,
    parameter integer COLS     = 16,
    parameter integer DOT      = 32,
    parameter integer SHARE    = 16,
    parameter integer PIPELINE = 1,
    parameter integer LANE_W   = 10,
    parameter integer GUARD_W  = 3,
    parameter integer ENTRIES  = 10,
    parameter integer TOTAL_W  = 32   // at least 13 + log2(DOT) + LANE_W + GUARD_W
) (
    input  wire                       clk,
    input  wire                       rst,
    input  wire [7:0]                 result_exp,

    input  wire                       beat,
    input  wire [5:0]                 entry,
    input  wire                       clears,
    input  wire                       changes_b,
    input  wire [ROWS*(10+8*DOT)-1:0] a_groups,  // their scales have 128 more bias, as attention's weights need
    input  wire [COLS*(9+8*DOT)-1:0]  b_groups,

    // One-hot, or none: bit ROWS e + r is row r of entry e.
    input  wire [ENTRIES*ROWS-1:0]    restore,
    input  wire [COLS*TOTAL_W-1:0]    restored,
    input  wire [ENTRIES*ROWS-1:0]    select,
    output wire [COLS*TOTAL_W-1:0]    selected,
    output wire [COLS*32-1:0]         fp32  // at once, or with a pipeline 1 + P cycles later
);
`ifdef LMUL_TWIN_TOP_EXP
    localparam integer SUM_BIAS = 2 * 127 + 128 - 2 * `LMUL_TWIN_TOP_EXP;
`else
    localparam integer SUM_BIAS = 2 * 127 + 128;
`endif
    localparam integer SUM_W = 13 + $clog2(DOT) + LANE_W + GUARD_W, A_W = 10 + 9 * DOT, B_W = 9 + 9 * DOT;
    localparam integer ENTRY_W = $clog2(ENTRIES), RESULT_STAGES = PIPELINE == 0 ? 0 : PIPELINE + 1;
    localparam [ENTRIES-1:0] FIRST = 1;

    reg                loads_a, loads_b, valid, carries;
    reg  [ENTRIES-1:0] used, read, add;
    wire               nearly_valid, cleared, b_clk, result_clk;
    wire [ENTRY_W-1:0] nearly_used;
    wire [ENTRIES-1:0] using = (FIRST & {ENTRIES{nearly_valid}}) << nearly_used;

    always @(posedge clk) begin
        {loads_a, loads_b, valid, used, add} <= {beat, beat && changes_b, nearly_valid, using, used};
        {carries, read} <= cleared ? {1+ENTRIES{1'b0}} : {|(using & used), using & ~used};
    end

    lmul_pulse_delay #(.CYCLES(1 + PIPELINE)) beats (.clk(clk), .rst(rst), .in(beat), .out(nearly_valid));
    lmul_delay #(.WIDTH(1 + ENTRY_W), .CYCLES(1 + PIPELINE)) with_beats (
        .clk(clk), .in({clears || !beat, entry[ENTRY_W-1:0]}), .out({cleared, nearly_used})
    );
    lmul_clock_gate #(.CYCLES(1 + PIPELINE)) for_b (.clk(clk), .wake(loads_b), .gated(b_clk));
    lmul_clock_gate #(.CYCLES(1 + PIPELINE)) for_results (.clk(clk), .wake(|select), .gated(result_clk));

    genvar r, c, e;
    generate
        for (r = 0; r < ROWS; r = r + 1) begin : rows
            wire [ENTRIES-1:0] entry_clk, restores, selects;

            for (e = 0; e < ENTRIES; e = e + 1) begin : entries
                assign {restores[e], selects[e]} = {restore[e*ROWS+r], select[e*ROWS+r]};

                lmul_clock_gate gate (.clk(clk), .wake(add[e] || restores[e]), .gated(entry_clk[e]));
            end

            for (c = 0; c < COLS; c = c + SHARE) begin : share
                wire [A_W-1:0] a;

                lmul_accelerator_operand #(.DOT(DOT), .HEADER_W(10), .STAGES(PIPELINE)) register (
                    .clk(clk), .load(loads_a), .group(a_groups[r*(A_W-DOT) +: A_W-DOT]), .operand(a)
                );
            end
        end

        for (c = 0; c < COLS; c = c + 1) begin : cols
            wire [ROWS*SUM_W-1:0] offered;
            reg  [TOTAL_W-1:0]    chosen;
            integer               n;

            for (r = 0; r < ROWS; r = r + SHARE) begin : share
                wire [B_W-1:0] b;

                lmul_accelerator_operand #(.DOT(DOT), .HEADER_W(9), .STAGES(PIPELINE)) register (
                    .clk(b_clk), .load(loads_b), .group(b_groups[c*(B_W-DOT) +: B_W-DOT]), .operand(b)
                );
            end

            for (r = 0; r < ROWS; r = r + 1) begin : places
                lmul_accelerator_element #(
                    .DOT(DOT), .PIPELINE(PIPELINE), .LANE_W(LANE_W), .GUARD_W(GUARD_W), .ENTRIES(ENTRIES)
                ) element (
                    .clk(clk), .entry_clk(rows[r].entry_clk), .a(rows[r].share[c/SHARE*SHARE].a), .b(share[r/SHARE*SHARE].b),
                    .valid(valid), .read(read), .carries(carries), .add(add), .restore(rows[r].restores),
                    .restored(restored[c*TOTAL_W +: SUM_W]), .select(rows[r].selects), .selected(offered[r*SUM_W +: SUM_W])
                );
            end

            always @* begin
                chosen = {TOTAL_W{1'b0}};
                for (n = 0; n < ROWS; n = n + 1) chosen[SUM_W-1:0] = chosen[SUM_W-1:0] | offered[n*SUM_W +: SUM_W];
            end

            assign selected[c*TOTAL_W +: TOTAL_W] = chosen;

            lmul_grid_result #(.DOT(DOT), .SCALE_W(10), .SUM_BIAS(SUM_BIAS), .RESULT_W(SUM_W), .STAGES(RESULT_STAGES)) convert (
                .clk(result_clk), .result(chosen[SUM_W-1:0]), .result_exp(result_exp), .fp32(fp32[32*c +: 32])
            );
        end
    endgenerate

    wire unused = |{entry, restored};
endmodule

`default_nettype wire
