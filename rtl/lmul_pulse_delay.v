// SPDX-License-Identifier: Apache-2.0
//
// Delays control bits by CYCLES. A reset drops those on their way. Zero cycles is a wire.
`default_nettype none

module lmul_pulse_delay #(
    parameter integer WIDTH  = 1,
    parameter integer CYCLES = 1
) (
    input  wire             clk,
    input  wire             rst,
    input  wire [WIDTH-1:0] in,
    output wire [WIDTH-1:0] out
);
    wire [(CYCLES+1)*WIDTH-1:0] taps;

    assign taps[WIDTH-1:0] = in;
    assign out = taps[CYCLES*WIDTH +: WIDTH];

    generate
        if (CYCLES == 0) begin : no_stage
            wire unused = clk & rst;
        end else begin : stages
            reg [CYCLES*WIDTH-1:0] held;

            always @(posedge clk) held <= rst ? {CYCLES*WIDTH{1'b0}} : taps[CYCLES*WIDTH-1:0];
            assign taps[WIDTH +: CYCLES*WIDTH] = held;
        end
    endgenerate
endmodule

`default_nettype wire
