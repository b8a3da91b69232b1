// SPDX-License-Identifier: Apache-2.0
//
// "Stream" and "Malformed packets" of docs/attention.md: reads any beats at all, and says where each
// packet ends and what answer it is owed. A beat must hold a header's first 16 bits.
module spec_packet #(
    parameter integer ROWS = 1, COLS = 1, DOT = 1, FUSED = 1, MAX_HEAD_DIM = 2, KEY_BLOCK = 2,
    parameter integer BEAT_W = 16
) (
    input  logic        clk, rst,
    input  logic        enters, tlast,
    input  logic [15:0] field,           // the beat's low bits
    output logic        ends, malformed,
    output logic [7:0]  answer_beats,
    output logic        several_blocks   // for cover statements
);
    localparam PASS = 0, QUERIES = 1, HEADER = 2, KEYS = 3, VALUES = 4, LAST_VALUES = 5, SKIP = 6;
    localparam HEADER_W = 16 + (ROWS * KEY_BLOCK + 7) / 8 * 8 + (FUSED ? 8 * KEY_BLOCK : 0);
    localparam LONGEST  = MAX_HEAD_DIM > KEY_BLOCK ? MAX_HEAD_DIM : KEY_BLOCK;
    localparam W        = $clog2(LONGEST + 1);

    function automatic [7:0] parts(input [W-1:0] length, input integer size);
        parts = 0;
        for (integer n = 1; n <= LONGEST; n++) if (length == n) parts = (n + size - 1) / size;
    endfunction

    logic [2:0]   part = PASS;
    logic [W+2:0] beat = 0;
    logic [W-1:0] tile = 0;
    logic [W-1:0] d = 0, count = 0, earlier_count = 0;  // the latter is 0 in a pass's first block
    logic         last_block = 0;

    wire [7:0] beats = part == PASS   ? (49 + BEAT_W - 1) / BEAT_W
                     : part == HEADER ? (HEADER_W + BEAT_W - 1) / BEAT_W
                     : parts(part == VALUES ? earlier_count : part == LAST_VALUES ? count : d, DOT);
    wire [7:0] tiles = part == KEYS ? parts(count, COLS)
                     : part == VALUES || part == LAST_VALUES ? parts(d, COLS) : 1;

    wire tile_ends  = beat == beats - 8'd1;
    wire part_ends  = tile_ends && tile == tiles - 8'd1;
    wire final_beat = part == LAST_VALUES && part_ends;
    wire bad_length = beat == 0 && (part == PASS && (field == 0 || field > MAX_HEAD_DIM)
                                 || part == HEADER && (field[14:0] == 0 || field[14:0] > KEY_BLOCK));

    assign ends           = enters && (tlast || final_beat);
    assign malformed      = tlast != final_beat;
    assign answer_beats   = malformed ? 8'd1 : parts(d, COLS) * ROWS[7:0];
    assign several_blocks = earlier_count != 0;

    always @(posedge clk) begin
        if (rst || ends) begin
            {part, beat, tile, count, earlier_count} <= 0;
        end else if (enters && (bad_length || part == SKIP)) begin
            part <= SKIP;
        end else if (enters) begin
            if (beat == 0 && part == PASS) d <= field;
            if (beat == 0 && part == HEADER) begin
                {earlier_count, count, last_block} <= {count, field[W-1:0], field[15]};
            end
            beat <= tile_ends ? 0 : beat + 1;
            tile <= part_ends ? 0 : tile + tile_ends;
            if (part_ends) begin
                if (part < KEYS) part <= part + 1;
                else if (part == KEYS && several_blocks) part <= VALUES;
                else part <= last_block ? LAST_VALUES : HEADER;
            end
        end
    end
endmodule
