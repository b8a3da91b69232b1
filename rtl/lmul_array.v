// SPDX-License-Identifier: Apache-2.0
//
// L-matmul on AXI4-Stream. One input packet is one ROWS x COLS tile of the result: each beat holds
// DOT steps of k for every row of A and column of B. The answer is ROWS beats of COLS fp32 values.
// docs/array.md has the beats, and docs/arithmetic.md the parameters' meaning.
//
// Bubbles flow through the grid, and only the input stalls: a tile's last beat waits until the tile
// before it has left the drain registers.
`default_nettype none

module lmul_array #(
    parameter integer ROWS       = 8,
    parameter integer COLS       = 8,
    parameter integer SHARE      = 4,   // elements along a row or column that share a register stage
    parameter integer EXP_W      = 8,   // the input format
    parameter integer MAN_W      = 7,
    parameter integer FUSED      = 1,   // 1: dense-*; 0: paper-*
    parameter integer DOT        = FUSED != 0 ? 16 : 1,  // lanes in an element

    // FUSED = 1
    parameter integer LOG_W      = 4,   // fraction bits of a logarithm
    parameter integer LANE_W     = 13,  // magnitude bits kept of a product
    parameter integer GUARD_W    = 3,   // accumulator bits below a lane's last

    // FUSED = 0
    parameter integer OFFSET_EXP = -1,  // as in lmul_core
    parameter integer KEEP_W     = 0,
    parameter integer ACC_EXP_W  = 8,   // the accumulator's format
    parameter integer ACC_MAN_W  = 23
) (
    input  wire               clk,
    input  wire               rst,

    input  wire [((ROWS+COLS)*DOT*(1+EXP_W+MAN_W)+7)/8*8-1:0] s_axis_tdata,
    input  wire [7:0]         s_axis_tuser,  // the result's exponent, signed; read with tlast
    input  wire               s_axis_tlast,
    input  wire               s_axis_tvalid,
    output wire               s_axis_tready,

    output wire [COLS*32-1:0] m_axis_tdata,
    output wire               m_axis_tlast,
    output wire               m_axis_tvalid,
    input  wire               m_axis_tready
);
    wire checked;

    lmul_array_rules #(
        .ROWS(ROWS), .COLS(COLS), .SHARE(SHARE), .EXP_W(EXP_W), .MAN_W(MAN_W), .FUSED(FUSED),
        .DOT(DOT), .LOG_W(LOG_W), .LANE_W(LANE_W), .GUARD_W(GUARD_W), .OFFSET_EXP(OFFSET_EXP),
        .KEEP_W(KEEP_W), .ACC_EXP_W(ACC_EXP_W), .ACC_MAN_W(ACC_MAN_W)
    ) rules (
        .checked(checked)
    );

    // With a width below 1, tools would stumble over the body before they name the rule.
    localparam SIZED = ROWS > 0 && COLS > 0 && SHARE > 0 && DOT > 0 && EXP_W > 1 && MAN_W > 0
                    && KEEP_W >= 0 && ACC_EXP_W > 1 && ACC_MAN_W > 0
                    && (FUSED == 0 || LOG_W > 0 && LANE_W > LOG_W && GUARD_W >= 0);

    genvar i;
    generate if (SIZED) begin : body
        localparam CODES_W   = DOT * (1 + EXP_W + MAN_W);
        localparam EDGES     = ROWS + COLS;
        localparam SUBNORMAL = EXP_W <= 5 ? MAN_W : 0;  // octaves that lmul_operand adds below
        localparam BIAS      = 2 * ((1 << (EXP_W - 1)) - 1 + SUBNORMAL);
        localparam TOP_EXP   = (1 << EXP_W) - 1 + SUBNORMAL;
        localparam OP_EXP_W  = $clog2(TOP_EXP + 1);
        localparam FRAC_W    = FUSED != 0 ? LOG_W : KEEP_W != 0 ? KEEP_W : MAN_W;
        localparam LEVEL_W   = $clog2(LANE_W + 2);
        localparam GROUP_W   = OP_EXP_W + (FUSED != 0 ? DOT * (1 + LEVEL_W + FRAC_W) : 3 + FRAC_W);
        localparam TOTAL_W   = 1 + $clog2(DOT) + LANE_W + GUARD_W;
        // A total stops growing once every group rounds to nothing, TOTAL_W octaves above the largest.
        localparam SCALE_W   = $clog2(2 * TOP_EXP + TOTAL_W + 1);
        localparam RESULT_W  = FUSED != 0 ? SCALE_W + TOTAL_W : 1 + ACC_EXP_W + ACC_MAN_W;
        // A sequential element tracks NaNs itself, so its tiles carry no flags.
        localparam TAG_W     = FUSED != 0 ? 8 + EDGES : 8;

        reg  draining;  // a tile is between its last beat and its last row
        wire accept      = s_axis_tvalid && s_axis_tready;
        wire accept_last = accept && s_axis_tlast;

        assign s_axis_tready = !(draining && s_axis_tvalid && s_axis_tlast);

        wire [EDGES*GROUP_W-1:0] groups;
        wire [EDGES-1:0]         beat_spoilt;
        reg  [EDGES-1:0]         earlier_spoilt;
        wire [EDGES-1:0]         tile_spoilt = earlier_spoilt | beat_spoilt;

        for (i = 0; i < EDGES; i = i + 1) begin : edges
            lmul_edge #(
                .EXP_W(EXP_W), .MAN_W(MAN_W), .FUSED(FUSED), .DOT(DOT), .OP_EXP_W(OP_EXP_W),
                .FRAC_W(FRAC_W), .LEVEL_W(LEVEL_W), .GROUP_W(GROUP_W)
            ) convert (
                .codes(s_axis_tdata[i*CODES_W +: CODES_W]),
                .group(groups[i*GROUP_W +: GROUP_W]), .spoilt(beat_spoilt[i])
            );
        end

        wire                     row_valid, row_ready, row_last;
        wire [ROWS-1:0]          row, rows_spoilt;
        wire [COLS-1:0]          cols_spoilt;
        wire [7:0]               result_exp;
        wire [COLS*RESULT_W-1:0] results;
        wire [COLS*32-1:0]       row_fp32;
        wire [8+EDGES-1:0]       tile_tag = {tile_spoilt, s_axis_tuser};
        wire [TAG_W-1:0]         row_tag;

        assign {cols_spoilt, rows_spoilt, result_exp} = {{8+EDGES-TAG_W{1'b0}}, row_tag};

        always @(posedge clk) begin
            if (rst || accept_last) earlier_spoilt <= {EDGES{1'b0}};
            else if (accept) earlier_spoilt <= tile_spoilt;

            if (rst || row_last && row_ready) draining <= 1'b0;
            else if (accept_last) draining <= 1'b1;
        end

        lmul_grid #(
            .ROWS(ROWS), .COLS(COLS), .SHARE(SHARE), .TAG_W(TAG_W), .FUSED(FUSED), .DOT(DOT),
            .A_EXP_W(OP_EXP_W), .B_EXP_W(OP_EXP_W), .FRAC_W(FRAC_W), .LEVEL_W(LEVEL_W),
            .LANE_W(LANE_W), .GUARD_W(GUARD_W), .SCALE_W(SCALE_W), .OFFSET_EXP(OFFSET_EXP),
            .BIAS(BIAS), .ACC_EXP_W(ACC_EXP_W), .ACC_MAN_W(ACC_MAN_W),
            .A_W(GROUP_W), .B_W(GROUP_W), .RESULT_W(RESULT_W)
        ) grid (
            .clk(clk), .rst(rst),
            .in_valid(accept), .in_last(accept_last), .in_tag(tile_tag[TAG_W-1:0]),
            .in_a(groups[0 +: ROWS*GROUP_W]), .in_b(groups[ROWS*GROUP_W +: COLS*GROUP_W]),
            .out_valid(row_valid), .out_ready(row_ready), .out_last(row_last), .out_row(row),
            .out_results(results), .out_tag(row_tag)
        );

        for (i = 0; i < COLS; i = i + 1) begin : outputs
            lmul_result #(
                .FUSED(FUSED), .DOT(DOT), .SCALE_W(SCALE_W), .BIAS(BIAS),
                .ACC_EXP_W(ACC_EXP_W), .ACC_MAN_W(ACC_MAN_W), .RESULT_W(RESULT_W)
            ) convert (
                .result(results[i*RESULT_W +: RESULT_W]),
                .spoilt(cols_spoilt[i] || |(rows_spoilt & row)),
                .result_exp(result_exp), .fp32(row_fp32[i*32 +: 32])
            );
        end

        lmul_stream_stages #(.WIDTH(COLS * 32 + 1), .STAGES(1)) output_register (
            .clk(clk), .rst(rst),
            .in_data({row_last, row_fp32}), .in_valid(row_valid), .in_ready(row_ready),
            .out_data({m_axis_tlast, m_axis_tdata}), .out_valid(m_axis_tvalid), .out_ready(m_axis_tready)
        );

        wire unused = checked & |{s_axis_tdata, tile_tag};  // the padding, and flags that stay behind
    end endgenerate
endmodule

`default_nettype wire
