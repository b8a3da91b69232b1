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
    localparam integer SCALE_W = 10, VALUE_W = 1 + $clog2(DOT) + LANE_W + GUARD_W, SUM_W = 2 + SCALE_W + VALUE_W;
    localparam integer ROW_W = COLS * SUM_W, A_W = 10 + 9 * DOT, B_W = 9 + 9 * DOT, ENTRY_W = $clog2(ENTRIES);
    localparam integer RESULT_STAGES = PIPELINE == 0 ? 0 : PIPELINE + 1;

    reg                loads_a, loads_b, writes;
    reg  [ENTRY_W-1:0] written;
    wire               valid, cleared, b_clk, result_clk;
    wire [ENTRY_W-1:0] read;
    wire [ROW_W-1:0]   earlier;
    wire [ROW_W-1:0]   rows [0:ENTRIES*ROWS-1];
    reg  [ROW_W-1:0]   chosen;
    integer            n;

    always @(posedge clk) {loads_a, loads_b, writes, written} <= {beat, beat && changes_b, valid, read};

    always @* begin
        chosen = {ROW_W{1'b0}};
        for (n = 0; n < ENTRIES * ROWS; n = n + 1) chosen = chosen | (select[n] ? rows[n] : {ROW_W{1'b0}});
    end

    lmul_pulse_delay #(.CYCLES(1 + PIPELINE)) beats (.clk(clk), .rst(rst), .in(loads_a), .out(valid));
    lmul_delay #(.WIDTH(1 + ENTRY_W), .CYCLES(2 + PIPELINE)) with_beats (
        .clk(clk), .in({clears, entry[ENTRY_W-1:0]}), .out({cleared, read})
    );
    lmul_clock_gate #(.CYCLES(1 + PIPELINE)) for_b (.clk(clk), .wake(loads_b), .gated(b_clk));
    lmul_clock_gate #(.CYCLES(1 + PIPELINE)) for_results (.clk(clk), .wake(|select), .gated(result_clk));

    genvar r, c, e;
    generate
        for (c = 0; c < COLS; c = c + 1) begin : columns
            wire [TOTAL_W+SUM_W-1:0] padded = {{TOTAL_W{1'b0}}, chosen[c*SUM_W +: SUM_W]};
            wire                     unused = |padded;

            assign earlier[c*SUM_W +: SUM_W]      = restored[c*TOTAL_W +: SUM_W];
            assign selected[c*TOTAL_W +: TOTAL_W] = padded[TOTAL_W-1:0];

            for (r = 0; r < ROWS; r = r + SHARE) begin : share
                wire [B_W-1:0] b;

                lmul_accelerator_operand #(.DOT(DOT), .HEADER_W(9), .STAGES(PIPELINE)) register (
                    .clk(b_clk), .load(loads_b), .group(b_groups[c*(B_W-DOT) +: B_W-DOT]), .operand(b)
                );
            end

            lmul_grid_result #(
                .DOT(DOT), .SCALE_W(SCALE_W), .SUM_BIAS(SUM_BIAS), .RESULT_W(SUM_W), .STAGES(RESULT_STAGES)
            ) convert (
                .clk(result_clk), .result(chosen[c*SUM_W +: SUM_W]), .result_exp(result_exp), .fp32(fp32[32*c +: 32])
            );
        end

        for (r = 0; r < ROWS; r = r + 1) begin : row
            wire [ROW_W-1:0] parked [0:ENTRIES-1];
            wire [ROW_W-1:0] results;
            wire [ROW_W-1:0] next = cleared || !valid ? {ROW_W{1'b0}} : writes && written == read ? results : parked[read];
            reg  [ROW_W-1:0] totals;

            always @(posedge clk) totals <= next;

            for (e = 0; e < ENTRIES; e = e + 1) begin : entries
                localparam [ENTRY_W-1:0] ENTRY = e;

                reg  [ROW_W-1:0] held;
                wire             adds = writes && written == ENTRY;
                wire             own_clk;

                lmul_clock_gate gate (.clk(clk), .wake(adds || restore[e*ROWS+r]), .gated(own_clk));

                always @(posedge own_clk) if (adds || restore[e*ROWS+r]) held <= adds ? results : earlier;

                assign {parked[e], rows[e*ROWS+r]} = {2{held}};
            end

            for (c = 0; c < COLS; c = c + SHARE) begin : share
                wire [A_W-1:0] a;

                lmul_accelerator_operand #(.DOT(DOT), .HEADER_W(10), .STAGES(PIPELINE)) register (
                    .clk(clk), .load(loads_a), .group(a_groups[r*(A_W-DOT) +: A_W-DOT]), .operand(a)
                );
            end

            for (c = 0; c < COLS; c = c + 1) begin : elements
                lmul_element_fused #(
                    .PACKED(1), .DOT(DOT), .A_EXP_W(9), .B_EXP_W(8), .LANE_W(LANE_W), .GUARD_W(GUARD_W),
                    .STAGES(PIPELINE), .SCALE_W(SCALE_W)
                ) element (
                    .clk(clk), .valid(valid), .a(share[c/SHARE*SHARE].a), .b(columns[c].share[r/SHARE*SHARE].b),
                    .next_total(next[c*SUM_W +: SUM_W]), .total(totals[c*SUM_W +: SUM_W]),
                    .result(results[c*SUM_W +: SUM_W])
                );
            end
        end
    endgenerate

    wire unused = |{entry, restored};
endmodule

`default_nettype wire
