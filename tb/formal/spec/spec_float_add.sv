// SPDX-License-Identifier: Apache-2.0
//
// "Sequential sum": adds the product ±(1 + fraction / 2^TERM_W) 2^exponent to a total, with one
// rounding. A NaN comes out with a clear sign.
module spec_float_add #(
    parameter integer EXP_W  = 8,
    parameter integer MAN_W  = 23,
    parameter integer TERM_W = 7
) (
    input  logic [EXP_W+MAN_W:0] total,
    input  logic                 negative, nan, infinite, zero,
    input  logic signed [15:0]   exponent,
    input  logic [TERM_W-1:0]    fraction,
    output logic [EXP_W+MAN_W:0] sum,
    output logic                 ordinary, cancelled, tiny, overflow, tie
);
    `include "spec_format.svh"

    localparam F = MAN_W > TERM_W ? MAN_W : TERM_W;
    // From this many octaves below the other, all that counts of an operand is its sign.
    localparam FAR = F + 3;
    localparam W   = FAR + F + 2;

    logic               total_negative, total_nan, total_infinite, total_zero;
    logic signed [15:0] total_exponent;
    logic [MAN_W-1:0]   total_fraction;

    spec_decode #(EXP_W, MAN_W) decode (
        total, 1'b0, total_negative, total_nan, total_infinite, total_zero,
        total_exponent, total_fraction
    );

    wire               term_leads = total_zero || exponent > total_exponent;
    wire signed [15:0] top        = term_leads ? exponent : total_exponent;
    wire [15:0]        distance   = top - (term_leads ? total_exponent : exponent);
    wire [7:0]         shift      = distance > FAR ? FAR : distance;

    // Both as integers, in units of 2^(top - F - FAR).
    wire [W-1:0] p = total_zero ? 0 : {1'b1, total_fraction} << (F - MAN_W + FAR) >> (term_leads ? shift : 8'd0);
    wire [W-1:0] q = {1'b1, fraction} << (F - TERM_W + FAR) >> (term_leads ? 8'd0 : shift);

    wire         opposite = total_negative != negative;
    wire [W-1:0] exact    = !opposite ? p + q : p > q ? p - q : q - p;

    logic [EXP_W+MAN_W-1:0] magnitude;

    spec_round #(EXP_W, MAN_W, W) round (exact, top - F[15:0] - FAR[15:0], magnitude, tiny, overflow, tie);

    assign ordinary  = !(total_nan || nan || total_infinite || infinite || zero);
    assign cancelled = exact == 0;

    always @* begin
        if (total_nan || nan || infinite && (total_infinite && opposite || !HAS_INFINITY)) sum = NAN;
        else if (total_infinite) sum = total;
        else if (infinite)       sum = {negative, INFINITY};
        else if (zero)           sum = total_zero && opposite ? 0 : total;
        else if (cancelled)      sum = 0;
        else                     sum = {p > q ? total_negative : negative, magnitude};
    end
endmodule
