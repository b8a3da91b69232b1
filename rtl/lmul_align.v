// SPDX-License-Identifier: Apache-2.0
//
// Shifts a signed value right, and keeps what rounding needs of the bits that fall off.
`default_nettype none

module lmul_align #(
    parameter integer WIDTH      = 21,
    parameter integer DISTANCE_W = 10
) (
    input  wire [WIDTH-1:0]      value,
    input  wire [DISTANCE_W-1:0] distance,
    output wire [WIDTH-1:0]      aligned,  // rounded down
    output wire                  half,     // the first bit lost
    output reg                   sticky    // any later bit lost
);
    localparam SHIFT_W = $clog2(WIDTH + 1);

    wire [DISTANCE_W+SHIFT_W-1:0] wide  = {{SHIFT_W{1'b0}}, distance};
    wire [SHIFT_W-1:0]            shift = wide[SHIFT_W-1:0] | {SHIFT_W{|wide[SHIFT_W +: DISTANCE_W]}};

    reg signed [WIDTH:0] shifted;
    integer              stage;

    always @* begin
        shifted = {value, 1'b0};
        sticky  = 1'b0;
        for (stage = SHIFT_W - 1; stage >= 0; stage = stage - 1) begin
            sticky  = sticky | shift[stage] & |(shifted & ~({WIDTH+1{1'b1}} << (1 << stage)));
            shifted = shift[stage] ? shifted >>> (1 << stage) : shifted;
        end
    end

    assign {aligned, half} = shifted;
endmodule

`default_nettype wire
