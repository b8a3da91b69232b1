// SPDX-License-Identifier: Apache-2.0
//
// The float twins' stand-in for rtl/lmul_lane.v: the same lane around a true multiplier.
`default_nettype none

module lmul_lane #(
    parameter integer LEVEL_W = 4,
    parameter integer FRAC_W  = 3,
    parameter integer LANE_W  = 13
) (
    input  wire [LEVEL_W+FRAC_W:0] a,  // {sign, level, mantissa}
    input  wire [LEVEL_W+FRAC_W:0] b,
    output wire [LANE_W:0]         term,
    output wire                    carry
);
    localparam LOG_W = LEVEL_W + FRAC_W;

    // The product's top bit stands for 2, one level up.
    wire [2*FRAC_W+1:0] product = {1'b1, a[FRAC_W-1:0]} * {1'b1, b[FRAC_W-1:0]};
    wire [LEVEL_W:0]    level   = {1'b0, a[FRAC_W +: LEVEL_W]} + {1'b0, b[FRAC_W +: LEVEL_W]} + 1'b1;

    lmul_term #(.LEVEL_W(LEVEL_W), .WIDTH(2 * FRAC_W + 2), .LANE_W(LANE_W)) place (
        .negative(a[LOG_W] ^ b[LOG_W]), .level(level), .significand(product),
        .term(term), .carry(carry)
    );
endmodule

`default_nettype wire
