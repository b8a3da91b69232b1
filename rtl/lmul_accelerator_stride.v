// SPDX-License-Identifier: Apache-2.0
//
// The addresses of a task's rows, which may take turns among heads: each token has a row in each.
`default_nettype none

module lmul_accelerator_stride #(
    parameter integer ADDR_W = 32
) (
    input  wire              clk,
    input  wire [ADDR_W-1:0] token_step,
    input  wire [ADDR_W-1:0] head_step,
    input  wire [6:0]        last_head,

    input  wire              start,
    input  wire [ADDR_W-1:0] first,
    input  wire              step,
    output reg  [ADDR_W-1:0] address
);
    reg  [6:0]        head;   // the next row's, unless it turns
    reg  [ADDR_W-1:0] token;
    reg               turns;  // to the next token
    wire [ADDR_W-1:0] next = (turns ? token : address) + (turns ? token_step : head_step);

    always @(posedge clk) begin
        if (step) {address, head, turns} <= {next, turns ? {7'd1, last_head == 0} : {head + 1'b1, head == last_head}};
        if (step && turns) token <= next;
        if (start) {address, token, head, turns} <= {first, first, 7'd1, last_head == 0};
    end
endmodule

`default_nettype wire
