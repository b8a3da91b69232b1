// SPDX-License-Identifier: Apache-2.0
//
// "Formats": what a code means. A finite non-zero value is ±(1 + fraction / 2^MAN_W) 2^exponent.
module spec_decode #(
    parameter integer EXP_W = 8,
    parameter integer MAN_W = 7
) (
    input  logic [EXP_W+MAN_W:0] code,
    input  logic                 flush,  // a subnormal counts as zero
    output logic                 negative, nan, infinite, zero,
    output logic signed [15:0]   exponent,
    output logic [MAN_W-1:0]     fraction
);
    `include "spec_format.svh"

    wire [EXP_W-1:0]       field     = code[MAN_W +: EXP_W];
    wire [MAN_W-1:0]       mantissa  = code[MAN_W-1:0];
    wire [EXP_W+MAN_W-1:0] magnitude = {field, mantissa};

    assign negative = code[EXP_W+MAN_W];
    assign infinite = HAS_INFINITY && magnitude == INFINITY;
    assign nan      = magnitude > LARGEST && !infinite;
    assign zero     = magnitude == 0 || flush && field == 0;

    integer i;
    always @* begin
        exponent = field - BIAS;
        fraction = mantissa;
        for (i = 0; i < MAN_W; i = i + 1) begin
            if (field == 0 && mantissa[i]) begin
                exponent = MIN_EXP - (MAN_W - i);
                fraction = mantissa << (MAN_W - i);
            end
        end
    end
endmodule
