// SPDX-License-Identifier: Apache-2.0
//
// One place in the grid: a fused or a sequential sum, its accumulator, and the register that holds
// a finished result until it is read.
//
// A baseline with an accumulator of its own names it, lanes included, in LMUL_TWIN_ELEMENT.
`default_nettype none

module lmul_element #(
    parameter integer FUSED      = 1,
    parameter integer PACKED     = 0,
    parameter integer DOT        = 16,
    parameter integer A_EXP_W    = 8,
    parameter integer B_EXP_W    = 8,
    parameter integer FRAC_W     = 4,
    parameter integer LANE_W     = 13,
    parameter integer GUARD_W    = 3,
    parameter integer SCALE_W    = 10,
    parameter integer OFFSET_EXP = -1,
    parameter integer SUM_BIAS   = 254,
    parameter integer ACC_EXP_W  = 8,
    parameter integer ACC_MAN_W  = 23,
    parameter integer STAGES     = 0,
    parameter integer A_W        = 1 + A_EXP_W + DOT * 9,
    parameter integer B_W        = 1 + B_EXP_W + DOT * 9,
    parameter integer RESULT_W   = 3 + SCALE_W + $clog2(DOT) + LANE_W + GUARD_W
) (
    input  wire                clk,

    input  wire [A_W-1:0]      a,      // lanes come STAGES cycles before `valid`
    input  wire [B_W-1:0]      b,
    input  wire                valid,
    input  wire                clear,  // the accumulator starts from zero

    input  wire                load,   // one cycle after a sum's last `valid`
    output reg  [RESULT_W-1:0] held
);
    wire [RESULT_W-1:0] result;

`ifdef LMUL_TWIN_ELEMENT
    `LMUL_TWIN_ELEMENT #(.DOT(DOT), .A_W(A_W), .B_W(B_W), .STAGES(STAGES)) twin (
        .clk(clk), .valid(valid), .a(a), .b(b), .clear(clear), .result(result)
    );
`else
    wire [RESULT_W-1:0] next_total = clear ? {RESULT_W{1'b0}} : result;
    reg  [RESULT_W-1:0] total;

    always @(posedge clk) total <= next_total;

    generate
        if (FUSED != 0) begin : fused
            lmul_element_fused #(
                .PACKED(PACKED), .DOT(DOT), .A_EXP_W(A_EXP_W), .B_EXP_W(B_EXP_W), .FRAC_W(FRAC_W),
                .LANE_W(LANE_W), .GUARD_W(GUARD_W), .STAGES(STAGES), .SCALE_W(SCALE_W),
                .VALUE_W(RESULT_W - 2 - SCALE_W), .A_W(A_W), .B_W(B_W)
            ) arithmetic (
                .clk(clk), .valid(valid), .a(a), .b(b), .next_total(next_total), .total(total),
                .result(result)
            );
        end else begin : sequential
            lmul_element_sequential #(
                .A_EXP_W(A_EXP_W), .B_EXP_W(B_EXP_W), .FRAC_W(FRAC_W), .OFFSET_EXP(OFFSET_EXP),
                .SUM_BIAS(SUM_BIAS), .ACC_EXP_W(ACC_EXP_W), .ACC_MAN_W(ACC_MAN_W)
            ) arithmetic (
                .clk(clk), .valid(valid), .a(a), .b(b), .total(total), .result(result)
            );
        end
    endgenerate
`endif

    always @(posedge clk) if (load) held <= result;
endmodule

`default_nettype wire
