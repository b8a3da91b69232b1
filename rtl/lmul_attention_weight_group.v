// SPDX-License-Identifier: Apache-2.0
//
// DOT weights of one row as a group for the grid, STAGES cycles later. It keeps no state.
//
// Each key's values have a scale of their own, which moves into that key's weight. The group's scale
// has 128 more bias than those, which makes room for a weight's octaves.
`default_nettype none

module lmul_attention_weight_group #(
    parameter integer FUSED   = 1,
    parameter integer PACKED  = 1,
    parameter integer DOT     = 32,
    parameter integer A_EXP_W = 9,
    parameter integer B_EXP_W = 8,
    parameter integer FRAC_W  = 4,
    parameter integer LEVEL_W = 4,
    parameter integer CODE_W  = 8,  // of a lane
    parameter integer GIVEN   = 0,  // the lanes are part of a larger group, whose scale is given
    parameter integer STAGES  = 0   // 0 to 3
) (
    input  wire                      clk,
    input  wire                      advance,       // the stages move on
    input  wire [DOT*(8+FRAC_W)-1:0] weights,       // from lmul_attention_exponential
    input  wire [DOT*B_EXP_W-1:0]    value_scales,  // unless PACKED, 0 for a key with no value to weigh
    output wire                      spoilt,        // a packed block that the row sees is NaN
    output wire [A_EXP_W-1:0]        scale,
    input  wire [A_EXP_W-1:0]        given_scale,
    output wire [DOT*CODE_W-1:0]     lanes
);
    localparam LOW_W  = A_EXP_W / 2;  // the search for the largest exponent can pause halfway
    localparam HIGH_W = A_EXP_W - LOW_W;
    localparam FIRST  = STAGES > 2 ? 1 : 0;
    localparam MIDDLE = STAGES > 1 ? 1 : 0;
    localparam LAST   = STAGES > 0 ? 1 : 0;

    wire [DOT-1:0]        nan;
    wire [DOT*HIGH_W-1:0] highs;
    wire [DOT*LOW_W-1:0]  lows;
    wire [HIGH_W-1:0]     high, late_high;
    wire [LOW_W-1:0]      low;

    lmul_largest #(.COUNT(DOT), .WIDTH(HIGH_W)) high_search (.values(highs), .largest(high));
    lmul_stall_delay #(.WIDTH(HIGH_W), .CYCLES(MIDDLE)) after_high (
        .clk(clk), .advance(advance), .in(high), .out(late_high)
    );
    lmul_largest #(.COUNT(DOT), .WIDTH(LOW_W)) low_search (.values(lows), .largest(low));
    lmul_stall_delay #(.WIDTH(A_EXP_W), .CYCLES(LAST)) after_low (
        .clk(clk), .advance(advance), .in({late_high, low}), .out(scale)
    );
    lmul_stall_delay #(.WIDTH(1), .CYCLES(STAGES)) beside (
        .clk(clk), .advance(advance), .in(PACKED != 0 && |nan), .out(spoilt)
    );

    genvar i;
    generate
        for (i = 0; i < DOT; i = i + 1) begin : lane
            wire               seen;
            wire [6:0]         octaves;
            wire [FRAC_W-1:0]  own_fraction, fraction;
            wire [B_EXP_W-1:0] value_scale = value_scales[i*B_EXP_W +: B_EXP_W];
            wire [A_EXP_W-1:0] first, middle, exponent;  // 0 for a weight of zero

            assign {seen, octaves, own_fraction} = weights[i*(8+FRAC_W) +: 8+FRAC_W];
            assign nan[i] = seen && &value_scale;

            wire               alive = seen && ~&octaves && (PACKED != 0 || |value_scale);
            wire [A_EXP_W-1:0] own   = {{A_EXP_W-B_EXP_W{1'b0}}, value_scale} + {{A_EXP_W-7{1'b0}}, ~octaves} + 1'b1;

            lmul_stall_delay #(.WIDTH(A_EXP_W), .CYCLES(FIRST)) before_high (
                .clk(clk), .advance(advance), .in(own & {A_EXP_W{alive}}), .out(first)
            );
            lmul_stall_delay #(.WIDTH(A_EXP_W), .CYCLES(MIDDLE)) before_low (
                .clk(clk), .advance(advance), .in(first), .out(middle)
            );
            lmul_stall_delay #(.WIDTH(A_EXP_W), .CYCLES(LAST)) before_level (
                .clk(clk), .advance(advance), .in(middle), .out(exponent)
            );
            lmul_stall_delay #(.WIDTH(FRAC_W), .CYCLES(STAGES)) beside (
                .clk(clk), .advance(advance), .in(own_fraction), .out(fraction)
            );

            assign highs[i*HIGH_W +: HIGH_W] = first[LOW_W +: HIGH_W];
            // No exponent is above the largest, so it has the same high bits unless it lacks one of them.
            assign lows[i*LOW_W +: LOW_W] = middle[LOW_W-1:0] & {LOW_W{~|(late_high & ~middle[LOW_W +: HIGH_W])}};

            if (FUSED != 0) begin : fused
                wire [LEVEL_W-1:0] level;

                lmul_edge_level #(.OP_EXP_W(A_EXP_W), .LEVEL_W(LEVEL_W)) below_scale (
                    .scale(GIVEN != 0 ? given_scale : scale), .exponent(exponent), .level(level)
                );

                if (PACKED != 0) begin : coded
`ifdef LMUL_TWIN_WEIGHT
                    `LMUL_TWIN_WEIGHT encode (.level(level), .fraction(fraction), .code(lanes[i*CODE_W +: CODE_W]));
`else
                    // Sixteenths of an octave down, from 1 to 256. Up to 144, the deepest code is nearer than zero.
                    wire [8:0] steps = {1'b0, ~level, ~fraction} + 9'd1;

                    assign lanes[i*CODE_W +: CODE_W] = level < 4'd7 ? 8'd0 : {1'b0, steps[6:0] | {7{|steps[8:7]}}};
`endif
                end else begin : levelled
                    assign lanes[i*CODE_W +: CODE_W] = {1'b0, level, fraction};
                end
            end else begin : sequential
                wire unused = |{exponent, given_scale, GIVEN};

                assign lanes = {1'b0, fraction};
            end
        end
    endgenerate
endmodule

`default_nettype wire
