// SPDX-License-Identifier: Apache-2.0
//
// round(32 log2(magnitude)), at most 255, for a magnitude that is not zero. Combinational.
`default_nettype none

module lmul_decoder_logarithm (
    input  wire [7:0] magnitude,
    output wire [7:0] logarithm
);
    wire       high4 = |magnitude[7:4];
    wire [7:0] moved4 = high4 ? magnitude : magnitude << 4;
    wire       high2 = |moved4[7:6];
    wire [7:0] moved2 = high2 ? moved4 : moved4 << 2;
    wire       high1 = moved2[7];
    wire [6:0] fraction = high1 ? moved2[6:0] : moved2[6:0] << 1;
    wire [4:0] steps;

    lmul_log_table #(.MAN_W(7), .INDEX_W(7), .LOG_W(5), .CORRECTION(0)) steps_of (
        .index(fraction), .logarithm(steps)
    );

    // The table stops at 31. Only 127 must round up into the next octave, as 8 bits end at 255.
    assign logarithm = magnitude == 8'd127 ? 8'd224 : {high4, high2, high1, steps};
endmodule

`default_nettype wire
