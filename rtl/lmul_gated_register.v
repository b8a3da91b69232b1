// SPDX-License-Identifier: Apache-2.0
//
// A register that is clocked only when it is loaded.
`default_nettype none

module lmul_gated_register #(
    parameter integer WIDTH = 8
) (
    input  wire             clk,
    input  wire             load,
    input  wire [WIDTH-1:0] in,
    output reg  [WIDTH-1:0] out
);
    wire own_clk;

    lmul_clock_gate gate (.clk(clk), .wake(load), .gated(own_clk));

    always @(posedge own_clk) if (load) out <= in;
endmodule

`default_nettype wire
