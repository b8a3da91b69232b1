// SPDX-License-Identifier: Apache-2.0
//
// A load goes in: up to 32 rows of up to 32 blocks of a tensor, in any layout. Its log8 blocks come
// out, each with its place in the load. Loads keep their order, but a transposed one's blocks do not.
//
//     load --> gather --> (read port) --> cutter --> unpacker --> blocks
//       |        '------ queue of cuts ----'                        |
//       '--------------------- queue of tags -----------------------'
`default_nettype none

module lmul_accelerator_reader #(
    parameter integer PIPELINE  = 1,
    parameter integer ADDR_W    = 32,
    parameter integer BUS_BYTES = 16,
    parameter integer Q4        = 1,
    parameter integer TAG_W     = 24
) (
    input  wire                   clk,
    input  wire                   rst,

    // As lmul_accelerator_job holds them
    input  wire [11:0]            layouts,
    input  wire [3*ADDR_W-1:0]    line_strides,
    input  wire [127:0]           codebook,
    input  wire                   has_floats,
    input  wire                   has_q4,

    input  wire                   load_valid,
    output wire                   load_ready,
    input  wire [1:0]             load_tensor,      // A, B, V, or one row of attention's padding
    input  wire [ADDR_W-1:0]      load_address,     // of a block's first value
    input  wire [4:0]             load_last_row,
    input  wire [9:0]             load_last_value,  // later codes come out as zeros
    input  wire [TAG_W-1:0]       load_tag,

    output wire                   block_valid,
    input  wire                   block_ready,
    output wire [263:0]           block,            // of padding: a flag for each key, in bits 31 to 0
    output wire [1:0]             block_tensor,
    output wire [TAG_W-1:0]       block_tag,
    output wire [4:0]             block_row,
    output wire [4:0]             block_index,
    output wire                   block_ends_load,

    output wire                   run_valid,
    input  wire                   run_ready,
    output wire [ADDR_W-1:0]      run_address,
    output wire [15:0]            run_last_byte,
    input  wire                   word_arrives,
    output wire                   word_room,
    input  wire [8*BUS_BYTES-1:0] word
);
    localparam integer LOADS = BUS_BYTES < 16 ? 5 : 8;  // in flight
    localparam integer BYTES = BUS_BYTES < 32 ? BUS_BYTES : 32, TURN = BYTES < 16 ? BYTES / 4 : 4;
    localparam integer OFFSET_W = $clog2(BUS_BYTES);
    localparam [1:0]   A = 0, B = 1, PADDING = 3;

    wire gather_ready, tags_ready, unused_tag_valid, unpacked;
    reg  tag_is_spent;  // it leaves a cycle late, since the blocks' ready comes late in its own

    assign load_ready  = gather_ready && tags_ready;
    assign block_valid = unpacked && !tag_is_spent;

    always @(posedge clk) tag_is_spent <= block_valid && block_ready && block_ends_load && !rst;

    lmul_gated_queue #(.WIDTH(2 + TAG_W), .DEPTH(LOADS)) tags (
        .clk(clk), .rst(rst), .in_valid(load_valid && gather_ready), .in_ready(tags_ready),
        .in_data({load_tensor, load_tag}), .out_valid(unused_tag_valid),
        .out_ready(tag_is_spent), .out_data({block_tensor, block_tag})
    );

    // A cut as it enters its queue, and as the oldest stands there
    wire                new_valid, new_ready, new_transposed, new_joined, new_ends_load;
    wire                valid, ready, transposed, joined, ends_load;
    wire [1:0]          new_width, new_extra, width, extra;
    wire [OFFSET_W-1:0] new_offset, new_step, offset, step;
    wire [4:0]          new_last_row, last_row;
    wire [9:0]          new_last_value, last_value;

    lmul_accelerator_gather #(.ADDR_W(ADDR_W), .BUS_BYTES(BUS_BYTES), .TURN(TURN), .Q4(Q4)) gather (
        .clk(clk), .rst(rst), .load_valid(load_valid && tags_ready), .load_ready(gather_ready),
        .load_layout(load_tensor == A ? layouts[3:0] : load_tensor == B ? layouts[7:4] : layouts[11:8]),
        .load_of_flags(load_tensor == PADDING), .load_address(load_address),
        .load_stride(load_tensor == A ? line_strides[0 +: ADDR_W]
                   : load_tensor == B ? line_strides[ADDR_W +: ADDR_W] : line_strides[2*ADDR_W +: ADDR_W]),
        .load_last_row(load_last_row), .load_last_value(load_last_value),
        .run_valid(run_valid), .run_ready(run_ready), .run_address(run_address), .run_last_byte(run_last_byte),
        .cut_valid(new_valid), .cut_ready(new_ready), .cut_transposed(new_transposed), .cut_width(new_width),
        .cut_extra(new_extra), .cut_offset(new_offset), .cut_step(new_step), .cut_joined(new_joined),
        .cut_last_row(new_last_row), .cut_last_value(new_last_value), .cut_ends_load(new_ends_load)
    );

    lmul_gated_queue #(.WIDTH(2 * OFFSET_W + 22), .DEPTH(LOADS - 1)) cuts (
        .clk(clk), .rst(rst), .in_valid(new_valid), .in_ready(new_ready), .out_valid(valid), .out_ready(ready),
        .in_data({new_transposed, new_width, new_extra, new_offset, new_step, new_joined, new_last_row, new_last_value,
                  new_ends_load}),
        .out_data({transposed, width, extra, offset, step, joined, last_row, last_value, ends_load})
    );

    wire                piece_valid, piece_ready, piece_transposed, piece_in_blocks, piece_ends_block, piece_ends_load;
    wire [8*BYTES+23:0] piece;
    wire [1:0]          piece_width;
    wire [4:0]          piece_row, piece_mask, piece_last_kept;
    wire [9:0]          piece_value;

    lmul_accelerator_cutter #(.BUS_BYTES(BUS_BYTES), .BYTES(BYTES), .TURN(TURN)) cutter (
        .clk(clk), .rst(rst), .cut_valid(valid), .cut_ready(ready), .cut_transposed(transposed),
        .cut_width(width), .cut_extra(extra), .cut_offset(offset), .cut_step(step), .cut_joined(joined),
        .cut_last_row(last_row), .cut_last_value(last_value), .cut_ends_load(ends_load),
        .word_arrives(word_arrives), .word_room(word_room), .word(word),
        .piece_valid(piece_valid), .piece_ready(piece_ready), .piece(piece), .piece_transposed(piece_transposed),
        .piece_width(piece_width), .piece_in_blocks(piece_in_blocks), .piece_row(piece_row), .piece_value(piece_value),
        .piece_mask(piece_mask), .piece_last_kept(piece_last_kept), .piece_ends_block(piece_ends_block),
        .piece_ends_load(piece_ends_load)
    );

    lmul_accelerator_unpacker #(.BYTES(BYTES), .TURN(TURN), .PIPELINE(PIPELINE), .Q4(Q4)) unpacker (
        .clk(clk), .rst(rst), .has_floats(has_floats), .has_q4(has_q4), .codebook(codebook),
        .piece_valid(piece_valid), .piece_ready(piece_ready), .piece(piece), .piece_transposed(piece_transposed),
        .piece_width(piece_width), .piece_in_blocks(piece_in_blocks), .piece_row(piece_row), .piece_value(piece_value),
        .piece_mask(piece_mask), .piece_last_kept(piece_last_kept), .piece_ends_block(piece_ends_block),
        .piece_ends_load(piece_ends_load),
        .block_valid(unpacked), .block_ready(block_ready && !tag_is_spent), .block(block), .block_row(block_row),
        .block_index(block_index), .block_ends_load(block_ends_load)
    );
endmodule

`default_nettype wire
