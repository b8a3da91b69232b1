// SPDX-License-Identifier: Apache-2.0
//
// The int8 twin's stand-in for rtl/lmul_fused_element.v: DOT radix-4 Booth multipliers that share
// one adder tree, into a 32-bit total that wraps. It needs no register before the accumulator.
`default_nettype none

module lmul_fused_element #(
    parameter integer DOT     = 16,

    // lmul_element passes these, and they mean nothing here.
    parameter integer A_EXP_W = 0,
    parameter integer B_EXP_W = 0,
    parameter integer LEVEL_W = 0,
    parameter integer FRAC_W  = 0,
    parameter integer LANE_W  = 0,
    parameter integer GUARD_W = 0,
    parameter integer SCALE_W = 0
) (
    input  wire              clk,
    input  wire              valid,
    input  wire [DOT*8-1:0]  a,
    input  wire [DOT*12-1:0] b,      // four digits each, from lmul_booth_edge
    input  wire              clear,
    output reg  [31:0]       result
);
    localparam TREE_W = 16 + $clog2(DOT);
    // A row's sign bit is inverted, not extended, which leaves each row 256 too high.
    localparam START  = -DOT * 256 * (1 + 4 + 16 + 64);

    reg [TREE_W-1:0] tree;
    reg [8:0]        row;
    reg [7:0]        x;
    reg              negative, two, one;
    integer          lane, digit;

    always @* begin
        tree = START[TREE_W-1:0];
        for (lane = 0; lane < DOT; lane = lane + 1) begin
            for (digit = 0; digit < 4; digit = digit + 1) begin
                x = a[lane*8 +: 8];
                {negative, two, one} = b[lane*12+digit*3 +: 3];
                row  = ({x[7], x} & {9{one}} | {x, 1'b0} & {9{two}}) ^ {9{negative}} ^ 9'h100;
                tree = tree + ({{TREE_W-9{1'b0}}, row} << 2 * digit)
                            + ({{TREE_W-1{1'b0}}, negative} << 2 * digit);
            end
        end
    end

    always @(posedge clk) begin
        result <= (clear ? 32'd0 : result) + (valid ? {{32-TREE_W{tree[TREE_W-1]}}, tree} : 32'd0);
    end

    wire unused = |{A_EXP_W, B_EXP_W, LEVEL_W, FRAC_W, LANE_W, GUARD_W, SCALE_W};
endmodule

`default_nettype wire
