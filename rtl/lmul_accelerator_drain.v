// SPDX-License-Identifier: Apache-2.0
//
// Takes a task's results from the pool to the writer, as runs:
//
//   for each strip of columns and each row: one run
//
// Attention and encoding have one strip. Attention's sums are divided by their query's total on the way.
`default_nettype none

module lmul_accelerator_drain #(
    parameter integer ADDR_W      = 32,
    parameter integer COLS        = 16,
    parameter integer HEIGHT      = 16,
    parameter integer LANES       = 4,
    parameter integer DRAIN_SLOTS = 1,
    parameter integer QUERIES     = 128, // 0 without attention
    parameter integer PIPELINE    = 1,
    parameter integer PLACE_W     = 15
) (
    input  wire                       clk,
    input  wire                       rst,
    input  wire                       encode,
    input  wire                       attention,
    input  wire                       wide,
    input  wire [ADDR_W-1:0]          row_step,
    input  wire [ADDR_W-1:0]          block_step,
    input  wire [ADDR_W-1:0]          head_step,
    input  wire [6:0]                 last_head,

    input  wire                       task_valid,
    output wire                       task_ready,
    input  wire [9:0]                 task_last_row,
    input  wire [9:0]                 task_last_value,  // of a row of results
    input  wire                       task_odd_pass,
    input  wire [ADDR_W-1:0]          task_address,
    output wire                       idle,

    input  wire                       filled,  // a piece: a strip of HEIGHT rows
    output wire                       has_piece,
    input  wire [PLACE_W-1:0]         piece,
    output wire                       free,

    input  wire                       divisor_comes,
    input  wire [7:0]                 divisor_address,  // {query, odd pass}
    input  wire [19:0]                new_divisor,

    output wire                       ask,
    input  wire                       granted,
    output wire [PLACE_W-1:0]         place,
    input  wire [DRAIN_SLOTS*256+7:0] drained,

    output wire                       store_valid,
    input  wire                       store_ready,
    output wire [ADDR_W-1:0]          store_address,
    output reg  [9:0]                 store_last_value,
    output wire                       data_valid,
    input  wire                       data_ready,
    output wire [32*LANES-1:0]        data_values,
    output wire [263:0]               data_block
);
    localparam integer READ = COLS < 8 * DRAIN_SLOTS ? COLS : 8 * DRAIN_SLOTS, LAST_OF_READ = READ - 1;  // values
    localparam integer LAST_OF_TILE = HEIGHT - 1, LAST_COL = COLS - 1, COLS_W = $clog2(COLS), HEIGHT_W = $clog2(HEIGHT);
    localparam integer BEATS = 8 * DRAIN_SLOTS / LANES, LANES_W = $clog2(LANES);
    // A read's room is free again after three cycles. The narrowest bus does without the overlap.
    localparam integer DEPTH = LANES == 1 ? 1 : READ > LANES ? 2 : 3;
    localparam [1:0]   IDLE = 0, STRIP = 1, RUNS = 2;

    // ---- Runs

    reg  [1:0]         state;
    reg  [9:0]         last_row, row, cols_left, col;  // the columns are less one
    reg                odd, last_strip, requested, all_read;
    reg  [ADDR_W-1:0]  strip_address;
    wire               has_room;
    wire [9:0]         strip     = encode || attention ? 10'd1023 : wide ? 10'd31 : LAST_COL[9:0];
    wire [9:0]         reached   = col | (encode ? 10'd31 : LAST_OF_READ[9:0]);
    wire               last_read = reached >= store_last_value;
    wire               runs      = state == RUNS && has_piece;
    wire               ends_run  = requested && all_read;
    wire [PLACE_W-1:0] in_tile   = {{PLACE_W-5{1'b0}}, row[4:0] & LAST_OF_TILE[4:0]};
    wire [PLACE_W-1:0] along     = {{PLACE_W-10{1'b0}}, col};

    assign task_ready  = state == IDLE;
    assign store_valid = runs && !requested;
    assign ask         = runs && !all_read && has_room && !divisor_comes;
    assign free        = ends_run && (row == last_row || in_tile[4:0] == LAST_OF_TILE[4:0]);
    assign place       = piece + (encode ? (along >> 5 << HEIGHT_W | in_tile) << 3
                                         : (along >> COLS_W << HEIGHT_W | in_tile) << COLS_W | along & LAST_COL[PLACE_W-1:0]);

    lmul_accelerator_count #(.MOST((1 << PLACE_W - HEIGHT_W - 1) - 1)) pieces (
        .clk(clk), .rst(rst), .up(filled), .down(free), .any(has_piece)
    );
    lmul_accelerator_stride #(.ADDR_W(ADDR_W)) stride (
        .clk(clk), .token_step(row_step), .head_step(head_step), .last_head(last_head), .start(state == STRIP),
        .first(strip_address), .step(ends_run), .address(store_address)
    );

    always @(posedge clk) begin
        if (store_valid && store_ready) requested <= 1'b1;
        if (granted) {col, all_read} <= {reached + 1'b1, last_read};
        if (ends_run || state != RUNS) {col, requested, all_read} <= 12'd0;
        case (state)
            IDLE: begin
                {last_row, cols_left, odd, strip_address} <= {task_last_row, task_last_value, task_odd_pass, task_address};
                if (task_valid) state <= STRIP;
            end
            STRIP: begin
                {last_strip, store_last_value} <= (cols_left & ~strip) == 0 ? {1'b1, cols_left} : {1'b0, strip};
                {row, cols_left, state} <= {10'd0, cols_left + ~strip, RUNS};
                strip_address <= strip_address + (wide ? block_step : block_step >> 5 - COLS_W);
            end
            default: if (ends_run) {row, state} <= {row + 1'b1, row != last_row ? RUNS : last_strip ? IDLE : STRIP};
        endcase
        if (rst) {state, requested} <= {IDLE, 1'b0};
    end

    // ---- Their data. A read holds some beats of LANES values.

    reg                        comes;
    reg  [2:0]                 coming_first, coming_last, beat;
    wire [4:0]                 first_value = READ < 8 ? {2'd0, place[2:0]} : 5'd0;
    wire [4:0]                 last_value  = first_value | LAST_OF_READ[4:0] & (last_read ? store_last_value[4:0] : 5'd31);
    wire [4:0]                 first_wide  = first_value >> LANES_W, last_wide = last_value >> LANES_W;
    wire [2:0]                 first_beat, last_beat;
    wire [19:0]                coming_divisor, divisor;
    wire [DRAIN_SLOTS*256+7:0] held;
    wire [32*LANES-1:0]        values;
    wire                       holds, moves, dividing, unused_ready;
    wire                       spent = holds && moves && (encode || (first_beat | beat) == last_beat);

    lmul_accelerator_count #(.MOST(DEPTH), .FIRST(DEPTH)) room (
        .clk(clk), .rst(rst), .up(spent), .down(granted), .any(has_room)
    );
    lmul_gated_queue #(.WIDTH(DRAIN_SLOTS * 256 + 34), .DEPTH(DEPTH)) reads (
        .clk(clk), .rst(rst), .in_valid(comes), .in_ready(unused_ready),
        .in_data({coming_first, coming_last, coming_divisor, drained}),
        .out_valid(holds), .out_ready(spent), .out_data({first_beat, last_beat, divisor, held})
    );
    lmul_select #(.WIDTH(32 * LANES), .COUNT(BEATS), .INDEX_W(3)) of_the_read (
        .entries(held[DRAIN_SLOTS*256-1:0]), .index(first_beat | beat), .entry(values)
    );

    always @(posedge clk) begin
        {comes, coming_first, coming_last} <= {granted && !rst, first_wide[2:0], last_wide[2:0]};
        if (holds && moves) beat <= beat + 1'b1;
        if (spent || rst) beat <= 3'd0;
    end

    assign data_block = {held[DRAIN_SLOTS*256 +: 8], held[255:0]};
    assign idle       = state == IDLE && !comes && !holds && !dividing;

    genvar i;
    generate
        if (QUERIES == 0) begin : plain
            wire unused = |{odd, divisor_address, new_divisor, divisor, PIPELINE};

            assign {data_valid, data_values, moves, dividing, coming_divisor} = {holds, values, data_ready, 21'd0};
        end else begin : divided
            localparam integer BORDER = PIPELINE > 0 ? 1 : 0, STAGES = 1 + 3 * BORDER;

            reg  [STAGES-1:0]   full;
            wire [STAGES:0]     shifted = {full, holds && attention};
            wire [32*LANES-1:0] sums, divided_sums, quotients;
            wire [19:0]         late_divisor;
            wire                own_clk;

            assign moves    = data_ready || attention && !shifted[STAGES];
            assign dividing = |full;
            assign {data_valid, data_values} = attention ? {shifted[STAGES], quotients} : {holds, values};

            always @(posedge clk) if (moves || rst) full <= rst ? {STAGES{1'b0}} : shifted[STAGES-1:0];

            lmul_clock_gate gate (.clk(clk), .wake(attention), .gated(own_clk));

            // By the time a pass's divisors come, the drain has taken the pass before it, and finished the one before that.
            lmul_ram #(.WIDTH(20), .WORDS(2 * QUERIES), .ADDRESS_W(8)) divisors (
                .clk(clk), .write(divisor_comes), .write_address(divisor_address), .write_data(new_divisor),
                .read(ask && attention), .read_address({row[6:0], odd}), .read_data(coming_divisor)
            );

            lmul_stall_delay #(.WIDTH(64 * LANES + 20), .CYCLES(BORDER)) around (
                .clk(own_clk), .advance(moves), .in({divided_sums, values, divisor}), .out({quotients, sums, late_divisor})
            );

            for (i = 0; i < LANES; i = i + 1) begin : lanes
                lmul_attention_normalise #(.STAGES(1 + BORDER)) normalise (
                    .clk(own_clk), .advance(moves), .sum(sums[32*i +: 32]), .divisor(late_divisor),
                    .quotient(divided_sums[32*i +: 32])
                );
            end
        end
    endgenerate

    wire unused = |{first_wide[4:3], last_wide[4:3]};
endmodule

`default_nettype wire
