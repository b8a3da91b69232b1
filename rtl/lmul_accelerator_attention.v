// SPDX-License-Identifier: Apache-2.0
//
// What attention adds to a matmul. The arithmetic is lmul_attention's, in the same modules.
//
//   walker --> (grid) --> scores --> (logits) --> sweep --> weights --> (blocks of A)
//   units  --> (grid) --> merge <--> (sums, which lie where a matmul's totals do)
`default_nettype none

module lmul_accelerator_attention #(
    parameter integer ROWS       = 2,
    parameter integer COLS       = 16,
    parameter integer DOT        = 32,
    parameter integer HEIGHT     = 16,
    parameter integer PIPELINE   = 1,
    parameter integer KEY_BLOCK  = 64,
    parameter integer DIM_BLOCKS = 4,
    parameter integer QUERIES    = 128,
    parameter integer UNITS      = 4,
    parameter integer KEY_SETS   = 2,
    parameter integer BLOCKS     = 3904,
    parameter integer TOTAL_W    = 32,
    parameter integer PLACE_W    = 15,
    parameter integer TAG_W      = 32 + COLS  // no other
) (
    input  wire                    clk,
    input  wire                    rst,
    input  wire                    padded,
    input  wire [7:0]              last_dim,
    input  wire [24:0]             scale,
    input  wire [7:0]              result_exp,
    input  wire [6:0]              last_head,
    input  wire [PLACE_W-1:0]      values_first,
    input  wire [PLACE_W-1:0]      weights_first,

    // From lmul_accelerator_loads
    output wire                    has_room_for_values,
    input  wire                    values_claim,
    output wire [PLACE_W-1:0]      values_filling,
    input  wire                    values_filled,
    input  wire                    values_free,
    output wire                    lacks_values,
    output wire                    may_sweep,
    input  wire                    scale_comes,
    input  wire                    padding_comes,
    input  wire                    block_odd,
    input  wire [5:0]              block_key,
    input  wire [2:0]              block_index,
    input  wire [263:0]            block,

    // The walker's task and its step of scores
    input  wire                    task_taken,
    input  wire                    task_odd,
    input  wire                    task_odd_pass,
    input  wire [8:0]              task_lowest,
    input  wire [8:0]              task_highest,
    input  wire                    walks,  // the step goes
    input  wire                    walk_first,
    input  wire                    walk_last,
    input  wire                    walk_first_block,
    input  wire                    walk_last_block,
    input  wire [4:0]              walk_tile,
    input  wire                    walk_last_tile,
    input  wire [4:0]              walk_last_row,
    input  wire                    walk_last_rows,
    input  wire [5:0]              walk_last_key,
    output wire                    may_walk,
    output wire [PLACE_W-1:0]      walk_place,  // of its logits
    output wire [TAG_W-1:0]        tag,

    // A step of values, in its place
    output wire                    wants_totals,
    input  wire                    has_totals,
    output wire                    of_values,
    input  wire                    steps,
    output wire [PLACE_W-1:0]      step_a,
    output wire [PLACE_W-1:0]      step_b,
    output wire                    step_first,
    output wire                    step_last,
    output wire [4:0]              step_last_key,
    output wire [4:0]              last_row,
    output wire [6:0]              tile,
    output wire                    last_tile,
    output wire                    ends_task,
    output wire                    first_block,
    output wire                    last_block,

    // From lmul_accelerator_rows
    input  wire                    row_goes,
    input  wire [4:0]              row,
    input  wire                    row_of_scores,
    input  wire                    row_continues,
    input  wire [TAG_W-1:0]        row_tag,
    input  wire [COLS*32-1:0]      fp32,
    input  wire [COLS*TOTAL_W-1:0] old_sums,
    output wire [COLS*24-1:0]      new_logits,
    output wire [COLS*32-1:0]      new_sums,

    output wire                    logits_ask,
    input  wire                    logits_granted,
    output wire [PLACE_W-1:0]      logits_place,
    input  wire [COLS*24-1:0]      logits,
    output wire                    weights_ask,
    input  wire                    weights_granted,
    output wire [PLACE_W-1:0]      weights_place,
    output wire [4:0]              weights_slice,
    output wire [9+8*DOT:0]        weights_group,

    output wire                    divisor_comes,
    output wire [7:0]              divisor_address,
    output wire [19:0]             divisor
);
    localparam integer CONVERTED = PIPELINE == 0 ? 3 : 4 + 2 * PIPELINE;  // as in lmul_accelerator_rows
    localparam integer LOGITS = 8 * BLOCKS - UNITS * HEIGHT * KEY_BLOCK, STEPS = KEY_BLOCK / 32, LAST_PART = 32 / COLS - 1;

    function [PLACE_W-1:0] cells(input [7:0] count, input integer each);
        cells = {{PLACE_W-8{1'b0}}, count} << $clog2(each);
    endfunction

    function [PLACE_W-1:0] of_logits(input [1:0] unit, input [4:0] of_keys, input [4:0] query);
        of_logits = LOGITS[PLACE_W-1:0] + (cells({6'd0, unit}, HEIGHT * KEY_BLOCK) | cells({3'd0, of_keys}, HEIGHT * COLS))
                  | cells({3'd0, query}, COLS);
    endfunction

    function [PLACE_W-1:0] of_weights(input [2:0] of_dims, input [1:0] unit, input of_keys, input [4:0] query);
        of_weights = weights_first + (cells({5'd0, of_dims}, 8 * HEIGHT * STEPS * UNITS) | cells({6'd0, unit}, 8 * HEIGHT * STEPS)
                                      | cells({7'd0, of_keys}, 8 * HEIGHT)) | cells({3'd0, query}, 8);
    endfunction

    function [6:0] of_query(input [1:0] unit, input [4:0] query);
        of_query = {5'd0, unit} << $clog2(HEIGHT) | {2'd0, query};
    endfunction

    // ---- V and the padding, in two sets by their task's parity. The planner is never two tasks ahead of the walker.

    reg  [PLACE_W-1:0] values_second;
    reg  [31:0]        padding [0:3];
    reg                odd, odd_pass, starts_task;
    reg  [8:0]         lowest, highest;
    wire [COLS-1:0]    of_the_padding;
    wire [5:0]         first_key = {1'b0, walk_tile} << $clog2(COLS);
    wire               opens     = walks && walk_last && walk_last_tile;

    always @(posedge clk) begin
        values_second <= KEY_SETS == 1 ? values_first : values_first + cells({5'd0, last_dim[7:5]} + 1'b1, 8 * KEY_BLOCK);
        if (padding_comes) padding[{block_odd, block_index[0]}] <= block[31:0];
        if (opens) starts_task <= 1'b0;
        if (task_taken) {starts_task, odd, odd_pass, lowest, highest} <= {1'b1, task_odd, task_odd_pass, task_lowest, task_highest};
    end

    assign values_filling = block_odd ? values_first : values_second;

    lmul_accelerator_count #(.MOST(KEY_SETS), .FIRST(KEY_SETS)) room_for_values (
        .clk(clk), .rst(rst), .up(values_free), .down(values_claim), .any(has_room_for_values)
    );
    lmul_select #(.WIDTH(COLS), .COUNT(32 / COLS), .INDEX_W(5)) of_the_tile (
        .entries(padding[{odd, first_key[5]}]), .index(walk_tile), .entry(of_the_padding)
    );

    // ---- Units

    wire            has_room, scored, swept, weighed, is_weighed, step, value_odd;
    wire [1:0]      opening, sweeping, valuing;
    wire [16:0]     to_sweep, to_value;
    wire [4:0]      last_key;
    wire [7:0]      dim     = {1'b0, tile} << $clog2(COLS);
    wire [COLS-1:0] beyond  = walk_last_tile ? {{COLS-1{1'b1}}, 1'b0} << walk_last_key[$clog2(COLS)-1:0] : {COLS{1'b0}};
    wire            between = walk_first && walk_tile == 0;
    wire            starts  = wants_totals && has_totals;

    lmul_accelerator_units #(.COLS(COLS), .UNITS(UNITS)) stations (
        .clk(clk), .rst(rst), .last_dim(last_dim), .has_room(has_room), .open(opens), .opening(opening),
        .opened({starts_task, walk_last_rows, walk_first_block, walk_last_block, odd, odd_pass, walk_last_row, walk_last_key}),
        .scored(scored), .values_filled(values_filled), .may_sweep(may_sweep), .lacks_values(lacks_values),
        .to_sweep(to_sweep), .sweeping(sweeping), .swept(swept), .weighed(weighed), .is_weighed(is_weighed),
        .start(starts), .busy(of_values), .steps(steps), .to_value(to_value), .valuing(valuing), .tile(tile),
        .step(step), .last_step(step_last), .last_tile(last_tile)
    );

    assign {ends_task, first_block, last_block, value_odd} = to_value[15:12];
    assign {last_row, last_key} = {to_value[10:6], to_value[4:0]};

    assign wants_totals  = is_weighed && !of_values && between;
    assign may_walk      = has_room && !of_values && !starts;
    assign walk_place    = of_logits(opening, walk_tile, 5'd0);
    assign tag           = {of_values ? valuing : opening, starts_task, walk_tile, walk_last_tile, walk_last_row, lowest,
                            highest, beyond | of_the_padding & {COLS{padded}}};
    assign step_first    = !step;
    assign step_last_key = step_last ? last_key : 5'd31;
    assign step_a        = of_weights(dim[7:5], valuing, step, 5'd0);
    assign step_b        = (value_odd ? values_first : values_second)
                         + (cells({5'd0, dim[7:5]}, 8 * KEY_BLOCK) | cells({2'd0, step, dim[4:0]}, 8));

    // ---- Rows from the grid

    wire [1:0]         row_unit, found_unit;
    wire [4:0]         row_tile, row_last, found_row;
    wire [8:0]         row_lowest, row_highest, rise, new_rise;
    wire [COLS-1:0]    row_hidden;
    wire [20:0]        found_largest, largest;
    wire [6:0]         merged_query, risen_query;
    wire               row_starts_task, row_last_tile, found, merging, rise_comes;
    reg                merges;
    reg  [8:0]         late_rise;
    reg  [COLS*32-1:0] converted, sums;
    integer            c;

    assign {row_unit, row_starts_task, row_tile, row_last_tile, row_last, row_lowest, row_highest, row_hidden} = row_tag;

    lmul_accelerator_scores #(.COLS(COLS), .HEIGHT(HEIGHT), .PIPELINE(PIPELINE), .CONVERTED(CONVERTED)) scorer (
        .clk(clk), .rst(rst), .scale(scale), .last_head(last_head), .goes(row_goes && row_of_scores), .row(row),
        .unit(row_unit), .starts_task(row_starts_task), .tile(row_tile), .last_tile(row_last_tile),
        .last_row(row == row_last), .lowest(row_lowest), .highest(row_highest), .hidden(row_hidden),
        .scores(converted), .logits(new_logits),
        .found(found), .found_all(scored), .found_unit(found_unit), .found_row(found_row), .largest(found_largest)
    );

    lmul_pulse_delay #(.CYCLES(CONVERTED - 1)) for_sums (.clk(clk), .rst(rst), .in(row_goes && row_continues), .out(merging));
    lmul_delay #(.WIDTH(7), .CYCLES(CONVERTED - 1)) with_sums (.clk(clk), .in(of_query(row_unit, row)), .out(merged_query));
    lmul_ram #(.WIDTH(9), .WORDS(UNITS * HEIGHT), .PORTS(2), .ADDRESS_W(7)) rises (
        .clk(clk), .write(rise_comes), .write_address(risen_query), .write_data(new_rise),
        .read(merging), .read_address(merged_query), .read_data(rise)
    );

    always @(posedge clk) begin
        {merges, converted, late_rise} <= {merging, fp32, rise & {9{merges}}};
        for (c = 0; c < COLS; c = c + 1) sums[32*c +: 32] <= old_sums[c*TOTAL_W +: 32] & {32{merges}};
    end

    genvar i;
    generate
        for (i = 0; i < COLS; i = i + 1) begin : cols
            lmul_attention_merge #(.STAGES(2 + PIPELINE)) merge (
                .clk(clk), .sum(sums[32*i +: 32]), .rise(late_rise), .partial(converted[32*i +: 32]),
                .merged(new_sums[32*i +: 32])
            );
        end
    endgenerate

    // ---- The softmax

    wire [4:0]         swept_row, swept_tile, weighed_row;
    wire [1:0]         weighed_unit;
    wire [2:0]         weighed_block;
    wire [COLS*12-1:0] weights;
    wire               looks, has_item, weights_come, ends_item, ends_unit, weighed_step;
    wire               second_step = STEPS > 1 && swept_tile > LAST_PART[4:0];

    assign logits_place  = of_logits(sweeping, swept_tile, swept_row);
    assign weights_place = of_weights(weighed_block, weighed_unit, weighed_step, weighed_row);
    assign weighed       = weights_granted && ends_item && ends_unit;

    lmul_ram #(.WIDTH(21), .WORDS(UNITS * HEIGHT), .PORTS(2), .ADDRESS_W(7)) largest_logits (
        .clk(clk), .write(found), .write_address(of_query(found_unit, found_row)), .write_data(found_largest),
        .read(looks), .read_address(of_query(sweeping, swept_row)), .read_data(largest)
    );
    lmul_delay #(.WIDTH(7), .CYCLES(2)) with_rise (.clk(clk), .in(of_query(sweeping, swept_row)), .out(risen_query));

    lmul_accelerator_sweep #(.COLS(COLS), .QUERIES(QUERIES), .PIPELINE(PIPELINE)) sweep (
        .clk(clk), .rst(rst), .result_exp(result_exp), .unit_valid(may_sweep), .unit_starts_task(to_sweep[16]),
        .unit_first(to_sweep[14]), .unit_last(to_sweep[13]), .unit_odd_pass(to_sweep[11]), .unit_last_row(to_sweep[10:6]),
        .unit_last_key(to_sweep[5:0]), .swept(swept), .has_room(has_item), .ask(logits_ask), .granted(logits_granted),
        .row(swept_row), .tile(swept_tile), .looks(looks), .largest(largest), .logits(logits),
        .rise_comes(rise_comes), .rise(new_rise), .weights_come(weights_come), .weights(weights),
        .divisor_comes(divisor_comes), .divisor_address(divisor_address), .divisor(divisor)
    );

    lmul_accelerator_weights #(
        .COLS(COLS), .DOT(DOT), .LANES(COLS == 2 && DOT > 4 * ROWS ? 4 * ROWS : DOT), .DIM_BLOCKS(DIM_BLOCKS), .PIPELINE(PIPELINE)
    ) weigher (
        .clk(clk), .rst(rst), .last_block(last_dim[7:5]), .scale_comes(scale_comes), .scale_odd(block_odd),
        .scale_key(block_key), .scale_block(block_index), .scale(block[263:256]),
        .has_room(has_item), .claim(logits_granted && (swept_tile & LAST_PART[4:0]) == 0),
        .item_odd(to_sweep[12]), .item_step(second_step),
        .item_tag({swept_row == to_sweep[10:6] && second_step == to_sweep[5], sweeping, swept_row}),
        .weights_come(weights_come), .weights(weights), .ask(weights_ask), .granted(weights_granted),
        .ends_item(ends_item), .step(weighed_step), .tag({ends_unit, weighed_unit, weighed_row}),
        .block(weighed_block), .slice(weights_slice), .group(weights_group)
    );

    wire unused = |{block[255:32], first_key[4:0], to_sweep[15], to_value[16], to_value[11], to_value[5], old_sums};
endmodule

`default_nettype wire
