// SPDX-License-Identifier: Apache-2.0
//
// A processing element of the sequential sum: one product, a register, and a floating-point
// accumulator. `result` is the total with the previous cycle's product added in.
`default_nettype none

module lmul_sequential_element #(
    parameter integer A_EXP_W    = 8,
    parameter integer B_EXP_W    = 8,
    parameter integer FRAC_W     = 7,
    parameter integer OFFSET_EXP = -1,
    parameter integer BIAS       = 254,  // of the two exponents together
    parameter integer ACC_EXP_W  = 8,
    parameter integer ACC_MAN_W  = 23
) (
    input  wire                         clk,
    input  wire                         valid,
    input  wire [A_EXP_W+FRAC_W+2:0]    a,      // {NaN, infinite, sign, exponent, mantissa}
    input  wire [B_EXP_W+FRAC_W+2:0]    b,
    input  wire                         clear,  // `result` is final: start again
    output wire [ACC_EXP_W+ACC_MAN_W:0] result
);
    localparam PAPER_EXP = FRAC_W <= 3 ? FRAC_W : FRAC_W == 4 ? 3 : 4;
    localparam OFFSET    = OFFSET_EXP < 0 ? PAPER_EXP : OFFSET_EXP;
    localparam TERM_W    = FRAC_W > OFFSET ? FRAC_W : OFFSET;
    localparam OP_EXP_W  = A_EXP_W > B_EXP_W ? A_EXP_W : B_EXP_W;
    localparam SCALE_W   = (OP_EXP_W > ACC_EXP_W ? OP_EXP_W : ACC_EXP_W) + 2;

    wire [SCALE_W-1:0] exponent;
    wire [TERM_W-1:0]  fraction;

    lmul_product #(
        .A_EXP_W(A_EXP_W), .B_EXP_W(B_EXP_W), .FRAC_W(FRAC_W), .OFFSET_EXP(OFFSET),
        .REBIAS((1 << (ACC_EXP_W - 1)) - 1 - BIAS), .SCALE_W(SCALE_W), .TERM_W(TERM_W)
    ) product (
        .a(a[A_EXP_W+FRAC_W-1:0]), .b(b[B_EXP_W+FRAC_W-1:0]),
        .exponent(exponent), .fraction(fraction)
    );

    lmul_sequential_sum #(
        .A_EXP_W(A_EXP_W), .B_EXP_W(B_EXP_W), .SCALE_W(SCALE_W), .TERM_W(TERM_W),
        .ACC_EXP_W(ACC_EXP_W), .ACC_MAN_W(ACC_MAN_W)
    ) sum (
        .clk(clk), .valid(valid), .a(a[FRAC_W +: A_EXP_W+3]), .b(b[FRAC_W +: B_EXP_W+3]),
        .exponent(exponent), .fraction(fraction), .clear(clear), .result(result)
    );
endmodule

`default_nettype wire
