// SPDX-License-Identifier: Apache-2.0
//
// Adds a term with a wide exponent to a floating-point total, with one rounding to nearest even.
// Subnormals, signed zeros, infinities and NaNs follow IEEE 754.
`default_nettype none

module lmul_float_add #(
    parameter integer EXP_W   = 8,   // the total's format
    parameter integer MAN_W   = 23,
    parameter integer SCALE_W = 10,  // more than EXP_W
    parameter integer TERM_W  = 7,   // the term's fraction
    parameter integer STAGES  = 0    // 0 to 4 cycles
) (
    input  wire                 clk,
    input  wire [EXP_W+MAN_W:0] total,

    input  wire                 term_nan,
    input  wire                 term_infinite,
    input  wire                 term_negative,
    input  wire [SCALE_W-1:0]   term_exponent,     // signed, with the total's bias
    input  wire [TERM_W:0]      term_significand,  // 1.f, or all zeros

    output wire [EXP_W+MAN_W:0] sum
);
    // A carry, the leading one, the longer fraction, and guard, round and sticky bits.
    localparam MAG_W = (MAN_W > TERM_W ? MAN_W : TERM_W) + 5;

    wire total_nan, total_infinite;
    wire total_negative = total[EXP_W+MAN_W];
    wire total_normal   = |total[MAN_W +: EXP_W];

    lmul_float_classify #(.EXP_W(EXP_W), .MAN_W(MAN_W)) classify (
        .magnitude(total[EXP_W+MAN_W-1:0]), .nan(total_nan), .infinite(total_infinite)
    );

    wire [SCALE_W-1:0] total_exponent = {{SCALE_W-EXP_W{1'b0}}, total[MAN_W+1 +: EXP_W-1],
                                         total[MAN_W] | !total_normal};
    wire [MAG_W-1:0]   total_magnitude = {1'b0, total_normal, total[MAN_W-1:0], {MAG_W-MAN_W-2{1'b0}}};
    wire [MAG_W-1:0]   term_magnitude  = {1'b0, term_significand, {MAG_W-TERM_W-2{1'b0}}};

    wire [SCALE_W:0] lead     = {1'b0, total_exponent} - {term_exponent[SCALE_W-1], term_exponent};
    wire             behind   = lead[SCALE_W];
    wire             use_term = behind && term_significand[TERM_W];
    wire             subtract = total_negative ^ term_negative;
    wire             infinite = total_infinite || term_infinite;
    wire             nan      = total_nan || term_nan || total_infinite && term_infinite && subtract;
    wire             leading  = total_infinite || !term_infinite && !use_term ? total_negative : term_negative;

    // Each cut carries {NaN, infinite, the leading operand's sign, subtract, room} along.
    localparam ASIDE_W = 3 + SCALE_W;

    wire [ASIDE_W-1:0] aside;
    wire [MAG_W-1:0]   fixed, moving;
    wire [SCALE_W-1:0] distance;
    wire [MAG_W-3:0]   aligned;
    wire               half, sticky;

    lmul_delay #(.WIDTH(ASIDE_W + 2 * MAG_W + SCALE_W), .CYCLES(STAGES > 3 ? 1 : 0)) before_alignment (
        .clk(clk),
        .in({nan, infinite, leading, subtract, use_term ? term_exponent[SCALE_W-2:0] : total_exponent[SCALE_W-2:0],
             use_term ? {term_magnitude, total_magnitude} : {total_magnitude, term_magnitude},
             behind ? -lead[SCALE_W-1:0] : lead[SCALE_W-1:0]}),
        .out({aside, fixed, moving, distance})
    );
    lmul_align #(.WIDTH(MAG_W - 2), .DISTANCE_W(SCALE_W)) align (
        .value(moving[MAG_W-1:2]), .distance(distance), .aligned(aligned), .half(half), .sticky(sticky)
    );

    wire               late_nan, late_infinite, late_leading, late_subtract;
    wire [SCALE_W-2:0] late_room, room;
    wire [MAG_W-1:0]   larger, smaller, magnitude;

    lmul_delay #(.WIDTH(ASIDE_W + 2 * MAG_W), .CYCLES(STAGES > 1 ? 1 : 0)) before_sum (
        .clk(clk), .in({aside, fixed, aligned, half, sticky}),
        .out({late_nan, late_infinite, late_leading, late_subtract, late_room, larger, smaller})
    );

    wire [MAG_W-1:0] raw       = larger + (smaller ^ {MAG_W{late_subtract}}) + {{MAG_W-1{1'b0}}, late_subtract};
    wire             flipped   = late_subtract && raw[MAG_W-1];
    wire [MAG_W-1:0] absolute  = flipped ? -raw : raw;
    wire             cancelled = late_subtract && ~|raw;
    wire             negative  = late_infinite ? late_leading : !cancelled && late_leading ^ flipped;

    wire [2:0]             flags, late_flags;
    wire [EXP_W+MAN_W+2:0] normalised, unrounded;

    // With every stage in use, the normaliser's first step comes before its register.
    lmul_delay #(.WIDTH(2 + SCALE_W + MAG_W), .CYCLES(STAGES > 0 ? 1 : 0)) before_normalising (
        .clk(clk), .in({late_nan, late_infinite, negative, late_room, absolute}), .out({flags, room, magnitude})
    );
    lmul_float_normalise #(.EXP_W(EXP_W), .MAN_W(MAN_W), .MAG_W(MAG_W), .ROOM_W(SCALE_W - 1), .EARLY(STAGES / 4)) normalise (
        .clk(clk), .magnitude(STAGES > 3 ? absolute : magnitude), .room(STAGES > 3 ? late_room : room), .unrounded(normalised)
    );
    lmul_delay #(.WIDTH(EXP_W + MAN_W + 6), .CYCLES(STAGES > 2 ? 1 : 0)) before_rounding (
        .clk(clk), .in({flags, normalised}), .out({late_flags, unrounded})
    );
    lmul_float_round #(.EXP_W(EXP_W), .MAN_W(MAN_W)) round (
        .nan(late_flags[2]), .infinite(late_flags[1]), .negative(late_flags[0]), .unrounded(unrounded),
        .code(sum)
    );

    wire unused = |moving[1:0];
endmodule

`default_nettype wire
