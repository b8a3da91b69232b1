// SPDX-License-Identifier: Apache-2.0
//
// LMUL_TWIN_LANE for block-scaled e3m4 with a cut product: a constant stands for the partial products
// of the multiplier's three lowest columns. An operand is as lmul_e3m4_edge makes it.
`default_nettype none

module lmul_e3m4_cut_lane #(
    parameter integer PACKED    = 0,
    parameter integer OPERAND_W = 9,
    parameter integer FRAC_W    = 4,
    parameter integer LANE_W    = 10
) (
    input  wire [OPERAND_W-1:0] a,
    input  wire [OPERAND_W-1:0] b,
    output wire [LANE_W:0]      term,
    output wire                 carry
);
    wire [6:0] x       = {3'b001, a[3:0]};
    wire [6:0] product = (x << 1) + (x & {7{b[3]}}) + (x >> 1 & {7{b[2]}}) + (x >> 2 & {7{b[1]}})
                       + (x >> 3 & {7{b[0]}});
    wire [4:0] level   = {1'b0, a[FRAC_W +: 4]} + {1'b0, b[FRAC_W +: 4]} + 1'b1;
    wire       unused  = |PACKED;

    lmul_element_term #(.LEVEL_W(4), .WIDTH(8), .LANE_W(LANE_W)) place (
        .negative(a[8] ^ b[8]), .level(level), .significand({product, 1'b1}), .term(term), .carry(carry)
    );
endmodule

`default_nettype wire
