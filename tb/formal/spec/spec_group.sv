// SPDX-License-Identifier: Apache-2.0
//
// "Fused sum", steps 1 to 3: the rounded corrected products of one group, and their sum, in units of
// 2^u.
module spec_group #(
    parameter integer EXP_W  = 8,
    parameter integer MAN_W  = 7,
    parameter integer DOT    = 16,
    parameter integer LOG_W  = 4,
    parameter integer LANE_W = 13
) (
    input  logic [DOT*(1+EXP_W+MAN_W)-1:0]      a, b,
    output logic                                spoilt,  // an operand is NaN or infinite
    output logic signed [15:0]                  u,
    output logic [DOT*(LANE_W+1)-1:0]           lanes,   // each signed
    output logic signed [$clog2(DOT)+LANE_W:0]  sum
);
    localparam CODE_W = 1 + EXP_W + MAN_W;

    // The left operands come first.
    wire [2*DOT*CODE_W-1:0] codes = {b, a};
    wire [2*DOT-1:0]        negative, nan, infinite, zero;
    wire signed [15:0]      e [0:2*DOT-1];
    wire [LOG_W-1:0]        g [0:2*DOT-1];

    for (genvar i = 0; i < 2 * DOT; i++) begin : operand
        spec_operand #(EXP_W, MAN_W, LOG_W) read (
            codes[i*CODE_W +: CODE_W], negative[i], nan[i], infinite[i], zero[i], e[i], g[i]
        );
    end

    logic signed [15:0]     largest_a, largest_b, below;
    logic [LOG_W:0]         s;
    logic [LANE_W+1:0]      halves;
    logic signed [LANE_W:0] lane;
    integer                 i;

    always @* begin
        spoilt    = |(nan | infinite);
        largest_a = -256;
        largest_b = -256;
        for (i = 0; i < DOT; i = i + 1) begin
            if (!zero[i] && e[i] > largest_a) largest_a = e[i];
            if (!zero[DOT+i] && e[DOT+i] > largest_b) largest_b = e[DOT+i];
        end
        u = largest_a + largest_b + 2 - LANE_W;

        sum = 0;
        for (i = 0; i < DOT; i = i + 1) begin
            // The product is (1 + s - floor(s)) 2^(u + LANE_W - 1 - below).
            s      = g[i] + g[DOT+i];
            below  = (largest_a - e[i]) + (largest_b - e[DOT+i]) + !s[LOG_W];
            halves = {1'b1, s[LOG_W-1:0]} << (LANE_W - LOG_W) >> below;
            lane   = zero[i] || zero[DOT+i] ? 0 : (halves + 1'b1) >> 1;
            if (negative[i] != negative[DOT+i]) lane = -lane;
            lanes[i*(LANE_W+1) +: LANE_W+1] = lane;
            sum = sum + lane;
        end
    end
endmodule
