// SPDX-License-Identifier: Apache-2.0
//
// Widens DOT log8 codes, {sign, level}, to {sign, not zero, level}. The flag is cheaper to work out
// again after each operand register than to store in it.
`default_nettype none

module lmul_edge_nonzero #(
    parameter integer DOT = 32
) (
    input  wire [DOT*8-1:0] codes,
    output wire [DOT*9-1:0] lanes
);
    genvar i;
    generate
        for (i = 0; i < DOT; i = i + 1) begin : lane
            assign lanes[i*9 +: 9] = {codes[i*8+7], |codes[i*8 +: 7], codes[i*8 +: 7]};
        end
    endgenerate
endmodule

`default_nettype wire
