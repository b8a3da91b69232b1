// SPDX-License-Identifier: Apache-2.0
//
// The log8 codes of COUNT logarithms from lmul_encoder_logarithm, under their block's scale.
// Combinational. A code is {sign, level}, and the level counts sixteenths of an octave down from the
// top of the block's range. Up to an octave beyond 128 the deepest code, 127, is nearer than zero.
`default_nettype none

module lmul_encoder_codes #(
    parameter integer COUNT = 32
) (
    input  wire [COUNT*14-1:0] logarithms,
    input  wire [7:0]          scale,
    output wire [COUNT*8-1:0]  codes
);
    wire nan = &scale;

    genvar i;
    generate
        for (i = 0; i < COUNT; i = i + 1) begin : lane
            wire       sign;
            wire [7:0] field;
            wire [4:0] drop;

            assign {sign, field, drop} = logarithms[14*i +: 14];

            // A drop of 16 is one more octave, with no steps.
            wire [7:0] below = scale - field;
            wire [3:0] octaves = below[3:0] + {3'd0, drop[4]};
            wire       near = ~|below[7:4] && (!below[3] || ~|below[2:1] && (!below[0] || ~|drop));
            wire       kept = near && !nan && !(&drop[4:3]);

            assign codes[8*i +: 8] = {8{kept}} & {sign, {octaves[2:0], drop[3:0]} | {7{octaves[3]}}};
        end
    endgenerate
endmodule

`default_nettype wire
