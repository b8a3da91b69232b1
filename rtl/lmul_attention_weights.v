// SPDX-License-Identifier: Apache-2.0
//
// One row of logits as weights, and what they add to the row's total. It keeps no state.
`default_nettype none

module lmul_attention_weights #(
    parameter integer COLS       = 4,
    parameter integer LOGIT_W    = 24,
    parameter integer OCTAVE_W   = 20,
    parameter integer FUSED      = 1,
    parameter integer FRAC_W     = 4,
    parameter integer STAGES     = 1,  // 1 or 2
    parameter integer SUM_STAGES = 1   // 1 to 4
) (
    input  wire                       clk,
    input  wire [COLS*LOGIT_W-1:0]    logits,
    input  wire [OCTAVE_W-1:0]        maximum,

    output wire [COLS*(8+FRAC_W)-1:0] weights,  // after STAGES cycles
    output reg  [28+$clog2(COLS):0]   shares    // SUM_STAGES later; 28 fraction bits
);
    localparam WEIGHT_W = 8 + FRAC_W;
    localparam SHARE_W  = 29;
    localparam SUM_W    = SHARE_W + $clog2(COLS);
    localparam PART     = 8;  // the most shares whose sum fits a tree's 32 bits
    localparam PARTS    = (COLS + PART - 1) / PART;
    localparam BETWEEN  = SUM_STAGES > 3 ? 1 : 0;  // a register between the trees and their sum

    wire [COLS*SHARE_W-1:0] each_share;
    wire [PARTS*SUM_W-1:0]  parts;

    genvar i;
    generate
        for (i = 0; i < COLS; i = i + 1) begin : col
            lmul_attention_exponential #(
                .LOGIT_W(LOGIT_W), .OCTAVE_W(OCTAVE_W), .FUSED(FUSED), .FRAC_W(FRAC_W), .STAGES(STAGES)
            ) convert (
                .clk(clk), .logit(logits[i*LOGIT_W +: LOGIT_W]), .maximum(maximum),
                .weight(weights[i*WEIGHT_W +: WEIGHT_W]), .share(each_share[i*SHARE_W +: SHARE_W])
            );
        end

        for (i = 0; i < PARTS; i = i + 1) begin : part
            localparam COUNT  = COLS - i * PART < PART ? COLS - i * PART : PART;
            localparam PART_W = SHARE_W + $clog2(COUNT);

            wire [PART_W-1:0] added, late;

            lmul_element_tree #(.COUNT(COUNT), .TERM_W(SHARE_W), .STAGES(SUM_STAGES - 1 - BETWEEN)) tree (
                .clk(clk), .terms(each_share[i*PART*SHARE_W +: COUNT*SHARE_W]), .carries({COUNT{1'b0}}), .sum(added)
            );
            lmul_delay #(.WIDTH(PART_W), .CYCLES(BETWEEN)) register (.clk(clk), .in(added), .out(late));

            assign parts[i*SUM_W +: SUM_W] = {{SUM_W-PART_W{1'b0}}, late};
        end
    endgenerate

    reg [SUM_W-1:0] sum;
    integer         part_number;

    always @* begin
        sum = {SUM_W{1'b0}};
        for (part_number = 0; part_number < PARTS; part_number = part_number + 1)
            sum = sum + parts[part_number*SUM_W +: SUM_W];
    end

    always @(posedge clk) shares <= sum;
endmodule

`default_nettype wire
