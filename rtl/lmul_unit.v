// SPDX-License-Identifier: Apache-2.0
//
// The paper's L-Mul with special values. Combinational. The first case that applies wins:
//
//     a NaN operand, or infinity x zero    NaN
//     an infinite operand                  infinity
//     a zero (or flushed subnormal)        zero
//     a sum above the largest finite       infinity, or the largest finite value
//     a sum below the smallest normal      zero, or a subnormal
//     otherwise                            what lmul_core gives
//
// The sign is always sign(a) ^ sign(b). The widths choose the special codes: e4m3 is OCP's, with no
// infinity; e3m2, e2m3 and e2m1 have neither infinity nor NaN; all others follow IEEE 754.
`default_nettype none

module lmul_unit #(
    parameter integer EXP_W      = 8,   // the first four are as in lmul_core
    parameter integer MAN_W      = 7,
    parameter integer OFFSET_EXP = -1,
    parameter integer KEEP_W     = 0,
    parameter integer SATURATE   = 0,   // 1: a finite overflow gives the largest finite value
    parameter integer SUBNORMALS = 0    // 1: subnormal operands and results are honoured
) (
    input  wire [EXP_W+MAN_W:0] a,
    input  wire [EXP_W+MAN_W:0] b,
    output wire [EXP_W+MAN_W:0] y
);
    generate
        if (SATURATE != 0 && SATURATE != 1) begin : bad_saturate
            lmul_error_SATURATE_must_be_0_or_1 stop ();
        end
        if (SUBNORMALS != 0 && SUBNORMALS != 1) begin : bad_subnormals
            lmul_error_SUBNORMALS_must_be_0_or_1 stop ();
        end
    endgenerate

    localparam W = EXP_W + MAN_W;
    localparam [W-1:0] ONES = {W{1'b1}};
    localparam IS_E4M3 = EXP_W == 4 && MAN_W == 3;
    localparam ALL_FINITE = (EXP_W == 3 && MAN_W == 2) || (EXP_W == 2 && (MAN_W == 3 || MAN_W == 1));
    localparam IS_IEEE = !IS_E4M3 && !ALL_FINITE;

    // The sum, before special values. `magnitude` means nothing if too_large or too_small is set.
    wire [W-1:0] magnitude;
    wire         too_large;  // the exponent does not fit its field
    wire         too_small;
    wire         in_top_binade;  // the exponent is all ones, or too_large is set
    wire         a_zero, b_zero;

    generate
        if (SUBNORMALS != 0) begin : gradual
            lmul_subnormal_sum #(
                .EXP_W(EXP_W), .MAN_W(MAN_W), .OFFSET_EXP(OFFSET_EXP), .KEEP_W(KEEP_W)
            ) adder (
                .a(a[W-1:0]), .b(b[W-1:0]), .magnitude(magnitude), .too_large(too_large)
            );
            assign too_small = 1'b0;
            assign in_top_binade = too_large | &magnitude[W-1:MAN_W];
            assign a_zero = ~|a[W-1:0];
            assign b_zero = ~|b[W-1:0];
        end else begin : flush
            wire [W+1:0] sum;  // its exponent is 2^(EXP_W-1) too high

            lmul_magnitude_sum #(
                .EXP_W(EXP_W), .MAN_W(MAN_W), .OFFSET_EXP(OFFSET_EXP), .KEEP_W(KEEP_W),
                .WIDE_W(EXP_W + 2)
            ) adder (
                .a({2'b00, a[W-1:0]}), .b({2'b00, b[W-1:0]}), .sum(sum)
            );
            // Only an infinity or a NaN, which win anyway, sets an IEEE sum's top bit.
            assign magnitude = {~sum[W-1], sum[W-2:0]};
            assign too_large = (!IS_IEEE && sum[W+1]) | (sum[W] & sum[W-1]);
            assign too_small = (IS_IEEE || !sum[W+1]) & ~sum[W] & (~sum[W-1] | ~|sum[W-2:MAN_W]);
            assign in_top_binade = too_large | (sum[W] & &sum[W-2:MAN_W]);
            assign a_zero = ~|a[W-1:MAN_W];
            assign b_zero = ~|b[W-1:MAN_W];
        end
    endgenerate

    wire a_top = &a[W-1:MAN_W];
    wire b_top = &b[W-1:MAN_W];
    wire zero = a_zero | b_zero | too_small;

    // The sum of a zero operand can only overflow a two-bit exponent.
    wire may_overflow = EXP_W > 2 || !(a_zero | b_zero);
    wire [W-1:0] finite = magnitude & {W{~zero}};

    assign y[W] = a[W] ^ b[W];

    generate
        if (IS_IEEE) begin : ieee
            localparam [W-1:0] INFINITY = ONES << MAN_W;
            localparam [W-1:0] QUIET_BIT = (INFINITY >> 1) & ~INFINITY;
            localparam [W-1:0] LARGEST = (INFINITY << 1) | ~INFINITY;

            wire nan = (a_top & |a[MAN_W-1:0]) | (b_top & |b[MAN_W-1:0])
                     | ((a_top | b_top) & (a_zero | b_zero));
            wire overflow = in_top_binade & may_overflow;
            wire special = a_top | b_top | (overflow && SATURATE == 0);
            wire [W-1:0] number = overflow && SATURATE != 0 ? LARGEST : finite;

            assign y[W-1:0] = (special ? INFINITY : number) | (nan ? QUIET_BIT : ~ONES);
        end else if (IS_E4M3) begin : ocp
            // 1111.110 is the largest finite value and 1111.111 is NaN.
            wire nan = (a_top & &a[MAN_W-1:0]) | (b_top & &b[MAN_W-1:0]);
            wire overflow = in_top_binade & (too_large | &magnitude[MAN_W-1:1]) & may_overflow;
            wire largest = nan | overflow;

            assign y[W-1:1] = finite[W-1:1] | {(W - 1){largest}};
            assign y[0] = nan | (finite[0] & ~largest);
        end else begin : all_finite
            wire unused = &{a_top, b_top, in_top_binade};

            assign y[W-1:0] = finite | {W{too_large & may_overflow}};
        end
    endgenerate
endmodule

`default_nettype wire
