// SPDX-License-Identifier: Apache-2.0
//
// The int8 twin: lmul_array's streams and grid with int8 in and int32 out. It needs no scale, no NaN
// flags and no conversion of its results, and it ignores s_axis_tuser.
`default_nettype none

module lmul_int8_array #(
    parameter integer ROWS  = 8,
    parameter integer COLS  = 8,
    parameter integer SHARE = 4,
    parameter integer DOT   = 16
) (
    input  wire                         clk,
    input  wire                         rst,

    input  wire [(ROWS+COLS)*DOT*8-1:0] s_axis_tdata,
    input  wire [7:0]                   s_axis_tuser,
    input  wire                         s_axis_tlast,
    input  wire                         s_axis_tvalid,
    output wire                         s_axis_tready,

    output wire [COLS*32-1:0]           m_axis_tdata,
    output wire                         m_axis_tlast,
    output wire                         m_axis_tvalid,
    input  wire                         m_axis_tready
);
    localparam A_W = DOT * 8;
    localparam B_W = DOT * 12;

    wire [COLS*B_W-1:0] digits;

    genvar i;
    generate
        for (i = 0; i < COLS; i = i + 1) begin : edges
            lmul_booth_edge #(.DOT(DOT)) recode (
                .codes(s_axis_tdata[(ROWS+i)*A_W +: A_W]), .group(digits[i*B_W +: B_W])
            );
        end
    endgenerate

    reg             draining;
    wire            accept = s_axis_tvalid && s_axis_tready;
    wire [ROWS-1:0] unused_row;
    wire            unused_tag;
    wire            unused_exponent = |s_axis_tuser;

    assign s_axis_tready = !(draining && s_axis_tvalid && s_axis_tlast);

    always @(posedge clk) begin
        if (rst || m_axis_tlast && m_axis_tready) draining <= 1'b0;
        else if (accept && s_axis_tlast) draining <= 1'b1;
    end

    // With nothing to convert, the top drain registers serve as the output register.
    lmul_grid #(
        .ROWS(ROWS), .COLS(COLS), .SHARE(SHARE), .DOT(DOT), .A_W(A_W), .B_W(B_W), .RESULT_W(32)
    ) grid (
        .clk(clk), .rst(rst), .in_valid(accept), .in_last(accept && s_axis_tlast), .in_tag(1'b0),
        .in_a(s_axis_tdata[0 +: ROWS*A_W]), .in_b(digits),
        .out_valid(m_axis_tvalid), .out_ready(m_axis_tready), .out_last(m_axis_tlast),
        .out_row(unused_row), .out_results(m_axis_tdata), .out_tag(unused_tag)
    );
endmodule

`default_nettype wire
