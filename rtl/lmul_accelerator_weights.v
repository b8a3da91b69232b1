// SPDX-License-Identifier: Apache-2.0
//
// Makes blocks of A out of the softmax's weights. Each block of V has its own scale, which moves into
// the key's weight. So an item, the weights of one query for 32 keys, gives a block for each block of V's row.
//
//   for each item, each block of the head and each slice of DOT keys: one write
//
// With fewer LANES than DOT, a slice goes by twice in parts: to find its scale, and to be encoded.
`default_nettype none

module lmul_accelerator_weights #(
    parameter integer COLS       = 16,
    parameter integer DOT        = 32,
    parameter integer LANES      = DOT,
    parameter integer DIM_BLOCKS = 4,
    parameter integer PIPELINE   = 1
) (
    input  wire               clk,
    input  wire               rst,
    input  wire [2:0]         last_block,

    input  wire               scale_comes,
    input  wire               scale_odd,  // task
    input  wire [5:0]         scale_key,
    input  wire [2:0]         scale_block,
    input  wire [7:0]         scale,

    output wire               has_room,
    input  wire               claim,
    input  wire               item_odd,
    input  wire               item_step,
    input  wire [7:0]         item_tag,
    input  wire               weights_come,  // COLS of them, in the order of the claims
    input  wire [COLS*12-1:0] weights,

    output wire               ask,
    input  wire               granted,
    output wire               ends_item,
    output wire               step,
    output wire [7:0]         tag,
    output wire [2:0]         block,
    output wire [4:0]         slice,
    output wire [9+8*DOT:0]   group
);
    localparam integer ITEMS = COLS < 4 ? 1 : 4, ITEM_W = ITEMS > 1 ? 2 : 1, STAGES = PIPELINE > 0 ? 3 : 1;
    localparam integer PARTS = 32 / COLS, LAST_PART = PARTS - 1, LAST_ITEM = ITEMS - 1;
    // A turn is {slice, second time, part of the slice}, or if the lanes take a whole slice, just that.
    localparam integer TWICE = LANES < DOT ? 1 : 0, PART_W = $clog2(DOT / LANES), TURN_W = PART_W + TWICE;
    localparam integer LAST_TURN = (32 / DOT << TURN_W) - 1;
    localparam [4:0]   IN_SLICE = ~(5'd31 << TURN_W), OF_PART = IN_SLICE >> TWICE;

    function [ITEM_W-1:0] after(input [ITEM_W-1:0] item);
        after = item == LAST_ITEM[ITEM_W-1:0] ? {ITEM_W{1'b0}} : item + 1'b1;
    endfunction

    // ---- Items are claimed, filled, looked up and spent, each in turn.

    reg  [ITEM_W-1:0]  claiming, filling, looking, spending;
    reg  [3:0]         part;
    reg  [9:0]         labels [0:ITEMS-1];  // {odd, step, tag}
    reg  [2:0]         next_block, this_block;
    reg  [4:0]         next_turn, this_turn;
    reg  [9:0]         label;
    reg                holds, shown, is_last, stores;
    reg  [STAGES-1:0]  full;
    wire [STAGES:0]    shifted = {full, holds && shown};
    wire               waits;
    wire               advance    = !ask || granted;
    wire               spends     = holds && shown && advance;
    wire               moves      = !holds || spends;
    wire               last_turn  = next_turn == LAST_TURN[4:0];
    wire               next_last  = last_turn && next_block == last_block;
    wire               fills      = weights_come && part == LAST_PART[3:0];
    wire [9:0]         next_label = labels[looking];

    lmul_accelerator_count #(.MOST(ITEMS), .FIRST(ITEMS)) room (
        .clk(clk), .rst(rst), .up(spends && is_last), .down(claim), .any(has_room)
    );
    lmul_accelerator_count #(.MOST(ITEMS)) filled (
        .clk(clk), .rst(rst), .up(fills), .down(moves && waits && next_last), .any(waits)
    );

    always @(posedge clk) begin
        if (claim) {labels[claiming], claiming} <= {item_odd, item_step, item_tag, after(claiming)};
        if (weights_come) part <= part + 1'b1 & LAST_PART[3:0];
        if (fills) filling <= after(filling);
        if (moves) {holds, spending, label, this_block, this_turn, is_last} <=
            {waits, looking, next_label, next_block, next_turn, next_last};
        if (moves && waits) begin
            next_turn <= next_turn + 1'b1 & LAST_TURN[4:0];
            if (last_turn) next_block <= next_last ? 3'd0 : next_block + 1'b1;
            if (next_last) looking <= after(looking);
        end
        if (advance) full <= shifted[STAGES-1:0];
        if (rst) {claiming, filling, looking, part, next_block, next_turn, holds, full} <= {3*ITEM_W+13+STAGES{1'b0}};
    end

    reg  [ITEMS*384-1:0] items;
    wire [383:0]         item;
    integer              i, p;

    always @(posedge clk) for (i = 0; i < ITEMS; i = i + 1) for (p = 0; p < PARTS; p = p + 1)
        if (weights_come && filling == i[ITEM_W-1:0] && part == p[3:0]) items[384*i+12*COLS*p +: 12*COLS] <= weights;

    lmul_select #(.WIDTH(384), .COUNT(ITEMS), .INDEX_W(ITEM_W)) of_the_items (.entries(items), .index(spending), .entry(item));

    // ---- V's scales, 32 keys to a word. It is read anew in every cycle but those in which one is stored.

    reg  [4:0]   stored_address, stored_key;
    reg  [7:0]   stored;
    wire [255:0] scales;

    always @(posedge clk) begin
        {stores, stored_address, stored_key, stored} <= {scale_comes, scale_block, scale_odd, scale_key, scale};
        shown <= !stores;
    end

    lmul_ram #(.WIDTH(256), .WORDS(4 * DIM_BLOCKS), .PARTS(32), .ADDRESS_W(5)) scale_ram (
        .clk(clk), .write({31'd0, stores} << stored_key), .write_address(stored_address), .write_data({32{stored}}),
        .read(!stores && (waits || holds)), .read_data(scales),
        .read_address(moves ? {next_block, next_label[9:8]} : {this_block, label[9:8]})
    );

    // ---- The group

    wire [LANES*8-1:0]  own_scales, codes;
    wire [LANES*12-1:0] own_weights;
    wire [4:0]          turn;
    wire [4:0]          keys = this_turn >> TURN_W << PART_W | this_turn & OF_PART;
    wire [8:0]          whole_scale;
    wire [9:0]          header;  // {spoilt, scale}

    assign ask   = shifted[STAGES] && (turn & IN_SLICE) == IN_SLICE;
    assign slice = turn >> TURN_W;

    lmul_select #(.WIDTH(8 * LANES), .COUNT(32 / LANES), .INDEX_W(5)) of_the_scales (
        .entries(scales), .index(keys), .entry(own_scales)
    );
    lmul_select #(.WIDTH(12 * LANES), .COUNT(32 / LANES), .INDEX_W(5)) of_the_weights (
        .entries(item), .index(keys), .entry(own_weights)
    );
    lmul_attention_weight_group #(.DOT(LANES), .GIVEN(TWICE), .STAGES(STAGES)) weigh (
        .clk(clk), .advance(advance), .weights(own_weights), .value_scales(own_scales),
        .spoilt(header[9]), .scale(header[8:0]), .given_scale(whole_scale), .lanes(codes)
    );
    lmul_stall_delay #(.WIDTH(18), .CYCLES(STAGES)) with_the_group (
        .clk(clk), .advance(advance), .in({is_last, label[8:0], this_block, this_turn}),
        .out({ends_item, step, tag, block, turn})
    );

    generate
        if (TWICE == 0) begin : at_once
            assign {whole_scale, group} = {9'd0, header, codes};
        end else begin : in_parts
            reg  [9:0]               so_far;
            reg  [8*(DOT-LANES)-1:0] earlier;
            wire [9:0]               old = (turn & IN_SLICE) == 0 ? 10'd0 : so_far;

            assign whole_scale = so_far[8:0];
            assign group       = {so_far, codes, earlier};

            always @(posedge clk) if (shifted[STAGES] && advance) begin
                so_far  <= {header[9] || old[9], header[8:0] > old[8:0] ? header[8:0] : old[8:0]};
                earlier <= group[8*DOT-1:8*LANES];
            end
        end
    endgenerate
endmodule

`default_nettype wire
