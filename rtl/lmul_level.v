// SPDX-License-Identifier: Apache-2.0
//
// An exponent as a level below its group's scale: all ones at the scale, one less for each octave
// down. Level 0 stands for zero, and for anything too small to reach a lane's last bit.
`default_nettype none

module lmul_level #(
    parameter integer OP_EXP_W = 8,
    parameter integer LEVEL_W  = 4
) (
    input  wire [OP_EXP_W-1:0] scale,
    input  wire [OP_EXP_W-1:0] exponent,
    output wire [LEVEL_W-1:0]  level
);
    wire [OP_EXP_W+LEVEL_W-1:0] distance = {{LEVEL_W{1'b0}}, scale - exponent};
    wire                        vanishes = ~|exponent || |distance[LEVEL_W +: OP_EXP_W];

    assign level = vanishes ? {LEVEL_W{1'b0}} : ~distance[LEVEL_W-1:0];
endmodule

`default_nettype wire
