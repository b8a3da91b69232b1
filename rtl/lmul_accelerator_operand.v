// SPDX-License-Identifier: Apache-2.0
//
// The register in front of some of the grid's elements. A group's header follows its lanes by STAGES
// cycles, to meet their sum. A twin names the module that widens its codes in LMUL_TWIN_DECODE.
`default_nettype none

module lmul_accelerator_operand #(
    parameter integer DOT      = 32,
    parameter integer HEADER_W = 9,
    parameter integer STAGES   = 1
) (
    input  wire                      clk,
    input  wire                      load,
    input  wire [HEADER_W+8*DOT-1:0] group,
    output wire [HEADER_W+9*DOT-1:0] operand
);
    reg [HEADER_W+8*DOT-1:0] held;
    wire                     own_clk;

    lmul_clock_gate gate (.clk(clk), .wake(load), .gated(own_clk));

    (* keep *)  // or the copies that SHARE asks for are merged
    always @(posedge own_clk) if (load) held <= group;

    lmul_delay #(.WIDTH(HEADER_W), .CYCLES(STAGES)) header (
        .clk(clk), .in(held[8*DOT +: HEADER_W]), .out(operand[9*DOT +: HEADER_W])
    );
`ifdef LMUL_TWIN_DECODE
    `LMUL_TWIN_DECODE #(.DOT(DOT)) decode (.codes(held[8*DOT-1:0]), .lanes(operand[9*DOT-1:0]));
`else
    lmul_edge_nonzero #(.DOT(DOT)) decode (.codes(held[8*DOT-1:0]), .lanes(operand[9*DOT-1:0]));
`endif
endmodule

`default_nettype wire
