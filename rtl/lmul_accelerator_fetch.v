// SPDX-License-Identifier: Apache-2.0
//
// Turns a task's rows of one operand into loads. A piece of PIECE rows is only asked for once the pool
// has room for it, so that data on the bus never wait for the grid.
`default_nettype none

module lmul_accelerator_fetch #(
    parameter integer PIECE = 16
) (
    input  wire       clk,
    input  wire       rst,
    input  wire [4:0] most,  // the last row of a load: a power of two less one, below PIECE

    input  wire       task_valid,
    output wire       task_ready,
    input  wire [9:0] task_last_row,
    input  wire [9:0] task_last_value,
    input  wire       task_odd,

    input  wire       has_room,
    output wire       claim,
    output wire       ends_task,

    output wire       load_valid,
    input  wire       load_ready,
    output wire [4:0] load_last_row,
    output reg  [9:0] load_last_value,
    output wire [7:0] load_tag  // {odd task, ends its piece, first row in the piece}
);
    localparam integer LAST = PIECE - 1;

    reg        busy, odd;
    reg  [9:0] rows_left;  // less one
    reg  [5:0] row;
    wire [5:0] reached    = row | {1'b0, most};
    wire       ends_piece = ends_task || reached == LAST[5:0];
    wire       loads      = load_valid && load_ready;

    assign task_ready    = !busy;
    assign ends_task     = (rows_left & ~{5'd0, most}) == 0;
    assign load_valid    = busy && has_room;
    assign load_last_row = ends_task ? rows_left[4:0] : most;
    assign load_tag      = {odd, ends_piece, row};
    assign claim         = loads && ends_piece;

    always @(posedge clk) begin
        if (!busy) {busy, odd, rows_left, load_last_value, row} <= {task_valid, task_odd, task_last_row, task_last_value, 6'd0};
        if (loads) {busy, rows_left, row} <= {!ends_task, rows_left + ~{5'd0, most}, reached + 1'b1 & LAST[5:0]};
        if (rst) busy <= 1'b0;
    end
endmodule

`default_nettype wire
