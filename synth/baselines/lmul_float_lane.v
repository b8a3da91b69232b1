// SPDX-License-Identifier: Apache-2.0
//
// LMUL_TWIN_LANE for the float baselines: a true multiplier. An operand is {sign, level, mantissa},
// with a spare bit above the mantissa if PACKED.
`default_nettype none

module lmul_float_lane #(
    parameter integer PACKED    = 0,
    parameter integer OPERAND_W = 8,
    parameter integer FRAC_W    = 3,
    parameter integer LANE_W    = 13
) (
    input  wire [OPERAND_W-1:0] a,
    input  wire [OPERAND_W-1:0] b,
    output wire [LANE_W:0]      term,
    output wire                 carry
);
    localparam SIGN    = OPERAND_W - 1;
    localparam LEVEL_W = SIGN - FRAC_W;
    localparam MAN_W   = FRAC_W - PACKED;

    // The product's top bit stands for 2, one level up.
    wire [2*MAN_W+1:0] product = {1'b1, a[MAN_W-1:0]} * {1'b1, b[MAN_W-1:0]};
    wire [LEVEL_W:0]   level   = {1'b0, a[FRAC_W +: LEVEL_W]} + {1'b0, b[FRAC_W +: LEVEL_W]} + 1'b1;
    wire               unused  = a[MAN_W] & b[MAN_W];
    // A lane this wide gets no gate from lmul_element_term, but a multiplier's gains from one.
    wire               negative = (a[SIGN] ^ b[SIGN]) && (LANE_W < (1 << LEVEL_W) - 4 || level[LEVEL_W]);

    lmul_element_term #(.LEVEL_W(LEVEL_W), .WIDTH(2 * MAN_W + 2), .LANE_W(LANE_W)) place (
        .negative(negative), .level(level), .significand(product), .term(term), .carry(carry)
    );
endmodule

`default_nettype wire
