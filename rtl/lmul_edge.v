// SPDX-License-Identifier: Apache-2.0
//
// Turns DOT input codes into the group that one row or column of elements shares, STAGES cycles later.
//
//     FUSED    {holds a NaN or an infinity, largest exponent, DOT x {sign, level, logarithm}}
//     else     {NaN, infinite, sign, exponent, mantissa}
`default_nettype none

module lmul_edge #(
    parameter integer EXP_W    = 8,
    parameter integer MAN_W    = 7,
    parameter integer FUSED    = 1,
    parameter integer DOT      = 16,
    parameter integer OP_EXP_W = 8,
    parameter integer FRAC_W   = 4,
    parameter integer LEVEL_W  = 4,
    parameter integer GROUP_W  = 1 + OP_EXP_W + DOT * (1 + LEVEL_W + FRAC_W),
    parameter integer STAGES   = 0   // 0 unless FUSED
) (
    input  wire                           clk,
    input  wire [DOT*(1+EXP_W+MAN_W)-1:0] codes,
    output wire [GROUP_W-1:0]             group
);
    localparam CODE_W    = 1 + EXP_W + MAN_W;
    localparam OPERAND_W = 1 + LEVEL_W + FRAC_W;

    wire [DOT-1:0]          nan, infinite, negative;
    wire [DOT*OP_EXP_W-1:0] exponents;
    wire [DOT*FRAC_W-1:0]   fractions;

    genvar i;
    generate
        for (i = 0; i < DOT; i = i + 1) begin : unpack
            lmul_edge_operand #(
                .EXP_W(EXP_W), .MAN_W(MAN_W), .FUSED(FUSED), .OP_EXP_W(OP_EXP_W), .FRAC_W(FRAC_W)
            ) operand (
                .code(codes[i*CODE_W +: CODE_W]),
                .nan(nan[i]), .infinite(infinite[i]), .negative(negative[i]),
                .exponent(exponents[i*OP_EXP_W +: OP_EXP_W]),
                .fraction(fractions[i*FRAC_W +: FRAC_W])
            );
        end

        if (FUSED != 0) begin : fused
            wire [OP_EXP_W-1:0] largest, scale;

            // A wide format's exponents are its fields, so the largest tells of any special value.
            wire spoilt = EXP_W > 5 ? &largest : |(nan | infinite);

            lmul_largest #(.COUNT(DOT), .WIDTH(OP_EXP_W)) search (
                .values(exponents), .largest(largest)
            );
            lmul_delay #(.WIDTH(1 + OP_EXP_W), .CYCLES(STAGES)) header (
                .clk(clk), .in({spoilt, largest}), .out({group[GROUP_W-1], scale})
            );

            for (i = 0; i < DOT; i = i + 1) begin : lane
                wire                sign;
                wire [OP_EXP_W-1:0] exponent;
                wire [FRAC_W-1:0]   fraction;
                wire [LEVEL_W-1:0]  level;

                lmul_delay #(.WIDTH(1 + OP_EXP_W + FRAC_W), .CYCLES(STAGES)) registers (
                    .clk(clk),
                    .in({negative[i], exponents[i*OP_EXP_W +: OP_EXP_W], fractions[i*FRAC_W +: FRAC_W]}),
                    .out({sign, exponent, fraction})
                );
                lmul_edge_level #(.OP_EXP_W(OP_EXP_W), .LEVEL_W(LEVEL_W)) below_scale (
                    .scale(scale), .exponent(exponent), .level(level)
                );
                assign group[i*OPERAND_W +: OPERAND_W] = {sign, level, fraction};
            end

            assign group[DOT*OPERAND_W +: OP_EXP_W] = scale;
        end else begin : sequential
            wire unused = clk;

            assign group = {nan, infinite, negative, exponents, fractions};
        end
    endgenerate
endmodule

`default_nettype wire
