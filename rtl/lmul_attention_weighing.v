// SPDX-License-Identifier: Apache-2.0
//
// The softmax's second half. It turns the logits that lmul_attention_sweep reads into weights,
// gathers those in words, and encodes each word as groups for the grid. Nothing here stalls.
`default_nettype none

module lmul_attention_weighing #(
    parameter integer COLS       = 4,
    parameter integer DOT        = 16,
    parameter integer FUSED      = 1,
    parameter integer PACKED     = 0,
    parameter integer PIPELINE   = 0,
    parameter integer STAGES     = 1,  // of lmul_attention_weights
    parameter integer SUM_STAGES = 1,
    parameter integer LOGIT_W    = 38,
    parameter integer OCTAVE_W   = 30,
    parameter integer A_EXP_W    = 9,
    parameter integer B_EXP_W    = 8,
    parameter integer FRAC_W     = 4,
    parameter integer LEVEL_W    = 4,
    parameter integer CODE_W     = 9,
    parameter integer LEFT_W     = 169,
    parameter integer WORD_TILES = 4,
    parameter integer WORD_STEPS = 1,
    parameter integer PLACE_W    = 1
) (
    input  wire                              clk,
    input  wire                              rst,

    input  wire [COLS*LOGIT_W-1:0]           logits,
    input  wire [OCTAVE_W-1:0]               maximum,
    input  wire                              gathers,
    input  wire                              holds_keys,
    input  wire                              encodes,
    input  wire                              ends_block,
    input  wire [PLACE_W-1:0]                place,         // of the word, for the buffers

    output wire [28+$clog2(COLS):0]          shares,        // STAGES + SUM_STAGES cycles later

    output wire                              read_scales,
    output wire [PLACE_W-1:0]                scales_place,
    input  wire [WORD_STEPS*DOT*B_EXP_W-1:0] value_scales,  // a cycle later

    output wire                              write,
    output wire [PLACE_W-1:0]                write_place,
    output wire [WORD_STEPS*LEFT_W-1:0]      groups,        // as lmul_attention_array stores them
    output wire                              done           // the block's last write
);
    localparam GROUP_STAGES = PIPELINE > 0 ? PIPELINE + 1 : 0;
    localparam WEIGHT_W     = 8 + FRAC_W;
    localparam TILE_W       = COLS * WEIGHT_W;
    localparam STEP_W       = DOT * WEIGHT_W;

    wire [TILE_W-1:0] weights;
    wire              joins, real_keys, ends;

    lmul_attention_weights #(
        .COLS(COLS), .LOGIT_W(LOGIT_W), .OCTAVE_W(OCTAVE_W), .FUSED(FUSED), .FRAC_W(FRAC_W),
        .STAGES(STAGES), .SUM_STAGES(SUM_STAGES)
    ) weigh (
        .clk(clk), .logits(logits), .maximum(maximum), .weights(weights), .shares(shares)
    );

    lmul_pulse_delay #(.WIDTH(4), .CYCLES(STAGES)) until_weights (
        .clk(clk), .rst(rst), .in({gathers, holds_keys, encodes, ends_block}),
        .out({joins, real_keys, read_scales, ends})
    );
    lmul_delay #(.WIDTH(PLACE_W), .CYCLES(STAGES)) beside_weights (.clk(clk), .in(place), .out(scales_place));
    lmul_pulse_delay #(.WIDTH(2), .CYCLES(1 + GROUP_STAGES)) until_groups (
        .clk(clk), .rst(rst), .in({read_scales, ends}), .out({write, done})
    );
    lmul_delay #(.WIDTH(PLACE_W), .CYCLES(1 + GROUP_STAGES)) beside_groups (
        .clk(clk), .in(scales_place), .out(write_place)
    );

    reg  [WORD_TILES*TILE_W-1:0]        word;
    wire [(WORD_TILES+1)*TILE_W-1:0]    longer = {weights & {TILE_W{real_keys}}, word};
    wire [WORD_TILES*TILE_W+STEP_W-1:0] padded = {{STEP_W{1'b0}}, word};

    always @(posedge clk) if (joins) word <= longer[TILE_W +: WORD_TILES*TILE_W];

    genvar s, i;
    generate
        for (s = 0; s < WORD_STEPS; s = s + 1) begin : step
            localparam GROUP_W = A_EXP_W + DOT * CODE_W;

            wire spoilt;

            lmul_attention_weight_group #(
                .FUSED(FUSED), .PACKED(PACKED), .DOT(DOT), .A_EXP_W(A_EXP_W), .B_EXP_W(B_EXP_W),
                .FRAC_W(FRAC_W), .LEVEL_W(LEVEL_W), .CODE_W(CODE_W), .STAGES(GROUP_STAGES)
            ) encode (
                .clk(clk), .advance(1'b1), .weights(padded[s*STEP_W +: STEP_W]),
                .value_scales(value_scales[s*DOT*B_EXP_W +: DOT*B_EXP_W]), .spoilt(spoilt), .given_scale({A_EXP_W{1'b0}}),
                .scale(groups[s*LEFT_W+DOT*CODE_W +: A_EXP_W]), .lanes(groups[s*LEFT_W +: DOT*CODE_W])
            );

            if (PACKED != 0) begin : whole
                assign groups[s*LEFT_W+GROUP_W] = spoilt;
            end else begin : by_key
                wire unused = spoilt;

                for (i = 0; i < DOT; i = i + 1) begin : key
                    lmul_delay #(.WIDTH(1), .CYCLES(GROUP_STAGES)) seen (
                        .clk(clk), .in(padded[s*STEP_W+(i+1)*WEIGHT_W-1]), .out(groups[s*LEFT_W+GROUP_W+i])
                    );
                end
            end
        end
    endgenerate

    wire unused = |{longer[TILE_W-1:0], padded};
endmodule

`default_nettype wire
