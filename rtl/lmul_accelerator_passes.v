// SPDX-License-Identifier: Apache-2.0
//
// Divides a job into passes: as many rows of A as the pool works on at once. In attention a pass holds
// the same tokens of all the heads that share their keys, where it can, so that those are read once.
//
// It runs a pass ahead of lmul_accelerator_planner. If A stays whole in the pool, its loads start from here.
`default_nettype none

module lmul_accelerator_passes #(
    parameter integer ADDR_W = 32,
    parameter integer HEIGHT = 16
) (
    input  wire                clk,
    input  wire                rst,

    // The job. Vectors have A, B, V and C from bit 0.
    input  wire                attention,
    input  wire [23:0]         last_row,
    input  wire [15:0]         last_batch,
    input  wire [15:0]         last_of_group,
    input  wire [4*ADDR_W-1:0] addresses,
    input  wire [ADDR_W-1:0]   a_row_step,
    input  wire [ADDR_W-1:0]   c_row_step,
    input  wire [4*ADDR_W-1:0] batch_strides,

    input  wire                stays,
    input  wire [9:0]          usual_last_row,
    input  wire [9:0]          final_last_row,
    output reg  [6:0]          last_head,  // of those that a pass mixes

    output reg  [1:0]          pass_valid,  // from bit 0: for A's loads; for the planner
    input  wire [1:0]          pass_ready,
    output reg  [9:0]          pass_last_row,
    output reg  [23:0]         after_first,  // tokens that follow the pass's first
    output reg  [24:0]         tokens_left,  // those that follow its last, less one; signed
    output reg  [ADDR_W-1:0]   pass_a,
    output reg  [ADDR_W-1:0]   pass_b,
    output reg  [ADDR_W-1:0]   pass_v,
    output reg  [ADDR_W-1:0]   pass_c,
    output wire                finished
);
    localparam [2:0]   START = 0, MATRIX = 1, PASS = 2, TOKENS = 3, OFFER = 4, NEXT_HEAD = 5, FINISHED = 6;
    localparam integer A = 0, B = ADDR_W, V = 2 * ADDR_W, C = 3 * ADDR_W, LAST_OF_TILE = HEIGHT - 1;

    reg  [2:0]        state;
    reg  [15:0]       batch, head;
    reg  [10:0]       next_last_row;
    reg  [9:0]        row_limit;
    reg  [ADDR_W-1:0] a_matrix, c_matrix, next_a, next_c;
    wire              last_pass = tokens_left[24];

    assign finished = state == FINISHED;

    wire own_clk;

    lmul_clock_gate gate (.clk(clk), .wake(pass_valid == 0 || |(pass_valid & pass_ready) || rst), .gated(own_clk));

    always @(posedge own_clk) begin
        pass_valid <= pass_valid & ~pass_ready;

        case (state)
            START: begin
                {c_matrix, pass_v, pass_b, a_matrix, batch, head} <= {addresses, 32'd0};
                last_head <= attention && last_of_group <= {6'd0, final_last_row} ? last_of_group[6:0] : 7'd0;
                state     <= MATRIX;
            end
            MATRIX: {next_a, next_c, tokens_left, state} <= {a_matrix, c_matrix, 1'b0, last_row, PASS};
            PASS: begin
                {pass_a, pass_c, after_first, next_last_row} <= {next_a, next_c, tokens_left[23:0], 4'd0, last_head};
                // The last two passes share their rows evenly.
                row_limit <= tokens_left <= {15'd0, final_last_row} ? final_last_row
                           : tokens_left >> 1 < {15'd0, usual_last_row} && !attention ? tokens_left[10:1] | LAST_OF_TILE[9:0]
                           : usual_last_row;
                state     <= TOKENS;
            end
            TOKENS: if (last_pass || next_last_row > {1'b0, row_limit}) {pass_valid, state} <= {1'b1, stays, OFFER};
            else begin
                {pass_last_row, next_last_row} <= {next_last_row[9:0], next_last_row + {4'd0, last_head} + 1'b1};
                {tokens_left, next_a, next_c}  <= {tokens_left - 1'b1, next_a + a_row_step, next_c + c_row_step};
            end
            OFFER: if (pass_valid == 0) state <= last_pass ? NEXT_HEAD : PASS;
            NEXT_HEAD: begin
                a_matrix <= a_matrix + batch_strides[A +: ADDR_W];
                c_matrix <= c_matrix + batch_strides[C +: ADDR_W];
                if (head != last_of_group) begin
                    head <= head + 1'b1;
                    if (last_head == 0) state <= MATRIX;
                end else begin
                    pass_b        <= pass_b + batch_strides[B +: ADDR_W];
                    pass_v        <= pass_v + batch_strides[V +: ADDR_W];
                    {batch, head} <= {batch + 1'b1, 16'd0};
                    state         <= batch == last_batch ? FINISHED : MATRIX;
                end
            end
            default: ;
        endcase
        if (rst) {state, pass_valid} <= {START, 2'd0};
    end
endmodule

`default_nettype wire
