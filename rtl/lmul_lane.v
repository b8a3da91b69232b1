// SPDX-License-Identifier: Apache-2.0
//
// One corrected product: add two logarithms, and shift 1.f down to its level.
// lmul_term says what `term` and `carry` mean.
`default_nettype none

module lmul_lane #(
    parameter integer LEVEL_W = 4,
    parameter integer FRAC_W  = 4,
    parameter integer LANE_W  = 13
) (
    input  wire [LEVEL_W+FRAC_W:0] a,  // {sign, level, logarithm}
    input  wire [LEVEL_W+FRAC_W:0] b,
    output wire [LANE_W:0]         term,
    output wire                    carry
);
    localparam LOG_W = LEVEL_W + FRAC_W;

    wire [LOG_W:0] sum = {1'b0, a[LOG_W-1:0]} + {1'b0, b[LOG_W-1:0]};

    lmul_term #(.LEVEL_W(LEVEL_W), .WIDTH(FRAC_W + 1), .LANE_W(LANE_W)) place (
        .negative(a[LOG_W] ^ b[LOG_W]), .level(sum[LOG_W:FRAC_W]),
        .significand({1'b1, sum[FRAC_W-1:0]}), .term(term), .carry(carry)
    );
endmodule

`default_nettype wire
