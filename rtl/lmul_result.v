// SPDX-License-Identifier: Apache-2.0
//
// An element's result, times 2^result_exp, as fp32.
`default_nettype none

module lmul_result #(
    parameter integer FUSED     = 1,
    parameter integer DOT       = 16,
    parameter integer SCALE_W   = 10,
    parameter integer BIAS      = 254,  // of a fused result's scale
    parameter integer ACC_EXP_W = 8,
    parameter integer ACC_MAN_W = 23,
    parameter integer RESULT_W  = 31
) (
    input  wire [RESULT_W-1:0] result,
    input  wire                spoilt,      // gives NaN
    input  wire [7:0]          result_exp,  // signed
    output wire [31:0]         fp32
);
    localparam VALUE_W = FUSED != 0 ? RESULT_W - SCALE_W : ACC_MAN_W + 1;
    localparam FIELD_W = FUSED != 0 ? SCALE_W : ACC_EXP_W;
    localparam MAG_W   = (VALUE_W > 24 ? VALUE_W : 24) + 2;
    localparam ROOM_W  = (FIELD_W > 8 ? FIELD_W : 8) + 2;
    // Turns `field` into the fp32 exponent of the value's top bit, less one.
    localparam REBIAS  = FUSED != 0 ? 128 + $clog2(DOT) - BIAS : 127 - (1 << (ACC_EXP_W - 1));

    wire               nan, infinite, negative;
    wire [FIELD_W-1:0] field;
    wire [VALUE_W-1:0] value;

    generate
        if (FUSED != 0) begin : fused
            wire [VALUE_W-1:0] total = result[VALUE_W-1:0];

            assign {nan, infinite} = 2'b00;
            assign negative = total[VALUE_W-1];
            assign field    = result[VALUE_W +: SCALE_W];
            assign value    = negative ? -total : total;
        end else begin : sequential
            wire normal = |result[ACC_MAN_W +: ACC_EXP_W];

            lmul_classify #(.EXP_W(ACC_EXP_W), .MAN_W(ACC_MAN_W)) classify (
                .magnitude(result[RESULT_W-2:0]), .nan(nan), .infinite(infinite)
            );
            assign negative = result[RESULT_W-1];
            assign field    = {result[ACC_MAN_W+1 +: ACC_EXP_W-1], result[ACC_MAN_W] | !normal};
            assign value    = {normal, result[ACC_MAN_W-1:0]};
        end
    endgenerate

    wire [ROOM_W-1:0] room = {{ROOM_W-FIELD_W{1'b0}}, field} + REBIAS[ROOM_W-1:0]
                           + {{ROOM_W-8{result_exp[7]}}, result_exp};
    wire              tiny = room[ROOM_W-1];
    wire [MAG_W-2:0]  aligned;
    wire              half, sticky;

    lmul_align #(.WIDTH(MAG_W - 1), .DISTANCE_W(ROOM_W)) denormalise (
        .value({1'b0, value, {MAG_W-VALUE_W-2{1'b0}}}), .distance(tiny ? -room : {ROOM_W{1'b0}}),
        .aligned(aligned), .half(half), .sticky(sticky)
    );

    lmul_pack #(.EXP_W(8), .MAN_W(23), .MAG_W(MAG_W), .ROOM_W(ROOM_W - 1)) pack (
        .nan(nan || spoilt), .infinite(infinite), .negative(negative),
        .magnitude({aligned[MAG_W-3:0], half, sticky}),
        .room(tiny ? {ROOM_W-1{1'b0}} : room[ROOM_W-2:0]),
        .code(fp32)
    );

    wire unused = aligned[MAG_W-2];
endmodule

`default_nettype wire
