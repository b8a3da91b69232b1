// SPDX-License-Identifier: Apache-2.0
//
// LANES lmul_units on AXI4-Stream: one beat in, one beat out, one beat a cycle.
//
//     s_axis_tdata = {padding, b[LANES-1], ..., b[0], a[LANES-1], ..., a[0]}
//     m_axis_tdata = {padding, y[LANES-1], ..., y[0]}
//
// Padding fills the last byte; it is ignored on input and zero on output. A result leaves STAGES
// cycles after its operands. One stage registers the results. With two or more, the first registers
// the operands. An empty stage takes a beat even while the output is stalled.
`default_nettype none

module lmul_elementwise #(
    parameter integer EXP_W      = 8,   // the first six are as in lmul_unit
    parameter integer MAN_W      = 7,
    parameter integer OFFSET_EXP = -1,
    parameter integer KEEP_W     = 0,
    parameter integer SATURATE   = 0,
    parameter integer SUBNORMALS = 0,
    parameter integer LANES      = 4,   // products in one beat, 1 or more
    parameter integer STAGES     = 1    // register stages; 0 is combinational
) (
    input  wire                                       clk,
    input  wire                                       rst,  // synchronous, active high

    input  wire [(2*LANES*(EXP_W+MAN_W+1)+7)/8*8-1:0] s_axis_tdata,
    input  wire                                       s_axis_tvalid,
    output wire                                       s_axis_tready,
    input  wire                                       s_axis_tlast,

    output wire [(LANES*(EXP_W+MAN_W+1)+7)/8*8-1:0]   m_axis_tdata,
    output wire                                       m_axis_tvalid,
    input  wire                                       m_axis_tready,
    output wire                                       m_axis_tlast
);
    generate
        if (LANES < 1) begin : bad_lanes
            lmul_error_LANES_must_be_at_least_1 stop ();
        end
        if (STAGES < 0) begin : bad_stages
            lmul_error_STAGES_must_be_at_least_0 stop ();
        end
    endgenerate

    localparam CODE_W = EXP_W + MAN_W + 1;
    localparam VECTOR_W = LANES * CODE_W;
    localparam IN_W = (2 * VECTOR_W + 7) / 8 * 8;
    localparam OUT_W = (VECTOR_W + 7) / 8 * 8;
    localparam OPERAND_STAGES = STAGES > 1 ? 1 : 0;

    wire [2*VECTOR_W-1:0] operands;
    wire [VECTOR_W-1:0]   products;
    wire                  valid, ready, last;

    lmul_stream_stages #(.WIDTH(2 * VECTOR_W + 1), .STAGES(OPERAND_STAGES)) operand_stages (
        .clk(clk), .rst(rst),
        .in_data({s_axis_tlast, s_axis_tdata[2*VECTOR_W-1:0]}),
        .in_valid(s_axis_tvalid), .in_ready(s_axis_tready),
        .out_data({last, operands}), .out_valid(valid), .out_ready(ready)
    );

    genvar i;
    generate
        for (i = 0; i < LANES; i = i + 1) begin : lane
            lmul_unit #(
                .EXP_W(EXP_W), .MAN_W(MAN_W), .OFFSET_EXP(OFFSET_EXP), .KEEP_W(KEEP_W),
                .SATURATE(SATURATE), .SUBNORMALS(SUBNORMALS)
            ) unit (
                .a(operands[i*CODE_W +: CODE_W]),
                .b(operands[VECTOR_W+i*CODE_W +: CODE_W]),
                .y(products[i*CODE_W +: CODE_W])
            );
        end
        if (IN_W > 2 * VECTOR_W) begin : input_padding
            wire unused = &s_axis_tdata[IN_W-1:2*VECTOR_W];
        end
        if (OUT_W > VECTOR_W) begin : output_padding
            assign m_axis_tdata[OUT_W-1:VECTOR_W] = {(OUT_W - VECTOR_W){1'b0}};
        end
    endgenerate

    lmul_stream_stages #(.WIDTH(VECTOR_W + 1), .STAGES(STAGES - OPERAND_STAGES)) result_stages (
        .clk(clk), .rst(rst),
        .in_data({last, products}), .in_valid(valid), .in_ready(ready),
        .out_data({m_axis_tlast, m_axis_tdata[VECTOR_W-1:0]}),
        .out_valid(m_axis_tvalid), .out_ready(m_axis_tready)
    );
endmodule

`default_nettype wire
