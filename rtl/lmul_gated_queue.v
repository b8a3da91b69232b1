// SPDX-License-Identifier: Apache-2.0
//
// lmul_queue, clocked only when an entry comes or goes.
`default_nettype none

module lmul_gated_queue #(
    parameter integer WIDTH = 8,
    parameter integer DEPTH = 2
) (
    input  wire             clk,
    input  wire             rst,
    input  wire             in_valid,
    output wire             in_ready,
    input  wire [WIDTH-1:0] in_data,
    output wire             out_valid,
    input  wire             out_ready,
    output wire [WIDTH-1:0] out_data
);
    wire own_clk;

    lmul_clock_gate gate (.clk(clk), .wake(in_valid && in_ready || out_valid && out_ready || rst), .gated(own_clk));

    lmul_queue #(.WIDTH(WIDTH), .DEPTH(DEPTH)) queue (
        .clk(own_clk), .rst(rst), .in_valid(in_valid), .in_ready(in_ready), .in_data(in_data),
        .out_valid(out_valid), .out_ready(out_ready), .out_data(out_data)
    );
endmodule

`default_nettype wire
