// SPDX-License-Identifier: Apache-2.0
//
// The log8 level of magnitude * 2^(gain / 32), for a magnitude that is not zero. Combinational.
// This addition is the dequantising product:
//
//     level = 144 - (round(32 log2(magnitude)) + gain) / 2, held within 1 to 127
`default_nettype none

module lmul_decoder_level (
    input  wire [7:0] magnitude,
    input  wire [5:0] gain,
    output wire [6:0] level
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
    wire [7:0] logarithm = magnitude == 8'd127 ? 8'd224 : {high4, high2, high1, steps};
    wire [8:0] sum = {1'b0, logarithm} + {3'd0, gain};
    wire [8:0] unheld = 9'd144 - {1'b0, sum[8:1]};
    wire       unused = sum[0];

    assign level = sum[8] && sum[5] ? 7'd1 : |unheld[8:7] ? 7'd127 : unheld[6:0];
endmodule

`default_nettype wire
