// SPDX-License-Identifier: Apache-2.0
//
// One place in the grid: a fused or a sequential element, and the drain register that takes its
// result. lmul_grid passes every parameter on.
`default_nettype none

module lmul_element #(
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
    parameter integer A_W        = 152,
    parameter integer B_W        = 152,
    parameter integer RESULT_W   = 31
) (
    input  wire                clk,

    input  wire                valid,
    input  wire [A_W-1:0]      a,
    input  wire [B_W-1:0]      b,
    input  wire                clear,  // the result is final: start again

    input  wire                load,   // the drain takes the result,
    input  wire                shift,  // or else the drain below
    input  wire [RESULT_W-1:0] below,
    output reg  [RESULT_W-1:0] drain
);
    wire [RESULT_W-1:0] result;

    generate
        if (FUSED != 0) begin : fused
            lmul_fused_element #(
                .DOT(DOT), .A_EXP_W(A_EXP_W), .B_EXP_W(B_EXP_W), .LEVEL_W(LEVEL_W),
                .FRAC_W(FRAC_W), .LANE_W(LANE_W), .GUARD_W(GUARD_W), .SCALE_W(SCALE_W)
            ) element (
                .clk(clk), .valid(valid), .a(a), .b(b), .clear(clear), .result(result)
            );
        end else begin : sequential
            lmul_sequential_element #(
                .A_EXP_W(A_EXP_W), .B_EXP_W(B_EXP_W), .FRAC_W(FRAC_W), .OFFSET_EXP(OFFSET_EXP),
                .BIAS(BIAS), .ACC_EXP_W(ACC_EXP_W), .ACC_MAN_W(ACC_MAN_W)
            ) element (
                .clk(clk), .valid(valid), .a(a), .b(b), .clear(clear), .result(result)
            );
        end
    endgenerate

    // One AND-OR, which maps smaller than a multiplexer behind an enable.
    always @(posedge clk) begin
        drain <= result & {RESULT_W{load}} | below & {RESULT_W{!load && shift}}
               | drain & {RESULT_W{!load && !shift}};
    end
endmodule

`default_nettype wire
