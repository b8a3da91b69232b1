// SPDX-License-Identifier: Apache-2.0
//
// A credit: how many things one part of the engine has handed to another. It stays from 0 to MOST.
`default_nettype none

module lmul_accelerator_count #(
    parameter integer MOST  = 1,
    parameter integer FIRST = 0
) (
    input  wire clk,
    input  wire rst,
    input  wire up,
    input  wire down,
    output reg  any
);
    localparam integer       COUNT_W = $clog2(MOST + 1);
    localparam [COUNT_W-1:0] ONE = 1;

    reg [COUNT_W-1:0] count;

    always @(posedge clk) begin
        if (up != down) {count, any} <= {count + ({COUNT_W{down}} | ONE), up || count != ONE};
        if (rst) {count, any} <= {FIRST[COUNT_W-1:0], FIRST != 0};
    end

`ifdef FORMAL
    always @* if (!rst) begin
        never_overdrawn: assert (count != 0 || !down);
        never_overfull: assert (count != MOST || !up || down);
    end
`endif
endmodule

`default_nettype wire
