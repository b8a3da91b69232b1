// SPDX-License-Identifier: Apache-2.0
//
// Asks the reader for each task's operands, and puts the blocks that come back into the pool:
//
//   a piece of A   for each block of the chunk, HEIGHT rows
//   a piece of B   for each block of the chunk, COLS rows
//   a piece of V   for each block of the head, each 32 keys and each PART dimensions: key after key
//
// Vectors have A, B, V and the padding from bit 0.
`default_nettype none

module lmul_accelerator_loads #(
    parameter integer ADDR_W    = 32,
    parameter integer COLS      = 16,
    parameter integer HEIGHT    = 16,
    parameter integer PART      = 16,
    parameter integer KEY_BLOCK = 64,
    parameter integer PLACE_W   = 15
) (
    input  wire                 clk,
    input  wire                 rst,
    input  wire [3*ADDR_W-1:0]  row_steps,
    input  wire [ADDR_W-1:0]    head_step,
    input  wire [6:0]           last_head,
    input  wire                 a_transposed,
    input  wire [5:0]           chunk,
    input  wire                 attention,
    input  wire                 encode,
    input  wire [1:0]           lacks,    // the walker waits for A, or B
    input  wire                 spends_a, // it has finished with all that a task loaded of A

    input  wire [3:0]           task_valid,
    output wire [3:0]           task_ready,
    input  wire [9:0]           a_last_row,
    input  wire [9:0]           a_last_value,
    input  wire [9:0]           task_last_col,
    input  wire [9:0]           task_last_value,
    input  wire                 task_odd,
    input  wire [4*ADDR_W-1:0]  task_addresses,

    input  wire [2:0]           has_room,
    output wire [2:0]           claim,
    input  wire [3*PLACE_W-1:0] filling,
    output wire [1:0]           placed,
    output wire [2:0]           filled,

    output wire                 load_valid,
    input  wire                 load_ready,
    output wire [1:0]           load_tensor,
    output wire [ADDR_W-1:0]    load_address,
    output wire [4:0]           load_last_row,
    output wire [9:0]           load_last_value,
    output wire [7:0]           load_tag,

    input  wire                 block_valid,
    output wire                 block_ready,
    input  wire [263:0]         block,
    input  wire [1:0]           block_tensor,
    input  wire [7:0]           block_tag,
    input  wire [4:0]           block_row,
    input  wire [4:0]           block_index,
    input  wire                 block_ends_load,

    output reg                  ask,
    input  wire                 granted,
    output reg  [PLACE_W-1:0]   place,
    output reg                  of_values,
    output reg  [2:0]           part,
    output wire [263:0]         held,

    // What attention keeps beside the pool
    output wire                 scale_comes,
    output wire                 padding_comes,
    output wire                 odd,
    output wire [5:0]           key
);
    localparam [1:0]   A = 0, B = 1, V = 2, PADDING = 3;
    localparam integer LOAD_W = ADDR_W + 23, LAST_PART = 32 / PART - 1, LAST_COL = COLS - 1;
    localparam integer HEIGHT_W = $clog2(HEIGHT), SHORT_W = HEIGHT_W < 2 ? HEIGHT_W : 2, LONG_W = HEIGHT_W < 1 ? 0 : 1;

    // ---- Loads arrive in order. So that B's next is never far behind, early loads of A are small and few.
    // But while a matmul's A is late, B gets only what the walker waits for.

    wire [3:0]          valid;
    wire [2:0]          ends_task;
    wire [4*LOAD_W-1:0] loads;
    wire                long_rows = chunk > 8;
    wire                opens = load_valid && load_ready, closes = block_valid && block_ready && block_ends_load;
    reg  [4:0]          open, a_most;
    reg  [ADDR_W-1:0]   a_step;
    reg                 a_first, a_may, b_open;
    wire                a_ahead;

    lmul_accelerator_count #(.MOST(3)) sets_of_a (
        .clk(clk), .rst(rst), .up(claim[A] && ends_task[A] && !encode), .down(spends_a), .any(a_ahead)
    );

    always @(posedge clk) begin
        if (last_head != 0) {a_most, a_step} <= {5'd0, row_steps[ADDR_W-1:0]};
        else if (a_transposed) {a_most, a_step} <= {~(5'd31 << HEIGHT_W), row_steps[ADDR_W-1:0] << HEIGHT_W};
        else if (long_rows) {a_most, a_step} <= {~(5'd31 << LONG_W), row_steps[ADDR_W-1:0] << LONG_W};
        else {a_most, a_step} <= {~(5'd31 << SHORT_W), row_steps[ADDR_W-1:0] << SHORT_W};
        if (opens != closes) open <= opens ? open + 1'b1 : open - 1'b1;
        b_open <= claim[B] || b_open && !filled[B];
        if (rst) {open, b_open} <= 6'd0;
        a_first <= attention ? lacks[0] : !a_ahead && !(lacks[1] && !b_open);
        a_may   <= !opens && open < (long_rows ? 5'd2 : last_head != 0 ? 5'd8 : 5'd4);
    end

    assign valid[PADDING] = task_valid[PADDING];
    assign loads[PADDING*LOAD_W +: LOAD_W] = {task_addresses[3*ADDR_W +: ADDR_W], 5'd0, task_last_col, task_odd, 7'd0};
    assign task_ready[PADDING] = load_ready;
    assign load_valid  = |valid[3:1] || valid[A] && (a_first || a_may);
    assign load_tensor = valid[PADDING] ? PADDING : valid[A] && a_first ? A : valid[B] ? B : valid[V] ? V : A;

    lmul_select #(.WIDTH(LOAD_W), .COUNT(4), .INDEX_W(2)) chosen (
        .entries(loads), .index(load_tensor), .entry({load_address, load_last_row, load_last_value, load_tag})
    );

    wire ends_piece = block_tag[6];

    genvar i;
    generate
        for (i = 0; i < 3; i = i + 1) begin : operands
            localparam [1:0] TENSOR = i;

            wire [ADDR_W-1:0] step  = i == A ? a_step : row_steps[i*ADDR_W +: ADDR_W] << (i == B ? $clog2(COLS) : 5);
            wire              taken = opens && load_tensor == TENSOR;

            lmul_accelerator_fetch #(.PIECE(i == A ? HEIGHT : i == B ? COLS : KEY_BLOCK)) fetch (
                .clk(clk), .rst(rst), .most(i == A ? a_most : i == B ? LAST_COL[4:0] : 5'd31),
                .task_valid(task_valid[i]), .task_ready(task_ready[i]), .task_odd(task_odd),
                .task_last_row(i == A ? a_last_row : task_last_col), .task_last_value(i == A ? a_last_value : task_last_value),
                .has_room(has_room[i]), .claim(claim[i]), .ends_task(ends_task[i]), .load_valid(valid[i]), .load_ready(taken),
                .load_last_row(loads[i*LOAD_W+18 +: 5]), .load_last_value(loads[i*LOAD_W+8 +: 10]),
                .load_tag(loads[i*LOAD_W +: 8])
            );

            if (i == A) begin : mixed
                lmul_accelerator_stride #(.ADDR_W(ADDR_W)) stride (
                    .clk(clk), .token_step(step), .head_step(head_step), .last_head(last_head), .start(task_ready[i]),
                    .first(task_addresses[ADDR_W-1:0]), .step(taken), .address(loads[23 +: ADDR_W])
                );
            end else begin : plain
                reg [ADDR_W-1:0] address;

                always @(posedge clk)
                    if (task_ready[i] || taken) address <= taken ? address + step : task_addresses[i*ADDR_W +: ADDR_W];

                assign loads[i*LOAD_W+23 +: ADDR_W] = address;
            end
        end
    endgenerate

    // ---- Their blocks. Each waits for its bank in a register, so that the pool's grants come early in the cycle.

    function [PLACE_W-1:0] cells(input [5:0] count, input integer each);
        cells = {{PLACE_W-6{1'b0}}, count} << $clog2(each);
    endfunction

    reg  [2:0]         fills;
    reg                last_part;
    wire [5:0]         index   = {1'b0, block_index};
    wire [PLACE_W-1:0] a_place = cells(index, 8 * HEIGHT) | cells(key, 8);
    wire [PLACE_W-1:0] b_place = cells(index, 8 * COLS) | cells(key, 8);
    wire [PLACE_W-1:0] v_place = cells(index, 8 * KEY_BLOCK) | cells(key & 6'd32, 8) | cells(key & 6'd31, PART / 4);
    wire [PLACE_W-1:0] start   = block_tensor[1] ? filling[2*PLACE_W +: PLACE_W]
                               : block_tensor[0] ? filling[PLACE_W +: PLACE_W] : filling[PLACE_W-1:0];
    wire [2:0]         ends    = {2'd0, block_ends_load && ends_piece} << block_tensor;
    wire               written = granted && last_part;

    assign {odd, key}    = {block_tag[7], block_tag[5:0] | {1'b0, block_row}};
    assign block_ready   = !ask || written;
    assign padding_comes = block_valid && block_tensor == PADDING;
    assign scale_comes   = block_valid && block_ready && block_tensor == V;
    assign placed        = ends[1:0] & {2{block_valid && block_ready}};
    assign filled        = fills & {3{written}};

    lmul_gated_register #(.WIDTH(264)) waiting (.clk(clk), .load(block_valid && block_ready), .in(block), .out(held));

    always @(posedge clk) begin
        if (granted) {part, last_part, place} <= {part + 1'b1, part + 1'b1 == LAST_PART[2:0], place + cells(6'd1, 8 * PART)};
        if (block_ready) begin
            {ask, fills, part}     <= {block_valid && block_tensor != PADDING, ends, 3'd0};
            {of_values, last_part} <= {block_tensor == V, block_tensor != V || LAST_PART == 0};
            place <= start + (block_tensor[1] ? v_place : block_tensor[0] ? b_place : a_place);
        end
        if (rst) ask <= 1'b0;
    end

    wire unused = |ends_task[2:1];
endmodule

`default_nettype wire
