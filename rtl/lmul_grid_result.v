// SPDX-License-Identifier: Apache-2.0
//
// An element's result, times 2^result_exp, as fp32, STAGES cycles later.
`default_nettype none

module lmul_grid_result #(
    parameter integer FUSED     = 1,
    parameter integer DOT       = 16,
    parameter integer SCALE_W   = 10,
    parameter integer SUM_BIAS  = 254,  // of a fused result's scale
    parameter integer ACC_EXP_W = 8,
    parameter integer ACC_MAN_W = 23,
    parameter integer RESULT_W  = 33,
    parameter integer STAGES    = 0     // 0 to 3
) (
    input  wire                clk,
    input  wire [RESULT_W-1:0] result,
    input  wire [7:0]          result_exp,  // signed
    output wire [31:0]         fp32
);
    localparam EXP_W       = 8;
    localparam MAN_W       = 23;
    localparam FP32_BIAS   = (1 << (EXP_W - 1)) - 1;
    localparam VALUE_W     = FUSED != 0 ? RESULT_W - 1 - SCALE_W : ACC_MAN_W + 1;
    localparam FIELD_W     = FUSED != 0 ? SCALE_W : ACC_EXP_W;
    localparam MAG_W       = (VALUE_W > MAN_W ? VALUE_W : MAN_W + 1) + 2;
    localparam ROOM_W      = (FIELD_W > EXP_W ? FIELD_W : EXP_W) + 2;
    localparam UNROUNDED_W = EXP_W + MAN_W + 3;
    localparam EARLY       = STAGES > 2 ? 2 : 0;  // steps of the left shift that come before their register
    // Turns `field` into the fp32 exponent of the value's top bit, less one.
    localparam REBIAS      = FP32_BIAS + (FUSED != 0 ? 2 + $clog2(DOT) - SUM_BIAS : -(1 << (ACC_EXP_W - 1)));

    wire [RESULT_W-1:0] taken;
    wire [7:0]          taken_exp;

    lmul_delay #(.WIDTH(RESULT_W + 8), .CYCLES(STAGES > 2 ? 1 : 0)) at_the_input (
        .clk(clk), .in({result, result_exp}), .out({taken, taken_exp})
    );

    wire               nan, infinite, negative;
    wire [FIELD_W-1:0] field;
    wire [VALUE_W-1:0] value;

    generate
        if (FUSED != 0) begin : fused
            // The halving that lmul_element_accumulate leaves to its reader only drops a bit.
            wire               halve = taken[VALUE_W-1] ^ taken[VALUE_W-2];
            wire [VALUE_W-1:0] total = {taken[VALUE_W-1:1], taken[0] && !halve};

            assign {nan, field} = taken[RESULT_W-1:VALUE_W];
            assign infinite = 1'b0;
            assign negative = total[VALUE_W-1];
            assign value    = negative ? -total : total;
        end else begin : sequential
            wire normal = |taken[ACC_MAN_W +: ACC_EXP_W];

            lmul_float_classify #(.EXP_W(ACC_EXP_W), .MAN_W(ACC_MAN_W)) classify (
                .magnitude(taken[RESULT_W-2:0]), .nan(nan), .infinite(infinite)
            );
            assign negative = taken[RESULT_W-1];
            assign field    = {taken[ACC_MAN_W+1 +: ACC_EXP_W-1], taken[ACC_MAN_W] | !normal};
            assign value    = {normal, taken[ACC_MAN_W-1:0]};
        end
    endgenerate

    wire [ROOM_W-1:0] scaled = {{ROOM_W-FIELD_W{1'b0}}, field} + REBIAS[ROOM_W-1:0]
                             + {{ROOM_W-8{taken_exp[7]}}, taken_exp};

    wire [VALUE_W-1:0] magnitude;
    wire [ROOM_W-1:0]  room;

    lmul_delay #(.WIDTH(VALUE_W + ROOM_W), .CYCLES(STAGES > 0 ? 1 : 0)) before_shifting (
        .clk(clk), .in({value, scaled}), .out({magnitude, room})
    );

    // With room the value moves left, and without it right. The two shifters work side by side.
    wire [UNROUNDED_W-1:0] normal, unrounded;
    wire [MAG_W-2:0]       aligned;
    wire                   half, sticky;
    wire [MAG_W-1:0]       fraction  = {aligned[MAG_W-3:0], half, sticky};
    wire [UNROUNDED_W-1:0] subnormal = {{EXP_W+1{1'b0}}, fraction[MAG_W-1 -: MAN_W+1], |fraction[MAG_W-MAN_W-2:0]};
    wire [2:0]             flags;

    lmul_float_normalise #(.EXP_W(EXP_W), .MAN_W(MAN_W), .MAG_W(MAG_W), .ROOM_W(ROOM_W - 1), .EARLY(EARLY)) left (
        .clk(clk), .magnitude({EARLY > 0 ? value : magnitude, {MAG_W-VALUE_W{1'b0}}}),
        .room(EARLY > 0 ? scaled[ROOM_W-2:0] : room[ROOM_W-2:0]), .unrounded(normal)
    );
    // Inverting `room` gives a distance that is one short, so the top bit starts below the point.
    lmul_align #(.WIDTH(MAG_W - 1), .DISTANCE_W(ROOM_W - 1)) right (
        .value({1'b0, magnitude, {MAG_W-VALUE_W-2{1'b0}}}), .distance(~room[ROOM_W-2:0]),
        .aligned(aligned), .half(half), .sticky(sticky)
    );
    lmul_delay #(.WIDTH(UNROUNDED_W), .CYCLES(STAGES > 1 ? 1 : 0)) before_rounding (
        .clk(clk), .in(room[ROOM_W-1] ? subnormal : normal), .out(unrounded)
    );
    lmul_delay #(.WIDTH(3), .CYCLES(STAGES > 2 ? 2 : STAGES)) beside (
        .clk(clk), .in({nan, infinite, negative}), .out(flags)
    );
    lmul_float_round #(.EXP_W(EXP_W), .MAN_W(MAN_W)) round (
        .nan(flags[2]), .infinite(flags[1]), .negative(flags[0]), .unrounded(unrounded), .code(fp32)
    );

    wire unused = aligned[MAG_W-2];
endmodule

`default_nettype wire
