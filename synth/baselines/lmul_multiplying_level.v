// SPDX-License-Identifier: Apache-2.0
//
// In the place of lmul_decoder_logarithm and lmul_decoder_level, a multiplier that makes an e4m3
// magnitude for MXFP8's lanes.
// It keeps all else of lmul_decoder: 16 products for 32 weights, and a scale from the header.
// The gain is as precise as ours, but linear: {an octave, five fraction bits}.
//
//     magnitude * (1 + gain[4:0] / 32) * 2^(gain[5] - 1), to nearest with halves up, at most 448
`default_nettype none

module lmul_multiplying_level (
    input  wire [7:0] operand,  // the magnitude
    input  wire [5:0] gain,
    output wire [6:0] level
);
    wire [13:0] product = {6'd0, operand} * {8'd0, 1'b1, gain[4:0]};

    // The leading one is in bits 5 to 13. Only the four bits below it matter.
    reg [3:0] octave, fraction;
    integer   top;

    always @* begin
        {octave, fraction} = {4'd6, product[4:1]};
        for (top = 6; top < 14; top = top + 1)
            if (product[top]) {octave, fraction} = {top[3:0] + 4'd1, product[top-1 -: 4]};
    end

    wire [7:0] rounded = {1'b0, octave, fraction[3:1]} + {4'd0, gain[5], 2'd0, fraction[0]};
    wire       unused = product[0];

    assign level = rounded > 8'h7e ? 7'h7e : rounded[6:0];
endmodule

`default_nettype wire
