// SPDX-License-Identifier: Apache-2.0
//
// The largest of COUNT unsigned values. From the top bit down, values with a 0 where another has a 1
// drop out, which is about half the area of a tree of comparators.
`default_nettype none

module lmul_largest #(
    parameter integer COUNT = 16,
    parameter integer WIDTH = 8
) (
    input  wire [COUNT*WIDTH-1:0] values,
    output reg  [WIDTH-1:0]       largest
);
    reg [COUNT-1:0] running, ones;
    integer         position, i;

    always @* begin
        running = {COUNT{1'b1}};
        for (position = WIDTH - 1; position >= 0; position = position - 1) begin
            for (i = 0; i < COUNT; i = i + 1) ones[i] = values[i*WIDTH+position];
            largest[position] = |(running & ones);
            running = running & (ones | {COUNT{~largest[position]}});
        end
    end
endmodule

`default_nettype wire
