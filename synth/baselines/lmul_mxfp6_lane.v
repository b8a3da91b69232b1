// SPDX-License-Identifier: Apache-2.0
//
// LMUL_TWIN_LANE for MXFP6. An operand is {sign, shift by 2, shift by 1 or 2, significand}, from
// lmul_twin_array. With only five shifts in all, it needs no adder for its exponents.
`default_nettype none

module lmul_mxfp6_lane #(
    parameter integer PACKED    = 0,
    parameter integer OPERAND_W = 7,
    parameter integer FRAC_W    = 4,
    parameter integer LANE_W    = 10
) (
    input  wire [OPERAND_W-1:0] a,
    input  wire [OPERAND_W-1:0] b,
    output wire [LANE_W:0]      term,  // as in lmul_element_term
    output wire                 carry
);
    // The sign of a zero is dropped, which makes it late, as in lmul_element_term.
    wire       negative = (a[6] ^ b[6]) && |a[FRAC_W-1:0] && |b[FRAC_W-1:0];
    wire [7:0] product  = a[FRAC_W-1:0] * b[FRAC_W-1:0];
    wire       odd      = a[5] ^ a[4] ^ b[5] ^ b[4];
    wire       four     = a[5] & b[5];
    wire       two_on   = a[5] | b[5] | a[4] & b[4];

    wire [11:0]        by_one  = odd ? {3'b0, product, 1'b0} : {4'b0, product};
    wire [11:0]        exact   = {product, 4'b0} & {12{four}} | by_one << 2 & {12{two_on && !four}}
                               | by_one & {12{!two_on}};
    wire [LANE_W+12:0] shifted = {exact, {LANE_W+1{1'b0}}};
    wire               unused  = |{shifted[11:0], PACKED};

    assign {term, carry} = {~negative, shifted[12 +: LANE_W+1] ^ {LANE_W+1{negative}}};
endmodule

`default_nettype wire
