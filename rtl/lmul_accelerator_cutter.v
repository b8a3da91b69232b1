// SPDX-License-Identifier: Apache-2.0
//
// Cuts bus words into *pieces*, whatever their alignment. A piece is BYTES bytes of a line's values,
// or what a block or the line has left, and then as many bytes as a block has extra. The step to the
// next piece takes those in only at a block's end, which keeps a piece a cycle ahead of the bus.
//
//     log8 on a 128-bit bus    bytes 0..16, 16..32 | 33..49, 49..65 | ...
//     q4 on a 64-bit bus       bytes 0..10,  8..18 | 19..29, 27..37 | ...
//
// Words enter a ring of four. A first stage plans each piece from its cut alone, and a second waits
// for the piece's words and rotates the ring.
`default_nettype none

module lmul_accelerator_cutter #(
    parameter integer BUS_BYTES = 16,
    parameter integer BYTES     = 16,  // a power of two from 4 to 32, and at most BUS_BYTES
    parameter integer TURN      = 4    // at most BYTES / 4
) (
    input  wire                         clk,
    input  wire                         rst,

    // From lmul_accelerator_gather
    input  wire                         cut_valid,
    output wire                         cut_ready,
    input  wire                         cut_transposed,
    input  wire [1:0]                   cut_width,
    input  wire [1:0]                   cut_extra,
    input  wire [$clog2(BUS_BYTES)-1:0] cut_offset,
    input  wire [$clog2(BUS_BYTES)-1:0] cut_step,
    input  wire                         cut_joined,
    input  wire [4:0]                   cut_last_row,
    input  wire [9:0]                   cut_last_value,
    input  wire                         cut_ends_load,

    input  wire                         word_arrives,
    output wire                         word_room,
    input  wire [8*BUS_BYTES-1:0]       word,

    output wire                         piece_valid,
    input  wire                         piece_ready,
    output wire [8*BYTES+23:0]          piece,             // beyond its end, anything
    output wire                         piece_transposed,  // it has one value of each row, up to piece_row
    output wire [1:0]                   piece_width,
    output wire                         piece_in_blocks,
    output wire [4:0]                   piece_row,
    output wire [9:0]                   piece_value,       // its first in the row
    output wire [4:0]                   piece_mask,        // the values of a whole piece, less one
    output wire [4:0]                   piece_last_kept,   // the last value that the row has in this block
    output wire                         piece_ends_block,
    output wire                         piece_ends_load
);
    localparam integer OFFSET_W = $clog2(BUS_BYTES), RING_BITS = 32 * BUS_BYTES, PIECE_W = 8 * BYTES + 24;
    localparam integer LAST_NIBBLE = 2 * BYTES - 1, LAST_TURN = TURN - 1, ABOUT_W = 31;

    // ---- The plan

    reg                 fresh;  // nothing of this cut has been planned
    reg  [4:0]          row;
    reg  [9:0]          value;
    reg  [OFFSET_W-1:0] next_offset, line_offset;
    wire                plan_ready;

    wire [5:0] fitting    = LAST_NIBBLE[5:0] >> cut_width;
    wire [4:0] mask       = cut_transposed ? 5'd0 : fitting[4:0];
    wire       in_blocks  = cut_extra != 0;
    wire       last_block = value[9:5] == cut_last_value[9:5];
    wire [4:0] last_kept  = last_block ? cut_last_value[4:0] : 5'd31;
    wire [4:0] last_read  = last_kept | {5{in_blocks}};
    wire       ends_block = (value[4:0] | mask) == (last_read | mask);
    wire       ends_row   = ends_block && last_block;
    wire       ends_line  = ends_row || cut_transposed;
    wire       ends_cut   = ends_row && (cut_transposed || row == cut_last_row);
    wire [4:0] last_lane  = cut_transposed ? cut_last_row & LAST_TURN[4:0] : ends_block ? last_read & mask : mask;

    // Bytes, counted from the piece's first word
    wire [OFFSET_W-1:0] offset     = fresh ? cut_offset : next_offset;
    wire [OFFSET_W-1:0] next_line  = (fresh ? cut_offset : line_offset) + cut_step;
    wire [7:0]          last_byte  = {1'b0, last_lane, 2'b11} >> ~cut_width;
    wire [7:0]          with_extra = {{8-OFFSET_W{1'b0}}, offset} + {6'd0, cut_extra};
    wire [7:0]          piece_end  = with_extra + last_byte;
    wire [7:0]          beyond     = (ends_block ? with_extra : {{8-OFFSET_W{1'b0}}, offset}) + last_byte + 1'b1;

    assign cut_ready = plan_ready && ends_cut;

    always @(posedge clk) begin
        if (cut_valid && plan_ready) begin
            fresh       <= ends_cut;
            value       <= ends_row ? 10'd0 : (value | {5'd0, mask}) + 1'b1;
            next_offset <= ends_line ? next_line : beyond[OFFSET_W-1:0];
            if (fresh) line_offset <= cut_offset;
            if (ends_line) line_offset <= next_line;
            if (ends_row) row <= ends_cut ? 5'd0 : row + 1'b1;
        end
        if (rst) {fresh, row, value} <= {1'b1, 15'd0};
    end

    wire                planned, ends_run, cuts;
    wire [1:0]          last_word, words_passed;
    wire [OFFSET_W-1:0] planned_offset;
    wire [ABOUT_W-1:0]  about;

    // A queue, so that the pieces' ready does not reach back to the cuts.
    lmul_queue #(.WIDTH(ABOUT_W + OFFSET_W + 5), .DEPTH(2)) plan (
        .clk(clk), .rst(rst), .in_valid(cut_valid), .in_ready(plan_ready),
        .in_data({cut_transposed, cut_width, in_blocks, cut_transposed ? cut_last_row : row, value, mask, last_kept,
                  ends_block, ends_cut && cut_ends_load,
                  offset, piece_end[OFFSET_W +: 2], beyond[OFFSET_W +: 2], ends_cut || ends_line && !cut_joined}),
        .out_valid(planned), .out_ready(cuts), .out_data({about, planned_offset, last_word, words_passed, ends_run})
    );

    // ---- The ring. It holds `words` words from first_slot on, and at most 4.

    wire [RING_BITS-1:0] ring;
    reg  [RING_BITS-1:0] rotated;
    reg  [1:0]           first_slot, free_slot;
    reg  [2:0]           words;
    wire                 complete = planned && words > {1'b0, last_word};
    wire                 piece_room;
    wire [1:0]           freed    = !cuts ? 2'd0 : ends_run ? last_word + 1'b1 : words_passed;
    wire [OFFSET_W+1:0]  position = {first_slot, planned_offset};

    assign word_room = !words[2];
    assign cuts      = complete && piece_room;

    integer i;
    always @* begin
        // The long steps come first, so that each later one needs fewer bytes.
        rotated = ring;
        for (i = OFFSET_W + 1; i >= 0; i = i - 1)
            if (position[i]) rotated = rotated >> (8 << i) | rotated << RING_BITS - (8 << i);
    end

    genvar s;
    generate
        for (s = 0; s < 4; s = s + 1) begin : slots
            localparam [1:0] SLOT = s;

            lmul_gated_register #(.WIDTH(8 * BUS_BYTES)) register (
                .clk(clk), .load(word_arrives && free_slot == SLOT), .in(word), .out(ring[s*8*BUS_BYTES +: 8*BUS_BYTES])
            );
        end
    endgenerate

    always @(posedge clk) begin
        free_slot  <= free_slot + {1'b0, word_arrives};
        first_slot <= first_slot + freed;
        words      <= words + {2'd0, word_arrives} - {1'b0, freed};
        if (rst) {first_slot, free_slot, words} <= 7'd0;
    end

    lmul_stream_stages #(.WIDTH(ABOUT_W + PIECE_W), .STAGES(1)) pieces (
        .clk(clk), .rst(rst), .in_valid(complete), .in_ready(piece_room), .in_data({about, rotated[PIECE_W-1:0]}),
        .out_valid(piece_valid), .out_ready(piece_ready),
        .out_data({piece_transposed, piece_width, piece_in_blocks, piece_row, piece_value, piece_mask,
                   piece_last_kept, piece_ends_block, piece_ends_load, piece})
    );

`ifdef FORMAL
    always @* if (!rst) ring_adds_up: assert (words <= 4 && freed <= words && free_slot == first_slot + words[1:0]);
`endif

    wire unused = |{rotated, fitting, piece_end, beyond};
endmodule

`default_nettype wire
