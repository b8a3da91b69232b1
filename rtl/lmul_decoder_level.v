// SPDX-License-Identifier: Apache-2.0
//
// The log8 level of a weight. Combinational. This addition is the dequantising product:
//
//     level = 144 - floor((logarithm + gain) / 2), held within 1 to 127
`default_nettype none

module lmul_decoder_level (
    input  wire [7:0] operand,  // from lmul_decoder_logarithm
    input  wire [5:0] gain,
    output wire [6:0] level
);
    // All of a block's weights share the first difference.
    wire [8:0] top    = 9'd289 - {3'd0, gain};
    wire [9:0] twice  = {1'b0, top} - {2'd0, operand};
    wire       unused = twice[0];

    assign level = twice[9] ? 7'd1 : twice[8] ? 7'd127 : {twice[7:2], twice[1] || twice[7:2] == 0};
endmodule

`default_nettype wire
