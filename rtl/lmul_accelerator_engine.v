// SPDX-License-Identifier: Apache-2.0
//
// Does one job that has been checked, and is held in reset between jobs. It knows no layout in memory.
//
//             .--> loads <--> (reader) --> rings of A and B --.
//   planner --+--> walker --> feeder <------------------------'
//    (tasks)  |                 '--> grid <--> rows <--> ring of totals --.
//             '--> drain <------------------------------------------------'--> (writer)
//
// The rings lie in one pool of single-port banks. docs/accelerator.md has its map, and a job's timing.
`default_nettype none

module lmul_accelerator_engine #(
    parameter integer ROWS           = 2,
    parameter integer COLS           = 16,
    parameter integer DOT            = 32,
    parameter integer SHARE          = 16,
    parameter integer PIPELINE       = 1,
    parameter integer MAX_HEAD_DIM   = 128,
    parameter integer BUS_BYTES      = 16,
    parameter integer ADDR_W         = 32,
    parameter integer SCRATCHPAD_KIB = 128,
    parameter integer LANE_W         = 10,
    parameter integer GUARD_W        = 3,
    parameter integer KEY_BLOCK      = 64,
    parameter integer LANES          = COLS < BUS_BYTES / 4 ? COLS : BUS_BYTES / 4  // no other
) (
    input  wire                clk,
    input  wire                rst,
    output wire                done,  // the writer has all the results

    // As lmul_accelerator_job holds them. Vectors have A, B, V and C from bit 0.
    input  wire                encode,
    input  wire                attention,
    input  wire                causal,
    input  wire                padded,
    input  wire                whole_blocks,
    input  wire                a_transposed,
    input  wire [7:0]          result_exp,
    input  wire [23:0]         last_row,
    input  wire [23:0]         last_col,
    input  wire [23:0]         last_value,
    input  wire [15:0]         last_batch,
    input  wire [15:0]         last_of_group,
    input  wire [23:0]         window,
    input  wire [24:0]         scale,
    input  wire [4*ADDR_W-1:0] addresses,
    input  wire [4*ADDR_W-1:0] row_steps,
    input  wire [4*ADDR_W-1:0] block_steps,
    input  wire [4*ADDR_W-1:0] batch_strides,
    input  wire [ADDR_W-1:0]   padding_address,

    output wire                load_valid,
    input  wire                load_ready,
    output wire [1:0]          load_tensor,
    output wire [ADDR_W-1:0]   load_address,
    output wire [4:0]          load_last_row,
    output wire [9:0]          load_last_value,
    output wire [7:0]          load_tag,
    input  wire                block_valid,
    output wire                block_ready,
    input  wire [263:0]        block,
    input  wire [1:0]          block_tensor,
    input  wire [7:0]          block_tag,
    input  wire [4:0]          block_row,
    input  wire [4:0]          block_index,
    input  wire                block_ends_load,

    output wire                store_valid,
    input  wire                store_ready,
    output wire [ADDR_W-1:0]   store_address,
    output wire [9:0]          store_last_value,
    output wire                data_valid,
    input  wire                data_ready,
    output wire [32*LANES-1:0] data_values,
    output wire [263:0]        data_block,

    output reg                 grid_cycle,  // at most one of these three
    output reg                 read_stall,
    output reg                 write_stall
);
    function integer larger(input integer a, input integer b);
        larger = a > b ? a : b;
    endfunction

    // ---- Sizes. A word of the pool holds a beat's A and a row of totals. With two blocks in it, a small grid
    // leaves enough cycles for a wide bus. Four codes of V at a time, or eight, keep up with those buses.

    localparam integer SLOTS = larger(larger(ROWS, COLS / 8), BUS_BYTES < 16 ? 1 : 2), BANKS = COLS < 4 ? 4 : 8;
    localparam integer PART = larger(COLS, SLOTS > 1 ? 8 : 4), TALLEST = larger(COLS, 4), PAGE = PART;
    localparam integer DIM_BLOCKS = (MAX_HEAD_DIM + 31) / 32, QUERIES = MAX_HEAD_DIM == 0 ? 0 : 128;
    localparam integer MOST_UNITS = COLS < 4 ? 2 : 4, LINE = BANKS * SLOTS;
    localparam integer SOFTMAX_BITS = QUERIES == 0 ? 0 : QUERIES * 114 + MOST_UNITS * TALLEST * 30 + DIM_BLOCKS * 1024;

    function integer blocks_for(input integer height, input integer units, input integer key_sets);
        blocks_for = 2 * PAGE + larger(8 * height + 96, QUERIES == 0 ? 0 : 2 * key_sets * KEY_BLOCK * DIM_BLOCKS
                   + height * (units * (KEY_BLOCK / 8 + KEY_BLOCK / 32 * DIM_BLOCKS) + 5 * DIM_BLOCKS));
    endfunction

    localparam integer LEAST_LINES = (blocks_for(ROWS, 1, 1) + LINE - 1) / LINE;
    localparam integer LINES = larger(LEAST_LINES, (SCRATCHPAD_KIB * 8192 - SOFTMAX_BITS) / 264 / LINE), BLOCKS = LINES * LINE;

    lmul_accelerator_refusal #(.HAS(SCRATCHPAD_KIB), .NEEDS((LEAST_LINES * LINE * 264 + SOFTMAX_BITS + 8191) / 8192)) refusal ();

    // Attention's logits lie at the pool's end, in tiles that each start at a multiple of their size.
    function integer in_whole_tiles(input integer height);
        in_whole_tiles = BLOCKS - 8 * BLOCKS % (height * COLS) / 8;
    endfunction

    // A small scratchpad gives up overlap first, and then the height of a tile.
    function integer fitting_height(input integer least);
        integer height;
        begin
            fitting_height = least;
            for (height = least; height <= TALLEST; height = 2 * height)
                if (blocks_for(height, 1, 1) <= in_whole_tiles(height)) fitting_height = height;
        end
    endfunction

    localparam integer HEIGHT = fitting_height(ROWS), TILED = in_whole_tiles(HEIGHT);
    localparam integer KEY_SETS = blocks_for(HEIGHT, 2, 2) <= TILED ? 2 : 1;
    localparam integer UNITS = blocks_for(HEIGHT, MOST_UNITS, 2) <= TILED ? MOST_UNITS : KEY_SETS;
    // Rows leave one a cycle, so a tile needs spare entries to start in while the one before leaves.
    localparam integer WAYS = HEIGHT / ROWS, ENTRIES = larger(4, ROWS == 1 ? WAYS : ROWS == 2 ? WAYS + 2 : 2 * WAYS);
    localparam integer TOTAL_W = larger(32, 13 + $clog2(DOT) + LANE_W + GUARD_W), DRAIN_SLOTS = larger(1, (LANES < COLS ? 2 * LANES : COLS) / 8);
    localparam integer PLACE_W = larger(12, $clog2(8 * BLOCKS + 1)), TAG_W = 32 + COLS;
    localparam integer BALANCE = larger(16, 64 * ROWS * COLS / (BUS_BYTES < 32 ? BUS_BYTES : 32));
    localparam integer A = 0, B = 1, V = 2, C = 3, WALKER = 4, DRAIN = 5, PARTS = 32 / COLS, FEW_ROWS = BALANCE / 4;

    // ---- Tasks

    wire               settled, stays, wide, planned;
    reg                resting, bus_bound, encodes, attends;
    wire [5:0]         chunk, task_valid, task_ready;
    wire [6:0]         last_head;
    wire [9:0]         usual_last_row, final_last_row, task_last_row, task_last_col, task_last_value, a_last_row, a_last_value;
    wire [PLACE_W-1:0] a_first, b_first, b_beyond, weights_first;
    wire               task_first, task_last, task_frees_a, task_odd, task_odd_pass;
    wire [8:0]         task_lowest, task_highest;
    wire [ADDR_W-1:0]  task_a, task_b, task_v, task_padding, task_c;

    always @(posedge clk) begin
        {resting, bus_bound} <= {rst || !settled, task_last_row < FEW_ROWS[9:0]};
        {encodes, attends}   <= {encode, attention && QUERIES != 0};
    end

    lmul_accelerator_budget #(
        .COLS(COLS), .HEIGHT(HEIGHT), .BLOCKS(BLOCKS), .PAGE(PAGE), .BALANCE(BALANCE), .KEY_BLOCK(KEY_BLOCK),
        .DIM_BLOCKS(DIM_BLOCKS), .QUERIES(QUERIES), .UNITS(UNITS), .KEY_SETS(KEY_SETS), .TILED(TILED), .PLACE_W(PLACE_W)
    ) budget (
        .clk(clk), .rst(rst), .attention(attends), .whole_blocks(whole_blocks), .batched(|{last_batch, last_of_group}),
        .a_heavy(|block_steps[ADDR_W-1:6]), .last_row(last_row), .last_block(last_value[23:5]), .settled(settled),
        .stays(stays), .wide(wide), .chunk(chunk), .usual_last_row(usual_last_row), .final_last_row(final_last_row),
        .a_first(a_first), .b_first(b_first), .b_beyond(b_beyond), .weights_first(weights_first)
    );

    lmul_accelerator_planner #(.ADDR_W(ADDR_W), .COLS(COLS), .HEIGHT(HEIGHT), .KEY_BLOCK(KEY_BLOCK), .PLACE_W(PLACE_W)) planner (
        .clk(clk), .rst(resting), .encode(encodes), .attention(attends), .causal(causal), .padded(padded && attends),
        .last_row(last_row), .last_col(last_col), .last_value(last_value), .last_batch(last_batch),
        .last_of_group(last_of_group), .window(window), .addresses(addresses), .row_steps(row_steps),
        .block_steps(block_steps), .batch_strides(batch_strides), .padding_address(padding_address),
        .stays(stays), .wide(wide), .chunk(chunk), .usual_last_row(usual_last_row), .final_last_row(final_last_row),
        .room_for_totals(a_first), .last_head(last_head), .task_valid(task_valid), .task_ready(task_ready),
        .task_last_row(task_last_row), .task_last_col(task_last_col), .task_last_value(task_last_value),
        .task_first(task_first), .task_last(task_last), .task_frees_a(task_frees_a), .task_odd(task_odd),
        .task_odd_pass(task_odd_pass), .task_lowest(task_lowest), .task_highest(task_highest),
        .a_last_row(a_last_row), .a_last_value(a_last_value), .task_a(task_a),
        .task_b(task_b), .task_v(task_v), .task_padding(task_padding), .task_c(task_c), .finished(planned)
    );

    // ---- Operands. An encoding's blocks go from A's ring straight to the drain.

    wire [2:0]           has_room, claim, filled, free;
    wire [3*PLACE_W-1:0] filling;
    wire [2*PLACE_W-1:0] visiting, oldest;
    wire [1:0]           placed, has_piece, visited, ends_set, again, lacks;
    wire                 load_ask, load_granted, load_of_values, scale_comes, padding_comes, block_odd, drain_frees;
    wire [PLACE_W-1:0]   load_place;
    wire [263:0]         load_block;
    wire [2:0]           load_part;
    wire [5:0]           block_key;

    lmul_accelerator_loads #(
        .ADDR_W(ADDR_W), .COLS(COLS), .HEIGHT(HEIGHT), .PART(PART), .KEY_BLOCK(KEY_BLOCK), .PLACE_W(PLACE_W)
    ) loader (
        .clk(clk), .rst(resting), .row_steps(row_steps[3*ADDR_W-1:0]), .head_step(batch_strides[ADDR_W-1:0]),
        .last_head(last_head), .a_transposed(a_transposed), .chunk(chunk), .attention(attends),
        .encode(encodes), .lacks(lacks), .spends_a(visited[A] && ends_set[A] && !again[A]),
        .task_valid(task_valid[3:0]), .task_ready(task_ready[3:0]), .a_last_row(a_last_row), .a_last_value(a_last_value),
        .task_last_col(task_last_col), .task_last_value(task_last_value), .task_odd(task_odd),
        .task_addresses({task_padding, task_v, task_b, task_a}),
        .has_room(has_room), .claim(claim), .filling(filling), .placed(placed), .filled(filled),
        .load_valid(load_valid), .load_ready(load_ready), .load_tensor(load_tensor), .load_address(load_address),
        .load_last_row(load_last_row), .load_last_value(load_last_value), .load_tag(load_tag),
        .block_valid(block_valid), .block_ready(block_ready), .block(block), .block_tensor(block_tensor),
        .block_tag(block_tag), .block_row(block_row), .block_index(block_index), .block_ends_load(block_ends_load),
        .ask(load_ask), .granted(load_granted), .place(load_place), .of_values(load_of_values), .part(load_part),
        .held(load_block), .scale_comes(scale_comes), .padding_comes(padding_comes), .odd(block_odd), .key(block_key)
    );

    genvar i;
    generate
        for (i = A; i <= B; i = i + 1) begin : operands
            localparam integer GRAIN_W = $clog2(8 * (i == A ? HEIGHT : COLS));

            wire copied = i == A && encodes && drain_frees;

            lmul_accelerator_ring #(.PLACE_W(PLACE_W), .GRAIN_W(GRAIN_W)) ring (
                .clk(clk), .rst(resting), .first(i == A ? a_first : b_first), .beyond(i == A ? b_first : b_beyond),
                .size({{PLACE_W-6{1'b0}}, chunk} << GRAIN_W), .has_room(has_room[i]), .claim(claim[i]),
                .filling(filling[i*PLACE_W +: PLACE_W]), .placed(placed[i]), .filled(filled[i]), .has_piece(has_piece[i]),
                .visiting(visiting[i*PLACE_W +: PLACE_W]), .visited(visited[i] || copied), .ends_set(ends_set[i]),
                .again(again[i] && !encodes), .oldest(oldest[i*PLACE_W +: PLACE_W]), .free(free[i] || copied)
            );
        end
    endgenerate

    // ---- Steps: the walker's, or those of attention's values

    wire               walk_valid, walk_ready, walk_first, walk_last, first_task, last_task, last_tile, last_rows, last_strip;
    wire [PLACE_W-1:0] walk_a, walk_b, logits_tile, values_a, values_b, totals_piece, oldest_totals;
    wire [PLACE_W-1:0] unused_filling;
    wire [4:0]         walk_last_row, walk_tile, values_last_row, values_last_key;
    wire [5:0]         walk_last_col;
    wire [6:0]         values_tile;
    wire               may_walk, wants_totals, of_values, values_first, values_last, values_last_tile, values_end_task;
    wire               first_keys, last_keys, lacks_values, sweeps;

    lmul_accelerator_walker #(.COLS(COLS), .HEIGHT(HEIGHT), .PLACE_W(PLACE_W)) walker (
        .clk(clk), .rst(resting), .attention(attends), .wide(wide), .task_valid(task_valid[WALKER]),
        .task_ready(task_ready[WALKER]), .task_last_row(task_last_row), .task_last_col(task_last_col),
        .task_last_block(task_last_value[9:5]), .task_first(task_first), .task_last(task_last),
        .task_frees_a(task_frees_a), .first(first_task), .last(last_task), .has_piece(has_piece),
        .a_piece(visiting[A*PLACE_W +: PLACE_W]), .b_piece(visiting[B*PLACE_W +: PLACE_W]), .visited(visited),
        .ends_set(ends_set), .again(again), .lacks(lacks), .step_valid(walk_valid), .step_ready(walk_ready),
        .step_a(walk_a), .step_b(walk_b), .step_first(walk_first), .step_last(walk_last), .last_row(walk_last_row),
        .tile(walk_tile), .last_col(walk_last_col), .last_tile(last_tile), .last_rows(last_rows), .last_strip(last_strip)
    );

    // A piece of totals is a strip of HEIGHT rows. It keeps its place from the first chunk until it is drained,
    // and is visited again only once it is back in the pool.
    wire       feeder_ready, rows_ready, room_for_totals, has_totals_piece, are_back, wrote_totals;
    wire       of_scores  = attends && !of_values;
    wire       step_first = of_values ? values_first : walk_first, step_last = of_values ? values_last : walk_last;
    wire       continues  = !(attends ? first_keys : first_task), is_final = attends ? last_keys : last_task;
    wire       ends_piece = of_values ? values_last_tile : last_tile;
    wire       has_totals = has_totals_piece && (are_back || !continues);
    wire       ready      = feeder_ready && (rows_ready || !step_first);
    wire       walks      = walk_valid && walk_ready;
    wire       steps      = walks || of_values && ready;
    wire       spends     = steps && step_last && ends_piece && !of_scores;
    wire [4:0] step_last_row = of_values ? values_last_row : walk_last_row;
    wire [7:0] tiles      = attends ? (last_value[7:0] >> $clog2(COLS)) + 1'b1 : wide ? PARTS[7:0] : 8'd1;
    wire [6:0] tile       = of_values ? values_tile : {2'd0, walk_tile};

    assign walk_ready = ready && (attends ? may_walk : has_totals);

    lmul_accelerator_ring #(.PLACE_W(PLACE_W), .GRAIN_W($clog2(HEIGHT * COLS))) totals (
        .clk(clk), .rst(resting), .first({PLACE_W{1'b0}}), .beyond(a_first),
        .size({{PLACE_W-8{1'b0}}, tiles} << $clog2(HEIGHT * COLS)), .has_room(room_for_totals), .claim(room_for_totals),
        .filling(unused_filling), .placed(1'b0), .filled(room_for_totals), .has_piece(has_totals_piece),
        .visiting(totals_piece), .visited(spends), .ends_set(attends ? values_end_task : last_rows && last_strip),
        .again(!is_final), .oldest(oldest_totals), .free(drain_frees && !encodes)
    );
    lmul_accelerator_count #(.MOST(8 * BLOCKS / HEIGHT / COLS)) spilt (
        .clk(clk), .rst(resting), .up(wrote_totals), .down(spends && continues), .any(are_back)
    );

    // ---- The grid

    wire                       a_ask, beat, weighted, clears, changes_b, b_ask, b_granted, opened, finished;
    wire [PLACE_W-1:0]         a_place, b_place, row_read_place, row_write_place;
    wire [4:0]                 slice, row;
    wire [5:0]                 entry;
    wire [SLOTS*264-1:0]       b_word;
    wire [ROWS*(10+8*DOT)-1:0] a_groups;
    wire [COLS*(9+8*DOT)-1:0]  b_groups;
    wire [ENTRIES*ROWS-1:0]    restore, select;
    wire [COLS*TOTAL_W-1:0]    row_in, selected, row_out;
    wire [COLS*32-1:0]         fp32, new_sums;
    wire [COLS*24-1:0]         new_logits, logits;
    wire [TAG_W-1:0]           tile_tag, row_tag;
    wire                       row_goes, row_of_scores, row_continues, row_read, row_write, wrote_results;

    lmul_accelerator_feeder #(
        .ROWS(ROWS), .COLS(COLS), .DOT(DOT), .SLOTS(SLOTS), .PART(PART), .ENTRIES(ENTRIES), .PLACE_W(PLACE_W)
    ) feeder (
        .clk(clk), .rst(resting), .step_valid(steps), .step_ready(feeder_ready), .step_a(of_values ? values_a : walk_a),
        .step_b(of_values ? values_b : walk_b), .step_first(step_first), .step_last(step_last),
        .step_restores(continues && !attends), .step_last_row(step_last_row), .step_of_values(of_values),
        .step_last_key(values_last_key), .step_frees({spends && of_values && values_end_task, visited & ~again}),
        .free(free), .b_ask(b_ask), .b_granted(b_granted), .b_place(b_place), .b_word(b_word),
        .opened(opened), .finished(finished), .a_ask(a_ask), .beat(beat), .a_place(a_place), .slice(slice),
        .weighted(weighted), .entry(entry), .clears(clears), .changes_b(changes_b), .b_groups(b_groups)
    );

    lmul_accelerator_grid #(
        .ROWS(ROWS), .COLS(COLS), .DOT(DOT), .SHARE(SHARE), .PIPELINE(PIPELINE), .LANE_W(LANE_W), .GUARD_W(GUARD_W),
        .ENTRIES(ENTRIES), .TOTAL_W(TOTAL_W)
    ) grid (
        .clk(clk), .rst(resting), .result_exp(attends ? 8'd0 : result_exp), .beat(beat), .entry(entry), .clears(clears),
        .changes_b(changes_b), .a_groups(a_groups), .b_groups(b_groups), .restore(restore), .restored(row_in),
        .select(select), .selected(selected), .fp32(fp32)
    );

    lmul_accelerator_rows #(
        .ROWS(ROWS), .COLS(COLS), .PIPELINE(PIPELINE), .ENTRIES(ENTRIES), .BANKS(BANKS), .SLOTS(SLOTS), .TOTAL_W(TOTAL_W),
        .PLACE_W(PLACE_W), .TAG_W(TAG_W)
    ) rows (
        .clk(clk), .rst(resting), .attention(attends), .tile_valid(steps && step_first), .tile_ready(rows_ready),
        .tile_place(of_scores ? logits_tile : totals_piece + ({{PLACE_W-7{1'b0}}, tile} << $clog2(HEIGHT * COLS))),
        .tile_last_row(step_last_row), .tile_of_scores(of_scores), .tile_continues(continues && !of_scores),
        .tile_final(is_final), .tile_ends_piece(ends_piece && !of_scores), .tile_tag(tile_tag), .opened(opened),
        .finished(finished), .restore(restore), .select(select), .goes(row_goes), .row(row), .of_scores(row_of_scores),
        .continues(row_continues), .tag(row_tag), .totals(selected), .fp32(fp32), .logits(new_logits), .sums(new_sums),
        .read(row_read), .read_place(row_read_place), .write(row_write), .write_place(row_write_place),
        .written(row_out), .wrote_totals(wrote_totals), .wrote_results(wrote_results)
    );

    wire               logits_ask, logits_granted, weights_ask, weights_granted, divisor_comes;
    wire [PLACE_W-1:0] logits_place, weights_place;
    wire [4:0]         weights_slice;
    wire [9+8*DOT:0]   weights;
    wire [7:0]         divisor_address;
    wire [19:0]        divisor;

    generate
        if (QUERIES != 0) begin : with_attention
            wire own_clk;

            lmul_clock_gate gate (.clk(clk), .wake(attends || resting), .gated(own_clk));

            lmul_accelerator_attention #(
                .ROWS(ROWS), .COLS(COLS), .DOT(DOT), .HEIGHT(HEIGHT), .PIPELINE(PIPELINE), .KEY_BLOCK(KEY_BLOCK),
                .DIM_BLOCKS(DIM_BLOCKS), .QUERIES(QUERIES), .UNITS(UNITS), .KEY_SETS(KEY_SETS), .BLOCKS(TILED),
                .TOTAL_W(TOTAL_W), .PLACE_W(PLACE_W)
            ) heads (
                .clk(own_clk), .rst(resting), .padded(padded), .last_dim(last_value[7:0]), .scale(scale),
                .result_exp(result_exp), .last_head(last_head), .values_first(b_beyond), .weights_first(weights_first),
                .has_room_for_values(has_room[V]), .values_claim(claim[V]), .values_filling(filling[V*PLACE_W +: PLACE_W]),
                .values_filled(filled[V]), .values_free(free[V]), .lacks_values(lacks_values), .may_sweep(sweeps),
                .scale_comes(scale_comes),
                .padding_comes(padding_comes), .block_odd(block_odd), .block_key(block_key),
                .block_index(block_index[2:0]), .block(block), .task_taken(task_valid[WALKER] && task_ready[WALKER]),
                .task_odd(task_odd), .task_odd_pass(task_odd_pass), .task_lowest(task_lowest), .task_highest(task_highest),
                .walks(walks && attends), .walk_first(walk_first), .walk_last(walk_last), .walk_first_block(first_task),
                .walk_last_block(last_task), .walk_tile(walk_tile), .walk_last_tile(last_tile),
                .walk_last_row(walk_last_row), .walk_last_rows(last_rows), .walk_last_key(walk_last_col),
                .may_walk(may_walk), .walk_place(logits_tile), .tag(tile_tag), .wants_totals(wants_totals),
                .has_totals(has_totals), .of_values(of_values), .steps(of_values && ready), .step_a(values_a),
                .step_b(values_b), .step_first(values_first), .step_last(values_last), .step_last_key(values_last_key),
                .last_row(values_last_row), .tile(values_tile), .last_tile(values_last_tile), .ends_task(values_end_task),
                .first_block(first_keys), .last_block(last_keys), .row_goes(row_goes && attends), .row(row),
                .row_of_scores(row_of_scores), .row_continues(row_continues), .row_tag(row_tag), .fp32(fp32),
                .old_sums(row_in), .new_logits(new_logits), .new_sums(new_sums), .logits_ask(logits_ask),
                .logits_granted(logits_granted), .logits_place(logits_place), .logits(logits), .weights_ask(weights_ask),
                .weights_granted(weights_granted), .weights_place(weights_place), .weights_slice(weights_slice),
                .weights_group(weights), .divisor_comes(divisor_comes), .divisor_address(divisor_address), .divisor(divisor)
            );
        end else begin : without_attention
            wire unused = |{scale, weights_first, claim[V], filled[V], free[V], scale_comes, padding_comes, block_odd,
                            block_key, task_lowest, task_highest, walk_last_col, row_goes, row, row_of_scores,
                            row_continues, row_tag, logits_granted, logits, weights_granted};

            assign {has_room[V], filling[V*PLACE_W +: PLACE_W], lacks_values, sweeps, may_walk, logits_tile, tile_tag, wants_totals,
                    of_values, values_a, values_b, values_first, values_last, values_last_key, values_last_row, values_tile,
                    values_last_tile, values_end_task, first_keys, last_keys, new_logits, new_sums, logits_ask, logits_place,
                    weights_ask, weights_place, weights_slice, weights, divisor_comes, divisor_address, divisor} = 0;
        end
    endgenerate

    // ---- Results

    wire                       drain_ask, drain_granted, has_results, drained_all;
    wire [PLACE_W-1:0]         drain_place;
    wire [DRAIN_SLOTS*256+7:0] drained;

    lmul_accelerator_drain #(
        .ADDR_W(ADDR_W), .COLS(COLS), .HEIGHT(HEIGHT), .LANES(LANES), .DRAIN_SLOTS(DRAIN_SLOTS), .QUERIES(QUERIES),
        .PIPELINE(PIPELINE), .PLACE_W(PLACE_W)
    ) drain (
        .clk(clk), .rst(resting), .encode(encodes), .attention(attends), .wide(wide), .row_step(row_steps[C*ADDR_W +: ADDR_W]),
        .block_step(block_steps[C*ADDR_W +: ADDR_W]), .head_step(batch_strides[C*ADDR_W +: ADDR_W]), .last_head(last_head),
        .task_valid(task_valid[DRAIN]), .task_ready(task_ready[DRAIN]), .task_last_row(task_last_row),
        .task_last_value(encodes || attends ? task_last_value : task_last_col), .task_odd_pass(task_odd_pass),
        .task_address(task_c), .idle(drained_all), .filled(encodes ? filled[A] : wrote_results), .has_piece(has_results),
        .piece(encodes ? oldest[A*PLACE_W +: PLACE_W] : oldest_totals), .free(drain_frees), .divisor_comes(divisor_comes),
        .divisor_address(divisor_address), .new_divisor(divisor), .ask(drain_ask), .granted(drain_granted),
        .place(drain_place), .drained(drained), .store_valid(store_valid), .store_ready(store_ready),
        .store_address(store_address), .store_last_value(store_last_value), .data_valid(data_valid),
        .data_ready(data_ready), .data_values(data_values), .data_block(data_block)
    );

    lmul_accelerator_pool #(
        .ROWS(ROWS), .COLS(COLS), .DOT(DOT), .BANKS(BANKS), .LINES(LINES), .SLOTS(SLOTS), .PART(PART),
        .DRAIN_SLOTS(DRAIN_SLOTS), .TOTAL_W(TOTAL_W), .PLACE_W(PLACE_W)
    ) pool (
        .clk(clk), .row_write(row_write), .row_write_place(row_write_place), .row_written(row_out), .row_read(row_read),
        .row_read_place(row_read_place), .row(row_in), .a_ask(a_ask), .a_granted(beat), .a_place(a_place), .a_slice(slice),
        .a_weighted(weighted), .a_groups(a_groups), .b_ask(b_ask), .b_granted(b_granted), .b_place(b_place), .b_word(b_word),
        .weights_ask(weights_ask), .weights_granted(weights_granted), .weights_place(weights_place),
        .weights_slice(weights_slice), .weights(weights), .logits_ask(logits_ask), .logits_granted(logits_granted),
        .logits_place(logits_place), .logits(logits), .load_ask(load_ask), .load_granted(load_granted),
        .loads_first(bus_bound), .load_place(load_place), .load_of_values(load_of_values), .load_part(load_part),
        .load_block(load_block), .drain_ask(drain_ask), .drain_granted(drain_granted), .drain_place(drain_place),
        .drained(drained)
    );

    assign done = planned && drained_all && !resting;

    // An idle grid is blamed on reads if its next operands have not come, or else on writes if results are
    // waiting to leave and nothing can start. An encoding has no beats, and waits for one or the other.
    wire starves = encodes ? !has_results && !task_ready[DRAIN] : |lacks && !sweeps || lacks_values;
    wire blocked = has_results && (attends ? wants_totals || task_ready[WALKER] : !has_totals_piece || task_ready[WALKER]);

    always @(posedge clk)
        {grid_cycle, read_stall, write_stall} <= resting ? 3'd0 : {beat, {2{!beat}} & {starves, blocked && !starves && !sweeps}};

    wire unused = |oldest[B*PLACE_W +: PLACE_W];
endmodule

`default_nettype wire
