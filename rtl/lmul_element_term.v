// SPDX-License-Identifier: Apache-2.0
//
// Shifts a product down to its level, as a term for the adder tree. At the top level, all ones, the
// significand's top bit lands on bit LANE_W - 1.
//
// The product, rounded half away from zero, is term + carry - 2^LANE_W. Leaving the carry to the
// adder tree makes both the rounding and the negation free.
`default_nettype none

module lmul_element_term #(
    parameter integer LEVEL_W = 4,  // 2^LEVEL_W is above LANE_W
    parameter integer WIDTH   = 5,
    parameter integer LANE_W  = 13
) (
    input  wire             negative,
    input  wire [LEVEL_W:0] level,
    input  wire [WIDTH-1:0] significand,
    output wire [LANE_W:0]  term,
    output wire             carry
);
    localparam WIDE_W = WIDTH + 3 + LANE_W + 1;

    // Shift by 0 to 3 while the value is narrow. After that, only two or three multiples of four
    // can reach any one bit, so a decoded select is smaller than more stages of multiplexers.
    wire [WIDTH:0]    by_one = level[0] ? {significand, 1'b0} : {1'b0, significand};
    wire [WIDTH+2:0]  by_two = level[1] ? {by_one, 2'b00} : {2'b00, by_one};
    wire [WIDE_W-1:0] window = {by_two, {LANE_W+1{1'b0}}};

    reg [WIDE_W-1:0] shifted;
    integer          fours;

    always @* begin
        shifted = {WIDE_W{1'b0}};
        for (fours = 0; fours <= LANE_W / 4; fours = fours + 1) begin
            shifted = shifted | (window >> (fours << 2)) & {WIDE_W{level[LEVEL_W:2] == ~fours[LEVEL_W-2:0]}};
        end
    end

    // A product too far down is zero whatever its sign. Saying so changes no sum, but makes the sign
    // wait for the level. The term then moves once, and the adder tree glitches less.
    wire inverts = negative && (LANE_W >= (1 << LEVEL_W) - 4 || |(level[LEVEL_W-1:0] >> 2));

    assign {term, carry} = {~inverts, shifted[WIDE_W-1 -: LANE_W+1] ^ {LANE_W+1{inverts}}};

    wire unused = |shifted[WIDTH+2:0];
endmodule

`default_nettype wire
