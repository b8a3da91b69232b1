// SPDX-License-Identifier: Apache-2.0
//
// L-matmul on AXI4-Stream. One input packet is one ROWS x COLS tile of the result: each beat holds
// DOT steps of k for every row of A and column of B. The answer is the tile in fp32, OUT_ROWS
// rows a beat. docs/array.md has the beats, and docs/arithmetic.md the parameters' meaning.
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
    parameter integer ACC_MAN_W  = 23,

    parameter integer PACKED     = 0,   // 1: dense-log8, whose codes come with a scale byte
    parameter integer PIPELINE   = 0,   // 0 to 2: more registers for a faster clock
    parameter integer OUT_ROWS   = 1    // rows of the tile in an output beat
) (
    input  wire               clk,
    input  wire               rst,

    input  wire [((ROWS+COLS)*(DOT*(1+EXP_W+MAN_W)+8*PACKED)+7)/8*8-1:0] s_axis_tdata,
    input  wire [7:0]         s_axis_tuser,  // the result's exponent, signed; read with tlast
    input  wire               s_axis_tlast,
    input  wire               s_axis_tvalid,
    output wire               s_axis_tready,

    output wire [OUT_ROWS*COLS*32-1:0] m_axis_tdata,
    output wire               m_axis_tlast,
    output wire               m_axis_tvalid,
    input  wire               m_axis_tready
);
    wire checked;

    lmul_array_rules #(
        .ROWS(ROWS), .COLS(COLS), .SHARE(SHARE), .EXP_W(EXP_W), .MAN_W(MAN_W), .FUSED(FUSED),
        .DOT(DOT), .LOG_W(LOG_W), .LANE_W(LANE_W), .GUARD_W(GUARD_W), .OFFSET_EXP(OFFSET_EXP),
        .KEEP_W(KEEP_W), .ACC_EXP_W(ACC_EXP_W), .ACC_MAN_W(ACC_MAN_W), .PACKED(PACKED),
        .PIPELINE(PIPELINE), .OUT_ROWS(OUT_ROWS)
    ) rules (
        .checked(checked)
    );

    // With a width below 1, tools would stumble over the body before they name the rule.
    localparam SIZED = ROWS > 0 && COLS > 0 && SHARE > 0 && DOT > 0 && EXP_W > 1 && MAN_W > 0
                    && KEEP_W >= 0 && ACC_EXP_W > 1 && ACC_MAN_W > 0
                    && (FUSED == 0 || LOG_W > 0 && LANE_W > LOG_W && GUARD_W >= 0)
                    && OUT_ROWS > 0 && OUT_ROWS <= ROWS && PIPELINE >= 0 && PIPELINE <= 2
                    && (PACKED == 0 || PACKED == 1 && FUSED == 1 && EXP_W + MAN_W == 7 && LOG_W == 4
                                       && LANE_W > 5);

    genvar i;
    generate if (SIZED) begin : body
        localparam CODES_W   = DOT * (1 + EXP_W + MAN_W) + 8 * PACKED;
        localparam SUBNORMAL = EXP_W <= 5 ? MAN_W : 0;  // octaves that lmul_edge_operand adds below
        // Of an operand's exponent, or of a packed block's scale, which is a byte like fp32's exponent.
        localparam BIAS      = PACKED != 0 ? 127 : (1 << (EXP_W - 1)) - 1 + SUBNORMAL;
        localparam TOP_EXP   = PACKED != 0 ? 255 : (1 << EXP_W) - 1 + SUBNORMAL;
        localparam OP_EXP_W  = $clog2(TOP_EXP + 1);
        localparam FRAC_W    = FUSED != 0 ? LOG_W : KEEP_W != 0 ? KEEP_W : MAN_W;
        localparam LEVEL_W   = $clog2(LANE_W + 2);
        localparam GROUP_W   = PACKED != 0 ? 1 + CODES_W
                             : FUSED != 0  ? 1 + OP_EXP_W + DOT * (1 + LEVEL_W + FRAC_W)
                             :               3 + OP_EXP_W + FRAC_W;
        localparam STAGES    = PIPELINE > 0 && FUSED != 0 && PACKED == 0 ? 1 : 0;  // in an edge

        wire [(ROWS+COLS)*GROUP_W-1:0] groups;
        wire [ROWS/OUT_ROWS-1:0]       beat;
        wire                           unused_last_ready, unused_tag;

        for (i = 0; i < ROWS + COLS; i = i + 1) begin : edges
            wire [CODES_W-1:0] codes = s_axis_tdata[i*CODES_W +: CODES_W];

            if (PACKED != 0) begin : as_stored
                assign groups[i*GROUP_W +: GROUP_W] = {&codes[CODES_W-1 -: OP_EXP_W], codes};
            end else begin : from_floats
                lmul_edge #(
                    .EXP_W(EXP_W), .MAN_W(MAN_W), .FUSED(FUSED), .DOT(DOT), .OP_EXP_W(OP_EXP_W),
                    .FRAC_W(FRAC_W), .LEVEL_W(LEVEL_W), .GROUP_W(GROUP_W), .STAGES(STAGES)
                ) convert (
                    .clk(clk), .codes(codes), .group(groups[i*GROUP_W +: GROUP_W])
                );
            end
        end

        lmul_grid #(
            .ROWS(ROWS), .COLS(COLS), .SHARE(SHARE), .OUT_ROWS(OUT_ROWS), .PIPELINE(PIPELINE),
            .EDGE_STAGES(STAGES), .FUSED(FUSED), .PACKED(PACKED), .DOT(DOT), .A_EXP_W(OP_EXP_W),
            .B_EXP_W(OP_EXP_W), .SUM_BIAS(2 * BIAS), .TOP_SUM(2 * TOP_EXP), .FRAC_W(FRAC_W),
            .LANE_W(LANE_W), .GUARD_W(GUARD_W), .OFFSET_EXP(OFFSET_EXP), .ACC_EXP_W(ACC_EXP_W),
            .ACC_MAN_W(ACC_MAN_W), .A_W(GROUP_W), .B_W(GROUP_W)
        ) grid (
            .clk(clk), .rst(rst),
            .in_valid(s_axis_tvalid), .in_ready(s_axis_tready), .in_last(s_axis_tlast),
            .last_ready(unused_last_ready), .in_result_exp(s_axis_tuser), .in_tag(1'b0),
            .in_a(groups[0 +: ROWS*GROUP_W]), .in_b(groups[ROWS*GROUP_W +: COLS*GROUP_W]),
            .out_valid(m_axis_tvalid), .out_ready(m_axis_tready), .out_beat(beat),
            .out_fp32(m_axis_tdata), .out_tag(unused_tag)
        );

        assign m_axis_tlast = beat[ROWS/OUT_ROWS-1];

        wire unused = checked & |{s_axis_tdata, beat};  // the padding, and the earlier beats
    end endgenerate
endmodule

`default_nettype wire
