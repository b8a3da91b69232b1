// SPDX-License-Identifier: Apache-2.0
//
// Whatever cuts come, lmul_accelerator_cutter's ring never loses count of its words, and its pieces keep
// the stream rules.
module prove_accelerator_cutter #(
    parameter integer BUS_BYTES = 4,

    localparam OFFSET_W = $clog2(BUS_BYTES)
) (
    input logic                clk, reset, cut_valid, cut_transposed, cut_joined, cut_ends_load, word_comes, piece_ready,
    input logic [1:0]          cut_width, cut_extra,
    input logic [OFFSET_W-1:0] cut_offset, cut_step,
    input logic [4:0]          cut_last_row,
    input logic [9:0]          cut_last_value
);
    logic started = 0, word_room, piece_valid, piece_ends_load;

    wire rst = reset || !started;

    lmul_accelerator_cutter #(.BUS_BYTES(BUS_BYTES), .BYTES(BUS_BYTES), .TURN(BUS_BYTES / 4)) dut (
        .clk, .rst, .cut_valid, .cut_transposed, .cut_width, .cut_extra, .cut_offset, .cut_step, .cut_joined,
        .cut_last_row, .cut_last_value, .cut_ends_load, .word_arrives(word_comes && word_room), .word_room,
        .piece_valid, .piece_ready, .piece_ends_load
    );

    spec_stream #(1) pieces (clk, rst, piece_valid, piece_ready, piece_ends_load);

    always @(posedge clk) started <= 1;

    always @* if (!rst) ring_fills: cover (!word_room && piece_valid && piece_ends_load);
endmodule
