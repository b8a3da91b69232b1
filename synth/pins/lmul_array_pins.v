// SPDX-License-Identifier: Apache-2.0
//
// lmul_array behind three pins, for place and route. Every input comes from a shift register and
// every output goes into one, so no logic is optimised away and every path is timed.
`default_nettype none

module lmul_array_pins #(
    parameter integer ROWS       = 2,  // all as in lmul_array
    parameter integer COLS       = 2,
    parameter integer SHARE      = 1,
    parameter integer EXP_W      = 8,
    parameter integer MAN_W      = 7,
    parameter integer FUSED      = 1,
    parameter integer DOT        = 4,
    parameter integer LOG_W      = 4,
    parameter integer LANE_W     = 13,
    parameter integer GUARD_W    = 3,
    parameter integer OFFSET_EXP = -1,
    parameter integer KEEP_W     = 0,
    parameter integer ACC_EXP_W  = 8,
    parameter integer ACC_MAN_W  = 23
) (
    input  wire clk,
    input  wire serial_in,
    output wire serial_out
);
    localparam DATA_W = ((ROWS + COLS) * DOT * (1 + EXP_W + MAN_W) + 7) / 8 * 8;
    localparam IN_W   = DATA_W + 12;
    localparam OUT_W  = COLS * 32 + 3;

    reg  [IN_W-1:0]  inputs;
    wire [OUT_W-1:0] outputs;
    reg  [OUT_W-1:0] signature;

    always @(posedge clk) begin
        inputs    <= {inputs[IN_W-2:0], serial_in};
        signature <= signature << 1 ^ outputs;
    end

    assign serial_out = signature[OUT_W-1];

    lmul_array #(
        .ROWS(ROWS), .COLS(COLS), .SHARE(SHARE), .EXP_W(EXP_W), .MAN_W(MAN_W), .FUSED(FUSED),
        .DOT(DOT), .LOG_W(LOG_W), .LANE_W(LANE_W), .GUARD_W(GUARD_W), .OFFSET_EXP(OFFSET_EXP),
        .KEEP_W(KEEP_W), .ACC_EXP_W(ACC_EXP_W), .ACC_MAN_W(ACC_MAN_W)
    ) array (
        .clk(clk), .rst(inputs[0]), .s_axis_tvalid(inputs[1]), .s_axis_tlast(inputs[2]),
        .m_axis_tready(inputs[3]), .s_axis_tuser(inputs[4 +: 8]), .s_axis_tdata(inputs[12 +: DATA_W]),
        .s_axis_tready(outputs[0]), .m_axis_tvalid(outputs[1]), .m_axis_tlast(outputs[2]),
        .m_axis_tdata(outputs[OUT_W-1:3])
    );
endmodule

`default_nettype wire
