// SPDX-License-Identifier: Apache-2.0
//
// CYCLES registers in a row, which move on only while `advance` is high. Zero cycles is a wire.
`default_nettype none

module lmul_stall_delay #(
    parameter integer WIDTH  = 8,
    parameter integer CYCLES = 1
) (
    input  wire             clk,
    input  wire             advance,
    input  wire [WIDTH-1:0] in,
    output wire [WIDTH-1:0] out
);
    wire [(CYCLES+1)*WIDTH-1:0] taps;

    assign taps[WIDTH-1:0] = in;
    assign out = taps[CYCLES*WIDTH +: WIDTH];

    generate
        if (CYCLES == 0) begin : no_stage
            wire unused = clk & advance;
        end else begin : stages
            reg [CYCLES*WIDTH-1:0] held;

            always @(posedge clk) if (advance) held <= taps[CYCLES*WIDTH-1:0];

            assign taps[WIDTH +: CYCLES*WIDTH] = held;
        end
    endgenerate
endmodule

`default_nettype wire
