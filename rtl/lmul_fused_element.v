// SPDX-License-Identifier: Apache-2.0
//
// A processing element of the fused sum: DOT lanes and their adder tree, a register, and the
// accumulator. `result` is {scale, total} with the previous cycle's groups added in.
`default_nettype none

module lmul_fused_element #(
    parameter integer DOT     = 16,
    parameter integer A_EXP_W = 8,
    parameter integer B_EXP_W = 8,
    parameter integer LEVEL_W = 4,
    parameter integer FRAC_W  = 4,
    parameter integer LANE_W  = 13,
    parameter integer GUARD_W = 3,
    parameter integer TOTAL_W = 1 + $clog2(DOT) + LANE_W + GUARD_W,
    parameter integer SCALE_W = 10
) (
    input  wire                                      clk,
    input  wire                                      valid,
    input  wire [A_EXP_W+DOT*(1+LEVEL_W+FRAC_W)-1:0] a,
    input  wire [B_EXP_W+DOT*(1+LEVEL_W+FRAC_W)-1:0] b,
    input  wire                                      clear,  // `result` is final: start again
    output wire [SCALE_W+TOTAL_W-1:0]                result
);
    localparam OPERAND_W = 1 + LEVEL_W + FRAC_W;
    localparam TERM_W    = LANE_W + 1;
    localparam TREE_W    = TOTAL_W - GUARD_W;
    localparam START     = -(DOT << LANE_W);  // takes back what each term is too high by

    wire [DOT*TERM_W-1:0] terms;
    wire [DOT-1:0]        carries;

    genvar i;
    generate
        for (i = 0; i < DOT; i = i + 1) begin : lanes
            lmul_lane #(.LEVEL_W(LEVEL_W), .FRAC_W(FRAC_W), .LANE_W(LANE_W)) lane (
                .a(a[i*OPERAND_W +: OPERAND_W]), .b(b[i*OPERAND_W +: OPERAND_W]),
                .term(terms[i*TERM_W +: TERM_W]), .carry(carries[i])
            );
        end
    endgenerate

    reg [TREE_W-1:0] tree;
    integer          k;

    always @* begin
        tree = START[TREE_W-1:0];
        for (k = 0; k < DOT; k = k + 1) begin
            tree = tree + {{TREE_W-TERM_W{1'b0}}, terms[k*TERM_W +: TERM_W]}
                        + {{TREE_W-1{1'b0}}, carries[k]};
        end
    end

    wire [SCALE_W-1:0] scale = {{SCALE_W-A_EXP_W{1'b0}}, a[DOT*OPERAND_W +: A_EXP_W]}
                             + {{SCALE_W-B_EXP_W{1'b0}}, b[DOT*OPERAND_W +: B_EXP_W]};

    reg [TREE_W-1:0]  group;
    reg [TOTAL_W-1:0] total;
    reg [SCALE_W-1:0] group_scale, total_scale;

    // A bubble is a group of zero, which changes nothing, so no register here needs an enable.
    always @(posedge clk) begin
        {group_scale, group} <= valid ? {scale, tree} : {SCALE_W+TREE_W{1'b0}};
        {total_scale, total} <= clear ? {SCALE_W+TOTAL_W{1'b0}} : result;
    end

    lmul_accumulate #(.TOTAL_W(TOTAL_W), .SCALE_W(SCALE_W)) accumulate (
        .total(total), .total_scale(total_scale),
        .group({group, {GUARD_W{1'b0}}}), .group_scale(group_scale),
        .sum(result[TOTAL_W-1:0]), .sum_scale(result[TOTAL_W +: SCALE_W])
    );
endmodule

`default_nettype wire
