// SPDX-License-Identifier: Apache-2.0
//
// "The unit": lmul_core and lmul_unit. The options are inputs, so one instance speaks for them all.
module spec_unit #(
    parameter integer EXP_W = 8,
    parameter integer MAN_W = 7
) (
    input  logic signed [7:0]    offset_exp, keep_bits,
    input  logic                 saturate, subnormals,
    input  logic [EXP_W+MAN_W:0] a, b,
    output logic [EXP_W+MAN_W:0] core, unit,
    output logic                 ordinary, overflow, tiny, tie  // for cover statements
);
    `include "spec_format.svh"

    localparam W = EXP_W + MAN_W;

    wire signed [7:0] k = keep_bits == 0 ? MAN_W : keep_bits;
    wire signed [7:0] l = offset_exp != -1 ? offset_exp : k <= 3 ? k : k == 4 ? 3 : 4;

    wire [MAN_W:0] one    = 1'b1 << MAN_W;
    wire [MAN_W:0] offset = l == 0 ? 0 : one >> l;
    wire [W-1:0]   kept   = ALL_ONES << (MAN_W - k);

    assign core[W]     = a[W] ^ b[W];
    assign core[W-1:0] = (a & kept) + (b & kept) - {BIAS, {MAN_W{1'b0}}} + offset;

    logic               a_nan, a_infinite, a_zero, b_nan, b_infinite, b_zero;
    logic signed [15:0] ea, eb;
    logic [MAN_W-1:0]   fa, fb;

    spec_decode #(EXP_W, MAN_W) left (
        .code(a), .flush(!subnormals),
        .nan(a_nan), .infinite(a_infinite), .zero(a_zero), .exponent(ea), .fraction(fa)
    );
    spec_decode #(EXP_W, MAN_W) right (
        .code(b), .flush(!subnormals),
        .nan(b_nan), .infinite(b_infinite), .zero(b_zero), .exponent(eb), .fraction(fb)
    );

    // The paper product is (1 + s - floor(s)) 2^(ea + eb + floor(s)).
    wire [MAN_W+1:0]   s = (fa & kept) + (fb & kept) + offset;
    wire signed [15:0] e = ea + eb + s[MAN_W +: 2];
    wire [W-1:0]       product;

    spec_round #(EXP_W, MAN_W, MAN_W + 1) round (
        .value({1'b1, s[MAN_W-1:0]}), .scale(e - MAN_W[15:0]),
        .magnitude(product), .tiny(tiny), .overflow(overflow), .tie(tie)
    );

    wire infinite = a_infinite || b_infinite;
    wire zero     = a_zero || b_zero;

    assign ordinary = !(a_nan || b_nan || infinite || zero);
    assign unit[W]  = a[W] ^ b[W];
    assign unit[W-1:0] = a_nan || b_nan || infinite && zero ? NAN
                       : infinite                           ? INFINITY
                       : zero                               ? 0
                       : overflow && saturate               ? LARGEST
                       : tiny && !subnormals                ? 0
                       :                                      product;
endmodule
