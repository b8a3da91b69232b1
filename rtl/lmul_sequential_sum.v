// SPDX-License-Identifier: Apache-2.0
//
// The rest of a sequential element, after the product of two finite magnitudes: special values, a
// register, and the floating-point accumulator.
`default_nettype none

module lmul_sequential_sum #(
    parameter integer A_EXP_W   = 8,
    parameter integer B_EXP_W   = 8,
    parameter integer SCALE_W   = 10,
    parameter integer TERM_W    = 7,
    parameter integer ACC_EXP_W = 8,
    parameter integer ACC_MAN_W = 23
) (
    input  wire                         clk,
    input  wire                         valid,
    input  wire [A_EXP_W+2:0]           a,         // {NaN, infinite, sign, exponent}
    input  wire [B_EXP_W+2:0]           b,
    input  wire [SCALE_W-1:0]           exponent,  // the product's: signed, with the total's bias
    input  wire [TERM_W-1:0]            fraction,
    input  wire                         clear,
    output wire [ACC_EXP_W+ACC_MAN_W:0] result
);
    wire a_nan, a_infinite, a_negative, b_nan, b_infinite, b_negative;

    assign {a_nan, a_infinite, a_negative} = a[A_EXP_W +: 3];
    assign {b_nan, b_infinite, b_negative} = b[B_EXP_W +: 3];

    wire zero     = ~|a[A_EXP_W-1:0] || ~|b[B_EXP_W-1:0];
    wire infinite = a_infinite || b_infinite;

    reg                         term_nan, term_infinite, term_negative;
    reg [SCALE_W-1:0]           term_exponent;
    reg [TERM_W:0]              term_significand;
    reg [ACC_EXP_W+ACC_MAN_W:0] total;

    // A bubble is a term of -0, which changes no total, so no register here needs an enable.
    always @(posedge clk) begin
        term_nan         <= valid && (a_nan || b_nan || zero && infinite);
        term_infinite    <= valid && infinite;
        term_negative    <= !valid || a_negative ^ b_negative;
        term_exponent    <= valid ? exponent : {SCALE_W{1'b0}};
        term_significand <= valid && !zero ? {1'b1, fraction} : {TERM_W+1{1'b0}};
        total            <= clear ? {ACC_EXP_W+ACC_MAN_W+1{1'b0}} : result;
    end

    lmul_float_add #(
        .EXP_W(ACC_EXP_W), .MAN_W(ACC_MAN_W), .SCALE_W(SCALE_W), .TERM_W(TERM_W)
    ) accumulate (
        .total(total), .term_nan(term_nan), .term_infinite(term_infinite),
        .term_negative(term_negative), .term_exponent(term_exponent),
        .term_significand(term_significand), .sum(result)
    );
endmodule

`default_nettype wire
