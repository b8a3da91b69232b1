// SPDX-License-Identifier: Apache-2.0
//
// Walks a task as steps. A step adds the product of a block of HEIGHT rows of A and a block of COLS
// rows of B to a tile of totals.
//
//   for each strip of B, each HEIGHT rows, each tile in the strip and each block: one step
//
// Attention's scores are one strip. Between two tiles of queries, lmul_accelerator_units may put in the
// steps of an earlier tile's values. A step is offered only when its operands and its totals are there.
`default_nettype none

module lmul_accelerator_walker #(
    parameter integer COLS    = 16,
    parameter integer HEIGHT  = 16,
    parameter integer PLACE_W = 15
) (
    input  wire               clk,
    input  wire               rst,
    input  wire               attention,
    input  wire               wide,

    input  wire               task_valid,
    output wire               task_ready,
    input  wire [9:0]         task_last_row,
    input  wire [9:0]         task_last_col,
    input  wire [4:0]         task_last_block,
    input  wire               task_first,
    input  wire               task_last,
    input  wire               task_frees_a,
    output reg                first,  // the task's
    output reg                last,

    // The rings of A and B, from bit 0
    input  wire [1:0]         has_piece,
    input  wire [PLACE_W-1:0] a_piece,
    input  wire [PLACE_W-1:0] b_piece,
    output wire [1:0]         visited,
    output wire [1:0]         ends_set,
    output wire [1:0]         again,
    output wire [1:0]         lacks,

    output wire               step_valid,
    input  wire               step_ready,
    output wire [PLACE_W-1:0] step_a,
    output wire [PLACE_W-1:0] step_b,
    output wire               step_first,  // of its tile
    output wire               step_last,
    output wire [4:0]         last_row,    // in the tile
    output reg  [4:0]         tile,        // in the strip
    output wire [5:0]         last_col,    // in the strip
    output wire               last_tile,
    output wire               last_rows,
    output wire               last_strip
);
    localparam integer LAST_OF_TILE = HEIGHT - 1, LAST_COL = COLS - 1;

    reg        busy, frees_a;
    reg  [9:0] pass_last_row, rows_left, cols_left;  // the last two are less one
    reg  [4:0] block, last_block;
    wire [5:0] strip = attention ? 6'd63 : wide ? 6'd31 : LAST_COL[5:0];
    wire       steps = step_valid && step_ready;

    assign task_ready = !busy;
    assign last_strip = (cols_left & ~{4'd0, strip}) == 0;
    assign last_rows  = (rows_left & ~LAST_OF_TILE[9:0]) == 0;
    assign last_col   = last_strip ? cols_left[5:0] : strip;
    assign last_row   = last_rows ? rows_left[4:0] : LAST_OF_TILE[4:0];
    assign last_tile  = {1'b0, tile} == last_col >> $clog2(COLS);

    assign lacks      = {2{busy}} & ~has_piece;
    assign step_valid = busy && &has_piece;
    assign step_a     = a_piece + ({{PLACE_W-5{1'b0}}, block} << $clog2(8 * HEIGHT));
    assign step_b     = b_piece + ({{PLACE_W-5{1'b0}}, block} << $clog2(8 * COLS));
    assign step_first = block == 0;
    assign step_last  = block == last_block;
    assign visited    = {2{steps && step_last}} & {1'b1, last_tile};
    assign ends_set   = {last_tile, last_rows};
    assign again      = {!last_rows, !(last_strip && frees_a)};

    always @(posedge clk) begin
        if (!busy) begin
            {busy, first, last, frees_a} <= {task_valid, task_first, task_last, task_frees_a};
            {pass_last_row, rows_left, cols_left} <= {task_last_row, task_last_row, task_last_col};
            {last_block, block, tile} <= {task_last_block, 10'd0};
        end
        if (steps) block <= step_last ? 5'd0 : block + 1'b1;
        if (visited[1]) tile <= last_tile ? 5'd0 : tile + 1'b1;
        if (visited[0]) rows_left <= last_rows ? pass_last_row : rows_left - HEIGHT[9:0];
        if (visited[0] && last_rows) {busy, cols_left} <= {!last_strip, cols_left + ~{4'd0, strip}};
        if (rst) busy <= 1'b0;
    end
endmodule

`default_nettype wire
