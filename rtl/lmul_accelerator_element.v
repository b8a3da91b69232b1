// SPDX-License-Identifier: Apache-2.0
//
// One place in the grid: a fused sum, and its ENTRIES totals. The vectors are one-hot, or none.
`default_nettype none

module lmul_accelerator_element #(
    parameter integer DOT      = 32,
    parameter integer PIPELINE = 1,
    parameter integer LANE_W   = 10,
    parameter integer GUARD_W  = 3,
    parameter integer ENTRIES  = 10,
    parameter integer SUM_W    = 13 + $clog2(DOT) + LANE_W + GUARD_W  // no other
) (
    input  wire               clk,
    input  wire [ENTRIES-1:0] entry_clk,

    input  wire [9+9*DOT:0]   a,
    input  wire [8+9*DOT:0]   b,
    input  wire               valid,
    input  wire [ENTRIES-1:0] read,     // the total that the product is added to,
    input  wire               carries,  // unless that is the sum being written
    input  wire [ENTRIES-1:0] add,      // a cycle later

    input  wire [ENTRIES-1:0] restore,
    input  wire [SUM_W-1:0]   restored,
    input  wire [ENTRIES-1:0] select,
    output reg  [SUM_W-1:0]   selected
);
    wire [ENTRIES*SUM_W-1:0] entries;
    wire [SUM_W-1:0]         sum;
    reg  [SUM_W-1:0]         next_total, total;
    integer                  n;

    always @* begin
        {next_total, selected} = {sum & {SUM_W{carries}}, {SUM_W{1'b0}}};
        for (n = 0; n < ENTRIES; n = n + 1) begin
            next_total = next_total | entries[n*SUM_W +: SUM_W] & {SUM_W{read[n]}};
            selected   = selected | entries[n*SUM_W +: SUM_W] & {SUM_W{select[n]}};
        end
    end

    always @(posedge clk) total <= next_total;

    lmul_element_fused #(
        .PACKED(1), .DOT(DOT), .A_EXP_W(9), .B_EXP_W(8), .LANE_W(LANE_W), .GUARD_W(GUARD_W), .STAGES(PIPELINE), .SCALE_W(10)
    ) arithmetic (
        .clk(clk), .valid(valid), .a(a), .b(b), .next_total(next_total), .total(total), .result(sum)
    );

    genvar e;
    generate
        for (e = 0; e < ENTRIES; e = e + 1) begin : totals
            reg [SUM_W-1:0] held;

            // One AND-OR, which maps smaller than a multiplexer behind an enable.
            always @(posedge entry_clk[e])
                held <= sum & {SUM_W{add[e]}} | restored & {SUM_W{restore[e]}} | held & {SUM_W{!add[e] && !restore[e]}};

            assign entries[e*SUM_W +: SUM_W] = held;
        end
    endgenerate
endmodule

`default_nettype wire
