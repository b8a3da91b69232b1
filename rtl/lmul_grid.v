// SPDX-License-Identifier: Apache-2.0
//
// The systolic grid, output stationary. Groups of A move right and groups of B move down, one
// register for every SHARE elements, after a skew that makes them meet. Nothing here stalls.
//
// On a tile's last beat each element hands its result to a drain register. Once all have, the rows
// shift out at the top. The caller must see to it that they have left before the next tile's first
// result lands, two cycles after its last beat: with out_ready high, last beats that are
// ROWS + SKEW cycles apart do.
`default_nettype none

module lmul_grid #(
    parameter integer ROWS       = 2,
    parameter integer COLS       = 2,
    parameter integer SHARE      = 1,
    parameter integer TAG_W      = 1,

    // For the elements
    parameter integer FUSED      = 1,
    parameter integer DOT        = 16,
    parameter integer A_EXP_W    = 8,
    parameter integer B_EXP_W    = 8,
    parameter integer FRAC_W     = 4,
    parameter integer LEVEL_W    = 4,
    parameter integer LANE_W     = 13,
    parameter integer GUARD_W    = 3,
    parameter integer SCALE_W    = 10,
    parameter integer OFFSET_EXP = -1,
    parameter integer BIAS       = 254,
    parameter integer ACC_EXP_W  = 8,
    parameter integer ACC_MAN_W  = 23,

    // Of their ports
    parameter integer A_W        = 152,
    parameter integer B_W        = 152,
    parameter integer RESULT_W   = 31
) (
    input  wire                     clk,
    input  wire                     rst,

    input  wire                     in_valid,
    input  wire                     in_last,  // only with in_valid
    input  wire [ROWS*A_W-1:0]      in_a,
    input  wire [COLS*B_W-1:0]      in_b,
    input  wire [TAG_W-1:0]         in_tag,   // read with in_last

    output wire                     out_valid,
    input  wire                     out_ready,
    output wire                     out_last,
    output reg  [ROWS-1:0]          out_row,  // one-hot
    output wire [COLS*RESULT_W-1:0] out_results,
    output reg  [TAG_W-1:0]         out_tag
);
    localparam ROW_STAGES = (ROWS + SHARE - 1) / SHARE;
    localparam COL_STAGES = (COLS + SHARE - 1) / SHARE;
    localparam SKEW       = ROW_STAGES + COL_STAGES - 2;

    wire shift = out_valid && out_ready;

    genvar r, c;
    generate
        // The control of each SHARE x SHARE block runs down the left side, then along with A.
        for (r = 0; r < ROW_STAGES; r = r + 1) begin : control_row
            for (c = 0; c < COL_STAGES; c = c + 1) begin : block
                wire [1:0] arriving;
                reg        valid, last, load, clear;

                if (c > 0) begin : from_left
                    assign arriving = {control_row[r].block[c-1].valid, control_row[r].block[c-1].last};
                end else if (r > 0) begin : from_above
                    assign arriving = {control_row[r-1].block[0].valid, control_row[r-1].block[0].last};
                end else begin : from_input
                    assign arriving = {in_valid, in_last};
                end

                always @(posedge clk) begin
                    {valid, last} <= rst ? 2'b00 : arriving;
                    load          <= last && !rst;
                    clear         <= last || rst;
                end
            end
        end

        for (r = 0; r < ROWS; r = r + 1) begin : a_row
            for (c = 0; c < COL_STAGES; c = c + 1) begin : stage
                wire [A_W-1:0] group;

                if (c == 0) begin : skewed
                    lmul_delay #(.WIDTH(A_W), .CYCLES(1 + r / SHARE)) registers (
                        .clk(clk), .in(in_a[r*A_W +: A_W]), .out(group)
                    );
                end else begin : passed_on
                    lmul_delay #(.WIDTH(A_W), .CYCLES(1)) registers (
                        .clk(clk), .in(a_row[r].stage[c-1].group), .out(group)
                    );
                end
            end
        end

        for (c = 0; c < COLS; c = c + 1) begin : b_col
            for (r = 0; r < ROW_STAGES; r = r + 1) begin : stage
                wire [B_W-1:0] group;

                if (r == 0) begin : skewed
                    lmul_delay #(.WIDTH(B_W), .CYCLES(1 + c / SHARE)) registers (
                        .clk(clk), .in(in_b[c*B_W +: B_W]), .out(group)
                    );
                end else begin : passed_on
                    lmul_delay #(.WIDTH(B_W), .CYCLES(1)) registers (
                        .clk(clk), .in(b_col[c].stage[r-1].group), .out(group)
                    );
                end
            end
        end

        // From the bottom up, so that each drain register is declared before the one that it feeds.
        for (r = ROWS - 1; r >= 0; r = r - 1) begin : row
            for (c = 0; c < COLS; c = c + 1) begin : col
                wire [RESULT_W-1:0] below, drain;

                if (r == ROWS - 1) begin : bottom
                    assign below = drain;
                end else begin : above
                    assign below = row[r+1].col[c].drain;
                end

                lmul_element #(
                    .FUSED(FUSED), .DOT(DOT), .A_EXP_W(A_EXP_W), .B_EXP_W(B_EXP_W), .FRAC_W(FRAC_W),
                    .LEVEL_W(LEVEL_W), .LANE_W(LANE_W), .GUARD_W(GUARD_W), .SCALE_W(SCALE_W),
                    .OFFSET_EXP(OFFSET_EXP), .BIAS(BIAS), .ACC_EXP_W(ACC_EXP_W),
                    .ACC_MAN_W(ACC_MAN_W), .A_W(A_W), .B_W(B_W), .RESULT_W(RESULT_W)
                ) element (
                    .clk(clk), .valid(control_row[r/SHARE].block[c/SHARE].valid),
                    .a(a_row[r].stage[c/SHARE].group), .b(b_col[c].stage[r/SHARE].group),
                    .clear(control_row[r/SHARE].block[c/SHARE].clear),
                    .load(control_row[r/SHARE].block[c/SHARE].load),
                    .shift(shift), .below(below), .drain(drain)
                );

                if (r == 0) begin : top
                    assign out_results[c*RESULT_W +: RESULT_W] = drain;
                end
            end
        end
    endgenerate

    wire             complete = control_row[ROW_STAGES-1].block[COL_STAGES-1].load;
    wire [TAG_W-1:0] tag;
    wire [ROWS-1:0]  next_row;

    lmul_delay #(.WIDTH(TAG_W), .CYCLES(SKEW + 2)) tag_delay (.clk(clk), .in(in_tag), .out(tag));

    always @(posedge clk) begin
        if (complete) out_tag <= tag;
        if (rst) out_row <= {ROWS{1'b0}};
        else if (complete) out_row <= {{ROWS-1{1'b0}}, 1'b1};
        else if (shift) out_row <= next_row;
    end

    assign out_valid = |out_row;
    assign {out_last, next_row} = {out_row, 1'b0};
endmodule

`default_nettype wire
