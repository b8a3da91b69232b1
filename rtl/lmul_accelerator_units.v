// SPDX-License-Identifier: Apache-2.0
//
// Keeps attention's units, and walks their values. A unit is a tile of queries against a block of keys.
// Up to UNITS of them are open, and each passes three stations in turn:
//
//   scores   the walker's steps; its rows become logits in the pool
//   sweep    they become weights in the pool, once V's scales have come
//   values   for each tile of COLS dimensions and each 32 keys: one step
//
// Values go first when they can, and later units' scores fill the time that the sweep takes.
`default_nettype none

module lmul_accelerator_units #(
    parameter integer COLS  = 16,
    parameter integer UNITS = 4
) (
    input  wire        clk,
    input  wire        rst,
    input  wire [7:0]  last_dim,

    // A unit is {starts task, ends task, first block, last block, odd task, odd pass, last row, last key}.
    output wire        has_room,
    input  wire        open,  // with its last step of scores
    input  wire [16:0] opened,
    output reg  [1:0]  opening,

    input  wire        scored,
    input  wire        values_filled,
    output wire        may_sweep,
    output wire        lacks_values,
    output wire [16:0] to_sweep,
    output reg  [1:0]  sweeping,
    input  wire        swept,
    input  wire        weighed,

    output wire        is_weighed,
    input  wire        start,
    output reg         busy,
    input  wire        steps,
    output wire [16:0] to_value,
    output reg  [1:0]  valuing,
    output reg  [6:0]  tile,
    output reg         step,
    output wire        last_step,
    output wire        last_tile
);
    localparam integer LAST = UNITS - 1, UNIT_W = UNITS > 2 ? 2 : 1, ENDS_TASK = 15;

    reg  [16:0] units [0:UNITS-1];
    wire        is_scored, has_values;
    wire        closes = steps && last_step && last_tile;

    assign to_sweep     = units[sweeping[UNIT_W-1:0]];
    assign to_value     = units[valuing[UNIT_W-1:0]];
    assign may_sweep    = is_scored && has_values;
    assign lacks_values = is_scored && !has_values;
    assign last_step    = step == to_value[5];
    assign last_tile    = {1'b0, tile} == last_dim >> $clog2(COLS);

    lmul_accelerator_count #(.MOST(UNITS), .FIRST(UNITS)) room (.clk(clk), .rst(rst), .up(closes), .down(open), .any(has_room));
    lmul_accelerator_count #(.MOST(UNITS)) scores (.clk(clk), .rst(rst), .up(scored), .down(swept), .any(is_scored));
    lmul_accelerator_count #(.MOST(UNITS)) weights (.clk(clk), .rst(rst), .up(weighed), .down(start), .any(is_weighed));
    lmul_accelerator_count #(.MOST(2)) values (
        .clk(clk), .rst(rst), .up(values_filled), .down(swept && to_sweep[ENDS_TASK]), .any(has_values)
    );

    always @(posedge clk) begin
        if (open) {units[opening[UNIT_W-1:0]], opening} <= {opened, opening + 1'b1 & LAST[1:0]};
        if (swept) sweeping <= sweeping + 1'b1 & LAST[1:0];
        if (steps) {tile, step} <= last_step ? {tile + 1'b1, 1'b0} : {tile, 1'b1};
        if (start) {busy, tile, step} <= {1'b1, 8'd0};
        if (closes) {busy, valuing} <= {1'b0, valuing + 1'b1 & LAST[1:0]};
        if (rst) {busy, opening, sweeping, valuing} <= 7'd0;
    end
endmodule

`default_nettype wire
