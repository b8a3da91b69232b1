// SPDX-License-Identifier: Apache-2.0
//
// One L-Mul product: add two logarithms, and shift the antilogarithm down to its level.
// lmul_element_term says what `term` and `carry` mean. An operand is
//
//     PACKED   {sign, not zero, level below the block's scale}
//     else     {sign, level, logarithm}
`default_nettype none

module lmul_element_lane #(
    parameter integer PACKED    = 0,
    parameter integer OPERAND_W = 9,
    parameter integer FRAC_W    = 4,
    parameter integer LANE_W    = 13
) (
    input  wire [OPERAND_W-1:0] a,
    input  wire [OPERAND_W-1:0] b,
    output wire [LANE_W:0]      term,
    output wire                 carry
);
    localparam SIGN    = OPERAND_W - 1;
    localparam LEVEL_W = SIGN - FRAC_W;
    localparam WIDTH   = PACKED != 0 ? LANE_W + 1 : FRAC_W + 1;

    wire [LEVEL_W:0] level;
    wire [WIDTH-1:0] significand;

    generate
        if (PACKED != 0) begin : codes
            wire [SIGN-1:0] below  = {1'b0, a[SIGN-2:0]} + {1'b0, b[SIGN-2:0]};
            wire            middle = below[FRAC_W-1] ^ below[FRAC_W-2];

            // A straight line, lowered in the middle of the octave. Inverting gives one unit in the
            // last place too little, which the trailing ones make up for.
            assign level       = {a[SIGN-1] & b[SIGN-1], ~below[FRAC_W +: LEVEL_W]};
            assign significand = {1'b1, ~below[FRAC_W-1:0], ~middle, {WIDTH-FRAC_W-2{1'b1}}};
        end else begin : logarithms
            assign {level, significand[FRAC_W-1:0]} = {1'b0, a[SIGN-1:0]} + {1'b0, b[SIGN-1:0]};
            assign significand[FRAC_W] = 1'b1;
        end
    endgenerate

    lmul_element_term #(.LEVEL_W(LEVEL_W), .WIDTH(WIDTH), .LANE_W(LANE_W)) place (
        .negative(a[SIGN] ^ b[SIGN]), .level(level), .significand(significand), .term(term), .carry(carry)
    );
endmodule

`default_nettype wire
