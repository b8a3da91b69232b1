// SPDX-License-Identifier: Apache-2.0
//
// CYCLES registers in a row, with no reset. Zero cycles is a wire.
`default_nettype none

module lmul_delay #(
    parameter integer WIDTH  = 8,
    parameter integer CYCLES = 1
) (
    input  wire             clk,
    input  wire [WIDTH-1:0] in,
    output wire [WIDTH-1:0] out
);
    genvar i;
    generate
        for (i = 0; i < CYCLES; i = i + 1) begin : stage
            reg [WIDTH-1:0] held;

            if (i == 0) begin : first
                always @(posedge clk) held <= in;
            end else begin : later
                always @(posedge clk) held <= stage[i-1].held;
            end
        end
        if (CYCLES == 0) begin : no_stage
            wire unused = clk;

            assign out = in;
        end else begin : last
            assign out = stage[CYCLES-1].held;
        end
    endgenerate
endmodule

`default_nettype wire
