// SPDX-License-Identifier: Apache-2.0
//
// One corrected product: add two logarithms, and shift 1.f down to its level.
//
// The product, rounded half away from zero, is term + carry - 2^LANE_W. Leaving the carry to the
// adder tree makes both the rounding and the negation free.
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

    wire             negative = a[LOG_W] ^ b[LOG_W];
    wire [LOG_W:0]   sum      = {1'b0, a[LOG_W-1:0]} + {1'b0, b[LOG_W-1:0]};
    wire [LANE_W:0]  topmost  = {1'b1, sum[FRAC_W-1:0], {LANE_W-FRAC_W{1'b0}}};
    wire [LEVEL_W:0] shift    = ~sum[LOG_W:FRAC_W];
    wire [LANE_W:0]  halves   = topmost >> shift;

    assign {term, carry} = {~negative, halves ^ {LANE_W+1{negative}}};
endmodule

`default_nettype wire
