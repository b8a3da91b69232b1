// SPDX-License-Identifier: Apache-2.0
//
// For any header, indices and codebook, any lane of lmul_decoder has the specified code.
module prove_decoder_block #(
    parameter integer LANES = 32
) (
    input logic [127:0]        codebook,
    input logic [4*LANES+23:0] beat,
    input logic [4:0]          any_lane
);
    logic [8*LANES+7:0] decoded;
    logic [7:0]         specified;

    lmul_decoder #(.LANES(LANES)) dut (
        .clk(1'b0), .rst(1'b0), .codebook(codebook),
        .s_axis_tdata(beat), .s_axis_tuser(1'b0), .s_axis_tvalid(1'b1), .s_axis_tready(), .s_axis_tlast(1'b0),
        .m_axis_tdata(decoded), .m_axis_tuser(), .m_axis_tvalid(), .m_axis_tready(1'b1), .m_axis_tlast()
    );

    wire [4:0] lane  = any_lane % LANES;
    wire [3:0] index = beat[24+4*lane +: 4];

    spec_q4 spec (beat[23:0], codebook[8*index +: 8], specified);

    always @* begin
        scale_matches: assert (decoded[8*LANES +: 8] == beat[7:0]);
        code_matches: assert (decoded[8*lane +: 8] == specified);

        far_and_negative: cover (beat[14] && specified[7]);
        deepest_level: cover (specified == 127);
    end
endmodule
