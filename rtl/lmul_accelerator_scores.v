// SPDX-License-Identifier: Apache-2.0
//
// Turns rows of scores into logits, hides the keys that a query does not see, and finds the query's
// largest logit in the block of keys. A unit's rows come tile by tile.
`default_nettype none

module lmul_accelerator_scores #(
    parameter integer COLS      = 16,
    parameter integer HEIGHT    = 16,
    parameter integer PIPELINE  = 1,
    parameter integer CONVERTED = 6    // cycles from a row's decision to its fp32; 3 or more
) (
    input  wire               clk,
    input  wire               rst,
    input  wire [24:0]        scale,
    input  wire [6:0]         last_head,  // rows take turns among this many heads, plus one

    input  wire               goes,
    input  wire [4:0]         row,
    input  wire [1:0]         unit,
    input  wire               starts_task,
    input  wire [4:0]         tile,
    input  wire               last_tile,
    input  wire               last_row,
    input  wire [8:0]         lowest,  // as in the task
    input  wire [8:0]         highest,
    input  wire [COLS-1:0]    hidden,

    input  wire [COLS*32-1:0] scores,  // CONVERTED + 1 cycles later
    output wire [COLS*24-1:0] logits,  // 2 + PIPELINE after those

    output reg                found,
    output reg                found_all,  // of the unit
    output reg  [1:0]         found_unit,
    output reg  [4:0]         found_row,
    output reg  [20:0]        largest  // {spoilt, octave}
);
    localparam integer STAGES = 2 + PIPELINE, SEARCH_STAGES = PIPELINE == 0 || COLS < 4 ? 1 : $clog2(COLS) - 1;
    localparam integer SEARCHED = CONVERTED + 1 + STAGES + SEARCH_STAGES, ROW_W = HEIGHT > 1 ? $clog2(HEIGHT) : 1;

    // ---- What the row sees. Its token counts from the pass's first.

    reg  [6:0]      token, head, unit_token, unit_head;
    reg  [9:0]      first_lowest, first_highest, from, to;  // signed, from the tile's first key
    reg  [COLS-1:0] hidden_1, hidden_2, seen;
    wire [COLS-1:0] visible;
    wire [9:0]      first_key = {5'd0, tile} << $clog2(COLS);
    wire [13:0]     next      = head == last_head ? {token + 1'b1, 7'd0} : {token, head + 1'b1};
    wire [13:0]     begun     = starts_task ? 14'd0 : next;
    integer         c;

    always @(posedge clk) begin
        if (goes) {token, head} <= row != 0 ? next : tile == 0 ? begun : {unit_token, unit_head};
        if (goes && row == 0 && tile == 0) {unit_token, unit_head} <= begun;
        {first_lowest, first_highest} <= {{lowest[8], lowest} - first_key, {highest[8], highest} - first_key};
        {from, to} <= {first_lowest + {3'd0, token}, first_highest + {3'd0, token}};
        {hidden_1, hidden_2} <= {hidden, hidden_1};
        for (c = 0; c < COLS; c = c + 1)
            seen[c] <= !hidden_2[c] && (from[9] || from[8:0] <= c[8:0]) && !to[9] && to[8:0] + 10'd1 > c[9:0];
    end

    lmul_delay #(.WIDTH(COLS), .CYCLES(CONVERTED - 2)) for_the_scores (.clk(clk), .in(seen), .out(visible));

    // ---- Its logits

    wire        searched, spoilt, first, last, ends;
    wire [19:0] of_the_tile;
    wire [1:0]  searched_unit;
    wire [4:0]  searched_row;

    lmul_attention_logits #(.COLS(COLS), .STAGES(STAGES), .SEARCH_STAGES(SEARCH_STAGES)) convert (
        .clk(clk), .scores(scores), .visible(visible), .scale(scale),
        .logits(logits), .largest(of_the_tile), .spoilt(spoilt)
    );
    lmul_pulse_delay #(.CYCLES(SEARCHED)) searching (.clk(clk), .rst(rst), .in(goes), .out(searched));
    lmul_delay #(.WIDTH(10), .CYCLES(SEARCHED)) with_the_search (
        .clk(clk), .in({tile == 0, last_tile, last_row, unit, row}), .out({first, last, ends, searched_unit, searched_row})
    );

    reg  [20:0] so_far [0:HEIGHT-1];
    wire [20:0] old = first ? 21'd0 : so_far[searched_row[ROW_W-1:0]];
    wire [20:0] now = {spoilt || old[20], of_the_tile > old[19:0] ? of_the_tile : old[19:0]};

    always @(posedge clk) begin
        if (searched) so_far[searched_row[ROW_W-1:0]] <= now;
        {found, found_all} <= {2{searched && last && !rst}} & {1'b1, ends};
        {found_unit, found_row, largest} <= {searched_unit, searched_row, now};
    end
endmodule

`default_nettype wire
