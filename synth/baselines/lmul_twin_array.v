// SPDX-License-Identifier: Apache-2.0
//
// lmul_array for the baselines whose codes need an edge of their own: integers, MXFP6 and e3m4. A
// group is DOT codes and then its scale byte. The plain int8 twin has no scale, and gives int32.
`default_nettype none

module lmul_twin_array #(
    parameter integer ROWS     = 8,
    parameter integer COLS     = 8,
    parameter integer SHARE    = 4,
    parameter integer DOT      = 16,
    parameter integer EXP_W    = 2,  // of a code: 3 for e3m4, 2 for MXFP6, 0 for an integer
    parameter integer MAN_W    = 3,
    parameter integer PACKED   = 1,
    parameter integer LANE_W   = 10,
    parameter integer GUARD_W  = 3,
    parameter integer PIPELINE = 0,
    parameter integer OUT_ROWS = 1
) (
    input  wire                        clk,
    input  wire                        rst,

    input  wire [((ROWS+COLS)*(DOT*(1+EXP_W+MAN_W)+8*PACKED)+7)/8*8-1:0] s_axis_tdata,
    input  wire [7:0]                  s_axis_tuser,
    input  wire                        s_axis_tlast,
    input  wire                        s_axis_tvalid,
    output wire                        s_axis_tready,

    output wire [OUT_ROWS*COLS*32-1:0] m_axis_tdata,
    output wire                        m_axis_tlast,
    output wire                        m_axis_tvalid,
    input  wire                        m_axis_tready
);
    localparam CODE_W    = 1 + EXP_W + MAN_W;
    localparam CODES_W   = DOT * CODE_W;
    localparam SENT_W    = CODES_W + 8 * PACKED;
    localparam DIGITS    = (CODE_W + 1) / 2;
    localparam DIGITS_W  = DIGITS * 3 * DOT;
    localparam CUT       = 2 * CODE_W - 2 > LANE_W ? 2 * CODE_W - 2 - LANE_W : 0;
    // A lane adds at most 4^d for each digit d, and half a unit for each row that is cut.
    localparam BIAS_W    = $clog2(DOT * ((4 ** DIGITS / 3 >> CUT) + (CUT > 0 ? DIGITS / 2 + 1 : 0)) + 1);
    localparam A_LANES_W = EXP_W == 0 ? CODES_W : CODES_W + DOT;
    localparam B_LANES_W = EXP_W == 0 ? DIGITS_W + BIAS_W : A_LANES_W;
    localparam A_W       = A_LANES_W + 9 * PACKED;
    localparam B_W       = B_LANES_W + 9 * PACKED;

    wire [ROWS*A_W+COLS*B_W-1:0] groups;

    genvar i, j;
    generate
        for (i = 0; i < ROWS + COLS; i = i + 1) begin : edges
            localparam AT      = i < ROWS ? i * A_W : ROWS * A_W + (i - ROWS) * B_W;
            localparam LANES_W = i < ROWS ? A_LANES_W : B_LANES_W;

            wire [CODES_W-1:0] codes = s_axis_tdata[i*SENT_W +: CODES_W];

            if (EXP_W == 3) begin : e3m4
                lmul_e3m4_edge #(.DOT(DOT)) normalise (.codes(codes), .lanes(groups[AT +: LANES_W]));
            end else if (EXP_W == 2) begin : mxfp6
                for (j = 0; j < DOT; j = j + 1) begin : lane
                    wire [5:0] code = codes[j*6 +: 6];

                    assign groups[AT+j*7 +: 7] = {code[5], &code[4:3], code[4], |code[4:3], code[2:0]};
                end
            end else if (i < ROWS) begin : as_stored
                assign groups[AT +: LANES_W] = codes;
            end else begin : recoded
                lmul_integer_edge #(.DOT(DOT), .CODE_W(CODE_W), .CUT(CUT), .BIAS_W(BIAS_W)) recode (
                    .codes(codes), .digits(groups[AT +: DIGITS_W]), .bias(groups[AT+DIGITS_W +: BIAS_W])
                );
            end

            if (PACKED != 0) begin : header
                wire [7:0] scale = s_axis_tdata[i*SENT_W+CODES_W +: 8];

                assign groups[AT+LANES_W +: 9] = {&scale, scale};
            end
        end
    endgenerate

    wire [ROWS/OUT_ROWS-1:0] beat;
    wire                     unused_last_ready, unused_tag;
    wire                     unused = |{beat, s_axis_tdata};

    lmul_grid #(
        .ROWS(ROWS), .COLS(COLS), .SHARE(SHARE), .OUT_ROWS(OUT_ROWS), .PIPELINE(PIPELINE), .DOT(DOT),
        .LANE_W(LANE_W), .GUARD_W(GUARD_W), .A_W(A_W), .B_W(B_W)
    ) grid (
        .clk(clk), .rst(rst),
        .in_valid(s_axis_tvalid), .in_ready(s_axis_tready), .in_last(s_axis_tlast),
        .last_ready(unused_last_ready), .in_result_exp(s_axis_tuser), .in_tag(1'b0),
        .in_a(groups[0 +: ROWS*A_W]), .in_b(groups[ROWS*A_W +: COLS*B_W]),
        .out_valid(m_axis_tvalid), .out_ready(m_axis_tready), .out_beat(beat),
        .out_fp32(m_axis_tdata), .out_tag(unused_tag)
    );

    assign m_axis_tlast = beat[ROWS/OUT_ROWS-1];
endmodule

`default_nettype wire
