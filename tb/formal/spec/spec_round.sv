// SPDX-License-Identifier: Apache-2.0
//
// "Casts": the magnitude code of value x 2^scale, rounded to nearest even.
module spec_round #(
    parameter integer EXP_W   = 8,
    parameter integer MAN_W   = 7,
    parameter integer VALUE_W = 8
) (
    input  logic [VALUE_W-1:0]     value,
    input  logic signed [15:0]     scale,
    output logic [EXP_W+MAN_W-1:0] magnitude,
    output logic                   tiny,      // below the smallest normal value, before rounding
    output logic                   overflow,  // above the largest finite value, after rounding
    output logic                   tie
);
    `include "spec_format.svh"

    // `exact` has MAN_W bits below the value's last, so that no step needs a left shift.
    localparam W = VALUE_W + MAN_W + 2;

    logic signed [15:0] top, exponent, dropped;
    logic [W-1:0]       exact, half, rest, steps;
    logic [MAN_W+15:0]  code;
    integer             i;

    always @* begin
        top = 0;
        for (i = 0; i < VALUE_W; i = i + 1) if (value[i]) top = i;
        tiny     = scale + top < MIN_EXP;
        exponent = tiny ? MIN_EXP : scale + top;

        // Count whole steps of 2^(exponent - MAN_W), and round on the rest.
        exact   = value << MAN_W;
        dropped = exponent - scale;
        steps   = exact >> dropped;
        rest    = exact & ~({W{1'b1}} << dropped);
        half    = 1 << (dropped - 16'sd1);
        tie     = half != 0 && rest == half;
        if (half != 0 && rest > half || tie && steps[0]) steps = steps + 1;

        code      = value == 0 ? 0 : {exponent - MIN_EXP[15:0], {MAN_W{1'b0}}} + steps[MAN_W+1:0];
        overflow  = code > LARGEST;
        magnitude = !overflow ? code : HAS_INFINITY ? INFINITY : LARGEST;
    end
endmodule
