// SPDX-License-Identifier: Apache-2.0
//
// The conventional array's stand-in for rtl/lmul_sequential_element.v: an exact product, unrounded,
// into the same accumulator.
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
    localparam TERM_W  = 2 * FRAC_W + 1;
    localparam SCALE_W = (A_EXP_W > ACC_EXP_W ? A_EXP_W : ACC_EXP_W) + 2;
    localparam REBIAS  = (1 << (ACC_EXP_W - 1)) - 1 - BIAS;

    wire [TERM_W:0]    product  = {1'b1, a[FRAC_W-1:0]} * {1'b1, b[FRAC_W-1:0]};
    wire [TERM_W-1:0]  fraction = product[TERM_W] ? product[TERM_W-1:0] : product[TERM_W-1:0] << 1;
    wire [SCALE_W-1:0] exponent = {{SCALE_W-A_EXP_W{1'b0}}, a[FRAC_W +: A_EXP_W]}
                                + {{SCALE_W-B_EXP_W{1'b0}}, b[FRAC_W +: B_EXP_W]}
                                + {{SCALE_W-1{1'b0}}, product[TERM_W]} + REBIAS[SCALE_W-1:0];
    wire               unused   = OFFSET_EXP != 0;

    lmul_sequential_sum #(
        .A_EXP_W(A_EXP_W), .B_EXP_W(B_EXP_W), .SCALE_W(SCALE_W), .TERM_W(TERM_W),
        .ACC_EXP_W(ACC_EXP_W), .ACC_MAN_W(ACC_MAN_W)
    ) sum (
        .clk(clk), .valid(valid), .a(a[FRAC_W +: A_EXP_W+3]), .b(b[FRAC_W +: B_EXP_W+3]),
        .exponent(exponent), .fraction(fraction), .clear(clear), .result(result)
    );
endmodule

`default_nettype wire
