// SPDX-License-Identifier: Apache-2.0
//
// A store goes in: a run of values of one row of the result, and beside it those values, as fp32 or
// as finished blocks. Bus words come out, in the result's layout.
//
//     store --+--> (write port)
//             '--> count --> round to bf16, or take a piece of a block --+--------------+--> aligner
//     data ----------'                                                   '--> encoder --'
`default_nettype none

module lmul_accelerator_writer #(
    parameter integer LANES     = 4,  // at most BUS_BYTES / 4
    parameter integer ADDR_W    = 32,
    parameter integer BUS_BYTES = 16
) (
    input  wire                   clk,
    input  wire                   rst,

    // Steady during a job
    input  wire [3:0]             layout,
    input  wire                   copies,  // the data are blocks

    input  wire                   store_valid,
    output wire                   store_ready,
    input  wire [ADDR_W-1:0]      store_address,  // in blocks, a run starts with one
    input  wire [9:0]             store_last_value,

    // Each run starts a new beat. Lanes past its end may hold anything.
    input  wire                   data_valid,
    output wire                   data_ready,
    input  wire [32*LANES-1:0]    data_values,
    input  wire [263:0]           data_block,

    output wire                   run_valid,
    input  wire                   run_ready,
    output wire [ADDR_W-1:0]      run_address,
    output wire [11:0]            run_last_byte,
    output wire                   word_valid,
    input  wire                   word_ready,
    output wire [8*BUS_BYTES-1:0] word,
    output wire [BUS_BYTES-1:0]   strobes
);
    localparam integer OFFSET_W = $clog2(BUS_BYTES), PIECE_W = 32 * LANES, BLOCK_W = 264, LAST_LANE = LANES - 1;
    localparam integer PIECES = (BLOCK_W + PIECE_W - 1) / PIECE_W, LAST_PIECE = PIECES - 1;
    localparam integer LAST_BYTE = PIECE_W / 8 - 1, SCALE_BYTE = (BLOCK_W / 8 - 1) % (PIECE_W / 8);

    // ---- Stores. The counter needs their lengths, and later the aligner their offsets.

    wire [1:0]          width, extra, unused_form;
    wire                lengths_ready, offsets_ready, length_valid, unused_offset_valid, run_begins, length_done;
    wire [9:0]          last_value;
    wire [OFFSET_W-1:0] offset;
    wire                stores  = store_valid && store_ready;
    wire                encodes = extra != 0 && !copies;

    lmul_accelerator_layout #(.Q4(0), .VALUE_W(10)) lies (
        .layout(layout), .of_flags(1'b0), .known(unused_form[0]), .transposed(unused_form[1]), .width(width),
        .extra(extra), .last_value(store_last_value), .last_byte(run_last_byte)
    );

    assign run_address = store_address;
    assign run_valid   = store_valid && lengths_ready && offsets_ready;
    assign store_ready = run_ready && lengths_ready && offsets_ready;

    lmul_queue #(.WIDTH(10), .DEPTH(2)) lengths (
        .clk(clk), .rst(rst), .in_valid(stores), .in_ready(lengths_ready), .in_data(store_last_value),
        .out_valid(length_valid), .out_ready(length_done), .out_data(last_value)
    );
    lmul_queue #(.WIDTH(OFFSET_W), .DEPTH(4)) offsets (
        .clk(clk), .rst(rst), .in_valid(stores), .in_ready(offsets_ready), .in_data(store_address[OFFSET_W-1:0]),
        .out_valid(unused_offset_valid), .out_ready(run_begins), .out_data(offset)
    );

    // ---- Data, a piece a cycle

    reg  [9:0]  value;  // the beat's first in its run
    reg  [3:0]  part;   // of a block that is copied
    wire        room;
    wire [9:0]  mask      = copies ? 10'd31 : LAST_LANE[9:0];
    wire        ends_beat = !copies || part == LAST_PIECE[3:0];
    wire        ends_run  = ends_beat && (value | mask) == (last_value | mask);
    wire [4:0]  last_kept = value[9:5] == last_value[9:5] ? last_value[4:0] : 5'd31;
    wire [3:0]  last_lane = LAST_LANE[3:0] & (ends_run ? last_value[3:0] : 4'hf);
    wire [5:0]  last_byte = !copies ? {last_lane, 2'b11} >> ~width : ends_beat ? SCALE_BYTE[5:0] : LAST_BYTE[5:0];
    wire        counts    = length_valid && data_valid && room;

    assign data_ready  = length_valid && room && ends_beat;
    assign length_done = counts && ends_run;

    always @(posedge clk) begin
        if (counts) part <= ends_beat ? 4'd0 : part + 1'b1;
        if (counts && ends_beat) value <= ends_run ? 10'd0 : (value | mask) + 1'b1;
        if (rst) {value, part} <= 14'd0;
    end

    wire [PIECES*PIECE_W-1:0] padded_block = {{PIECES*PIECE_W-BLOCK_W{1'b0}}, data_block};
    wire [PIECE_W-1:0]        copied;
    wire [16*LANES-1:0]       rounded;

    lmul_select #(.WIDTH(PIECE_W), .COUNT(PIECES), .INDEX_W(4)) of_the_block (
        .entries(padded_block), .index(part), .entry(copied)
    );

    genvar i;
    generate
        for (i = 0; i < LANES; i = i + 1) begin : lanes
            wire [31:0] exact = data_values[32*i +: 32];

            // The only NaN here is 7fc00000, which this leaves a NaN.
            assign rounded[16*i +: 16] = exact[31:16] + {15'd0, exact[15] && |{exact[16], exact[14:0]}};
        end
    endgenerate

    wire               plain_valid, plain_ends_run, encoder_ready, piece_ready;
    wire [4:0]         plain_first, plain_last_kept;
    wire [5:0]         plain_last_byte;
    wire [PIECE_W-1:0] plain;

    // A queue, so that the bus's ready does not reach back to the engine.
    lmul_gated_queue #(.WIDTH(PIECE_W + 17), .DEPTH(2)) pieces (
        .clk(clk), .rst(rst), .in_valid(length_valid && data_valid), .in_ready(room),
        .in_data({ends_run, value[4:0], last_kept, last_byte,
                  copies ? copied : width == 2 ? {data_values[PIECE_W-1:16*LANES], rounded} : data_values}),
        .out_valid(plain_valid), .out_ready(encodes ? encoder_ready : piece_ready),
        .out_data({plain_ends_run, plain_first, plain_last_kept, plain_last_byte, plain})
    );

    // ---- Codes. The scale follows the last of each block in the same piece.

    wire               encoder_clk, coded_valid, coded_ends_block, coded_last;
    wire [8*LANES+7:0] coded;
    wire [14:0]        unused_place;

    lmul_clock_gate gate (.clk(clk), .wake(encodes || rst), .gated(encoder_clk));

    lmul_accelerator_encoder #(.LANES(LANES), .SLOTS(1), .TURN(1)) encoder (
        .clk(encoder_clk), .rst(rst), .in_valid(plain_valid && encodes), .in_ready(encoder_ready), .in_values(plain),
        .in_first(plain_first & ~LAST_LANE[4:0]), .in_mask(LAST_LANE[4:0]), .in_last_kept(plain_last_kept),
        .in_ends_block(plain_ends_run || &(plain_first | LAST_LANE[4:0])), .in_transposed(1'b0), .in_tag(10'd0),
        .in_last(plain_ends_run), .out_valid(coded_valid), .out_ready(piece_ready),
        .out_codes(coded[8*LANES-1:0]), .out_scale(coded[8*LANES +: 8]), .out_first(unused_place[4:0]),
        .out_ends_block(coded_ends_block), .out_tag(unused_place[14:5]), .out_last(coded_last)
    );

    lmul_accelerator_aligner #(.BUS_BYTES(BUS_BYTES), .PIECE_BYTES(4 * LANES)) aligner (
        .clk(clk), .rst(rst), .run_offset(offset), .run_begins(run_begins),
        .piece_valid(encodes ? coded_valid : plain_valid), .piece_ready(piece_ready),
        .piece(encodes ? {plain[PIECE_W-1:8*LANES+8], coded} : plain),
        .piece_last_byte(!encodes ? plain_last_byte : coded_ends_block ? LANES[5:0] : LAST_LANE[5:0]),
        .piece_ends_run(encodes ? coded_ends_block && coded_last : plain_ends_run),
        .word_valid(word_valid), .word_ready(word_ready), .word(word), .strobes(strobes)
    );
endmodule

`default_nettype wire
