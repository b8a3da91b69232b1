// SPDX-License-Identifier: Apache-2.0
//
// lmul_decoder for lmul_stream_tb, which has no codebook: here each beat brings its own.
`default_nettype none

module decoder_with_codebook #(
    parameter integer LANES    = 32,
    parameter integer PIPELINE = 0
) (
    input  wire                 clk,
    input  wire                 rst,

    input  wire [4*LANES+152:0] s_axis_tdata,  // {tuser, codebook, the decoder's beat}
    input  wire                 s_axis_tvalid,
    output wire                 s_axis_tready,
    input  wire                 s_axis_tlast,

    output wire [8*LANES+8:0]   m_axis_tdata,  // {tuser, the decoder's beat}
    output wire                 m_axis_tvalid,
    input  wire                 m_axis_tready,
    output wire                 m_axis_tlast
);
    lmul_decoder #(.LANES(LANES), .PIPELINE(PIPELINE)) decoder (
        .clk(clk), .rst(rst), .codebook(s_axis_tdata[4*LANES+24 +: 128]),
        .s_axis_tdata(s_axis_tdata[4*LANES+23:0]), .s_axis_tuser(s_axis_tdata[4*LANES+152]),
        .s_axis_tvalid(s_axis_tvalid), .s_axis_tready(s_axis_tready), .s_axis_tlast(s_axis_tlast),
        .m_axis_tdata(m_axis_tdata[8*LANES+7:0]), .m_axis_tuser(m_axis_tdata[8*LANES+8]),
        .m_axis_tvalid(m_axis_tvalid), .m_axis_tready(m_axis_tready), .m_axis_tlast(m_axis_tlast)
    );
endmodule

`default_nettype wire
