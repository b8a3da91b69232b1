// SPDX-License-Identifier: Apache-2.0
//
// Turns DOT block-scaled e3m4 codes into {sign, level, mantissa}. Subnormals are normalised here,
// once for a whole row or column. Level 0 is zero.
`default_nettype none

module lmul_e3m4_edge #(
    parameter integer DOT = 32
) (
    input  wire [DOT*8-1:0] codes,
    output wire [DOT*9-1:0] lanes
);
    genvar i;
    generate
        for (i = 0; i < DOT; i = i + 1) begin : lane
            wire [2:0] field    = codes[i*8+4 +: 3];
            wire [3:0] mantissa = codes[i*8 +: 4];

            assign lanes[i*9+8]    = codes[i*8+7];
            assign lanes[i*9 +: 8] = |field      ? {1'b1, field, mantissa}
                                   : mantissa[3] ? {4'd8, mantissa[2:0], 1'b0}
                                   : mantissa[2] ? {4'd7, mantissa[1:0], 2'b0}
                                   : mantissa[1] ? {4'd6, mantissa[0], 3'b0}
                                   : mantissa[0] ? {4'd5, 4'b0} : 8'b0;
        end
    endgenerate
endmodule

`default_nettype wire
