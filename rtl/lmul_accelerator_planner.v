// SPDX-License-Identifier: Apache-2.0
//
// Divides passes into tasks. A task is a box of the product: a pass of A's rows, a panel of B's, and a
// chunk of the depth. In attention the panel is a block of keys.
//
//   for each pass, panel and chunk: one task
//
// The task is the engine's one record of work. It is offered to each part that it concerns, and the
// next is planned once they have all taken it. Addresses are found by adding a step for each row.
`default_nettype none

module lmul_accelerator_planner #(
    parameter integer ADDR_W    = 32,
    parameter integer COLS      = 16,
    parameter integer HEIGHT    = 16,
    parameter integer KEY_BLOCK = 64,
    parameter integer PLACE_W   = 15
) (
    input  wire                clk,
    input  wire                rst,

    // The job. Vectors have A, B, V and C from bit 0.
    input  wire                encode,
    input  wire                attention,
    input  wire                causal,
    input  wire                padded,
    input  wire [23:0]         last_row,
    input  wire [23:0]         last_col,
    input  wire [23:0]         last_value,
    input  wire [15:0]         last_batch,
    input  wire [15:0]         last_of_group,
    input  wire [23:0]         window,
    input  wire [4*ADDR_W-1:0] addresses,
    input  wire [4*ADDR_W-1:0] row_steps,
    input  wire [4*ADDR_W-1:0] block_steps,
    input  wire [4*ADDR_W-1:0] batch_strides,
    input  wire [ADDR_W-1:0]   padding_address,

    // From lmul_accelerator_budget
    input  wire                stays,
    input  wire                wide,
    input  wire [5:0]          chunk,
    input  wire [9:0]          usual_last_row,
    input  wire [9:0]          final_last_row,
    input  wire [PLACE_W-1:0]  room_for_totals,
    output wire [6:0]          last_head,  // of those that a pass mixes

    output wire [5:0]          task_valid,  // from bit 0: for the loads of A, B, V and padding; the grid; the drain
    input  wire [5:0]          task_ready,
    output reg  [9:0]          task_last_row,
    output reg  [9:0]          task_last_col,
    output reg  [9:0]          task_last_value,
    output reg                 task_first,  // of those that add to the same totals
    output reg                 task_last,
    output reg                 task_frees_a,
    output reg                 task_odd,
    output reg                 task_odd_pass,
    output reg  [8:0]          task_lowest,  // the keys that the first token sees, from the task's first:
    output reg  [8:0]          task_highest, // signed, and clamped
    output wire [9:0]          a_last_row,  // A's loads may be a pass ahead
    output wire [9:0]          a_last_value,
    output wire [ADDR_W-1:0]   task_a,
    output reg  [ADDR_W-1:0]   task_b,
    output reg  [ADDR_W-1:0]   task_v,
    output reg  [ADDR_W-1:0]   task_padding,
    output reg  [ADDR_W-1:0]   task_c,
    output wire                finished
);
    localparam [3:0]   PASS = 0, REACH = 1, CLAMP = 2, PANEL = 3, STRIPS = 4, CHUNK = 5, OFFER = 6, NEXT_CHUNK = 7,
                       NEXT_PANEL = 8;
    localparam integer A = 0, B = ADDR_W, V = 2 * ADDR_W, C = 3 * ADDR_W;
    localparam integer KEYS_W = $clog2(KEY_BLOCK), NARROW_W = COLS > 16 ? 5 : 4, LAST_OF_TILE = HEIGHT - 1;
    localparam integer KEY_W = 27, TOTALS_W = PLACE_W > 16 ? PLACE_W + 1 : 17;  // both signed
    localparam [63:0]  KEYS = 64'd1 << KEYS_W;

    function [8:0] clamped(input [KEY_W-1:0] key);
        clamped = key[KEY_W-1:8] == {KEY_W-8{key[KEY_W-1]}} ? key[8:0] : {key[KEY_W-1], {8{!key[KEY_W-1]}}};
    endfunction

    wire [1:0]         pass_valid;
    wire [9:0]         pass_last_row;
    wire [23:0]        after_first;
    wire [24:0]        tokens_left;
    wire [ADDR_W-1:0]  pass_a, pass_b, pass_v, pass_c;
    wire               no_more;
    reg  [3:0]         state;

    lmul_accelerator_passes #(.ADDR_W(ADDR_W), .HEIGHT(HEIGHT)) passes (
        .clk(clk), .rst(rst), .attention(attention), .last_row(last_row), .last_batch(last_batch),
        .last_of_group(last_of_group), .addresses(addresses), .a_row_step(row_steps[A +: ADDR_W]),
        .c_row_step(row_steps[C +: ADDR_W]), .batch_strides(batch_strides), .stays(stays),
        .usual_last_row(usual_last_row), .final_last_row(final_last_row), .last_head(last_head),
        .pass_valid(pass_valid), .pass_ready({state == CLAMP, task_ready[0]}), .pass_last_row(pass_last_row),
        .after_first(after_first), .tokens_left(tokens_left), .pass_a(pass_a), .pass_b(pass_b), .pass_v(pass_v),
        .pass_c(pass_c), .finished(no_more)
    );

    reg [5:0]          offered, doubling;
    reg [23:0]         values_left, reach;  // less one, as are the columns
    reg [KEY_W-1:0]    cols_left, position, lowest, highest;
    reg [TOTALS_W-1:0] room;
    reg                last_panel, first_panel, first_chunk;
    reg [ADDR_W-1:0]   a_pass, a_chunk, next_b, next_c;
    reg [ADDR_W-1:0]   a_step, other_step;  // from chunk to chunk; the other is B's, or in an encoding C's

    // A panel grows by so many columns a cycle, up to 1,024 or the room for its totals.
    wire [9:0]          more_cols  = attention ? KEYS[9:0] : wide ? 10'd32 : 10'd1 << NARROW_W;
    wire [ADDR_W-1:0]   b_step     = row_steps[B +: ADDR_W], c_step = block_steps[C +: ADDR_W];
    wire [TOTALS_W-1:0] tile_rows  = {{TOTALS_W-10{1'b0}}, task_last_row | LAST_OF_TILE[9:0]} + 1'b1;
    reg  [TOTALS_W-1:0] cost;
    wire [TOTALS_W-1:0] room_after = room - cost;
    wire                ends_cols  = (cols_left[23:0] & ~{14'd0, more_cols - 1'b1}) == 0;
    wire [9:0]          chunk_last = {chunk[4:0] - 1'b1, 5'd31};
    wire                ends_depth = stays || (values_left & ~{14'd0, chunk_last}) == 0;
    wire [KEY_W-1:0]    ahead      = {3'd0, causal ? 24'd0 : reach};
    wire                too_early  = attention && !lowest[KEY_W-1] && lowest >> KEYS_W != 0;

    assign finished   = no_more && state == PASS;
    assign task_valid = offered | {5'd0, pass_valid[0]};
    assign {a_last_row, a_last_value, task_a} =
        stays ? {pass_last_row, last_value[9:0], pass_a} : {task_last_row, task_last_value, a_chunk};

    wire own_clk;

    lmul_clock_gate gate (.clk(clk), .wake(offered == 0 || |(offered & task_ready) || rst), .gated(own_clk));

    always @(posedge own_clk) begin
        offered <= offered & ~task_ready;
        reach   <= window - 1'b1;  // no window is the widest
        {lowest, highest} <= {position - {3'd0, reach}, position + ahead};
        if (!doubling[0]) {a_step, other_step, doubling} <= {a_step << 1, other_step << 1, doubling >> 1};

        case (state)
            PASS: begin
                {task_last_row, a_pass, next_b, task_v, next_c} <= {pass_last_row, pass_a, pass_b, pass_v, pass_c};
                {task_padding, first_panel} <= {padding_address, 1'b1};
                position  <= {3'd0, last_col} - {3'd0, after_first};
                cols_left <= {3'd0, encode ? 24'd0 : last_col};
                if (pass_valid[1]) {task_odd_pass, state} <= {!task_odd_pass, REACH};
            end
            // The last key that the pass's last token sees. A pass that sees none gets key 0, hidden.
            REACH: begin
                if (attention) cols_left <= cols_left + ahead + ~{{2{tokens_left[24]}}, tokens_left};
                state <= CLAMP;
            end
            CLAMP: begin
                if (cols_left[KEY_W-1]) cols_left <= {KEY_W{1'b0}};
                else if (cols_left > {3'd0, last_col}) cols_left <= {3'd0, last_col};
                state <= PANEL;
            end
            PANEL: begin
                {a_chunk, task_b, task_c, values_left, first_chunk} <= {a_pass, next_b, next_c, last_value, 1'b1};
                {task_last_col, last_panel} <= {10'h3ff, 1'b0};
                room  <= {{TOTALS_W-PLACE_W{1'b0}}, room_for_totals};
                cost  <= stays ? {TOTALS_W{1'b0}} : wide ? tile_rows << 5 : tile_rows << NARROW_W;
                state <= STRIPS;
            end
            STRIPS: if (room_after[TOTALS_W-1]) state <= CHUNK;
            else begin
                task_last_col <= task_last_col + (ends_cols ? cols_left[9:0] + 1'b1 : more_cols);
                {room, last_panel, cols_left} <= {room_after, ends_cols, cols_left - {17'd0, more_cols}};
                next_b <= next_b + (attention ? b_step << KEYS_W : wide ? b_step << 5 : b_step << NARROW_W);
                if (!attention) next_c <= next_c + (wide ? c_step : c_step >> 5 - NARROW_W);
                if (ends_cols || attention || task_last_col == ~more_cols) state <= CHUNK;
            end
            CHUNK: begin
                task_last_value <= ends_depth ? values_left[9:0] : chunk_last;
                {task_first, task_last}     <= attention ? {first_panel, last_panel} : {first_chunk, ends_depth};
                {task_lowest, task_highest} <= {clamped(lowest), clamped(highest)};
                task_frees_a <= last_panel || !stays;
                position     <= position - KEYS[KEY_W-1:0];
                if (!too_early) begin
                    offered <= {encode || (attention ? last_panel : ends_depth), !encode, padded, attention, !encode, !stays};
                    {first_panel, first_chunk, task_odd} <= {2'b00, !task_odd};
                end
                state <= OFFER;
            end
            OFFER: if (offered == 0) state <= attention || task_last ? NEXT_PANEL : NEXT_CHUNK;
            NEXT_CHUNK: begin
                a_chunk <= a_chunk + a_step;
                if (encode) task_c <= task_c + other_step;
                else task_b <= task_b + other_step;
                values_left <= values_left + ~{14'd0, chunk_last};
                state       <= CHUNK;
            end
            default: begin
                task_v       <= task_v + (row_steps[V +: ADDR_W] << KEYS_W);
                task_padding <= task_padding + KEYS[ADDR_W-1:0];
                state        <= last_panel ? PASS : PANEL;
            end
        endcase
        if (rst) begin
            {state, offered, task_odd, task_odd_pass} <= {PASS, 8'd0};
            {a_step, other_step, doubling} <= {block_steps[A +: ADDR_W], encode ? c_step : block_steps[B +: ADDR_W], chunk};
        end
    end

    wire unused = |block_steps[V +: ADDR_W];
endmodule

`default_nettype wire
